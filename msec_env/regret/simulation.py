"""Regret by simulation, with an error that says when it cannot be trusted."""

import math
import warnings
from dataclasses import dataclass, field, replace

import numpy as np

from .. import draws
from ..coerce import as_policy
from ..policy.audit import UnsteadyError
from ..policy.capabilities import Capabilities
from ..policy.kinds import Player, PolicyLike
from ..policy.notes import remarks_on
from ..problem import Problem
from ..utils.arrays import Floats
from ..utils.checks import whole_number
from ..utils.limits import MAX_EPISODES
from .ways import Unsteadily, choose_way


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
    can = Capabilities(player, problem)
    way = choose_way(can) if steady else Unsteadily(can)
    way.check_limits(episodes)
    try:
        (offline, online), sharing_coins, how_played = way.play(episodes, stream)
    except UnsteadyError:
        (offline, online), sharing_coins, how_played = Unsteadily(can).play(episodes, stream)
    regrets = np.maximum(offline - online, 0.0)
    return SimulatedRegret(
        regret=float(regrets.mean()),
        stderr=max(standard_error(regrets, group) for group in {1, sharing_coins}),
        value=float(online.mean()),
        offline=float(offline.mean()),
        episodes=episodes,
        regrets=regrets,
        note=_joined(heavy_tail_note(problem, episodes), how_played),
        view=can.view_shown,
    )


def standard_error(regrets: Floats, group: int) -> float:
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


def check_simulation(player: Player, problem: Problem, episodes: int) -> None:
    """Refuse at once a simulation that is past the limits."""
    choose_way(Capabilities(player, problem)).check_limits(episodes)
