"""Playing a policy's ramps on many episodes, without an env."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Floats, Ints
from ..draws import CANDIDATES, COINS, branch, random_bits, uniform
from ..dynamics import offline_total
from . import compiled_loop
from .dealing import Draws, level_of_bits, stage_at


class Played(NamedTuple):
    """Each episode's key, budget left, earnings, and counts by level so far."""

    keys: Array
    budgets: Ints
    online: Floats
    counts: Ints


@compiled_loop
def play_ramps(
    played: Played, draws: Draws, values: Floats, ramps: Floats, time: int, first_position: int
) -> None:
    """Play one block of periods in each episode. `ramps` has the shape (3, periods, levels)."""
    start, end, height = ramps[0], ramps[1], ramps[2]
    randomised = False
    for row in range(len(start)):
        for level in range(len(values)):
            randomised |= height[row, level] < 1
            randomised |= end[row, level] > np.floor(start[row, level]) + 1
    for episode in range(len(played.keys)):
        candidates = branch(played.keys[episode], np.uint64(CANDIDATES))
        coins = branch(played.keys[episode], np.uint64(COINS))
        budget, earned, tally = (
            played.budgets[episode],
            played.online[episode],
            played.counts[episode],
        )
        for period in range(np.uint64(len(start))):
            position, stage = (
                np.uint64(first_position) + period,
                stage_at(draws, time - int(np.int64(period))),
            )
            drawn = level_of_bits(draws, stage, random_bits(candidates, position))
            tally[drawn] += 1
            foot = start[period, drawn]
            if randomised:
                coin, top = uniform(coins, position), height[period, drawn]
                rise = end[period, drawn] - foot
                accepted = (coin < top) & (budget > max(foot + coin * rise / top, 0.0))
            else:
                accepted = budget > max(np.int64(foot), 0)
            budget -= accepted
            earned += values[drawn] * accepted
        played.budgets[episode], played.online[episode] = budget, earned


@compiled_loop
def offline_totals(values: Floats, counts: Ints, budget: int, totals: Floats) -> None:
    for episode in range(len(counts)):
        totals[episode] = offline_total(values, counts[episode], budget)
