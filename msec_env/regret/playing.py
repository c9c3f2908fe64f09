"""Play any policy on the episodes that an env with the same seed would deal."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import draws
from ..envs.setup import Setup
from ..policy import MemoryPolicy, Policy, RulePolicy
from ..policy.answers import checked_answer, checked_probabilities
from ..policy.audit import Audit, LastLook
from ..policy.kinds import Player
from ..problem import Problem
from ..utils.arrays import Array, Floats, Ints
from ..utils.checks import InputError, brief
from ..utils.limits import check_work
from ..utils.progress import check_stop, task
from ..views import View

if TYPE_CHECKING:
    from ..envs.batch import Batch

_BATCH_BYTES = 2**28
_BATCH_EPISODES = 2**14
_CALL_COST = 30_000  # Python's nanoseconds for one period, however small the batch
_AUDITED_A_PERIOD = 16


def setup_for(player: Player, problem: Problem) -> Setup:
    """An env that keeps what the policy's view remembers."""
    view = player.view if isinstance(player, MemoryPolicy) else None
    counted = view.counted if view else ()
    observation = (
        view.name if view and (view.kind.keeps_history or view.follows_each_episode) else "raw"
    )
    setup = Setup(
        problem.distribution, problem.horizon, problem.budget, observation, counts=bool(counted)
    )
    if counted != setup.view.counted:
        raise InputError(
            f"policy counts the values {brief(counted)}, not those of {problem.distribution}"
        )
    return setup


def batch_size(player: Player, problem: Problem, episodes: int, most: int = _BATCH_EPISODES) -> int:
    """How many episodes to play at a time. Refuses if all of them would be too much work."""
    from ..envs.batch_arrays import bytes_per_env

    episode_bytes = bytes_per_env(setup_for(player, problem))
    if isinstance(player, MemoryPolicy):  # it may keep every ability
        episode_bytes += 8 * problem.most_candidates
    size = max(min(_BATCH_BYTES // episode_bytes, most, _BATCH_EPISODES), 1)

    dealing = problem.distribution.dealing_cost(problem.horizon)
    steps = episodes * (dealing + player.cost * problem.horizon)
    steps += math.ceil(episodes / size) * problem.most_candidates * _CALL_COST
    check_work("the simulation", steps, "Lower episodes or the horizon")
    if isinstance(player, RulePolicy):
        player.check_limits(problem, deciding=True)
    return size


def dealt_batches(
    player: Player,
    problem: Problem,
    episodes: int,
    stream: int,
    most: int = _BATCH_EPISODES,
    skipped: int = 0,
) -> Iterator["Batch"]:
    """The next `episodes` of a stream, at `most` as many at a time as fit, ready to play."""
    from ..envs.batch import Batch

    size, setup = batch_size(player, problem, episodes, most), setup_for(player, problem)
    with task("Episodes", episodes) as work:
        for first in range(0, episodes, size):
            batch = Batch(setup, min(size, episodes - first))
            batch.streams[:] = stream
            batch.episodes[:] = skipped + first + np.arange(batch.size)
            batch.start(np.arange(batch.size))
            yield batch
            work.done[0] += batch.size


def play(player: Player, batch: "Batch", audit: Audit | LastLook | None = None) -> Iterator[int]:
    """Play a freshly started batch to its end, yielding the number of periods played so far."""
    episode_keys = batch.current_keys()
    coins = draws.branch(episode_keys, np.full(1, draws.COINS, np.uint64))
    memory: Any = None
    position = 0
    with task("Simulating", batch.setup.problem.most_candidates) as work:
        while not batch.finished.all():
            check_stop()
            if isinstance(player, MemoryPolicy):
                observations = _observations(player.view, batch)
                starts = np.full(batch.size, position == 0)
                actions, memory = player.predict(observations, memory, starts, True)
                batch.step(checked_answer(actions, (batch.size,)))
            else:
                tosses = draws.uniform(coins, np.full(1, position, dtype=np.uint64))
                batch.step(_sample_actions(player, batch, tosses, audit))
            position += 1
            work.done[0] = position
            yield position


def _observations(view: View | None, batch: "Batch") -> Array:
    if view is None:
        return batch.states
    return batch.observe() if view.follows_each_episode else view.observe(batch.states)


def _sample_actions(
    policy: Policy, batch: "Batch", tosses: Floats, audit: Audit | LastLook | None
) -> Ints:
    actions = np.zeros(batch.size, dtype=np.int64)
    rows = np.flatnonzero(~batch.finished & (batch.budget > 0))
    if len(rows):
        states = batch.time[rows], batch.budget[rows], batch.ability[rows]
        chance = checked_probabilities(policy.accept_probability, *states)
        if audit is not None:
            sample = slice(-_AUDITED_A_PERIOD, None)
            audit.keep([column[sample] for column in states], chance[sample])
        actions[rows] = tosses[rows] < chance
    return actions
