"""Beginning and stepping many episodes at once. `envs.batch.Batch` owns the arrays.

An episode's candidates come in one of two ways. With keys[i] ≠ 0 they are drawn from a finite
distribution and recomputed as needed, which beats fetching them from memory. With keys[i] = 0 they
are stored in levels[i].
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Bools, Floats, Ints
from ..distributions.base import Deals
from ..draws import BUDGET, CANDIDATES, HORIZON, branch, random_bits, uniform
from ..dynamics import (
    decide,
    episode_regret,
    episode_size,
    hindsight_price,
    offline_total,
    regret_reward,
)
from ..features import ratio_features
from . import compiled, compiled_loop, inlined
from .dealing import Draws, level_of_bits, stage_at, tally

_CHUNK = 256

Sizes = tuple[int, int, int, float, float]


class Episodes(NamedTuple):
    """What each row was dealt, and how far it has come."""

    streams: Array
    numbers: Array
    """Row i next plays episode numbers[i] of streams[i]."""
    keys: Array
    horizon: Ints
    budget: Ints
    values: Floats
    """Best first: one row for all, or a row for each."""
    levels: Array
    counts: Array
    """How many candidates of each level are to come. Only the regret reward keeps it current."""
    search: Ints
    """The current candidate's level, and where `hindsight_price` left off."""
    states: Floats
    finished: Bools
    offline: Floats
    online: Floats
    scratch: Array


@compiled_loop
def draw_sizes(rows: Ints, game: Episodes, sizes: Sizes) -> None:
    """The key, horizon and budget of each row's next episode, as in `Setup.deal`."""
    for row in rows:
        game.keys[row] = key = branch(game.streams[row], game.numbers[row])
        game.horizon[row], game.budget[row] = episode_size(
            uniform(key, np.uint64(HORIZON)), uniform(key, np.uint64(BUDGET)), sizes
        )


@inlined
def _begin(row: int, game: Episodes, level: int, counted: int) -> None:
    table, states = game.values[row if len(game.values) > 1 else 0], game.states
    game.numbers[row] += 1
    game.search[row, 0], game.search[row, 1], game.search[row, 2] = level, 0, 0
    game.offline[row] = offline_total(table, game.counts[row], game.budget[row])
    game.online[row], game.finished[row] = 0.0, False
    states[row, 0], states[row, 1], states[row, 2] = (
        game.horizon[row],
        game.budget[row],
        table[level],
    )
    for other in range(counted):
        states[row, 3 + other] = other == level


@compiled
def begin_drawn(rows: Ints, game: Episodes, draws: Draws, sizes: Sizes, counted: int) -> None:
    """Deal these rows from a finite distribution, and put them at their first candidate."""
    draw_sizes(rows, game, sizes)
    _count_and_begin(rows, game, draws, counted, np.empty(_CHUNK, dtype=np.uint64))


@compiled_loop
def _count_and_begin(rows: Ints, game: Episodes, draws: Draws, counted: int, bits: Array) -> None:
    for row in rows:
        game.keys[row] = key = branch(game.keys[row], np.uint64(CANDIDATES))
        game.counts[row], horizon = 0, game.horizon[row]
        for first in range(0, horizon, _CHUNK):
            size = min(_CHUNK, horizon - first)
            for i in range(size):
                bits[i] = random_bits(key, np.uint64(first + i))
            tally(draws, horizon - first, bits[:size], game.counts[row])
        level = level_of_bits(draws, stage_at(draws, horizon), random_bits(key, np.uint64(0)))
        _begin(row, game, int(np.int64(level)), counted)


@compiled_loop
def levels_fit(deals: Deals, horizons: Ints) -> bool:
    first, fit = 0, True
    for episode in range(len(horizons)):
        levels, width = deals.levels[first : first + horizons[episode]], deals.widths[episode]
        for position in range(len(levels)):
            fit &= (levels[position] >= 0) & (levels[position] < width)
        first += horizons[episode]
    return fit


