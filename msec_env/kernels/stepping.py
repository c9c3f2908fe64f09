"""One step of many episodes. Each loop has one job, so it vectorises or overlaps its misses."""

import numpy as np

from ..arrays import Array, Bools, Floats, Ints
from ..draws import random_bits
from ..dynamics import decide, episode_regret, regret_reward
from ..features import ratio_features
from . import compiled_loop, inlined
from .dealing import FEW_LEVELS, Draws, level_of_bits, stage_at
from .episodes import Episodes, Sizes, begin_drawn


@compiled_loop
def _price_few_levels(game: Episodes, prices: Floats) -> None:
    """`hindsight_price` where all rows share a few values: counting afresh needs no branch."""
    values, short, budget, current = game.values[0], game.search[1], game.budget, game.level
    for row in range(len(prices)):
        short[row], prices[row] = budget[row], values[0]
    for level in range(len(values)):
        counts, lower = game.counts[:, level], values[level + 1] if level + 1 < len(values) else 0.0
        for row in range(len(prices)):
            counts[row] -= current[row] == level
            short[row] -= counts[row]
            prices[row] = lower if short[row] > 0 else prices[row]


@compiled_loop
def _price_by_search(game: Episodes, prices: Floats) -> None:
    """`hindsight_price`, with every row's search moving a level at a time and without a branch."""
    cuts, above, moves, rows, priced = (
        game.search[0],
        game.search[1],
        game.search[2],
        game.scratch,
        0,
    )
    for row in range(len(prices)):  # once the budget covers everyone left, the price stays 0
        rows[np.uint64(priced)], prices[row] = row, 0.0
        priced += (game.budget[row] > 0) & (game.budget[row] < game.time[row])
    for own in rows[:priced]:
        game.counts[own, game.level[own]] -= 1
        above[own] -= game.level[own] < cuts[own]
    moving = priced
    while moving:
        for at, own in enumerate(rows[:moving]):  # apart from their use, misses overlap
            moves[at] = game.counts[own, np.uint64(cuts[own] - (above[own] >= game.budget[own]))]
        for at, own in enumerate(rows[:moving]):
            up = above[own] >= game.budget[own]
            move = np.int64(above[own] + moves[at] < game.budget[own]) - up
            cuts[own], above[own], moves[at] = cuts[own] + move, above[own] + move * moves[at], move
        waiting, moving = moving, 0
        for at in range(waiting):
            rows[at], rows[np.uint64(moving)] = rows[np.uint64(moving)], rows[at]
            moving += moves[at] != 0
    for own in rows[:priced]:
        prices[own] = game.values[own * (len(game.values) > 1), np.uint64(cuts[own])]


@compiled_loop
def _charge_regret(actions: Ints, game: Episodes, draws: Draws, rewards: Floats) -> None:
    """The hindsight reward of the decisions that are about to be carried out."""
    if game.levels.size or draws.edges.shape[1] > FEW_LEVELS:
        _price_by_search(game, game.prices)
    else:
        _price_few_levels(game, game.prices)
    for row in range(len(actions)):
        budget = game.budget[row] * (1 - game.finished[row])
        rewards[row] = regret_reward(game.ability[row], game.prices[row], actions[row], budget)


@compiled_loop
def _decide(actions: Ints, game: Episodes, earned: Floats, terminated: Bools) -> int:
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


@compiled_loop
def _next_candidates(game: Episodes, draws: Draws) -> None:
    bits, level, rows = game.scratch, game.level, range(len(game.keys))
    for row in range(len(bits) if game.levels.size else 0):
        level[row] = game.levels[
            row, np.uint64((game.horizon[row] - game.time[row]) * (1 - game.finished[row]))
        ]
    drawing = not game.levels.size or game.keys.any()
    for row in range(len(bits) * drawing):
        bits[row] = random_bits(game.keys[row], np.uint64(game.horizon[row] - game.time[row]))
    if game.levels.size or len(draws.by_time) or draws.edges.shape[1] > FEW_LEVELS:
        for row in range(len(bits) * drawing):
            if game.keys[row]:
                level[row] = level_of_bits(draws, stage_at(draws, game.time[row]), bits[row])
    else:
        for row in rows:
            level[row] = 0
        for edge in draws.edges[0, :-1]:
            for row in rows:
                level[row] += bits[row] >= edge
    own = np.uint64(len(game.values) > 1)
    for row in rows:
        game.ability[row] = game.values[np.uint64(row) * own, level[row]] * (1 - game.finished[row])
    for row in range(len(bits) if game.seen.size else 0):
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
    pays_regret: bool,
    rewards: Floats,
    terminated: Bools,
) -> int:
    """Step every running episode. Returns how many ended; or −1 at once, for a bad action."""
    if not _all_binary(actions):
        return -1
    if pays_regret:
        _charge_regret(actions, game, draws, rewards)
    ended = _decide(
        actions, game, game.scratch.view(np.float64) if pays_regret else rewards, terminated
    )
    _next_candidates(game, draws)
    return ended


@compiled_loop
def advance_and_begin(
    actions: Ints, game: Episodes, draws: Draws, pays_regret: bool, rewards: Floats,
    terminated: Bools, rows: Ints, sizes: Sizes,
) -> int:  # fmt: skip
    """`advance`, then `begin_drawn`: passing the arrays once saves a tenth of a step's time."""
    ended = advance(actions, game, draws, pays_regret, rewards, terminated)
    begin_drawn(rows[: len(rows) * (ended >= 0)], game, draws, sizes)
    return ended


@compiled_loop
def fill_raw_view(time: Ints, budget: Ints, ability: Floats, seen: Floats, states: Floats) -> None:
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


def ratio_observations(mean: float, std: float, time: Ints, budget: Ints, ability: Floats) -> Array:
    """The ratio view without counts, a row for each episode."""
    seen = np.empty(3 * len(time), dtype=np.float32)  # flat, so that the loop vectorises
    _fill_ratio_view(time, budget, ability, mean, std, seen)
    return seen.reshape(-1, 3)


@compiled_loop
def fill_outcomes(rows: Ints, offline: Floats, online: Floats, outcomes: Floats) -> None:
    """The chosen columns of the final infos, in the order of `setup.FINAL_KEYS`."""
    for row in rows:
        outcomes[0, row], outcomes[1, row] = offline[row], online[row]
        outcomes[2, row] = episode_regret(offline[row], online[row])
