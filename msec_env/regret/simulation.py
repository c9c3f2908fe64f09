"""Regret by simulation, with an error that says when it cannot be trusted."""

import math
import warnings
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from .. import draws
from ..arrays import Floats
from ..checks import whole_number
from ..limits import MAX_EPISODES, check_work
from ..policy import MemoryPolicy, Policy
from ..policy.audit import Audit, BatchDependenceError, UnsteadyError, chance_audit
from ..policy.base import vouched_for
from ..policy.coerce import PolicyLike, as_policy, as_rule, view_shown
from ..problem import Problem
from ..progress import check_stop, task
from ..threads import in_threads, one_blas_thread, thread_count
from .playing import batch_size, dealt_batches, play
from .routes import RampRoute

_RAMP_CELLS, _KERNEL_STEPS = 2**16, 2**26
_GROUPS, _REHEARSED = 50, 8


class UnreliableErrorWarning(UserWarning):
    """A simulation's standard error understates how far its mean can be from the truth."""


@dataclass(frozen=True)
class SimulatedRegret:
    """Means over episodes. `stderr` is that of `regret`; with one episode it is infinite.

    Two policies' `regrets` from the same seed are paired, so their difference is sharper still.
    `note` says why `stderr` is unreliable, if it is. `view` is as in `ExactRegret`.
    """

    regret: float
    stderr: float
    value: float
    offline: float
    episodes: int
    regrets: Floats = field(repr=False, compare=False)
    note: str | None = None
    view: str | None = None


def simulate(
    policy: PolicyLike, problem: Problem, episodes: int = 10_000, seed: int = 0
) -> SimulatedRegret:
    """The mean of offline minus online value, episode by episode. Takes any policy.

    The seed fixes the candidates, and the coins of a randomised policy of the state alone.
    """
    result = simulated(as_policy(policy, problem), problem, episodes, seed)
    if result.note:
        warnings.warn(result.note, UnreliableErrorWarning, stacklevel=2)
    return result


