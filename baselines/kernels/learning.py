"""The rules that learn from the candidates seen so far, compared in integers.

Each `play_` kernel is its rule's `predict` on whole episodes. `levels` has a row of candidates for
each, and `accepted` receives the decisions. The levels seen so far are kept in a Fenwick tree.
Decisions are too hard to predict for a branch, so they are used as 0 or 1.
"""

import numpy as np

from msec_env.features import count_better, count_level
from msec_env.kernels import compiled, inlined
from msec_env.utils.arrays import Bools, Floats, Ints


@inlined
def _budget_ratio_accepts(tree: Ints, seen: int, level: int, time: int, budget: int) -> bool:
    """Whether budget / time ≥ (the better ones + half the equal ones) / seen, or none is better."""
    better = count_better(tree, level)
    halves = better + count_better(tree, level + 1)
    return bool((better == 0) | (2 * seen * min(budget, time) >= halves * time))


@compiled
def play_plug_in(
    values: Floats, own_level: Ints, refused: int, levels: Ints, budget: int, accepted: Bools
) -> Floats:
    """`own_level` turns a level of `values` into one of those that the policy counts.

    Of those, it never accepts the level `refused`.
    """
    earned = np.zeros(len(levels))
    horizon = levels.shape[1]
    for episode in range(len(levels)):
        tree = np.zeros(own_level[-1] + 2, dtype=np.int64)
        left, total = budget, 0.0
        for position in range(horizon):
            if left == 0:
                break
            level = levels[episode, position]
            count_level(tree, own_level[level])
            time = horizon - position
            accepts = _budget_ratio_accepts(tree, position + 1, own_level[level], time, left)
            accepts &= own_level[level] != refused
            accepted[episode, position] = accepts
            left -= accepts
            total += values[level] * accepts
        earned[episode] = total
    return earned


@compiled
def play_explore(
    values: Floats,
    own_level: Ints,
    refused: int,
    levels: Ints,
    budget: int,
    exploration: int,
    accepted: Bools,
) -> Floats:
    """As `play_plug_in`, but only the first `exploration` candidates are counted."""
    earned = np.zeros(len(levels))
    horizon = levels.shape[1]
    for episode in range(len(levels)):
        tree = np.zeros(own_level[-1] + 2, dtype=np.int64)
        left, total = budget, 0.0
        for position in range(horizon):
            if left == 0:
                break
            level = levels[episode, position]
            time = horizon - position
            if position < exploration:
                count_level(tree, own_level[level])
                accepts = left >= time
            else:
                accepts = _budget_ratio_accepts(tree, exploration, own_level[level], time, left)
            accepts &= own_level[level] != refused
            accepted[episode, position] = accepts
            left -= accepts
            total += values[level] * accepts
        earned[episode] = total
    return earned


@compiled
def play_rank(
    values: Floats, accepts_zero: bool, levels: Ints, budget: int, accepted: Bools
) -> Floats:
    """Accept when (the better ones + half the equal ones) / seen ≤ budget / time."""
    earned = np.zeros(len(levels))
    horizon = levels.shape[1]
    for episode in range(len(levels)):
        tree = np.zeros(len(values) + 1, dtype=np.int64)
        left, total = budget, 0.0
        for position in range(horizon):
            if left == 0:
                break
            level = levels[episode, position]
            count_level(tree, level)
            halves = count_better(tree, level) + count_better(tree, level + 1)
            time = horizon - position
            accepts = halves * time <= 2 * (position + 1) * min(left, time)
            accepts &= accepts_zero | (values[level] > 0)
            accepted[episode, position] = accepts
            left -= accepts
            total += values[level] * accepts
        earned[episode] = total
    return earned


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
