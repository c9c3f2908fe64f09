"""Regret by simulation, with an error that says when it cannot be trusted."""

import math
import warnings
from collections import deque
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from .. import draws
from ..arrays import Floats
from ..checks import whole_number
from ..coerce import as_policy
from ..limits import MAX_EPISODES, check_work
from ..policy import MemoryPolicy, Policy
from ..policy.audit import Audit, BatchDependenceError, UnsteadyError, chance_audit
from ..policy.forms import as_rule, view_shown
from ..policy.guard import running_user_code
from ..policy.kinds import Player, PolicyLike
from ..policy.notes import remarks_on
from ..policy.trust import is_ours
from ..policy.whole_episodes import PlaysWholeEpisodes
from ..problem import Problem
from ..threads import one_blas_thread
from .alone import is_best_played_alone, play_alone
from .compiled_play import play_ramps, play_whole_episodes
from .playing import batch_size, dealt_batches, play
from .routes import RampRoute

_SEPARATE_BATCHES = 50
_REHEARSED, _REHEARSED_ALONE = 8, 4
_WHOLE_EPISODE_COST = 20  # roughly the nanoseconds of one candidate
_AS_COINS = (
    "its answers vary, and were taken for coin tosses: if it also remembers the episode so far, "
    "write it as a MemoryPolicy, since many episodes were played at once"
)


class UnreliableErrorWarning(UserWarning):
    """A simulation's standard error understates how far its mean can be from the truth."""


