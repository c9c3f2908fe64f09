"""Regret by simulation, with an error that says when it cannot be trusted."""

import math
import warnings
from dataclasses import dataclass, field, replace

import numpy as np

from ..adapt.as_policy import PolicyLike, adapt
from ..adapt.assumptions import notes_on, report
from ..adapt.traits import AdaptedPolicy
from ..play.episodes import Episodes
from ..play.rollout import Rollout
from ..policy.notes import Note
from ..problem import Problem
from ..utils.arrays import Floats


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
    note: str | None = field(default=None, compare=False)
    view: str | None = None


def simulate(
    policy: PolicyLike, problem: Problem, episodes: int = 10_000, seed: int = 0
) -> SimulatedRegret:
    """Estimate the regret of any policy by playing episodes.

    It averages offline less online value episode by episode, which has a far smaller error than
    the difference of two means.

    Args:
        policy: any policy, also one with memory. If it has a `reset()`, that is called at each
            episode's start.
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
    adapted = adapt(policy, problem)
    result, notes = simulated(adapted, episodes, seed)
    heavy_tail = heavy_tail_note(problem, result.episodes)
    if heavy_tail:
        warnings.warn(heavy_tail, UnreliableErrorWarning, stacklevel=2)
    on_the_policy = report(notes + notes_on(adapted))
    return replace(result, note=". ".join(filter(None, [heavy_tail, on_the_policy])) or None)


def simulated(
    adapted: AdaptedPolicy, episodes: int, seed: int
) -> tuple[SimulatedRegret, list[Note]]:
    """`simulate` without a note or a warning; and what was doubtful in how the policy played."""
    rollout = Rollout(adapted, Episodes.seeded(adapted.problem, episodes, seed))
    offline, online = np.hstack([(played.offline, played.online) for played in rollout])
    regrets = np.maximum(offline - online, 0.0)
    result = SimulatedRegret(
        regret=float(regrets.mean()),
        stderr=max(standard_error(regrets, group) for group in {1, rollout.sharing_coins}),
        value=float(online.mean()),
        offline=float(offline.mean()),
        episodes=len(regrets),
        regrets=regrets,
        view=adapted.view_shown,
    )
    return result, rollout.notes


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


def check_simulation(adapted: AdaptedPolicy, episodes: int) -> None:
    """Refuse at once a simulation that is past the limits."""
    Rollout(adapted, Episodes.seeded(adapted.problem, episodes, seed=0))
