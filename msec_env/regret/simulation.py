"""Regret by simulation, on the episodes that an env with the same seed would deal."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import draws
from ..arrays import Array, Floats, Ints
from ..checks import InputError, brief, whole_number
from ..distributions import Finite
from ..envs.setup import Setup
from ..limits import MAX_EPISODES, check_work
from ..policy import MemoryPolicy, Policy, RulePolicy
from ..policy.adapters import PolicyLike, as_policy, as_rule
from ..policy.answers import checked_answer, checked_probabilities
from ..problem import Problem
from ..threads import in_threads, thread_count
from .routes import ramp_tables

if TYPE_CHECKING:
    from ..envs.batch import Batch

_BATCH_BYTES = 2**28
_BATCH_EPISODES = 2**14
_RAMP_CELLS = 2**16


@dataclass(frozen=True)
class SimulatedRegret:
    """Means over episodes. `stderr` is that of `regret`; with one episode it is infinite.

    Two policies' `regrets` from the same seed are paired, so their difference is sharper still.
    """

    regret: float
    stderr: float
    value: float
    offline: float
    episodes: int
    regrets: Floats = field(repr=False, compare=False)


def simulate(
    policy: PolicyLike, problem: Problem, episodes: int = 10_000, seed: int = 0
) -> SimulatedRegret:
    """The mean of offline minus online value, episode by episode. Takes any policy.

    The seed fixes the candidates, and the coins of a randomised policy of the state alone.
    """
    player = as_policy(policy, problem)
    episodes = whole_number("episodes", episodes, 1, MAX_EPISODES)
    stream = draws.stream_of(whole_number("seed", seed))
    rule = as_rule(player, problem)
    if rule is not None and not rule.continuous and problem.distribution.stage_edges is not None:
        offline, online = _play_compiled(
            rule, problem, problem.distribution.marginal, episodes, stream
        )
    else:
        totals = []
        for batch in dealt_batches(player, problem, episodes, stream):
            for _ in play(player, batch):
                pass
            totals.append([batch.offline, batch.online])
        offline, online = np.concatenate(totals, axis=1)
    regrets = np.maximum(offline - online, 0.0)
    stderr = float(regrets.std(ddof=1)) / math.sqrt(episodes) if episodes > 1 else math.inf
    return SimulatedRegret(
        float(regrets.mean()),
        stderr,
        float(online.mean()),
        float(offline.mean()),
        episodes,
        regrets,
    )


def _check_work(problem: Problem, episodes: int, cost: float) -> None:
    check_work("the simulation", cost * episodes * problem.horizon, "Lower episodes or the horizon")


def _play_compiled(
    rule: RulePolicy, problem: Problem, law: Finite, episodes: int, stream: int
) -> tuple[Floats, Floats]:
    from ..kernels.episodes import level_guide
    from ..kernels.playing import offline_totals, play_ramps

    _check_work(problem, episodes, 1 + len(law) / problem.horizon)
    ramp_tables(rule, np.array([problem.horizon]))  # or each thread would build the rule's table
    offline, online, guide = np.empty(episodes), np.zeros(episodes), level_guide(law)
    periods = max(_RAMP_CELLS // len(law), 1)
    size = min(-(-episodes // thread_count()), max(2**23 // len(law), 1), 2**16)

    def play_from(first: int) -> None:
        rows = slice(first, min(first + size, episodes))
        keys = draws.branch(stream, np.arange(rows.start, rows.stop, dtype=np.uint64))
        budgets = np.full(len(keys), problem.budget)
        counts = np.zeros((len(keys), len(law)), dtype=np.int64)
        for time in range(problem.horizon, 0, -periods):
            start, end, height = ramp_tables(rule, np.arange(time, max(time - periods, 0), -1))
            randomised = bool((height < 1).any() or (end > np.floor(start) + 1).any())
            play_ramps(
                keys, problem.horizon - time, start, end, height, randomised, law.bit_edges,
                guide, law.values, budgets, online[rows], counts,
            )  # fmt: skip
        offline_totals(law.values, counts, problem.budget, offline[rows])

    in_threads(play_from, range(0, episodes, size))
    return offline, online


def dealt_batches(
    player: Policy | MemoryPolicy,
    problem: Problem,
    episodes: int,
    stream: int,
    given: tuple[Floats, Array] | None = None,
) -> Iterator["Batch"]:
    """The first `episodes` of a stream, as many at a time as fit in memory, ready to play."""
    from ..envs.batch import Batch, bytes_per_env

    _check_work(problem, episodes, player.cost)
    counted = player.view.counted if isinstance(player, MemoryPolicy) and player.view else ()
    setup = Setup(problem.distribution, problem.horizon, problem.budget, counts=bool(counted))
    if counted != setup.view.counted:
        raise InputError(
            f"policy counts the values {brief(counted)}, not those of {problem.distribution}"
        )
    size = min(max(_BATCH_BYTES // bytes_per_env(setup), 1), _BATCH_EPISODES)
    for first in range(0, episodes, size):
        batch = Batch(setup, min(size, episodes - first))
        batch.streams[:], batch.episodes[:] = stream, first + np.arange(batch.size)
        batch.start(np.arange(batch.size), given)
        yield batch


def play(player: Policy | MemoryPolicy, batch: "Batch") -> Iterator[int]:
    """Play a freshly started batch to its end, yielding the number of periods played so far."""
    coins = draws.branch(
        draws.branch(batch.streams, batch.episodes - 1), np.full(1, draws.COINS, np.uint64)
    )
    memory: Any = None
    position = 0
    while not batch.finished.all():
        if isinstance(player, MemoryPolicy):
            view = player.view
            observations = batch.states if view is None else view.observe(batch.states)
            starts = np.full(batch.size, position == 0)
            actions, memory = player.predict(observations.copy(), memory, starts, True)
            batch.step(checked_answer(actions, (batch.size,)))
        else:
            tosses = draws.uniform(coins, np.full(1, position, dtype=np.uint64))
            batch.step(_sample_actions(player, batch, tosses))
        position += 1
        yield position


def _sample_actions(policy: Policy, batch: "Batch", tosses: Floats) -> Ints:
    actions = np.zeros(batch.size, dtype=np.int64)
    rows = np.flatnonzero(~batch.finished & (batch.states[:, 1] > 0))
    if len(rows):
        time, budget, ability = batch.states[rows].T
        chance = checked_probabilities(
            policy, time.astype(np.int64), budget.astype(np.int64), ability
        )
        actions[rows] = tosses[rows] < chance
    return actions
