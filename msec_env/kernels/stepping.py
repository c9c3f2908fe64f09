"""One step of many episodes.

These loops are the speed of the vector env. Each has one job, and uses a condition as 0 or 1 where
plainer code would branch: so it vectorises, and a random action costs no wrong prediction.
"""

import numpy as np

from ..draws import random_bits
from ..dynamics import Sizes, decide, regret_reward
from ..utils.arrays import Array, Bools, Floats, Ints
from . import Switch, compiled, inlined, part
from .dealing import Draws, level_of_bits, stage_at
from .episodes import EpisodeArrays, deal_drawn, set_sizes
from .searching import Search, search_cuts
from .storing import Stored, read_candidates


@part
def _count_cuts(counting: Array, counts: Array, budget: Ints, level: Array) -> None:
    """As `search_cuts`, for a few levels, where counting afresh needs no branch.

    `counting` has three rows, which are as narrow as `counts`. The first receives the cuts. A
    budget that is too large for them is above the time, and its price is 0 whatever the cut.
    No cut depends on the count of the last level, which is left as it was.
    """
    cuts, unfilled, current = counting[0], counting[1], counting[2]
    for row in range(len(cuts)):
        cuts[row], unfilled[row], current[row] = 0, budget[row], level[row]
    for better in range(counts.shape[1] - 1):
        to_come, narrow_level = counts[:, better], counts.dtype.type(better)
        for row in range(len(cuts)):
            to_come[row] -= current[row] == narrow_level
            # A row stops at its cut: the counts beyond may be those of an earlier episode.
            unfilled[row] -= to_come[row] if unfilled[row] > 0 else 0
            cuts[row] += unfilled[row] > 0


@inlined
def _value_of(row: np.uint64, level: np.uint64, shared: Floats, stored: Stored | None) -> float:
    value = 0.0
    if stored is None:
        value = shared[level]
    if stored is not None:  # numba would compile an `else` in both cases
        value = stored.values[row, level]
    return value


@inlined
def _look_up(levels: Array, shared: Floats, stored: Stored | None, values: Floats) -> None:
    """Write the value of one level for each row."""
    for row in range(len(values)):
        values[row] = _value_of(np.uint64(row), np.uint64(levels[row]), shared, stored)


@inlined
def _price_by_search(game: EpisodeArrays, stored: Stored | None, search: Search) -> None:
    rows = game.scratch
    moved = search_cuts(search, game.counts, game.time, game.budget, game.level, rows)
    for row in rows[:moved]:
        game.prices[row] = _value_of(row, np.uint64(search.cuts[row]), game.values, stored)


@part
def _charge_regret(actions: Ints, game: EpisodeArrays, rewards: Floats) -> None:
    """The hindsight reward of the decisions that are about to be carried out."""
    for row in range(len(actions)):
        game.prices[row] = game.prices[row] if game.budget[row] < game.time[row] else 0.0
    for row in range(len(actions)):
        budget = game.budget[row] * (1 - game.finished[row])
        rewards[row] = regret_reward(game.ability[row], game.prices[row], actions[row], budget)


@part
def _decide(actions: Ints, game: EpisodeArrays, earned: Floats, terminated: Bools) -> int:
    """Carry out the actions, and write what each earned. Returns how many episodes ended."""
    times, budgets, abilities = game.time, game.budget, game.ability
    online, finished = game.online, game.finished
    ended = 0
    for row in range(len(actions)):
        running = 1 - finished[row]
        action = actions[row] * running
        accepted, time, budgets[row], ends = decide(times[row], budgets[row], action)
        times[row], terminated[row] = time + 1 - running, ends * running
        ability = abilities[row]
        earned[row] = ability if accepted else 0.0
        ended += ends * running
    for row in range(len(actions)):
        online[row] += earned[row]
        finished[row] |= terminated[row]
    return ended


@inlined
def _draw_levels(game: EpisodeArrays, draws: Draws, guided: Switch) -> None:
    keys, horizon, time, level, bits = game.keys, game.horizon, game.time, game.level, game.scratch
    for row in range(len(bits)):
        bits[row] = random_bits(keys[row], np.uint64(horizon[row] - time[row]))
    if guided is None:
        _count_edges_passed(bits, draws.edges, level)
    if guided is not None:
        for row in range(len(bits)):
            if keys[row]:
                level[row] = level_of_bits(draws, stage_at(draws, time[row]), bits[row])


@inlined
def _count_edges_passed(bits: Array, edges: Array, level: Array) -> None:
    """With few levels, a vectorised pass for each is quicker than a lookup for each row."""
    for row in range(len(bits)):
        level[row] = 0
    for passed in range(edges.shape[1] - 1):
        edge = edges[0, passed]
        for row in range(len(bits)):
            level[row] += bits[row] >= edge


@part
def _next_candidates(
    game: EpisodeArrays, draws: Draws | None, guided: Switch, stored: Stored | None
) -> None:
    """Set each row's level and ability, and count them if the view does. A finished row has 0."""
    level, ability, seen, finished = game.level, game.ability, game.seen, game.finished
    has_abilities = False
    if stored is not None:
        read_candidates(stored, level, ability)
        has_abilities = len(stored.abilities) > 0
    if draws is not None:
        _draw_levels(game, draws, guided)
    if not has_abilities:
        _look_up(level, game.values, stored, ability)
    for row in range(len(level)):
        ability[row] = 0.0 if finished[row] else ability[row]
    if seen.size:
        for row in range(len(level)):
            seen[row, level[row]] += 1 - finished[row]


@inlined
def _all_binary(actions: Ints) -> bool:
    other_bits = 0
    for row in range(len(actions)):
        other_bits |= actions[row]
    return other_bits >> 1 == 0


@compiled
def advance(
    actions: Ints,
    rewards: Floats,
    terminated: Bools,
    rows: Ints | None,
    game: EpisodeArrays,
    draws: Draws | None,
    guided: Switch,
    stored: Stored | None,
    counting: Array | None,
    search: Search | None,
    sizes: Sizes,
    in_ranges: Switch,
) -> int:
    """Step every running episode, if there are actions, and then begin drawn episodes in `rows`.

    Returns how many ended; or −1 at once, for a bad action. The regret reward needs `counting` or
    `search`, and `rows` needs `draws`. `guided` may be off only if no row is stored and the draws
    do not need their guide. One kernel does both jobs, because taking these arrays from Python is
    slow to run and to compile.
    """
    if not _all_binary(actions):
        return -1
    ended = 0
    if len(actions):
        if counting is not None:
            _count_cuts(counting, game.counts, game.budget, game.level)
            _look_up(counting[0], game.values, stored, game.prices)
        if search is not None:
            _price_by_search(game, stored, search)
        earned = rewards
        if counting is not None or search is not None:
            _charge_regret(actions, game, rewards)
            earned = game.scratch.view(np.float64)
        ended = _decide(actions, game, earned, terminated)
        _next_candidates(game, draws, guided, stored)
    if rows is not None:
        set_sizes(rows, game, sizes, in_ranges)
        deal_drawn(rows, game, draws, guided, search)  # type: ignore[arg-type]  # it has `draws`
    return ended
