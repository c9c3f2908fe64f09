"""Go through a table once, and give each row one fate: it is read, or skipped for a reason."""

import pickle
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, compress, islice
from typing import IO, Any

import numpy as np

from msec_env import InputError
from msec_env.arrays import Bools
from msec_env.progress import tracked

from .cells import Cells, text_in
from .header import Grid, Table, is_comment
from .numbers import is_missing, looks_numeric
from .totals import RECORD, UNLABELLED, has_total_word, label_of

_CHUNK_ROWS = 4096
_THOUSANDS = re.compile(r"[^\w,]{0,3}\d{1,3},\d{3}(\.\d+)?[^\w,]{0,3}")
# A row that is read has a lower fate: its label, as `totals` judges it. FRAME needs no note.
EMPTY, BLANK, TITLE, HEADER, COMMENT, TOTAL, NEGATIVE, FRAME = range(4, 12)
REASONS = ["with an empty cell", "left blank", "above the data, as a title or a heading"]
REASONS += ["repeating the header", "with a comment", "of totals", "with a negative value"]
Doubts = dict[str, str]  # the first note of each kind


class Rows:
    """The wanted cells wait in `spools`, since ten million Python objects would take a gigabyte."""

    def __init__(self, table: Table, spools: Sequence[IO[bytes]]) -> None:
        doubts: Doubts = {}
        above, fate_of = table.head[: table.start], _judge(table, doubts)
        fates = bytearray(TITLE if any(it) and it is not table.header else FRAME for it in above)
        for chunk in tracked(iter(lambda: list(islice(table.rows, _CHUNK_ROWS)), []), "Reading", 0):
            worded = has_total_word(*chain.from_iterable(chunk))
            fates.extend([fate_of(row, at, worded) for at, row in enumerate(chunk, len(fates) + 1)])
            for spool, at in zip(spools, table.positions, strict=True):
                pickle.dump([row[at] if at < len(row) else None for row in chunk], spool)
        self.fates = np.asarray(fates.rstrip(bytes([BLANK])))
        self.fates[self.fates == BLANK] = EMPTY if table.width == 1 else BLANK
        self._spools, self._start, self.notes = spools, table.start, list(doubts.values())

    def cells(self, column: int, below: int = EMPTY) -> Cells:
        """A wanted column's cells, in the rows whose fate is `below`."""
        spool, chosen = self._spools[column], self.fates < below

        def each() -> Iterator[Any]:
            spool.seek(0)
            for at in range(self._start, len(chosen), _CHUNK_ROWS):
                yield from compress(pickle.load(spool), chosen[at : at + _CHUNK_ROWS].tobytes())

        return Cells(each, np.arange(1, len(chosen) + 1, dtype=np.int32)[chosen], self.notes)

    def skip(self, fate: int, these: Bools) -> Bools:
        """Give this fate to these of the rows that are read so far. Returns the others."""
        self.fates[self.cells(0).rows[these] - 1] = fate
        return ~these


def _spill_check(records: Grid, at: int, doubts: Doubts) -> Callable[[str, str, int], None] | None:
    """An unquoted 1,200.00 can fill a cell that its row omits. That shows beside words or gaps."""
    sound = [row for row in records if not _THOUSANDS.fullmatch(",".join(row[at : at + 2]))]
    if not sound or any("".join(row[at + 1 : at + 2])[:1].isdigit() for row in sound):
        return None
    has_cents = all("." in row[at] for row in sound if looks_numeric(row[at]))

    def check(value: str, beside: str, number: int) -> None:
        if _THOUSANDS.fullmatch(joined := f"{value},{beside}"):
            doubt = f"row {number} has {joined!r} in two cells: if that is one number, quote it"
            if has_cents and "." in beside:
                raise InputError(doubt)
            doubts.setdefault("spill", doubt)

    return check


def _judge(table: Table, doubts: Doubts) -> Callable[[Sequence[Any], int, bool], int]:
    """A function for a row's fate, which knows what the first records are like."""
    at, width = table.positions[0], table.width
    sample = [row for row in table.head[table.start :] if any(row) and len(row) >= width]
    hashed = sample and all(is_comment(row) and any(map(looks_numeric, row)) for row in sample)
    # Every row may end in a separator, but every row may also have a split thousand.
    split = all(re.match(r"\d{1,3},\d{3}\b", ",".join(row[at:])) for row in sample)
    usual = width if split else min(map(len, sample))
    records = [row for row in table.head[table.start :] if any(row) and len(row) > at]
    counts = Counter(it for row in records for it, cell in enumerate(row) if cell)
    filled = (it for it in range(width) if 2 * counts[it] >= len(records))
    label, second, *_ = (others := [it for it in filled if it != at] or [0]) + others
    numbered = 2 * sum(bool(re.search(r"\d", row[label])) for row in sample) > len(sample)
    usual_label, no_values = re.compile(r"\d" if numbered else ".").search, {"", *table.header}
    spills = _spill_check(records, at, doubts) if table.separator == "," and table.header else None

    def fate_of(cells: Sequence[Any], number: int, worded: bool) -> int:
        value = text_in(cells[at]) if at < len(cells) else ""
        if len(cells) != width or value in no_values or text_in(cells[0])[:1] in ("#", "/"):
            if not any(row := list(map(text_in, cells))):
                return BLANK
            if row == table.header:  # files joined end to end repeat it
                return HEADER
            if is_comment(row) and not hashed:
                return COMMENT
            if re.fullmatch(r"#[^\W\d]\D*", row[0]) and not is_missing(row[0]):
                kept = f"kept row {number} as a record: a comment starts with # and a space"
                doubts.setdefault("hash", kept)
            # A cell too many, or a gap among spaces, would put another column in ours.
            gap = "space" in table.separator and len(row) != width and any(map(looks_numeric, row))
            pushed = len(row) > usual and any(map(looks_numeric, row[at + 1 : width]))
            if any(row[width:]) or gap or pushed:
                raise InputError(
                    f"row {number} has {len(row)} cells where the table has {width}: quote any "
                    "cell that holds the separator, fill gaps with NA, or set --separator"
                )
        if spills and at + 1 < len(cells) and cells[at + 1][:1].isdigit():
            spills(value, cells[at + 1], number)
        if not value[:1].isdigit() and is_missing(value):
            return EMPTY
        is_full = second < len(cells) and cells[second] not in ("", None)
        is_full = is_full and usual_label(text_in(cells[label])) is not None
        named = worded and has_total_word(*cells) and label_of(cells, is_full)
        return named or (RECORD if is_full else UNLABELLED)

    return fate_of
