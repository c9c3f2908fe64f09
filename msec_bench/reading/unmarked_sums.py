"""Rows that are totals by arithmetic alone, since their labels are in no word that we know."""

from itertools import product
from math import isclose

import numpy as np

from msec_env.arrays import Bools, Floats

FOOTER_ROWS = 5
_LEAST_RUN = 2.5  # rows in the average run, its sum included


def _closers_of_runs(values: Floats) -> list[int]:
    """If, from the last row up, each run of rows is closed by its sum: the rows of those sums."""
    closers, left, slack = list[int](), 0.0, 0.0
    for at in range(len(values) - 1, -1, -1):
        if abs(left) <= slack and values[at]:
            closers.append(at)
            left, slack = values[at], 1e-9 * abs(values[at])
            continue
        left -= values[at]
        if left < -slack or _LEAST_RUN * len(closers) > len(values) - at + 100:
            return []
    # Rows in equal pairs, or in a cycle such as 1, 2, 3, would pass too.
    if abs(left) > slack or np.count_nonzero(values) < _LEAST_RUN * len(closers):
        return []
    return closers if len(set(values[closers])) > 1 else []


def unmarked_sums(values: Floats) -> Bools:
    """Subtotals that cover the table; or else a total at its start, or above a short footer."""
    found, size, whole = np.zeros(len(values), dtype=bool), len(values), values.sum()
    # Beside subtotals, a grand total is a third of the whole.
    thirds = [end for end in (0, size - 1) if isclose(3 * values[end], whole)]
    for grand, step in product([None, *thirds], (1, -1)):
        inner = slice(int(grand == 0), grand or size)
        if closers := _closers_of_runs(values[inner][::step]):
            found[inner][::step][closers] = True
            if grand is not None:
                found[grand] = True
            return found
    if np.count_nonzero(values) > 2:
        found[0] = isclose(2 * values[0], whole)
        for at in range(max(size - 1 - FOOTER_ROWS, 1), size):
            enough = at == size - 1 or np.count_nonzero(values[:at]) > 2
            found[at] = enough and values[at] and isclose(values[at], whole - values[at:].sum())
    return found
