"""Tell the rows that add up other rows from the records.

A total both looks like one and adds up. A row that does only one of the two is in doubt. Here
`looks` has a `RowStatus` for each value, and a row is "marked" if that is any but RECORD.
"""

from array import array
from bisect import bisect_left, bisect_right, insort
from math import isclose

import numpy as np

from msec_env import InputError
from msec_env.utils.arrays import Array, Bools, Floats
from msec_env.utils.checks import argument

from ..text import remedy
from .cells import Cells
from .row_status import RowStatus
from .unmarked_sums import FOOTER_ROWS, unmarked_sums

_ENDS = [0, -1]


def find_totals(
    values: Floats, looks: Array, wanted: Bools, cells: Cells, skip_doubtful: bool
) -> Bools:
    """The rows to skip. A doubtful one that is `wanted` is refused or noted, or else skipped."""
    totals = _marked_sums(values, looks)
    cautions = _Doubts(values, looks, totals)
    if skip_doubtful:
        totals = totals | cautions.rows(fewest_records=2)
    else:
        cautions.refuse_or_note(np.flatnonzero(cautions.rows(fewest_records=3) & wanted), cells)

    rows_below = int(totals[::-1].argmax())  # such as tax, a count or a maximum
    if 0 < rows_below <= FOOTER_ROWS and not totals[0] and wanted[-rows_below:].any():
        cells.notes.append(
            f"kept the rows from {cells.rows[-rows_below]} on, though they are below the last "
            "total: delete any that is no record"
        )
    return totals


class _Doubts:
    """The rows beside the `totals` that are only called a total, or only add up."""

    def __init__(self, values: Floats, looks: Array, totals: Bools) -> None:
        self._values = values
        self._looks = looks
        self._largest = int(values.argmax())

        self._are_called = looks == RowStatus.CALLED_TOTAL
        self._are_called[self._largest] |= looks[self._largest] == RowStatus.MENTIONS_TOTAL
        self._are_called &= ~totals

        self._add_up = np.zeros_like(totals)
        if not totals.all():
            self._add_up[~totals] = unmarked_sums(values[~totals])
        self._records = np.count_nonzero(values) - totals.sum() - self._add_up.sum()
        self._sum_of_records = values.sum(where=~totals & ~self._add_up)

    def rows(self, fewest_records: int) -> Bools:
        """Among fewer records than this, adding up means nothing."""
        add_up = self._add_up & (self._records >= fewest_records)
        return np.asarray(self._are_called | add_up)

    def refuse_or_note(self, doubtful: Array, cells: Cells) -> None:
        """Refuse the last row that is very likely a total. With none, note the first in doubt."""
        for index in doubtful[::-1]:
            if self._is_likely_a_total(index):
                options = f"{argument('totals', 'skip')} or {argument('totals', 'keep')}"
                raise InputError(f"row {cells.rows[index]} {self._fact(index)}: set {options}")
        if len(doubtful):
            row, fact = cells.rows[doubtful[0]], self._fact(doubtful[0])
            cells.notes.append(f"kept row {row}, which {fact}: {remedy('totals', 'skip')} skips it")

    def _fact(self, index: int) -> str:
        if self._add_up[index]:
            return "equals the sum of other rows"
        return "is called a total, but is no sum"

    def _is_likely_a_total(self, index: int) -> bool:
        last = len(self._values) - 1
        if not self._add_up[index]:
            is_largest = index == self._largest and self._looks[index] == RowStatus.CALLED_TOTAL
            return bool(index == last or is_largest)
        # Among few rows a part adds up by chance far more often than the whole does.
        is_whole = index in (0, last) and isclose(self._values[index], self._sum_of_records)
        return bool(self._records > (4 if is_whole else 20))


def _marked_sums(values: Floats, looks: Array) -> Bools:
    """The rows that both look like totals and add up."""
    below_records = _sums_of_earlier(values, looks)
    above_records = _sums_of_earlier(values[::-1], looks[::-1])[::-1]
    # Subtotals all stand on one side of their records, and the grand total may stand on either.
    sums = max(below_records, above_records, key=np.sum).copy()
    wholes = [[values.sum()], [values.sum(where=~sums)]]
    are_half_the_whole = np.isclose(2 * values[_ENDS], wholes, rtol=1e-4, atol=0).any(axis=0)
    sums[_ENDS] |= below_records[_ENDS] | above_records[_ENDS] | are_half_the_whole

    totals = np.zeros_like(sums)
    # Of two equal rows either is the other's sum, so there a missing label is not enough.
    weakest_mark = RowStatus.UNLABELLED if len(values) > 2 else RowStatus.MENTIONS_TOTAL
    totals[_ENDS] = sums[_ENDS] & (looks[_ENDS] >= weakest_mark)

    # Among many marked records a few add up by chance, so at least half of a kind must. And
    # a mere gap needs a total at one end.
    with_a_word = looks > RowStatus.UNLABELLED
    with_a_gap = (looks == RowStatus.UNLABELLED) & totals.any()
    for alike in (with_a_word, with_a_gap):
        if 2 * np.sum(sums & alike) >= np.sum(alike):
            totals |= sums & alike
    return totals


def _sums_of_earlier(values: Floats, looks: Array) -> Bools:
    """The marked rows that add up, or average, the records since the start or a marked row."""
    found = np.zeros(len(values), dtype=bool)
    # The running sum of the records at each place where a subtotal's rows could begin, sorted.
    possible_starts = array("d", [0])
    running, records = 0.0, 0
    first_uncounted = 0
    for index in map(int, np.flatnonzero(looks)):
        look, value = int(looks[index]), values[index]
        sums_so_far = first_uncounted - records
        marks_mean_little = len(possible_starts) > 10_000 + 10 * sums_so_far
        if marks_mean_little and look < RowStatus.CALLED_TOTAL and index + 1 < len(values):
            continue
        running += values[first_uncounted:index].sum()
        records += index - first_uncounted

        slack = abs(value) * (1e-4 if look > RowStatus.UNLABELLED else 1e-9)
        adds_up = _has_one_near(possible_starts, running - value, slack)
        # An average is rounded to cents.
        averages = (
            look == RowStatus.CALLED_TOTAL and abs(value * records - running) <= records / 199
        )
        if records > 0 and (adds_up or averages):
            found[index] = True
            first_uncounted = index + 1
            insort(possible_starts, running)
        else:
            first_uncounted = index
            insort(possible_starts, running + value)
    return found


def _has_one_near(in_order: "array[float]", number: float, slack: float) -> bool:
    return bisect_left(in_order, number - slack) < bisect_right(in_order, number + slack)
