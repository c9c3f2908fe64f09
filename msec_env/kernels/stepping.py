"""One step of many episodes. Each loop has one job, so it vectorises or overlaps its misses."""

import numpy as np

from ..arrays import Array, Bools, Floats, Ints
from ..draws import random_bits
from ..dynamics import decide, episode_regret, hindsight_price, regret_reward
from ..features import ratio_features
from . import compiled_loop, inlined
from .dealing import FEW_LEVELS, Draws, level_of_bits, stage_at
from .episodes import Episodes

_FEW_ROWS = 8


@compiled_loop
def _price_few_levels(game: Episodes, prices: Floats) -> None:
    """`hindsight_price` where all rows share a few values: counting afresh needs no branch."""
    values, above, budget, current = game.values[0], game.search[2], game.budget, game.level
    for row in range(len(prices)):
        above[row], prices[row] = 0, 0.0
    for level in range(len(values)):
        counts, value = game.counts[:, level], values[level]
        for row in range(len(prices)):
            counts[row] -= current[row] == level
            reaches = (above[row] < budget[row]) & (above[row] + counts[row] >= budget[row])
            above[row] += counts[row]
            prices[row] += value * reaches


@compiled_loop
def _approach_prices(game: Episodes) -> None:
    """Move every search a level at a time, with no branch that the processor could guess wrong."""
    width, cuts, above, moving = game.search[0], game.search[1], game.search[2], game.scratch
    count = 0
    for row in range(len(cuts)):
        running = 1 - game.finished[row]
        game.counts[row, game.level[row]] -= running
        above[row] -= (game.level[row] < cuts[row]) * running
        moving[np.uint64(count)] = row
        count += running
    while count > _FEW_ROWS:
        waiting, count = count, 0
        for at in range(waiting):
            own = moving[at]
            up = (cuts[own] > 0) & (above[own] >= game.budget[own])
            cut = cuts[own] - up
            here = game.counts[own, np.uint64(cut - (cut == width[own]))]
            down = (1 - up) * ((cut < width[own]) & (above[own] + here < game.budget[own]))
            cuts[own], moving[np.uint64(count)] = cut + down, own
            above[own] += here * (down - up)
            count += up + down


@compiled_loop
def _price(game: Episodes, prices: Floats) -> None:
    _approach_prices(game)
    width, cut, above, own = game.search[0], game.search[1], game.search[2], len(game.values) > 1
    for row in range(len(prices)):
        prices[row] = 0.0
        if not game.finished[row]:
            prices[row], cut[row], above[row] = hindsight_price(
                game.values[row * own],
                game.counts[row, : width[row]],
                game.budget[row],
                cut[row],
                above[row],
            )


@compiled_loop
def _charge_regret(actions: Ints, game: Episodes, draws: Draws, rewards: Floats) -> None:
    """The hindsight reward of the decisions that are about to be carried out."""
    if game.levels.size or draws.edges.shape[1] > FEW_LEVELS:
        _price(game, rewards)
    else:
        _price_few_levels(game, rewards)
    for row in range(len(actions)):
        budget = game.budget[row] * (1 - game.finished[row])
        rewards[row] = regret_reward(game.ability[row], rewards[row], actions[row], budget)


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
    for row in rows:
        bits[row] = random_bits(game.keys[row], np.uint64(game.horizon[row] - game.time[row]))
    if game.levels.size or len(draws.by_time) or draws.edges.shape[1] > FEW_LEVELS:
        for row in rows:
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
def fill_raw_view(time: Ints, budget: Ints, ability: Floats, seen: Floats) -> None:
    """The states as rows of three, flattened."""
    for row in range(len(time)):
        seen[3 * row], seen[3 * row + 1], seen[3 * row + 2] = time[row], budget[row], ability[row]


@compiled_loop
def fill_ratio_view(
    time: Ints, budget: Ints, ability: Floats, mean: float, std: float, seen: Array
) -> None:
    """`View.observe` of the ratio view without counts, flattened."""
    for row in range(len(time)):
        seen[3 * row], seen[3 * row + 1], seen[3 * row + 2] = ratio_features(
            np.float64(time[row]), np.float64(budget[row]), ability[row], mean, std
        )


@compiled_loop
def fill_outcomes(rows: Ints, offline: Floats, online: Floats, outcomes: Floats) -> None:
    """The chosen columns of the final infos, in the order of `setup.FINAL_KEYS`."""
    for row in rows:
        outcomes[0, row], outcomes[1, row] = offline[row], online[row]
        outcomes[2, row] = episode_regret(offline[row], online[row])
