"""Playing many episodes without an env."""

from typing import NamedTuple

import numpy as np

from ..draws import CANDIDATES, COINS, branch, random_bits, uniform
from ..dynamics import offline_total
from ..utils.arrays import Array, Bools, Floats, Ints
from . import compiled, signed
from .dealing import Draws, level_of_bits, stage_at


class Underway(NamedTuple):
    """Each episode's key, number of candidates, budget left, earnings, and counts by level."""

    keys: Array
    lengths: Ints
    budgets: Ints
    online: Floats
    counts: Ints
    levels: Array
    accepted: Bools
    """These two receive each candidate and each decision, if they have columns."""


@compiled
def _needs_coins(ramps: Floats) -> bool:
    """Whether any chance lies strictly between 0 and 1 at a whole budget."""
    start, end, height = ramps[0], ramps[1], ramps[2]
    randomised = False
    for period in range(start.shape[0]):
        for level in range(start.shape[1]):
            randomised |= height[period, level] < 1
            randomised |= end[period, level] > np.floor(start[period, level]) + 1
    return randomised


@compiled
def play_ramps(
    played: Underway, draws: Draws, values: Floats, ramps: Floats, time: int, first_position: int
) -> None:
    """Play one block of periods in each episode. `ramps` has the shape (3, periods, levels)."""
    start, end, height = ramps[0], ramps[1], ramps[2]
    randomised = _needs_coins(ramps)
    keeps_decisions = played.accepted.shape[1] > 0
    for episode in range(len(played.keys)):
        candidates = branch(played.keys[episode], np.uint64(CANDIDATES))
        coins = branch(played.keys[episode], np.uint64(COINS))
        budget = played.budgets[episode]
        earned = played.online[episode]
        counts = played.counts[episode]
        periods = min(max(played.lengths[episode] - first_position, 0), len(start))
        for period in range(np.uint64(periods)):
            position = np.uint64(first_position) + period
            stage = stage_at(draws, time - signed(period))
            level = level_of_bits(draws, stage, random_bits(candidates, position))
            counts[level] += 1
            foot = start[period, level]
            if randomised:
                coin, top = uniform(coins, position), height[period, level]
                rise = end[period, level] - foot
                # On a very narrow ramp the coin's place may round up to the end.
                is_enough = (budget > foot + coin * rise / top) | (budget >= end[period, level])
                accepted = (coin < top) & is_enough & (budget > 0)
            else:
                accepted = budget > max(np.int64(foot), 0)
            # A decision is too hard to predict for a branch, so it is used as 0 or 1.
            budget -= accepted
            earned += values[level] * accepted
            if keeps_decisions:
                played.levels[episode, position] = level
                played.accepted[episode, position] = accepted
        played.budgets[episode] = budget
        played.online[episode] = earned


@compiled
def deal_levels(keys: Array, draws: Draws, levels: Ints) -> None:
    """Fill a row of `levels` with the candidates of each episode."""
    horizon = levels.shape[1]
    for episode in range(len(keys)):
        candidates = branch(keys[episode], np.uint64(CANDIDATES))
        for position in range(horizon):
            bits = random_bits(candidates, np.uint64(position))
            stage = stage_at(draws, horizon - position)
            levels[episode, position] = level_of_bits(draws, stage, bits)


@compiled
def count_levels(levels: Ints, counts: Ints) -> None:
    """Add each episode's candidates to its row of `counts`."""
    for episode in range(len(levels)):
        for position in range(levels.shape[1]):
            counts[episode, np.uint64(levels[episode, position])] += 1


@compiled
def offline_totals(values: Floats, counts: Ints, budget: int, totals: Floats) -> None:
    """Write the offline sort's earnings for each row of `counts`."""
    for episode in range(len(counts)):
        totals[episode] = offline_total(values, counts[episode], budget)
