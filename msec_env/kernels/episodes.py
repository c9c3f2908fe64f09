"""The state of many episodes, and how drawn ones begin. `envs.batch.Batch` owns the arrays.

An episode's candidates come in one of two ways. With keys[i] ≠ 0 they are drawn from a finite
distribution and recomputed as needed, which beats fetching them from memory. With keys[i] = 0 they
are stored: see `storing.py`.
"""

from typing import NamedTuple

import numpy as np

from ..draws import BUDGET, CANDIDATES, HORIZON, branch, random_bits, uniform
from ..dynamics import Sizes, episode_size, offline_total
from ..utils.arrays import Array, Bools, Floats, Ints
from . import Switch, compiled, inlined
from .dealing import Draws, level_of_bits, stage_at, tally
from .searching import Search, begin_search


class EpisodeArrays(NamedTuple):
    """What each row was dealt, and how far it has come. A quantity to an array vectorises."""

    streams: Array
    numbers: Array
    """Row i next plays episode numbers[i] of streams[i]."""
    keys: Array
    horizon: Ints
    values: Floats
    """Those that all drawn episodes share, best first."""
    counts: Array
    """How many candidates of each level are to come. Only the regret reward keeps it current."""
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
def set_sizes(rows: Ints, game: EpisodeArrays, sizes: Sizes, in_ranges: Switch) -> None:
    """The key of each row's next episode, and its horizon and budget, as in `Setup.deal`."""
    _, horizon, budget, _, _ = sizes
    for at in range(len(rows)):
        row = np.uint64(rows[at])
        game.keys[row] = branch(game.streams[row], game.numbers[row])
    # In a loop of their own, the waits for those two arrays overlap.
    for at in range(len(rows)):
        row = np.uint64(rows[at])
        if in_ranges is not None:
            key = game.keys[row]
            horizon_draw = uniform(key, np.uint64(HORIZON))
            horizon, budget = episode_size(horizon_draw, uniform(key, np.uint64(BUDGET)), sizes)
        game.horizon[row], game.budget[row] = horizon, budget


@compiled
def draw_sizes(rows: Ints, game: EpisodeArrays, sizes: Sizes, keys: Array, horizons: Ints) -> None:
    """`set_sizes`, for episodes that Python deals. It is given their keys and their horizons."""
    set_sizes(rows, game, sizes, True)
    for at in range(len(rows)):
        keys[at], horizons[at] = game.keys[rows[at]], game.horizon[rows[at]]


@inlined
def begin(
    row: np.uint64, game: EpisodeArrays, level: np.uint64, ability: float, offline: float
) -> None:
    """Put a row at its first candidate, who has this level and this ability."""
    game.numbers[row] += 1
    game.offline[row], game.online[row], game.finished[row] = offline, 0.0, False
    game.time[row], game.level[row], game.ability[row] = game.horizon[row], level, ability
    seen = game.seen
    for other in range(seen.shape[1]):
        seen[row, other] = other == level


@inlined
def deal_drawn(
    rows: Ints, game: EpisodeArrays, draws: Draws, guided: Switch, search: Search | None
) -> None:
    """Put these rows, whose keys and sizes are set, at their first candidate."""
    for at in range(len(rows)):
        row = np.uint64(rows[at])
        game.keys[row] = key = branch(game.keys[row], np.uint64(CANDIDATES))
        counts = game.counts[row, : len(game.values)]
        tally(draws, key, game.horizon[row], counts, guided)
        offline = offline_total(game.values, counts, game.budget[row])
        stage = stage_at(draws, game.horizon[row])
        level = level_of_bits(draws, stage, random_bits(key, np.uint64(0)))
        begin(row, game, level, game.values[level], offline)
        if search is not None:
            begin_search(search, row)
