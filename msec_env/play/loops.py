"""The two loops that ask a policy: over one episode, and over a batch of them."""

import itertools
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import draws
from ..adapt.traits import AdaptedPolicy
from ..policy.base import MemoryPolicy
from ..policy.calling import checked_answer
from ..policy.rule import RulePolicy
from ..utils.arrays import Array, Bools, Floats, Ints
from ..utils.progress import tracked
from ..views.view import View
from .episodes import Episodes, Game, Played, as_candidates

if TYPE_CHECKING:
    from ..envs.batch import Batch


def with_a_fair_coin(chance: Any, epsilon: float) -> Any:
    """The chance of accepting, if with chance `epsilon` a fair coin decides instead."""
    return chance * (1 - epsilon) + epsilon / 2


def play_game(adapted: AdaptedPolicy, game: Game, ask: Callable[..., float]) -> Bools:
    """Which candidates are accepted, where `ask` gives the chance in one state after another."""
    if adapted.reset is not None:
        adapted.reset()
    positions = np.arange(len(game.abilities), dtype=np.uint64)
    coins = draws.uniform(draws.branch(game.key, draws.COINS), positions).tolist()
    abilities, *counts = adapted.columns_for(game.abilities)

    accepted = [False] * len(coins)
    budget, epsilon = game.budget, game.epsilon
    periods = zip(game.times.tolist(), abilities.tolist(), coins, strict=True)
    for position, (time, ability, coin) in enumerate(periods):
        if budget == 0:
            break
        if counts:
            chance = ask(time, budget, ability, counts[0][position])
        else:
            chance = ask(time, budget, ability)
        if epsilon:
            chance = with_a_fair_coin(chance, epsilon)
        if coin < chance:
            accepted[position] = True
            budget -= 1
    return np.array(accepted)


def play_in_turn(episodes: Episodes, played: Played, play: Callable[[Game], Bools]) -> None:
    """Play these episodes one after the other."""
    for row, game in enumerate(tracked(episodes.games(), "Episodes", len(episodes))):
        accepted = play(game)
        played.offline[row] = game.offline
        played.online[row] = (game.abilities * accepted).cumsum()[-1]  # rounded as an env would
        if played.keeps_decisions:
            played.lengths[row] = length = len(accepted)
            played.candidates[row, :length] = as_candidates(episodes.problem, game.abilities)
            played.accepted[row, :length] = accepted


def follower_of_ramps(rule: RulePolicy, game: Game) -> Callable[..., float]:
    """An `ask` for `play_game` that has looked up the ramps of the whole episode at once."""
    ramps = rule.valid_ramps(game.times, rule.levels.level_of(game.abilities))
    table = np.empty((3, len(game.times)))
    table[0], table[1], table[2] = ramps
    upcoming: Iterator[list[float]] = iter(table.T.tolist())

    def chance(time: int, budget: int, ability: float) -> float:
        start, end, height = next(upcoming)
        return height if budget >= end else height * (budget - start) / (end - start)

    return chance


class Step(NamedTuple):
    """One period of a batch. The states of the rows that are not `running` mean nothing."""

    running: Bools
    time: Ints
    budget: Ints
    ability: Floats
    accepted: Bools
    rewards: Floats


def play_batch(
    adapted: AdaptedPolicy,
    batch: "Batch",
    toss: Callable[[int], Floats] | None = None,
    epsilon: float = 0.0,
) -> Iterator[Step]:
    """Play a freshly started batch to its end.

    `toss` gives a coin for each row, at each position. By default the episodes' keys fix them.
    """
    if adapted.reset is not None:
        adapted.reset()
    policy, toss = adapted.policy, toss or _coins_of(batch)
    actions: Array
    memory: Any = None
    for position in tracked(itertools.count(), "Simulating", batch.setup.problem.most_candidates):
        running = ~batch.finished
        if not running.any():
            break
        time, budget, ability = batch.time.copy(), batch.budget.copy(), batch.ability.copy()
        if isinstance(policy, MemoryPolicy):
            starts = np.full(batch.size, position == 0)
            actions, memory = policy.predict(_observe(policy.view, batch), memory, starts, True)
            actions = checked_answer(actions, (batch.size,))
            if epsilon:
                actions = toss(position) < with_a_fair_coin(batch.checked_actions(actions), epsilon)
        else:
            rows = np.flatnonzero(running & (budget > 0))
            chances = np.zeros(batch.size)
            if len(rows):
                chances[rows] = adapted.chances(time[rows], budget[rows], ability[rows])
            actions = toss(position) < (with_a_fair_coin(chances, epsilon) if epsilon else chances)
        rewards, _, _ = batch.step(batch.checked_actions(actions))
        yield Step(running, time, budget, ability, batch.budget < budget, rewards)


def play_side_by_side(adapted: AdaptedPolicy, episodes: Episodes, played: Played) -> None:
    """Play these episodes as one batch."""
    batch = episodes.batch(adapted.policy)
    for position, step in enumerate(play_batch(adapted, batch, epsilon=episodes.epsilon)):
        if played.keeps_decisions:
            played.lengths[:] += step.running
            played.candidates[:, position] = as_candidates(episodes.problem, step.ability)
            played.accepted[:, position] = step.accepted
    played.offline[:], played.online[:] = batch.offline, batch.online


def _coins_of(batch: "Batch") -> Callable[[int], Floats]:
    keys = draws.branch(batch.current_keys(), np.full(1, draws.COINS, np.uint64))
    return lambda position: draws.uniform(keys, np.full(1, position, dtype=np.uint64))


def _observe(view: View | None, batch: "Batch") -> Array:
    if view is None:
        return batch.states
    return batch.observe() if view.follows_each_episode else view.observe(batch.states)
