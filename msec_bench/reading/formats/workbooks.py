"""A sheet of an xlsx, xlsb, xls or ods workbook, with its cells' own types."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any, NamedTuple

from msec_env import InputError
from msec_env.utils.checks import argument, one_of
from msec_env.utils.threads import interruptibly

from ..cells import folded
from ..header import Columns, FileTable, find_table, wanted_names
from .xlsx import CellAddress, inspect_sheet


class _Sheet(NamedTuple):
    title: str
    is_visible: bool
    rows: list[list[Any]]
    uncalculated: list[CellAddress]

    def has(self, names: set[str]) -> bool:
        """Whether it has rows, and these names near the top."""
        return bool(self.rows) and names <= {
            folded(cell) for row in self.rows[:100] for cell in row
        }


def sheet_table(file: IO[bytes], columns: Columns, sheet: str | None) -> FileTable:
    """The table on the named sheet, or on the only one that can be meant."""
    with _damage_reported():
        sheets = _read_sheets(file, sheet)
    chosen = _the_one_meant(sheets, wanted_names(columns))
    table = find_table(iter(chosen.rows), columns)
    for row, position in chosen.uncalculated:
        if row > table.start and position in table.positions:
            raise InputError(
                f"row {row} has a formula with no stored result: open and save the file in a "
                "spreadsheet program, which calculates it"
            )
    return table


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the reader is no Exception
        if isinstance(error, OverflowError | ValueError) or "Panic" in type(error).__name__:
            cause = f"a cell holds a number too large for its date or duration format ({error})"
            raise InputError(f"{cause}: format it as a number") from None
        raise InputError(f"it is not a readable workbook, or is encrypted: {error}") from None


def _read_sheets(file: IO[bytes], named: str | None) -> list[_Sheet]:
    """The one that is named, by its title or its number; or else all that hold cells."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(file)
    about = {sheet.name: sheet for sheet in book.sheets_metadata}
    titles = [title for title, sheet in about.items() if sheet.typ == SheetTypeEnum.WorkSheet]
    if named is not None:
        known = {str(number): title for number, title in enumerate(book.sheet_names, 1)}
        known |= {folded(title): title for title in titles}
        titles = [known.get(folded(named)) or one_of("sheet", named, titles)]
    # All are inspected before any is laid out, so that one past the limit is refused at once.
    uncalculated = {title: inspect_sheet(file, book.sheet_names.index(title)) for title in titles}
    sheets = []
    for title in titles:
        cells = interruptibly("Opening the workbook", partial(book.get_sheet_by_name, title))
        is_visible = about[title].visible == SheetVisibleEnum.Visible
        rows = cells.to_python(skip_empty_area=False)
        sheets.append(_Sheet(title, is_visible, rows, uncalculated[title]))
    return sheets


def _the_one_meant(sheets: list[_Sheet], names: set[str]) -> _Sheet:
    """A hidden sheet is the last resort. If none has the names, the longest tells what it has."""
    if not sheets:
        raise InputError("it has no rows")
    fitting = [sheet for sheet in sheets if sheet.has(names)]
    fitting = [sheet for sheet in fitting if sheet.is_visible] or fitting
    if len(fitting) > 1:
        titles = ", ".join(repr(sheet.title) for sheet in fitting)
        raise InputError(f"it has the sheets {titles}: set {argument('sheet')}")
    return max(fitting or sheets, key=lambda sheet: len(sheet.rows))
