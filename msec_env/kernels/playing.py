"""Playing a policy's ramps on many episodes, without an env."""

import numpy as np

from ..arrays import Array, Floats, Ints
from ..draws import CANDIDATES, COINS, branch, random_bits, uniform
from ..dynamics import offline_total
from . import compiled_loop
from .episodes import level_of_bits


@compiled_loop
def play_ramps(
    keys: Array,
    first_position: int,
    start: Floats,
    end: Floats,
    height: Floats,
    randomised: bool,
    edges: Array,
    guide: Array,
    values: Floats,
    budgets: Ints,
    online: Floats,
    counts: Ints,
) -> None:
    """Play one block of periods (the ramps' rows) in each episode, and count its candidates."""
    for episode in range(len(keys)):
        candidates = branch(keys[episode], np.uint64(CANDIDATES))
        coins = branch(keys[episode], np.uint64(COINS))
        budget, earned, tally = budgets[episode], online[episode], counts[episode]
        for period in range(np.uint64(len(start))):
            position = np.uint64(first_position) + period
            level = level_of_bits(random_bits(candidates, position), edges, guide)
            tally[level] += 1
            foot = start[period, level]
            if randomised:
                coin, top = uniform(coins, position), height[period, level]
                rise = end[period, level] - foot
                accepted = (coin < top) & (budget > max(foot + coin * rise / top, 0.0))
            else:
                accepted = budget > max(np.int64(foot), 0)
            budget -= accepted
            earned += values[level] * accepted
        budgets[episode], online[episode] = budget, earned


@compiled_loop
def offline_totals(values: Floats, counts: Ints, budget: int, totals: Floats) -> None:
    for episode in range(len(counts)):
        totals[episode] = offline_total(values, counts[episode], budget)
