"""Go through a table's rows once: keep the wanted cells, and count the other rows by reason."""

import pickle
import re
from array import array
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import IO, Any

from msec_env import InputError
from msec_env.progress import task

from .header import Layout, Table, find_layout, is_comment, positions_of, text_in
from .numbers import is_missing, looks_numeric
from .splitting import SPACE, WIDE_SPACE
from .totals import LABELLED, NAMED, RECORD, UNLABELLED, has_total_word

EMPTY = "with an empty cell"
_HEAD_ROWS, _CHUNK_ROWS = 200, 4096


class Spool:
    """A column's cells on disk, since as Python objects ten million would take a gigabyte."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._chunks = file, 0

    def add(self, rows: Sequence[int], cells: Sequence[Any]) -> None:
        self._chunks += 1
        pickle.dump((rows, cells), self._file)

    def __iter__(self) -> Iterator[tuple[Sequence[int], Sequence[Any]]]:
        self._file.seek(0)
        return (pickle.load(self._file) for _ in range(self._chunks))


def _joined(cells: Sequence[Any]) -> str:
    try:
        return "\n".join(cells)
    except TypeError:
        return "\n".join([cell for cell in cells if type(cell) is str])


class Collector:
    """`rows` and `labels` have an entry for each cell in the spools. Rows count from 1."""

    def __init__(self, table: Table, columns: Sequence[str | None], spools: list[Spool]) -> None:
        self.spools, self.rows, self.labels = spools, array("i"), bytearray()
        self.skipped: dict[str, list[int]] = {}  # for each reason, the count and the first row
        self.keys_without_value: set[str] = set()  # from the last of the wanted columns
        self._aligned, self._blanks = table.separator in (SPACE, WIDE_SPACE), range(0)
        head = list(islice(table.rows, _HEAD_ROWS))
        texts = [list(map(text_in, row)) for row in head]
        self.layout = layout = (
            Layout(0, (), positions_of(columns, table.header), len(table.header))
            if table.header is not None
            else find_layout(texts, columns)
        )
        for position in set(layout.positions) & table.uncomputed.keys():
            raise InputError(
                f"row {table.uncomputed[position]} has a formula with no stored result: open the "
                "file in a spreadsheet program and save it, so that its formulas are calculated"
            )
        for number, row in enumerate(texts[: layout.start], 1):
            if row is not layout.header and any(row):
                self.skip("above the data, as a title or a heading", number)
        self._study([row for row in texts[layout.start :] if any(row)], table.header is None)
        rest, first = islice(chain(head, table.rows), layout.start, None), layout.start + 1
        with task("Reading", table.length) as work:
            while chunk := list(islice(rest, _CHUNK_ROWS)):
                self._add(chunk, first)
                first += len(chunk)
                work.done[0], work.status = first, f"{first:,} rows"

    def skip(self, reason: str, row: int, count: int = 1) -> None:
        before, first = self.skipped.get(reason, (0, row))
        self.skipped[reason] = [before + count, min(first, row)]

    def _study(self, sample: list[list[str]], may_comment: bool) -> None:
        """What most records are like."""
        position, width, half = self.layout.positions[0], self.layout.width, len(sample) / 2
        whole = [row for row in sample if len(row) >= width > position]
        hashed = [row for row in whole if is_comment(row) and looks_numeric(row[position])]
        self._comments = may_comment and not (len(hashed) == len(whole) > 0)
        self._usual = max(min(map(len, whole), default=0), width)
        if whole and all(re.match(r"\d{1,3},\d{3}\b", ",".join(it[position:])) for it in whole):
            self._usual = width  # each row may be longer by a thousands separator
        filled = (at for at in range(width) if sum(bool(row[at]) for row in whole) >= half)
        self._label = label = next((at for at in filled if at != position), position)
        self._numbered = sum(bool(re.search(r"\d", row[label])) for row in whole) > half

    def _add(self, chunk: list[Sequence[Any]], first: int) -> None:
        numbers: Sequence[int] = range(first, first + len(chunk))
        if self._is_plain(chunk):
            labels = bytes(len(chunk))
        else:
            kept = [
                (at, it) for at, row in enumerate(chunk, first) if (it := self._record(row, at))
            ]
            numbers, chunk = [at for at, _ in kept], [row for _, row in kept]
            labels = bytes(map(self._label_of, chunk))
        if chunk:
            self.rows.extend(numbers)
            self.labels += labels
            for spool, position in zip(self.spools, self.layout.positions, strict=True):
                cells = [row[position] for row in chunk]
                spool.add(numbers, [it.strip() if type(it) is str else it for it in cells])

    def _is_plain(self, chunk: list[Sequence[Any]]) -> bool:
        """Whether every row is a record like the rest, which whole columns show quickly."""
        position = self.layout.positions[0]
        if self._blanks or set(map(len, chunk)) != {self.layout.width} or position >= len(chunk[0]):
            return False
        columns = list(zip(*chunk, strict=True))
        texts = [f"\n{_joined(column)}\n" for column in columns]
        numbered = [texts[at] for at in {position, self._label if self._numbered else position}]
        return not (
            any(gap in columns[at] for at in (position, self._label) for gap in (None, ""))
            or any(cell != cell for cell in columns[position])
            or any(
                len(text) > 2 and re.search(r"\n[^\d\n]*\n|\n#|\nErr", text) for text in numbered
            )
            or any(
                name in columns[position] for name in self.layout.header[position : position + 1]
            )
            or "\n#" in texts[0]
            or has_total_word("".join(texts))
        )

    def _record(self, cells: Sequence[Any], number: int) -> Sequence[Any] | None:
        """The row, long enough to index; or None, with its reason counted."""
        row, layout = list(map(text_in, cells)), self.layout
        if not any(row):  # blank rows count only once it is clear that they are not the file's end
            self._blanks = range(self._blanks.start if self._blanks else number, number + 1)
            return None
        if self._blanks:
            self.skip(
                EMPTY if layout.width == 1 else "left blank", self._blanks.start, len(self._blanks)
            )
            self._blanks = range(0)
        padded = [*cells, *[None] * (max(*layout.positions, layout.width) + 1 - len(cells))]
        if self._comments and is_comment(row):
            self.skip("with a # comment", number)
        elif row == layout.header:  # files joined end to end repeat it
            self.skip("repeating the header", number)
        elif len(row) != layout.width and self._may_be_shifted(row):
            raise InputError(
                f"row {number} has {len(row)} cells where the table has {layout.width}: quote any "
                "cell that holds the separator, fill gaps with NA, or set --separator"
            )
        elif is_missing(padded[layout.positions[0]]):
            self.skip(EMPTY, number)
            self.keys_without_value.add(text_in(padded[layout.positions[-1]]))
        else:
            return padded
        return None

    def _may_be_shifted(self, row: list[str]) -> bool:
        """A cell too many, or a gap among spaces, would put another column in ours."""
        if any(row[self.layout.width :]) or (self._aligned and any(map(looks_numeric, row))):
            return True
        following = row[self.layout.positions[0] + 1 : self.layout.width]
        return len(row) > self._usual and any(map(looks_numeric, following))

    def _label_of(self, row: Sequence[Any]) -> int:
        texts = [cell.strip() for cell in row if isinstance(cell, str) and len(cell) < 60]
        if named := [text for text in texts if has_total_word(text)]:
            starts = re.sub(r"(?i)^\W*(grand|report|overall|sub|sous)\W*", "", named[0]).split()[0]
            return LABELLED if has_total_word(starts) else NAMED
        label = text_in(row[self._label])
        return (
            UNLABELLED if not label or (self._numbered and not re.search(r"\d", label)) else RECORD
        )
