"""The rules with memory, playing whole episodes. Each is its `predict`, in integers.

`levels` has a row of candidates for each episode, and `accepted` receives the decisions. The
levels seen so far are kept in a Fenwick tree. Decisions are too hard to predict for a branch, so
they are used as 0 or 1.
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
    values: Floats, own_level: Ints, levels: Ints, budget: int, accepted: Bools
) -> Floats:
    """`own_level` turns a level of `values` into one of those that the policy counts."""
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
            accepted[episode, position] = accepts
            left -= accepts
            total += values[level] * accepts
        earned[episode] = total
    return earned


@compiled
def play_explore(
    values: Floats, own_level: Ints, levels: Ints, budget: int, exploration: int, accepted: Bools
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
            accepted[episode, position] = accepts
            left -= accepts
            total += values[level] * accepts
        earned[episode] = total
    return earned


@compiled
def play_rank(values: Floats, levels: Ints, budget: int, accepted: Bools) -> Floats:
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
            accepted[episode, position] = accepts
            left -= accepts
            total += values[level] * accepts
        earned[episode] = total
    return earned
