"""A sheet of an xlsx, xlsb, xls or ods workbook, with its cells' own types."""

import re
from functools import partial
from typing import IO, Any
from zipfile import ZipFile

from msec_env import InputError
from msec_env.checks import one_of
from msec_env.threads import interruptibly

from .cells import folded
from .formats.limits import check_span
from .header import Columns, Table, find_table

_FILLED = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>/]*>(?!</)')
_FORMULA = re.compile(rb'r="([A-Z]+)(\d+)"([^>]*)><[\w:]*f\b([^>]*/>|.*?f>)(?:<[\w:]*v>([^<]*))?')


def _position(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _inspect(file: IO[bytes], index: int) -> list[tuple[int, int]]:
    """Refuse an xlsx sheet too large to lay out. Returns where formulas were never calculated."""
    if file.seek(0) or file.read(2) != b"PK" or "xl/workbook.xml" not in ZipFile(file).namelist():
        return []
    read = ZipFile(file).read
    key = re.findall(rb'<(?:\w+:)?sheet [^>]*:id=("[^"]*")', book := read("xl/workbook.xml"))[index]
    link = re.findall(rb"<[^>]*Id=%b[^>]*>" % key, read("xl/_rels/workbook.xml.rels"))[0]
    xml = read("xl/" + re.findall(rb'Target="(?:/xl/)?([^"]*)', link)[0].decode())
    last_rows = {cell[1]: cell[2] for cell in _FILLED.finditer(xml)} or {b"A": b"0"}
    check_span(max(map(int, last_rows.values())), max(map(_position, last_rows)) + 1)
    formulas = _FORMULA.findall(xml) if re.search(rb"<(\w+:)?f[ >]", xml) else []
    # A writer that cannot calculate stores 0, and asks for a calculation on opening.
    stale = {it[0] for it in formulas} if re.search(rb'fullCalcOnLoad="(1|true)"', book) else set()
    stale -= {it[0] for it in formulas if it[4] != b"0"}
    return [
        (int(row), _position(column))
        for column, row, kind, formula, result in formulas
        # An empty total of its own column is no loss.
        if column in stale or not (result or b't="str"' in kind or b":%b" % column in formula)
    ]


def sheet_table(file: IO[bytes], columns: Columns, sheet: str | None) -> Table:
    """The named sheet, or the only one that can be meant. A hidden one is the last resort."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    grids: dict[str, list[Any]] = {}
    try:
        book = CalamineWorkbook.from_filelike(file)
        titles = [it.name for it in book.sheets_metadata if it.typ == SheetTypeEnum.WorkSheet]
        if sheet is not None:
            known = {str(number): title for number, title in enumerate(book.sheet_names, 1)}
            known |= {folded(title): title for title in titles}
            titles = [known.get(folded(sheet)) or one_of("sheet", sheet, titles)]
        uncomputed = {title: _inspect(file, book.sheet_names.index(title)) for title in titles}
        for title in titles:
            cells = interruptibly("Opening the workbook", partial(book.get_sheet_by_name, title))
            grids[title] = cells.to_python(skip_empty_area=False)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the reader is no Exception
        if isinstance(error, OverflowError | ValueError) or "Panic" in type(error).__name__:
            cause = f"a cell holds a number too large for its date or duration format ({error})"
            raise InputError(f"{cause}: format it as a number") from None
        raise InputError(f"it is not a readable workbook, or is encrypted: {error}") from None
    names = {folded(name) for name in columns if name and not name.isdecimal()}
    fitting = [
        title
        for title, rows in grids.items()
        if rows and names <= {folded(it) for row in rows[:100] for it in row}
    ]
    visible = {it.name for it in book.sheets_metadata if it.visible == SheetVisibleEnum.Visible}
    fitting = [title for title in fitting if title in visible] or fitting
    if len(fitting) > 1:
        raise InputError(f"it has the sheets {', '.join(map(repr, fitting))}: set --sheet")
    title = max(fitting or grids, key=lambda it: len(grids[it]), default="")
    table = find_table(iter(grids.get(title, [])), columns)
    for row in (
        row for row, at in uncomputed[title] if row > table.start and at in table.positions
    ):
        remedy = "open and save the file in a spreadsheet program, which calculates it"
        raise InputError(f"row {row} has a formula with no stored result: {remedy}")
    return table