@dataclass(frozen=True)
class SimulatedRegret:
    """What `simulate` found.

    Attributes:
        regret, value, offline: as in `ExactRegret`, but as means over the episodes.
        stderr: the standard error of `regret`. With one episode it is infinite.
        episodes: how many were played.
        regrets: that of each episode. With one seed, two policies play the same episodes, so
            the difference of their `regrets` has a smaller error than either.
        note: why `stderr` is unreliable, if it is; and what the result assumes of how the agent
            is run.
        view: the observation view that a network or a model was scored on.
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
    """Estimate the regret of any policy by playing episodes.

    It averages offline less online value episode by episode, which has a far smaller error than
    the difference of two means.

    Args:
        policy: any policy, also one with memory.
        problem: the instance.
        episodes: how many to play.
        seed: fixes the candidates, and the coins of a randomised policy of the state alone.

    Returns:
        The mean regret, its standard error, and the regret of each episode.

    Raises:
        InputError: for what is no policy, or sizes past the limits.

    >>> accept_the_best = lambda time, budget, ability: ability == 2
    >>> result = simulate(accept_the_best, Problem(horizon=2, budget=1))
    >>> abs(result.regret - 0.74) < 3 * result.stderr
    True
    """
    player = as_policy(policy, problem)
    result = simulated(player, problem, episodes, seed)
    if heavy_tail := heavy_tail_note(problem, result.episodes):
        warnings.warn(heavy_tail, UnreliableErrorWarning, stacklevel=2)
    remarks = remarks_on(player, problem)
    remarks.warn_if_alarming()
    return replace(result, note=_joined(result.note, remarks.note()))


def _joined(*notes: str | None) -> str | None:
    return ". ".join(filter(None, notes)) or None


def simulated(
    player: Player, problem: Problem, episodes: int, seed: int, steady: bool = True
) -> SimulatedRegret:
    """`simulate`, without the policy's assumptions and the warnings.

    Not `steady` says that the policy tosses its own coins.
    """
    episodes = whole_number("episodes", episodes, 1, MAX_EPISODES)
    stream = draws.stream_of(whole_number("seed", seed))
    check_simulation(player, problem, episodes)
    totals = _play_steady(player, problem, episodes, stream) if steady else None
    sharing_coins, how_played = 1, None
    if totals is None and isinstance(player, Policy):
        how_played = _AS_COINS
        with running_user_code():
            if is_best_played_alone(player, problem, stream):
                totals, how_played = play_alone(player, problem, episodes, stream), None
    if totals is None:
        # It may toss one coin for a whole batch, so only separate batches are independent.
        most = math.ceil(episodes / _SEPARATE_BATCHES)
        sharing_coins = batch_size(player, problem, episodes, most)
        with running_user_code():
            totals = _play_asking(player, problem, episodes, stream, sharing_coins)
    offline, online = totals
    regrets = np.maximum(offline - online, 0.0)
    return SimulatedRegret(
        regret=float(regrets.mean()),
        stderr=max(_standard_error(regrets, group) for group in {1, sharing_coins}),
        value=float(online.mean()),
        offline=float(offline.mean()),
        episodes=episodes,
        regrets=regrets,
        note=_joined(heavy_tail_note(problem, episodes), how_played),
        view=view_shown(player),
    )


def _standard_error(regrets: Floats, group: int) -> float:
    """Of the mean, where each `group` of consecutive episodes is independent of the others."""
    sums = np.add.reduceat(regrets - regrets.mean(), np.arange(0, len(regrets), group))
    if len(sums) < 2:
        return math.inf
    return math.sqrt(float(np.sum(sums**2)) * len(sums) / (len(sums) - 1)) / len(regrets)


def heavy_tail_note(problem: Problem, episodes: int) -> str | None:
    """Why the standard error of this many episodes is unreliable, if it is."""
    law = problem.distribution
    candidates = episodes * problem.horizon
    # Abilities that come fewer than ten times in all are as good as unseen.
    if candidates < 1000 or law.rare_variance(10 / candidates) < 0.2:
        return None
    return (
        f"the standard error is unreliable, and the regret probably too low: {law} has a heavy "
        f"tail, whose variance lies in abilities too rare for {episodes:,} episodes to show"
    )


def _ramp_route(player: Player, problem: Problem) -> RampRoute | None:
    """The route, if a kernel can both deal the candidates and decide on them."""
    rule = as_rule(player, problem)
    if rule is None or rule.continuous or problem.distribution.stages is None:
        return None
    return RampRoute(rule, problem)


def _plays_whole_episodes(player: Player, problem: Problem) -> bool:
    is_able = isinstance(player, PlaysWholeEpisodes) and is_ours(player)
    # One that was made for a random horizon reads the time in its own way, on any problem.
    counts_on_the_time = getattr(player, "ending", None) is None
    return is_able and counts_on_the_time and problem.distribution.deals_its_own_levels


def check_simulation(player: Player, problem: Problem, episodes: int) -> None:
    """Refuse at once a simulation that is past the limits."""
    law, remedy = problem.distribution, "Lower episodes or the horizon"
    route = _ramp_route(player, problem)
    if route is not None:
        check_work("the simulation", episodes * (problem.horizon + len(law.marginal)), remedy)
        route.policy.check_limits(problem, deciding=True)
    elif _plays_whole_episodes(player, problem):
        playing = _WHOLE_EPISODE_COST * problem.horizon + len(law.marginal)
        check_work(
            "the simulation", episodes * (law.dealing_cost(problem.horizon) + playing), remedy
        )
    else:
        batch_size(player, problem, episodes)


def _play_steady(player: Player, problem: Problem, episodes: int, stream: int) -> Floats | None:
    """The offline and online totals, or None if the policy turns out to toss its own coins."""
    if _plays_whole_episodes(player, problem):
        return play_whole_episodes(cast(PlaysWholeEpisodes, player), problem, episodes, stream)
    route = _ramp_route(player, problem)
    try:
        if route is not None:
            with route.session():
                return play_ramps(route, episodes, stream)
        if is_ours(player):
            is_network = getattr(player, "view", None) is not None
            with one_blas_thread() if is_network else nullcontext():
                return _play_asking(player, problem, episodes, stream)
        with running_user_code():
            if isinstance(player, MemoryPolicy):
                _rehearse(player, problem, min(episodes, _REHEARSED), stream)
                return _play_asking(player, problem, episodes, stream)
            audit = chance_audit(player, problem.distribution.std)
            return _play_asking(player, problem, episodes, stream, audit=audit)
    except UnsteadyError:
        return None


def _rehearse(player: MemoryPolicy, problem: Problem, episodes: int, stream: int) -> None:
    """A memory cannot be asked about one state, so play a few episodes twice, and some alone."""
    once = _play_asking(player, problem, episodes, stream)
    twice = _play_asking(player, problem, episodes, stream)
    if not np.array_equal(once, twice):
        raise UnsteadyError
    if episodes <= 2:
        return
    _, alone = _play_asking(player, problem, _REHEARSED_ALONE, stream, most=1)
    _, together = once
    # One difference may be a near-tie that rounds the other way.
    if np.count_nonzero(alone[:episodes] != together[:_REHEARSED_ALONE]) > 1:
        raise BatchDependenceError(
            "policy plays an episode differently in a batch than alone: its predict must "
            "return an action, and keep a memory, for each row of observations"
        )


def _play_asking(
    player: Player,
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