def simulated(
    player: Policy | MemoryPolicy, problem: Problem, episodes: int, seed: int, steady: bool = True
) -> SimulatedRegret:
    """`simulate`, without the warning. Not `steady` says that the policy tosses its own coins."""
    episodes = whole_number("episodes", episodes, 1, MAX_EPISODES)
    stream, group = draws.stream_of(whole_number("seed", seed)), 1
    check_simulation(player, problem, episodes)
    totals = _play_steady(player, problem, episodes, stream) if steady else None
    if totals is None:
        # It may toss one coin for a whole batch, so only separate batches are independent.
        group = batch_size(player, problem, episodes, -(-episodes // _GROUPS))
        with one_blas_thread():
            totals = _play_asking(player, problem, episodes, stream, group)
    offline, online = totals
    regrets = np.maximum(offline - online, 0.0)
    stderr = _standard_error(regrets, 1)
    return SimulatedRegret(
        float(regrets.mean()),
        stderr if group == 1 else max(stderr, _standard_error(regrets, group)),
        float(online.mean()),
        float(offline.mean()),
        episodes,
        regrets,
        _doubt(problem, episodes),
        view_shown(player),
    )


def _standard_error(regrets: Floats, group: int) -> float:
    """Of the mean, where each `group` of consecutive episodes is independent of the others."""
    sums = np.add.reduceat(regrets - regrets.mean(), np.arange(0, len(regrets), group))
    if len(sums) < 2:
        return math.inf
    return math.sqrt(float(np.sum(sums**2)) * len(sums) / (len(sums) - 1)) / len(regrets)


def _doubt(problem: Problem, episodes: int) -> str | None:
    law = problem.distribution
    # Abilities that come fewer than ten times in all are as good as unseen.
    if (
        episodes * problem.horizon < 1000
        or law.rare_variance(10 / episodes / problem.horizon) < 0.2
    ):
        return None
    return (
        f"the standard error is unreliable, and the regret probably too low: {law} has a heavy "
        f"tail, whose variance lies in abilities too rare for {episodes:,} episodes to show"
    )


def _ramp_route(player: Policy | MemoryPolicy, problem: Problem) -> RampRoute | None:
    """The route, if a kernel can both deal the candidates and decide on them."""
    rule = as_rule(player, problem)
    if rule is None or rule.continuous or problem.distribution.stages is None:
        return None
    return RampRoute(rule, problem)


def check_simulation(player: Policy | MemoryPolicy, problem: Problem, episodes: int) -> None:
    """Refuse at once a simulation that is past the limits."""
    if (route := _ramp_route(player, problem)) is None:
        batch_size(player, problem, episodes)
        return
    steps = episodes * (problem.horizon + len(route.policy.levels))
    check_work("the simulation", steps, "Lower episodes or the horizon")
    route.policy.check_limits(problem, deciding=True)


def _play_steady(
    player: Policy | MemoryPolicy, problem: Problem, episodes: int, stream: int
) -> Floats | None:
    """The offline and online totals, or None if the policy turns out to toss its own coins."""
    try:
        if (route := _ramp_route(player, problem)) is not None:
            with route.session():
                return _play_compiled(route, episodes, stream)
        if vouched_for(player) and getattr(player, "view", None) is None:
            return _play_asking(player, problem, episodes, stream)
        with one_blas_thread():
            audit = None
            if isinstance(player, MemoryPolicy):
                _rehearse(player, problem, min(episodes, _REHEARSED), stream)
            elif not vouched_for(player):
                audit = chance_audit(player, problem.distribution.std)
            return _play_asking(player, problem, episodes, stream, audit=audit)
    except UnsteadyError:
        return None


def _rehearse(player: MemoryPolicy, problem: Problem, episodes: int, stream: int) -> None:
    """A memory cannot be asked about one state, so play a few episodes twice, and one alone."""
    if vouched_for(player):
        return
    once, twice = (_play_asking(player, problem, episodes, stream) for _ in range(2))
    if not np.array_equal(once, twice):
        raise UnsteadyError
    if episodes > 2:
        apart = _play_asking(player, problem, 4, stream, most=1)
        if np.count_nonzero(apart[1, :episodes] != once[1, :4]) > 1:
            raise BatchDependenceError(
                "policy plays an episode differently in a batch than alone: its predict must "
                "return an action, and keep a memory, for each row of observations"
            )


def _play_asking(
    player: Policy | MemoryPolicy,
    problem: Problem,
    episodes: int,
    stream: int,
    most: int = MAX_EPISODES,
    audit: Audit | None = None,
) -> Floats:
    totals = []
    for batch in dealt_batches(player, problem, episodes, stream, most=most):
        deque(play(player, batch, audit), maxlen=0)
        totals.append([batch.offline, batch.online])
    if audit is not None:
        audit.finish()
    return np.concatenate(totals, axis=1)


def _play_compiled(route: RampRoute, episodes: int, stream: int) -> Floats:
    from ..kernels.dealing import draws_of
    from ..kernels.playing import Played, offline_totals, play_ramps

    problem, law = route.problem, route.law.marginal
    route.tables(np.array([problem.horizon]))  # or each thread would build the rule's table
    totals, levels = (
        np.zeros((2, episodes)),
        draws_of(route.law.stages or law.stages, problem.horizon),
    )
    threads = thread_count() if route.audit is None else 1  # users' code may not be safe in threads
    size = min(-(-episodes // threads), max(2**23 // len(law), 1), 2**16)
    periods = max(min(_RAMP_CELLS // len(law), _KERNEL_STEPS // size), 1)

    def play_from(first: int) -> None:
        rows = slice(first, min(first + size, episodes))
        keys = draws.branch(stream, np.arange(rows.start, rows.stop, dtype=np.uint64))
        counts = np.zeros((len(keys), len(law)), dtype=np.int64)
        played = Played(keys, np.full(len(keys), problem.budget), totals[1, rows], counts)
        for time in range(problem.horizon, 0, -periods):
            check_stop()
            ramps = route.tables(np.arange(time, max(time - periods, 0), -1))
            play_ramps(played, levels, law.values, ramps, time, problem.horizon - time)
            work.done[0] += len(keys) * ramps.shape[1]
        offline_totals(law.values, counts, problem.budget, totals[0, rows])

    with task("Simulating", episodes * problem.horizon) as work:
        firsts = range(0, episodes, size)
        if threads > 1:
            in_threads(play_from, firsts)
        else:
            deque(map(play_from, firsts), maxlen=0)
    return totals
