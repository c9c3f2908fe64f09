"""One step of many episodes.

These loops are the speed of the vector env. Each has one job, and uses a condition as 0 or 1 where
plainer code would branch: so it vectorises, and a random action costs no wrong prediction.
"""

import numpy as np

from ..arrays import Array, Bools, Floats, Ints
from ..draws import random_bits
from ..dynamics import decide, episode_regret, regret_reward
from ..features import ratio_features
from . import Switch, bitsets, compiled_loop, inlined, part
from .dealing import Draws, level_of_bits, stage_at
from .episodes import Episodes, Sizes, deal_drawn, set_sizes


@part
def _price_few_levels(game: Episodes, prices: Floats) -> None:
    """`hindsight_price` where all rows share a few values: counting afresh needs no branch."""
    values, current = game.values[0], game.level
    unfilled = game.search[1]  # the budget that the levels so far would leave
    for row in range(len(prices)):
        unfilled[row], prices[row] = game.budget[row], values[0]
    for level in range(len(values)):
        counts = game.counts[:, level]
        next_value = values[level + 1] if level + 1 < len(values) else 0.0
        for row in range(len(prices)):
            counts[row] -= current[row] == level
            unfilled[row] -= counts[row]
            prices[row] = next_value if unfilled[row] > 0 else prices[row]


@inlined
def _move_searches(game: Episodes, rows: Array, moving: int) -> int:
    """Move the cut of the first `moving` rows by a level, where it must move.

    Those that moved go to the front of `rows`, and their number is returned.
    """
    cuts, above, moves = game.search[0], game.search[1], game.search[2]
    # Fetching the counts apart from their use lets the cache misses overlap.
    for at, row in enumerate(rows[:moving]):
        goes_up = above[row] >= game.budget[row]
        moves[at] = game.counts[row, np.uint64(cuts[row] - goes_up)]
    for at, row in enumerate(rows[:moving]):
        goes_up = above[row] >= game.budget[row]
        goes_down = above[row] + moves[at] < game.budget[row]
        move = np.int64(goes_down) - goes_up
        cuts[row] += move
        above[row] += move * moves[at]
        moves[at] = move
    moved = 0
    for at in range(moving):
        rows[at], rows[np.uint64(moved)] = rows[np.uint64(moved)], rows[at]
        moved += moves[at] != 0
    return moved


@inlined
def _move_cut_by_one(game: Episodes, row: int) -> None:
    """Where all candidates differ, the b-th best to come is the last one's, or its neighbour."""
    cut, level = np.uint64(game.search[0, row]), np.uint64(game.level[row])
    bitsets.remove(game.to_come, row, level)
    above = game.search[1, row] - (level < cut)
    missing = game.budget[row] - 1 - above
    cut = bitsets.nearest(game.to_come, row, cut + np.uint64(missing > 0), missing < 0)
    game.search[0, row], game.search[1, row] = cut, above + missing


@part
def _price_by_search(game: Episodes, prices: Floats) -> None:
    """`hindsight_price`, with every row's search moving a level at a time and without a branch."""
    cuts, above = game.search[0], game.search[1]
    # List the rows that need a price. Once the budget covers everyone left, it stays 0.
    rows, listed = game.scratch, int(np.int64(0))  # a bare 0 would compile the search twice
    for row in range(len(prices)):
        rows[np.uint64(listed)], prices[row] = row, 0.0
        listed += (game.budget[row] > 0) & (game.budget[row] < game.time[row])
    moving = int(np.int64(0))
    for at in range(listed):
        own = rows[at]
        if game.all_differ[own]:
            _move_cut_by_one(game, own)
        else:
            game.counts[own, game.level[own]] -= 1  # the current candidate is no longer to come
            above[own] -= game.level[own] < cuts[own]
            rows[at], rows[moving] = rows[moving], own
            moving += 1
    while moving:
        moving = _move_searches(game, rows, moving)
    has_own_values = len(game.values) > 1
    for own in rows[:listed]:
        prices[own] = game.values[own * has_own_values, np.uint64(cuts[own])]


@part
def _charge_regret(actions: Ints, game: Episodes, by_search: Switch, rewards: Floats) -> None:
    """The hindsight reward of the decisions that are about to be carried out."""
    if by_search is None:
        _price_few_levels(game, game.prices)
    else:
        _price_by_search(game, game.prices)
    for row in range(len(actions)):
        budget = game.budget[row] * (1 - game.finished[row])
        rewards[row] = regret_reward(game.ability[row], game.prices[row], actions[row], budget)


@part
def _decide(actions: Ints, game: Episodes, earned: Floats, terminated: Bools) -> int:
    """Carry out the actions, and write what each earned. Returns how many episodes ended."""
    ended = 0
    for row in range(len(actions)):
        running = 1 - game.finished[row]
        accepted, time, game.budget[row], ends = decide(
            game.time[row], game.budget[row], actions[row] * running
        )
        game.time[row], terminated[row] = time + 1 - running, ends * running
        earned[row] = game.ability[row] * accepted
        ended += ends * running
    for row in range(len(actions)):
        game.online[row] += earned[row]
        game.finished[row] |= terminated[row]
    return ended


@inlined
def _read_stored_levels(game: Episodes) -> None:
    for row in range(len(game.level)):
        position = (game.horizon[row] - game.time[row]) * (1 - game.finished[row])
        game.level[row] = game.levels[row, np.uint64(position)]


@inlined
def _read_stored_abilities(game: Episodes) -> None:
    for row in range(len(game.ability)):
        running = 1 - game.finished[row]
        position = (game.horizon[row] - game.time[row]) * running
        game.ability[row] = game.abilities[row, np.uint64(position)] * running


