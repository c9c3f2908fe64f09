"""The arithmetic of the views, stated once. One env runs it in Python; the kernels compile it."""

import math
from typing import Any


def ratio_features(time: Any, budget: Any, ability: Any, mean: float, std: float) -> Any:
    """(budget / time up to 1, the ability in deviations, 1 / √time), of numbers or of arrays."""
    # Arithmetic in place of min and max is quick on numbers and on arrays alike.
    time = time + (time == 0)
    usable = budget - (budget - time) * (budget > time)
    return usable / time, (ability - mean) / std, (1 / time) ** 0.5


HISTORY_ENTRIES, RECENT = 6, 8
MOST_VARIATION = 4.0


def contrast(one: float, other: float) -> float:
    """Close to log(one / other), but within ±2 even where either is 0."""
    return 2 * (one - other) / (one + other) if one + other > 0 else 0.0


def note_candidate(
    tree: Any, sums: Any, level: int, ability: float, horizon: int, summary: Any
) -> None:
    """Add a candidate to an episode's history, and write the history view's last six entries.

    `tree` is a Fenwick tree of the levels seen, so a step is O(log n). `sums` holds the number
    seen, their mean, their squared deviations, and then the RECENT latest. All start at 0.
    """
    node = level + 1
    while node < len(tree):
        tree[node] += 1
        node += node & -node
    halves = 0  # the better ones count twice, and the equal ones once
    for node in (level, level + 1):
        while node > 0:
            halves += tree[node]
            node -= node & -node
    seen, surprise = int(sums[0]) + 1, ability - sums[1]
    mean = sums[1] + surprise / seen
    sums[0], sums[1], sums[2] = seen, mean, sums[2] + surprise * (ability - mean)
    sums[3 + seen % RECENT], lately = ability, 0.0
    for place in range(RECENT):
        lately += sums[3 + place]
    summary[0], summary[1] = halves / (2 * seen), contrast(ability, mean)
    summary[2] = min(math.sqrt(sums[2] / seen) / mean, MOST_VARIATION) if mean > 0 else 0.0
    summary[3], summary[4] = 1 / math.sqrt(seen), contrast(lately / min(seen, RECENT), mean)
    summary[5] = (seen - 1) / horizon
