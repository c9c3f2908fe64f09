"""Go through a table once: give each row its status, and keep the cells that are wanted."""

import pickle
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from itertools import chain, compress, islice
from tempfile import TemporaryFile
from typing import Any

import numpy as np

from msec_env.utils.arrays import Bools
from msec_env.utils.progress import tracked

from ..text import counted
from .cells import Cells
from .header import FileTable
from .row_classifier import RowClassifier
from .row_status import REASONS, RowStatus
from .total_words import has_total_word

_CHUNK_ROWS = 4096


class Rows:
    """The cells at some `positions` of every row.

    They wait in temporary files, since ten million Python objects would take a gigabyte.

    Attributes:
        statuses: a `RowStatus` for each row of the file, in order.
        notes: remarks for the user.
    """

    def __init__(self, table: FileTable, positions: Sequence[int], stack: ExitStack) -> None:
        self._spools = {at: stack.enter_context(TemporaryFile()) for at in set(positions)}  # noqa: SIM115
        self._start = table.start
        classifier = RowClassifier(table)
        statuses = bytearray(_fate_above_the_data(row, table) for row in table.head[: table.start])
        for chunk in tracked(_chunks(table.rows), "Reading", 0):
            # One search of the whole chunk nearly always spares searching each of its rows.
            may_say_total = has_total_word(*chain.from_iterable(chunk))
            numbered = enumerate(chunk, len(statuses) + 1)
            statuses.extend(
                [classifier.fate_of(row, number, may_say_total) for number, row in numbered]
            )
            for at, spool in self._spools.items():
                pickle.dump([row[at] if at < len(row) else None for row in chunk], spool)
        self.statuses = np.asarray(statuses.rstrip(bytes([RowStatus.BLANK])))
        if table.width == 1:  # a blank line is then an empty cell
            self.statuses[self.statuses == RowStatus.BLANK] = RowStatus.EMPTY
        self.notes = list(classifier.cautions.values())

    @property
    def are_read(self) -> Bools:
        """For each row of the file, whether it is still to be read."""
        return np.asarray(self.statuses < RowStatus.EMPTY)

    def cells(self, position: int, with_empty: bool = False) -> Cells:
        """A column's cells in the rows that are read, and perhaps in those that lack a value."""
        spool = self._spools[position]
        chosen = self.statuses <= RowStatus.EMPTY if with_empty else self.are_read

        def each() -> Iterator[Any]:
            spool.seek(0)
            for first in range(self._start, len(chosen), _CHUNK_ROWS):
                yield from compress(
                    pickle.load(spool), chosen[first : first + _CHUNK_ROWS].tobytes()
                )

        return Cells(each, np.arange(1, len(chosen) + 1, dtype=np.int32)[chosen], self.notes)

    def skip(self, status: RowStatus, these: Bools) -> Bools:
        """Give this status to these of the rows that are read so far. Returns the others."""
        if these.any():
            self.statuses[np.flatnonzero(self.are_read)[these]] = status
        return ~these

    def skipped(self) -> tuple[dict[str, int], list[str]]:
        """How many rows were skipped for each reason, and the same in words."""
        counts, notes = {}, []
        for status, reason in REASONS.items():
            numbers = np.flatnonzero(self.statuses == status) + 1
            if len(numbers):
                counts[reason] = len(numbers)
                notes.append(
                    f"skipped {counted(len(numbers), 'row')} {reason}, first at row {numbers[0]}"
                )
        return counts, notes


def _chunks(rows: Iterator[Sequence[Any]]) -> Iterator[list[Sequence[Any]]]:
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        yield chunk


def _fate_above_the_data(row: Sequence[str], table: FileTable) -> RowStatus:
    return RowStatus.TITLE if any(row) and row is not table.header else RowStatus.FRAME
