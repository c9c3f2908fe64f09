"""Rules on the candidates seen so far, compared in integers."""

import numpy as np

from msec_env.kernels import compiled
from msec_env.utils.arrays import Floats, Ints


@compiled
def fill_least_budgets(counts: Ints, time: Ints, level: Ints, least: Ints) -> None:
    """For each row, Budget-Ratio's least budget on the frequencies in `counts`."""
    for row in range(len(counts)):
        seen = better = 0
        for other in range(counts.shape[1]):
            seen += counts[row, other]
            better += counts[row, other] * (other < level[row])
        needed = (2 * better + counts[row, level[row]]) * time[row]
        least[row] = max(-(-needed // (2 * seen)), 1) if better else 1


@compiled
def note_and_rank(abilities: Floats, seen: Floats, counts: Ints, halves: Ints) -> None:
    """Add each row's ability to `seen`, and count the better ones twice and the equal ones once.

    A row of `counts` is how many were seen and how many of those are sorted. The rest are scanned,
    and sorted in when they outnumber a multiple of √n.
    """
    for row, ability in enumerate(abilities):
        count, settled = counts[row, 0] + 1, counts[row, 1]
        own = seen[row, :count]
        own[-1] = ability
        if (count - settled) ** 2 > 400 * count:
            own.sort()
            settled = count
        total = 2 * settled - np.searchsorted(own[:settled], ability)
        total -= np.searchsorted(own[:settled], ability, side="right")
        for other in own[settled:]:
            total += np.int64(other > ability) + np.int64(other >= ability)
        counts[row, 0], counts[row, 1], halves[row] = count, settled, total
