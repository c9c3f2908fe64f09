"""Find where a table's data begins, and which cells of a row are the wanted columns."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from statistics import mode
from typing import Any, NamedTuple

from msec_env import InputError
from msec_env.utils.checks import argument, unknown_name

from .cells import folded, text_in
from .numbers import is_missing, looks_numeric

HEAD_ROWS = 200
_MOST_FURTHER_HEADER_ROWS = 3

Columns = Sequence[str | None]
"""The wanted columns, the values' first: each a name, a number from 1, or None for the only one."""
Grid = list[list[str]]


class FileTable(NamedTuple):
    """A table whose header has been found, and whose data is still to be read.

    Attributes:
        rows: the data.
        head: the file's first rows, as text.
        start: how many of those lie above the data.
        header: the one of them that names the columns, if any.
        names: the columns' names, which in some formats are in no row.
        positions: where each wanted column stands in a row, from 0.
        width: the cells that a record has.
        separator: what parted them, in a file of text.
    """

    rows: Iterator[Sequence[Any]]
    head: Grid
    start: int
    header: Sequence[str]
    names: Sequence[str]
    positions: list[int]
    width: int
    separator: str = ""

    @property
    def first_records(self) -> Grid:
        """The rows of `head` that are data, and not blank."""
        return [row for row in self.head[self.start :] if any(row)]

    def name_of(self, position: int) -> str:
        """What a user would call a column: by its name, or else by its number."""
        return (self.names[position] if position < len(self.names) else "") or str(position + 1)


def is_comment(row: Sequence[str]) -> bool:
    """A line that starts with # or //, unless that begins a name or a number, as in "#A12,10"."""
    mark = re.match(r"(?:#(?!\d)|//)(?P<next>.?)", row[0]) if row else None
    if mark is None or is_missing(row[0]):
        return False
    return mark["next"] in ("", " ", "#") or _is_wordy(row)


def wanted_names(columns: Columns) -> set[str]:
    """The wanted columns that go by a name, folded."""
    return {folded(name) for name in columns if name and not name.isdecimal()}


def position_of(column: str | None, header: Sequence[str], width: int, widest: int) -> int:
    """Where a column stands, from 0. `width` is a record's, and `widest` that of any row."""
    if column is None and width > 1:
        raise InputError(
            f"it has {width} columns: choose one with {argument('column')}, by name or by number"
        )
    if not column:
        return 0
    if _is_column_number(column, widest):
        return int(column) - 1
    for spelling in (str.strip, folded):  # an exact match goes before a loose one
        found = [at for at, name in enumerate(header) if spelling(name) == spelling(column)]
        if len(found) > 1:
            numbers = " and ".join(str(position + 1) for position in found)
            raise InputError(f"columns {numbers} are all named {column!r}: give the number instead")
        if found:
            return found[0]
    if column.lstrip("-").isdecimal():
        raise InputError(f"there is no column {column}: the columns count from 1 to {widest}")
    if not header:
        raise InputError(f"it has no header with {column!r}: give the column's number, from 1")
    raise unknown_name("column", column, list(filter(None, header)))


def find_table(rows: Iterator[Sequence[Any]], columns: Columns, separator: str = "") -> FileTable:
    """The table among rows that may begin with titles, comments and a header."""
    first_rows = list(islice(rows, HEAD_ROWS))
    head = [list(map(text_in, row)) for row in first_rows]
    if not any(map(any, head)):
        raise InputError("it has no rows")
    records = [row for row in head if any(row) and not is_comment(row)] or head
    width = mode(map(len, reversed(records)))  # of two as common, the one further down
    widest = max(map(len, head))
    padded = [row + [""] * (widest - len(row)) for row in head]

    names = [column for column in columns if column and not _is_column_number(column, widest)]
    if names:
        header = _header_with(names[0], head)
        start = head.index(header) + 1 if header else 0
        width = len(header)
    else:
        start = _first_data_row(padded, position_of(columns[0], [], width, widest), width)
        header = _header_above(head[:start], width)
    positions = [position_of(column, header, width, widest) for column in columns]
    start = _below_further_header_rows(head, padded, start, header, positions[0])
    data = chain(first_rows[start:], rows)
    return FileTable(
        data, head, start, header, header, positions, max(len(header), width), separator
    )


def _is_column_number(column: str, widest: int) -> bool:
    return column.isdecimal() and 0 < int(column) <= widest


def _filled(row: Sequence[str]) -> int:
    return sum(map(bool, row))


def _is_wordy(row: Sequence[str]) -> bool:
    return not any(map(looks_numeric, row))


def _header_with(name: str, head: Grid) -> list[str]:
    """The fullest row that holds the name, since a title may repeat it.

    If none does, it is the fullest row of words, whose names the refusal will then list.
    """
    holding = [row for row in head if folded(name) in map(folded, row)]
    return max(holding or filter(_is_wordy, head[:20]), key=_filled, default=[])


def _header_above(above: Grid, width: int) -> list[str]:
    """The last row that is not blank, unless it is so short that it must be a title."""
    last = next(filter(any, reversed(above)), [])
    return last if len(last) >= max(width - 1, min(width, 2)) else []


def _below_further_header_rows(
    head: Grid, padded: Grid, start: int, header: list[str], position: int
) -> int:
    """More rows of words under the header, such as units, belong to it."""
    for index in range(start, min(start + _MOST_FURTHER_HEADER_ROWS, len(head))):
        row = padded[index]
        if any(looks_numeric(cell) or cell[:1].isdigit() for cell in row):
            break
        if head[index] != header and not is_comment(row) and not is_missing(row[position]):
            start = index + 1
    return start


def _first_data_row(grid: Grid, position: int, width: int) -> int:
    """Where no name shows the header: after the last row of words above the first number."""
    least_filled = min(width, max(map(_filled, grid)), 2)  # a title has one cell, a record more
    full = [
        at for at, row in enumerate(grid) if _filled(row) >= least_filled and not is_comment(row)
    ]
    with_numbers = [at for at in full if looks_numeric(grid[at][position])]
    if not with_numbers:
        return full[0] + 1 if full else 0
    first = with_numbers[0]
    headers = [at for at in full if at < first and grid[at][position] and _is_wordy(grid[at])]
    if headers:
        return headers[-1] + 1
    if _has_a_word_above_numbers([grid[at] for at in full if at >= first]):
        return first + 1
    return next(at for at, row in enumerate(grid) if at in full or looks_numeric(row[position]))


def _has_a_word_above_numbers(rows: Grid) -> bool:
    """A header such as "id, 2023, 2024" gives itself away in a column that is otherwise numbers."""
    for top, *below in zip(*rows, strict=True):
        is_word = top.replace(" ", "").isalpha() and not is_missing(top)
        if is_word and below and all(cell[:1].isdigit() for cell in below):
            return True
    return False