@compiled
def begin_stored(rows: Ints, game: Episodes, deals: Deals, counted: int) -> None:
    """Store an episode in each row, whose horizon and budget are set, and begin it."""
    merged, first_value, first_level = np.empty(deals.widths.max(), dtype=np.uint32), 0, 0
    for episode, row in enumerate(rows):
        given = deals.values[first_value : first_value + deals.widths[episode]]
        levels = deals.levels[first_level : first_level + game.horizon[row]]
        values, counts, own, width = game.values[row], game.counts[row], game.levels[row], 0
        for level in range(len(given)):  # equal values are one level
            width += level > 0 and given[level] != given[level - 1]
            values[np.uint64(width)], merged[level] = given[level], width
        counts[:] = 0
        for position in range(len(levels)):
            own[position] = level = merged[np.uint64(levels[position])]
            counts[level] += 1
        game.keys[row] = 0
        _begin(row, game, int(own[0]), counted)
        first_value, first_level = first_value + len(given), first_level + len(levels)


@compiled_loop
def all_binary(actions: Ints) -> bool:
    other_bits = 0
    for row in range(len(actions)):
        other_bits |= actions[row]
    return other_bits >> 1 == 0


@compiled_loop
def _charge_regret(actions: Ints, game: Episodes, rewards: Floats) -> None:
    """The hindsight reward of the decisions that are about to be carried out."""
    search, states, own_values = game.search, game.states, len(game.values) > 1
    for row in range(len(actions)):
        if game.finished[row]:
            rewards[row] = 0.0
            continue
        table, budget = game.values[row if own_values else 0], int(states[row, 1])
        price, search[row, 1], search[row, 2] = hindsight_price(
            table, game.counts[row], search[row, 0], budget, search[row, 1], search[row, 2]
        )
        rewards[row] = regret_reward(states[row, 2], price, actions[row], budget)


@compiled_loop
def advance(
    actions: Ints,
    game: Episodes,
    draws: Draws,
    pays_regret: bool,
    counted: int,
    rewards: Floats,
    terminated: Bools,
) -> int:
    """Step every running episode. Returns how many ended."""
    if pays_regret:
        _charge_regret(actions, game, rewards)
    states, finished, scratch, keys, ended = game.states, game.finished, game.scratch, game.keys, 0
    for row in range(len(actions)):
        if finished[row]:
            rewards[row], terminated[row] = 0.0, False
            continue
        accepted, time, budget, ends = decide(
            int(states[row, 0]), int(states[row, 1]), actions[row]
        )
        earned = states[row, 2] * accepted
        game.online[row] += earned
        rewards[row] = rewards[row] if pays_regret else earned
        states[row, 0], states[row, 1], scratch[row] = time, budget, game.horizon[row] - time
        terminated[row] = finished[row] = ends
        ended += ends
    # In a loop of its own the hashing vectorises, which halves the time.
    for row in range(len(actions)):
        scratch[row] = random_bits(keys[row], scratch[row]) if keys[row] else scratch[row]
    own_values = len(game.values) > 1
    for row in range(len(actions)):
        if finished[row]:
            states[row, 2] = 0.0
            continue
        if keys[row]:
            level = level_of_bits(draws, stage_at(draws, int(states[row, 0])), scratch[row])
        else:
            level = np.uint64(game.levels[row, scratch[row]])
        states[row, 2], game.search[row, 0] = game.values[row if own_values else 0, level], level
        if counted:
            states[row, 3 + np.int64(level)] += 1
    return ended


@compiled_loop
def fill_ratio_view(states: Floats, mean: float, std: float, seen: Array) -> None:
    """`View.observe` of the ratio view without counts, on flattened arrays."""
    for row in range(len(seen) // 3):
        seen[3 * row], seen[3 * row + 1], seen[3 * row + 2] = ratio_features(
            states[3 * row], states[3 * row + 1], states[3 * row + 2], mean, std
        )


@compiled_loop
def fill_outcomes(rows: Ints, offline: Floats, online: Floats, outcomes: Floats) -> None:
    """The chosen columns of the final infos, in the order of `setup.FINAL_KEYS`."""
    for row in rows:
        outcomes[0, row], outcomes[1, row] = offline[row], online[row]
        outcomes[2, row] = episode_regret(offline[row], online[row])