@inlined
def _any_are_drawn(keys: Array) -> bool:
    bits = np.uint64(0)
    for row in range(len(keys)):
        bits |= keys[row]
    return bool(bits)


@inlined
def _draw_levels(game: Episodes, draws: Draws, by_search: Switch) -> None:
    bits, level = game.scratch, game.level
    for row in range(len(bits)):
        bits[row] = random_bits(game.keys[row], np.uint64(game.horizon[row] - game.time[row]))
    if by_search is not None or len(draws.by_time):
        for row in range(len(bits)):
            if game.keys[row]:
                level[row] = level_of_bits(draws, stage_at(draws, game.time[row]), bits[row])
    else:
        _count_edges_passed(bits, draws.edges[0], level)


@inlined
def _count_edges_passed(bits: Array, edges: Array, level: Array) -> None:
    """With few levels, a vectorised pass for each is quicker than a lookup for each row."""
    for row in range(len(bits)):
        level[row] = 0
    for passed in range(len(edges) - 1):
        edge = edges[passed]
        for row in range(len(bits)):
            level[row] += bits[row] >= edge


@part
def _next_candidates(game: Episodes, draws: Draws, by_search: Switch) -> None:
    """Set each row's level and ability, and count them if the view does. A finished row has 0."""
    any_are_drawn = True
    if by_search is not None:  # noqa: SIM102  (numba drops this branch only if it stands alone)
        if game.levels.size:
            _read_stored_levels(game)
            any_are_drawn = _any_are_drawn(game.keys)
            if game.abilities.size and not any_are_drawn:
                _read_stored_abilities(game)
                return
    if any_are_drawn:
        _draw_levels(game, draws, by_search)
    level, has_own_values = game.level, np.uint64(len(game.values) > 1)
    for row in range(len(level)):
        value = game.values[np.uint64(row) * has_own_values, level[row]]
        game.ability[row] = value * (1 - game.finished[row])
    if game.seen.size:
        for row in range(len(level)):
            game.seen[row, level[row]] += 1 - game.finished[row]


@inlined
def _all_binary(actions: Ints) -> bool:
    other_bits = 0
    for row in range(len(actions)):
        other_bits |= actions[row]
    return other_bits >> 1 == 0


@compiled_loop
def advance(
    actions: Ints,
    game: Episodes,
    draws: Draws,
    pays_regret: Switch,
    by_search: Switch,
    rewards: Floats,
    terminated: Bools,
    rows: Ints | None,
    sizes: Sizes,
    in_ranges: Switch,
) -> int:
    """Step every running episode, if there are actions, and then begin drawn episodes in `rows`.

    Returns how many ended; or −1 at once, for a bad action. `by_search` is for episodes that are
    stored, or that have more than FEW_LEVELS values. One kernel does both jobs, because taking
    these arrays from Python is slow to run and to compile.
    """
    if not _all_binary(actions):
        return -1
    ended = 0
    if len(actions):
        earned = rewards
        if pays_regret is not None:
            _charge_regret(actions, game, by_search, rewards)
            earned = game.scratch.view(np.float64)
        ended = _decide(actions, game, earned, terminated)
        _next_candidates(game, draws, by_search)
    if rows is not None:
        set_sizes(rows, game, sizes, in_ranges)
        deal_drawn(rows, game, draws)
    return ended


@compiled_loop
def fill_raw_view(time: Ints, budget: Ints, ability: Floats, seen: Floats, states: Floats) -> None:
    """Write a row of `states` for each episode: time, budget, ability and its row of `seen`."""
    for row in range(len(time)):
        states[row, 0], states[row, 1], states[row, 2] = time[row], budget[row], ability[row]
    for column in range(seen.shape[1]):
        for row in range(len(time)):
            states[row, 3 + column] = seen[row, column]


@compiled_loop
def _fill_ratio_view(
    time: Ints, budget: Ints, ability: Floats, mean: float, std: float, seen: Array
) -> None:
    for row in range(len(time)):
        seen[3 * row], seen[3 * row + 1], seen[3 * row + 2] = ratio_features(
            np.float64(time[row]), np.float64(budget[row]), ability[row], mean, std
        )


@compiled_loop
def _fill_ratio_view_with_counts(
    time: Ints, budget: Ints, ability: Floats, counts: Floats, mean: float, std: float, seen: Array
) -> None:
    levels = counts.shape[1]
    for row in range(len(time)):
        seen[row, 0], seen[row, 1], seen[row, 2] = ratio_features(
            np.float64(time[row]), np.float64(budget[row]), ability[row], mean, std
        )
        total = 0.0
        for level in range(levels):
            total += counts[row, level]
        total = max(total, 1.0)
        for level in range(levels):
            seen[row, 3 + level] = counts[row, level] / total
        seen[row, 3 + levels] = 1 / np.sqrt(total)


def ratio_observations(
    mean: float, std: float, time: Ints, budget: Ints, ability: Floats, counts: Floats
) -> Array:
    """The ratio view, a row for each episode. `counts` has no columns unless it shows them."""
    if counts.size:
        wide = np.empty((len(time), 4 + counts.shape[1]), dtype=np.float32)
        _fill_ratio_view_with_counts(time, budget, ability, counts, mean, std, wide)
        return wide
    seen = np.empty(3 * len(time), dtype=np.float32)  # flat, so that the loop vectorises
    _fill_ratio_view(time, budget, ability, mean, std, seen)
    return seen.reshape(-1, 3)


@compiled_loop
def fill_outcomes(rows: Ints, offline: Floats, online: Floats, outcomes: Floats) -> None:
    """The chosen columns of the final infos, in the order of `setup.FINAL_KEYS`."""
    for row in rows:
        outcomes[0, row], outcomes[1, row] = offline[row], online[row]
        outcomes[2, row] = episode_regret(offline[row], online[row])
