"""The arithmetic of the views, stated once. One env runs it in Python; the kernels compile it."""

import math
from typing import Any

import numpy as np


def ratio_features(
    time: Any, budget: Any, ability: Any, mean: float, std: float
) -> tuple[Any, Any, Any]:
    """(budget / time up to 1, the ability in deviations, 1 / √time), of numbers or of arrays."""
    # Arithmetic in place of max(time, 1) and min(budget, time) is quick on numbers and on arrays.
    time = time + (time == 0)
    usable = budget - (budget - time) * (budget > time)
    return usable / time, (ability - mean) / std, (1 / time) ** 0.5


HISTORY_ENTRIES, RECENT = 6, 8
MOST_VARIATION = 4.0


def contrast(one: float, other: float) -> float:
    """Close to log(one / other), but within ±2 even where either is 0."""
    return 2 * (one - other) / (one + other) if one + other > 0 else 0.0


def count_level(tree: Any, level: int) -> None:
    """Add one candidate of this level to a Fenwick tree, which has one node more than levels."""
    node = level + 1
    while node < len(tree):
        tree[node] += 1
        node += node & -node


def count_better(tree: Any, level: int) -> int:
    """How many of the candidates in a Fenwick tree have a better level than this, in O(log n)."""
    count = 0
    node = level
    while node > 0:
        count += tree[node]
        node -= node & -node
    return count


def note_candidate(
    tree: Any, sums: Any, level: int, ability: float, horizon: int, summary: Any
) -> None:
    """Add a candidate to an episode's history, and write the history view's last six entries.

    `tree` is a Fenwick tree of the levels seen. `sums` holds the number seen, their mean, their
    squared deviations, and then the RECENT latest abilities. Both start at 0.
    """
    count_level(tree, level)
    # The better ones count twice, and the equal ones once.
    halves = count_better(tree, level) + count_better(tree, level + 1)
    note_ranked_candidate(sums, halves, ability, horizon, summary)


def note_ranked_candidate(
    sums: Any, halves: int, ability: float, horizon: int, summary: Any
) -> None:
    """The rest of `note_candidate`, once it has counted the `halves` that beat this one."""

    seen = int(sums[0]) + 1
    surprise = ability - sums[1]
    mean = sums[1] + surprise / seen
    squares = sums[2] + surprise * (ability - mean)
    sums[0], sums[1], sums[2] = seen, mean, squares

    sums[3 + seen % RECENT] = ability
    recent_total = 0.0
    for place in range(RECENT):
        recent_total += sums[3 + place]

    summary[0] = halves / (2 * seen)
    summary[1] = contrast(ability, mean)
    summary[2] = min(math.sqrt(squares / seen) / mean, MOST_VARIATION) if mean > 0 else 0.0
    summary[3] = 1 / math.sqrt(seen)
    summary[4] = contrast(recent_total / min(seen, RECENT), mean)
    summary[5] = (seen - 1) / horizon


QUANTILE_ENTRIES = 10
NEAR, FAR = 0.5, 2.0
"""How far the quantile view looks for other values, in deviations of a count."""
# In a kernel, a plain number would turn float32 into float64.
_ONE, _TWO = np.float32(1), np.float32(2)
_LEAST_GAP = np.float32(1e-9)  # as a share of the distribution's range


def count_deviation(variance: Any) -> Any:
    """The deviation of a count still to come. It stays above 0 when the count is sure."""
    return (variance + 0.05) ** 0.5


def squashed(number: Any, scale: Any) -> Any:
    """Within ±1, and half of that at ±`scale`."""
    return number / (abs(number) + scale)


def balance(one: Any, other: Any) -> Any:
    """tanh(log(one / other) / 4): from −1 to 1, and finite where either is 0."""
    return (one - other) / (one + other + _TWO * np.sqrt(one * other) + _LEAST_GAP)


def budget_to_spare(time: Any, budget: Any, better: Any, at_least: Any) -> tuple[Any, ...]:
    """The part of the quantile view that needs float64.

    Returns the time; the budget that can be used; and what is left of that after the `better`
    candidates to come, and after all that are `at_least` as good.
    """
    time = time + (time == 0)
    usable = budget - (budget - time) * (budget > time)
    return time, usable, usable - 0.5 - better, usable - 0.5 - at_least


def spare_entries(spare: Any, after_ties: Any, sd_better: Any, sd_at_least: Any) -> tuple[Any, ...]:
    """The quantile view's entries 1 to 4. All ten are worked out in float32."""
    spare, after_ties = spare / sd_better, after_ties / sd_at_least  # in deviations
    of_both = spare * abs(spare) + after_ties * abs(after_ties)
    return (
        squashed(spare, _TWO),
        squashed(after_ties, _TWO),
        squashed(spare + after_ties, _ONE),
        squashed(of_both, _TWO),
    )


def gap_entries(up_near: Any, up_far: Any, down_near: Any, down_far: Any) -> tuple[Any, ...]:
    """The quantile view's entries 5 to 7, from an `Outlook`'s mean gaps."""
    return (
        balance(down_near, up_near),
        balance(down_far, up_far),
        balance(down_near + up_near, down_far + up_far),
    )


def size_entries(time: Any, usable: Any) -> tuple[Any, ...]:
    """The quantile view's entries 8 to 10, from the time and the budget that can be used."""
    return (
        _TWO * usable / time - _ONE,
        _TWO / np.sqrt(time) - _ONE,
        _TWO / np.sqrt(usable + _ONE * (usable == 0)) - _ONE,
    )
