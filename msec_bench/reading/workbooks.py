"""A sheet of an xlsx, xlsb, xls or ods workbook, with its cells' own types."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from functools import partial
from typing import IO, Any

from msec_env import InputError
from msec_env.checks import one_of
from msec_env.threads import interruptibly

from .header import Table, folded

MAX_SHEET_CELLS = 50_000_000
_FILLED = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>/]*>(?!</)')
_FORMULA = re.compile(
    rb'r="([A-Z]+)(\d+)"([^>]*)><(?:\w+:)?f\b(?:[^>]*/>|.*?f>)(?:<[\w:]*v>([^<]*))?'
)


def _position(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _inspect_xlsx(archive: zipfile.ZipFile, index: int) -> dict[int, int]:
    """Refuse a sheet too large to lay out. Returns `Table.uncomputed`."""
    book, links = archive.read("xl/workbook.xml"), archive.read("xl/_rels/workbook.xml.rels")
    key = re.findall(rb'<(?:\w+:)?sheet [^>]*:id=("[^"]*")', book)[index]
    part = re.findall(rb"<[^>]*Id=%b[^>]*>" % re.escape(key), links)[0]
    xml = archive.read("xl/" + re.findall(rb'Target="(?:/xl/)?([^"]*)', part)[0].decode())
    last_rows = {cell[1]: cell[2] for cell in _FILLED.finditer(xml)} or {b"A": b"0"}
    if (max(map(_position, last_rows)) + 1) * max(map(int, last_rows.values())) > MAX_SHEET_CELLS:
        raise InputError(f"a sheet spans more than the limit of {MAX_SHEET_CELLS:,} cells")
    formulas = _FORMULA.findall(xml) if re.search(rb"<(\w+:)?f[ >]", xml) else []
    # A writer that cannot calculate stores 0, and asks for a calculation on opening.
    zeros = {it[0] for it in formulas} - {it[0] for it in formulas if it[3] != b"0"}
    zeros = zeros if re.search(rb'fullCalcOnLoad="(1|true)"', book) else set()
    return {
        _position(column): int(row)
        for column, row, attributes, result in reversed(formulas)
        if column in zeros or not (result or b't="str"' in attributes)
    }


def _inspect_ods(archive: zipfile.ZipFile) -> None:
    """The same limit for ods, where one short tag can stand for a million rows."""
    height = widest = 0
    for row in archive.read("content.xml").split(b"<table:table-row")[1:]:
        opening, *cells = re.split(rb"<table:(?:covered-)?table-cell", row)
        times, *widths = (
            int((re.findall(rb'repeated="(\d+)', it) or [1])[0]) for it in [opening, *cells]
        )
        height += times
        for at, cell in enumerate(cells):
            if b"value-type" in cell:
                widest = max(widest, sum(widths[: at + 1]))
                if widest * height > MAX_SHEET_CELLS:
                    raise InputError(
                        f"a sheet spans more than the limit of {MAX_SHEET_CELLS:,} cells"
                    )
        height *= b"</table:table>" not in row


def _sheets(file: IO[bytes], sheet: str | None) -> Iterator[tuple[str, list[Any], dict[int, int]]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    archive = zipfile.ZipFile(file) if file.read(2) == b"PK" else None
    parts = archive.namelist() if archive else []
    if archive and "content.xml" in parts:
        _inspect_ods(archive)
    file.seek(0)
    book = CalamineWorkbook.from_filelike(file)
    grids = [it for it in book.sheets_metadata if it.typ == SheetTypeEnum.WorkSheet]
    titles = [it.name for it in grids if it.visible == SheetVisibleEnum.Visible]
    if sheet is not None:
        known = {str(number): title for number, title in enumerate(book.sheet_names, 1)}
        known |= {folded(title): title for title in book.sheet_names}
        titles = [known.get(folded(sheet)) or one_of("sheet", sheet, book.sheet_names)]
    for title in titles + [it.name for it in grids if sheet is None and it.name not in titles]:
        if title not in titles:
            yield "", [], {}  # the hidden sheets follow
        index = book.sheet_names.index(title)
        formulas = _inspect_xlsx(archive, index) if archive and "xl/workbook.xml" in parts else {}
        cells = interruptibly("Opening the workbook", partial(book.get_sheet_by_name, title))
        yield title, cells.to_python(skip_empty_area=False), formulas


def sheet_table(file: IO[bytes], sheet: str | None, names: Sequence[str]) -> Table:
    """The named sheet, or the only one that can be meant. A hidden one is the last resort."""
    wanted, longest = set(map(folded, names)), Table(iter([]))
    fitting: dict[str, Table] = {}
    try:
        for title, rows, uncomputed in _sheets(file, sheet):
            if not title and fitting:
                break
            table = Table(iter(rows), uncomputed=uncomputed, length=len(rows))
            longest = max(longest, table, key=lambda it: it.length + len(it.uncomputed))
            if rows and wanted <= {folded(cell) for row in rows[:100] for cell in row}:
                fitting[title] = table
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the reader is no Exception
        if isinstance(error, OverflowError | ValueError) or "Panic" in type(error).__name__:
            raise InputError(
                f"a cell formatted as a date or a duration holds a number too large for one "
                f"({error}): format it as a number"
            ) from None
        raise InputError(f"it is not a readable workbook, or is encrypted: {error}") from None
    if len(fitting) > 1:
        raise InputError(f"it has the sheets {', '.join(map(repr, fitting))}: set --sheet")
    return next(iter(fitting.values()), longest)
