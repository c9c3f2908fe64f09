"""Beginning many episodes at once. `envs.batch.Batch` owns the arrays.

An episode's candidates come in one of two ways. With keys[i] ≠ 0 they are drawn from a finite
distribution and recomputed as needed, which beats fetching them from memory. With keys[i] = 0 they
are stored in levels[i].
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Bools, Floats, Ints
from ..draws import BUDGET, CANDIDATES, HORIZON, branch, random_bits, uniform
from ..dynamics import episode_size, offline_total
from ..layouts import Deals
from . import Switch, bitsets, compiled_loop, inlined, part
from .dealing import Draws, level_of_bits, stage_at, tally

Sizes = tuple[int, int, int, float, float]


class Episodes(NamedTuple):
    """What each row was dealt, and how far it has come. A quantity to an array vectorises."""

    streams: Array
    numbers: Array
    """Row i next plays episode numbers[i] of streams[i]."""
    keys: Array
    horizon: Ints
    values: Floats
    """Best first: one row for all, or a row for each."""
    levels: Array
    abilities: Floats
    """Those of `levels`, where rows have too many values to find one in the cache; else empty."""
    counts: Array
    """How many candidates of each level are to come. Only the regret reward keeps it current."""
    search: Ints
    """Three rows: where the search of `hindsight_price` left off, and room for its work."""
    all_differ: Bools
    to_come: Array
    """Where a row's candidates all differ: their levels as a bit set, which replaces `counts`."""
    time: Ints
    """How many candidates are truly left. `timetable` has any other time to show."""
    budget: Ints
    level: Array
    ability: Floats
    seen: Floats
    """The count of each level so far, where the view shows that; else it has no columns."""
    finished: Bools
    offline: Floats
    online: Floats
    prices: Floats
    scratch: Array


@inlined
def set_sizes(rows: Ints, game: Episodes, sizes: Sizes, in_ranges: Switch) -> None:
    """The key of each row's next episode, and its horizon and budget, as in `Setup.deal`."""
    _, horizon, budget, _, _ = sizes
    for at in range(len(rows)):
        row = np.uint64(rows[at])
        game.keys[row] = key = branch(game.streams[row], game.numbers[row])
        if in_ranges is not None:
            horizon_draw = uniform(key, np.uint64(HORIZON))
            horizon, budget = episode_size(horizon_draw, uniform(key, np.uint64(BUDGET)), sizes)
        game.horizon[row], game.budget[row] = horizon, budget


@compiled_loop
def draw_sizes(rows: Ints, game: Episodes, sizes: Sizes) -> None:
    """`set_sizes`, for Python. Kernels call that itself, which is quicker to compile."""
    set_sizes(rows, game, sizes, True)


@inlined
def _begin(row: np.uint64, game: Episodes, level: np.uint64, width: int) -> None:
    values = game.values[row if len(game.values) > 1 else np.uint64(0)]
    game.numbers[row] += 1
    game.all_differ[row] = False
    game.search[0, row] = game.search[1, row] = 0
    game.offline[row] = offline_total(values, game.counts[row, :width], game.budget[row])
    game.online[row], game.finished[row] = 0.0, False
    game.time[row], game.level[row], game.ability[row] = game.horizon[row], level, values[level]
    for other in range(game.seen.shape[1]):
        game.seen[row, other] = other == level


@inlined
def deal_drawn(rows: Ints, game: Episodes, draws: Draws) -> None:
    """Put these rows, whose keys and sizes are set, at their first candidate."""
    for at in range(len(rows)):
        row = np.uint64(rows[at])
        game.keys[row] = key = branch(game.keys[row], np.uint64(CANDIDATES))
        tally(draws, key, game.horizon[row], game.counts[row])
        stage = stage_at(draws, game.horizon[row])
        first_level = level_of_bits(draws, stage, random_bits(key, np.uint64(0)))
        _begin(row, game, first_level, draws.edges.shape[1])


@part
def _store(given: Floats, levels: Ints, values: Floats, stored: Array, counts: Array) -> int:
    """Copy one episode, with equal values as one level. Returns how many levels it has."""
    ties = 0
    for level in range(len(given)):
        values[level] = given[level]
    for level in range(len(given) - 1):
        ties += given[level] == given[level + 1]
    for position in range(len(levels)):
        stored[position] = levels[position]
    if ties:
        merged = 0
        for level in range(len(given)):
            merged += level > 0 and given[level] != given[level - 1]
            values[merged], counts[level] = given[level], merged
        for position in range(len(levels)):
            stored[position] = counts[levels[position]]
    for level in range(len(given)):
        counts[level] = 0
    for position in range(len(levels)):
        counts[stored[position]] += 1
    return len(given) - ties


@part
def _store_ranked(
    given: Floats, levels: Ints, values: Floats, stored: Array, counts: Array
) -> bool:
    """As `_store`, for candidates that each have a level of their own. False if any two tie."""
    ties = 0
    for level in range(len(given) - 1):
        ties += given[level] == given[level + 1]
    for at in range(len(given)):
        values[at], stored[at], counts[at] = given[at], levels[at], 1
    return ties == 0


@compiled_loop
def begin_stored(rows: Ints, game: Episodes, deals: Deals) -> None:
    """Store an episode in each row, whose horizon and budget are set, and begin it."""
    first_value, first_level = 0, 0
    for episode, row in enumerate(rows):
        given = deals.values[first_value : first_value + deals.widths[episode]]
        levels = deals.levels[first_level : first_level + game.horizon[row]]
        values, stored, counts = game.values[row], game.levels[row], game.counts[row]
        all_differ = deals.are_ranks and _store_ranked(given, levels, values, stored, counts)
        width = len(given) if all_differ else _store(given, levels, values, stored, counts)
        if game.abilities.size:
            abilities = game.abilities[row]
            for position in range(len(levels)):
                abilities[position] = given[np.uint64(levels[position])]
        game.keys[row] = 0
        _begin(np.uint64(row), game, np.uint64(game.levels[row, 0]), width)
        if all_differ:
            game.all_differ[row] = True
            bitsets.fill(game.to_come, row, width)
            game.search[0, row] = game.search[1, row] = game.budget[row] - 1
        first_value, first_level = first_value + len(given), first_level + len(levels)
