"""Find where a table's data begins, and which cells of a row are the wanted columns."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from statistics import mode
from typing import Any, NamedTuple

from msec_env import InputError
from msec_env.checks import unknown_name

from .cells import folded, text_in
from .numbers import is_missing, looks_numeric

HEAD_ROWS = 200
Columns = Sequence[str | None]  # each a name, a number from 1, or None for the only one
Grid = list[list[str]]


class Table(NamedTuple):
    """`rows` is the data. `head` has the file's first rows as text: `start` lie above the data."""

    rows: Iterator[Sequence[Any]]
    head: Grid
    start: int
    header: Sequence[str]
    positions: list[int]
    width: int
    separator: str = ""


def is_comment(row: Sequence[str]) -> bool:
    """A line that starts with # or //, unless that begins a name or a number, as in "#A12,10"."""
    mark = re.match(r"(?:#(?!\d)|//)(.?)", row[0]) if row else None
    if mark is None or is_missing(row[0]):
        return False
    return mark[1] in " #" or not any(map(looks_numeric, row))


def position_of(column: str | None, header: Sequence[str], width: int, widest: int) -> int:
    if column is None and width > 1:
        raise InputError(f"it has {width} columns: choose one with --column NAME or NUMBER")
    if not column or _is_number(column, widest):
        return int(column or 1) - 1
    for normal in (str.strip, folded):
        found = [at for at, cell in enumerate(header) if normal(cell) == normal(column)]
        if len(found) > 1:
            numbers = " and ".join(str(at + 1) for at in found)
            raise InputError(f"columns {numbers} are all named {column!r}: give the number instead")
        if found:
            return found[0]
    if column.lstrip("-").isdecimal():
        raise InputError(f"there is no column {column}: the columns count from 1 to {widest}")
    if not header:
        raise InputError(f"it has no header with {column!r}: give the column's number, from 1")
    raise unknown_name("column", column, list(filter(None, header)))


def find_table(rows: Iterator[Sequence[Any]], columns: Columns, separator: str = "") -> Table:
    first_rows = list(islice(rows, HEAD_ROWS))
    head = [list(map(text_in, row)) for row in first_rows]
    if not any(map(any, head)):
        raise InputError("it has no rows")
    records = [row for row in head if any(row) and not is_comment(row)] or head
    width, widest = mode(map(len, reversed(records))), max(map(len, head))
    grid = [row + [""] * (widest - len(row)) for row in head]
    if names := [column for column in columns if column and not _is_number(column, widest)]:
        # The fullest row that holds the name, since a title may repeat it.
        holding = [row for row in head if folded(names[0]) in map(folded, row)]
        header = max(holding or filter(_is_wordy, head[:20]), key=_filled, default=[])
        start, width = head.index(header) + 1 if header else 0, len(header)
    else:
        start = _first_data_row(grid, position_of(columns[0], [], width, widest), width)
        header = next(filter(any, reversed(head[:start])), [])
        header = header if len(header) >= max(width - 1, min(width, 2)) else []
    positions = [position_of(column, header, width, widest) for column in columns]
    # More rows of words under the header, such as units, belong to it.
    for at, row in enumerate(grid[start : start + 3], start):
        if any(looks_numeric(cell) or cell[:1].isdigit() for cell in row):
            break
        if head[at] != header and not is_comment(row) and not is_missing(row[positions[0]]):
            start = at + 1
    width = max(len(header), width)
    return Table(chain(first_rows[start:], rows), head, start, header, positions, width, separator)


def _is_number(column: str, widest: int) -> bool:
    return column.isdecimal() and 0 < int(column) <= widest


def _filled(row: Sequence[str]) -> int:
    return sum(map(bool, row))


def _is_wordy(row: Sequence[str]) -> bool:
    return not any(map(looks_numeric, row))


def _first_data_row(grid: Grid, position: int, width: int) -> int:
    """After any titles, and after the header: the last row of words above the first number."""
    least = min(width, max(map(_filled, grid)), 2)  # a title has one cell, and a record more
    records = [at for at, row in enumerate(grid) if _filled(row) >= least and not is_comment(row)]
    first = next((at for at in records if looks_numeric(grid[at][position])), None)
    if first is None:
        return records[0] + 1 if records else 0
    if above := [at for at in records if at < first and grid[at][position] and _is_wordy(grid[at])]:
        return above[-1] + 1
    # A header such as "id, 2023, 2024" gives itself away in a column that is otherwise numbers.
    for top, *rest in zip(*(grid[at] for at in records if at >= first), strict=True):
        is_word = top.replace(" ", "").isalpha() and not is_missing(top)
        if is_word and rest and all(cell[:1].isdigit() for cell in rest):
            return first + 1
    return next(at for at, row in enumerate(grid) if at in records or looks_numeric(row[position]))
