"""Find where a table's data begins, and which cells of a row are the wanted columns."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from msec_env import InputError
from msec_env.checks import unknown_name

from .numbers import is_missing, looks_numeric

Rows = Sequence[Sequence[str]]


class Table(NamedTuple):
    """Rows of text or typed cells. `header` is given where the format names its columns."""

    rows: Iterator[Sequence[Any]]
    separator: str = ""
    header: list[str] | None = None
    uncomputed: Mapping[int, int] = {}
    """For each column with formulas that were never calculated, the first such row."""
    length: int = 0


class Layout(NamedTuple):
    """`start` counts the rows before the data. `header` is empty if there is none."""

    start: int
    header: Sequence[str]
    positions: list[int]
    width: int


def text_in(cell: Any) -> str:
    return "" if cell is None else str(cell).removesuffix(".0" * isinstance(cell, float)).strip()


def folded(name: Any) -> str:
    """A name without its letter case, stray spaces or invisible characters."""
    letters = unicodedata.normalize("NFKC", text_in(name))
    return " ".join(
        "".join(c for c in letters if unicodedata.category(c) != "Cf").split()
    ).casefold()


def is_comment(row: Sequence[str]) -> bool:
    """A line that starts with #, unless that begins a name or a number, as in "#A12,10"."""
    if not row or not row[0].startswith("#") or is_missing(row[0]):
        return False
    return bool(re.match(r"#(\s|#|$)", row[0])) or not (
        row[0][1].isdigit() or any(map(looks_numeric, row))
    )


def _filled(row: Sequence[str]) -> int:
    return sum(map(bool, row))


def _cell(row: Sequence[str], position: int) -> str:
    return row[position] if position < len(row) else ""


def _numbered(columns: Sequence[str | None], width: int, widest: int) -> dict[str, int]:
    if columns[0] is None and width > 1:
        raise InputError(f"it has {width} columns: choose one with --column NAME or NUMBER")
    wanted = (column or "1" for column in columns)
    return {it: int(it) - 1 for it in wanted if it.isdecimal() and 0 < int(it) <= widest}


def positions_of(columns: Sequence[str | None], header: Sequence[str]) -> list[int]:
    """A column is a name, a number from 1, or None for the only one."""
    numbered = _numbered(columns, len(header), len(header))
    return [
        numbered[it or "1"] if (it or "1") in numbered else _position(it, header) for it in columns
    ]


def find_layout(head: Rows, columns: Sequence[str | None]) -> Layout:
    """From the first rows, as text."""
    if not any(map(_filled, head)):
        raise InputError("it has no rows")
    records = [row for row in head if _filled(row) and not is_comment(row)] or head
    width, widest = Counter(map(len, records[::-1])).most_common(1)[0][0], max(map(len, head))
    numbered, wanted = _numbered(columns, width, widest), [column or "1" for column in columns]
    if names := [column for column in wanted if column not in numbered]:
        start = _row_with(names[0], head, widest) + 1
    else:
        start = _first_data_row(head, numbered[wanted[0]], width)
    above = [row for row in head[:start] if _filled(row)]
    header = (
        above[-1] if above and (names or len(above[-1]) >= max(width - 1, min(width, 2))) else ()
    )
    positions = [numbered[it] if it in numbered else _position(it, header) for it in wanted]
    # More rows of words under the header, such as units, belong to it.
    for at, row in enumerate(head[start : start + 3], start):
        if any(looks_numeric(cell) or cell[:1].isdigit() for cell in row):
            break
        if row != header and not is_comment(row) and not is_missing(_cell(row, positions[0])):
            start = at + 1
    return Layout(start, header, positions, len(header) if names else max(len(header), width))


def _row_with(name: str, head: Rows, widest: int) -> int:
    """The fullest row that holds the name: a title may repeat it."""
    holding = [index for index, row in enumerate(head) if folded(name) in map(folded, row)]
    if holding:
        return max(holding, key=lambda index: _filled(head[index]))
    if name.lstrip("-").isdecimal():
        raise InputError(f"there is no column {name}: the columns count from 1 to {widest}")
    wordy = [row for row in head[:20] if _filled(row) and not any(map(looks_numeric, row))]
    if not wordy:
        raise InputError(f"it has no header with {name!r}: give the column's number, from 1")
    header = list(filter(None, max(wordy, key=_filled)))
    raise unknown_name("column", name, header)


def _position(name: Any, header: Sequence[str]) -> int:
    for normal in (str.strip, folded):
        found = [index for index, cell in enumerate(header) if normal(cell) == normal(name)]
        if len(found) == 1:
            return found[0]
        if found:
            numbers = " and ".join(str(index + 1) for index in found)
            raise InputError(f"columns {numbers} are all named {name!r}: give the number instead")
    raise unknown_name("column", name, header)


def _first_data_row(head: Rows, position: int, width: int) -> int:
    """After any titles, and after the header: the last row of words above the first number."""
    least = min(width, max(map(_filled, head)), 2)  # a title has one cell, and a record more
    records = [at for at, row in enumerate(head) if _filled(row) >= least and not is_comment(row)]
    numbers = [index for index in records if looks_numeric(_cell(head[index], position))]
    if not numbers:
        return records[0] + 1 if records else 0
    first = numbers[0]
    for index in reversed([index for index in records if index < first]):
        word = _cell(head[index], position)
        if word and not any(map(looks_numeric, head[index])) and (width > 1 or index == first - 1):
            return index + 1
    # A header such as "id, 2023, 2024" gives itself away in a column that is otherwise numbers.
    rest = [head[index] for index in records if index > first]
    for column, cell in enumerate(head[first]):
        is_word = cell.replace(" ", "").isalpha() and cell.upper() != "NA"
        if is_word and rest and all(_cell(row, column)[:1].isdigit() for row in rest):
            return first + 1
    return records[0] if width > 1 else first
