"""Rows that are totals by arithmetic alone, since their labels are in no word that we know."""

from math import isclose

import numpy as np

from msec_env.utils.arrays import Bools, Floats

FOOTER_ROWS = 5
_LEAST_RUN = 2.5  # rows in the average run, its sum included


def unmarked_sums(values: Floats) -> Bools:
    """Subtotals that cover the table; or else a total at its start, or above a short footer."""
    found = np.zeros(len(values), dtype=bool)
    found[_covering_subtotals(values) or _lone_totals(values)] = True
    return found


def _covering_subtotals(values: Floats) -> list[int]:
    """With any grand total at either end, which is then a third of the whole."""
    whole, last = values.sum(), len(values) - 1
    choices: list[tuple[list[int], int, int]] = [([], 0, last + 1)]  # (grand total, start, stop)
    if isclose(3 * values[0], whole):
        choices.append(([0], 1, last + 1))
    if isclose(3 * values[last], whole):
        choices.append(([last], 0, last))
    for grand_total, start, stop in choices:
        below = _closers_of_runs(values[start:stop])
        if below:
            return grand_total + [start + index for index in below]
        above = _closers_of_runs(values[start:stop][::-1])
        if above:
            return grand_total + [stop - 1 - index for index in above]
    return []


def _closers_of_runs(values: Floats) -> list[int]:
    """If, from the last row up, each run of rows is closed by its sum: the rows of those sums."""
    closers: list[int] = []
    unexplained, slack = 0.0, 0.0  # what the rows so far lack of the latest closer
    for index in range(len(values) - 1, -1, -1):
        if abs(unexplained) <= slack and values[index]:
            closers.append(index)
            unexplained = values[index]
            slack = 1e-9 * abs(unexplained)
            continue
        unexplained -= values[index]
        runs_are_too_short = _LEAST_RUN * len(closers) > len(values) - index + 100
        if unexplained < -slack or runs_are_too_short:
            return []
    # Rows in equal pairs, or in a cycle such as 1, 2, 3, would pass too.
    if abs(unexplained) > slack or np.count_nonzero(values) < _LEAST_RUN * len(closers):
        return []
    return closers if len(set(values[closers])) > 1 else []


def _lone_totals(values: Floats) -> list[int]:
    """The first row if it equals all the others, and any of the last that equals all above it."""
    if np.count_nonzero(values) <= 2:
        return []
    whole, last = values.sum(), len(values) - 1
    found = [0] if isclose(2 * values[0], whole) else []
    for index in range(max(last - FOOTER_ROWS, 1), last + 1):
        has_enough_above = index == last or np.count_nonzero(values[:index]) > 2
        above = whole - values[index:].sum()
        if has_enough_above and values[index] and isclose(values[index], above):
            found.append(index)
    return found
