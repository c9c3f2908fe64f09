"""How a policy spends its budget: sample paths, mean paths, picks by level and decision maps."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..adapt.as_policy import PolicyLike, adapt
from ..adapt.assumptions import notes_on, report
from ..distributions import finite_part
from ..play.compiled import FEWER_EPISODES
from ..play.episodes import Episodes
from ..play.rollout import Rollout
from ..problem import Problem
from ..utils.arrays import Array, Floats
from ..utils.checks import whole_number
from ..utils.limits import check_memory, check_work
from .dispatch import chain_for
from .offline import offline_picks
from .rates import AskedRates, Grid


@dataclass(frozen=True)
class Paths:
    """How the budget falls in the course of an episode, or of several.

    Attributes:
        budget: along the last axis, what is left after 0, …, n candidates: the paper's K_t.
    """

    budget: Array

    @property
    def ratio(self) -> Floats:
        """The budget for each candidate still to come, K_t / (n − t), for t < n."""
        ratio: Floats = self.budget[..., :-1] / np.arange(self.budget.shape[-1] - 1, 0, -1)
        return ratio


@dataclass(frozen=True)
class Picks:
    """The expected number accepted of each value, by a policy and by the offline sort.

    Attributes:
        values: the abilities, best first.
        online: how many of each the policy accepts.
        offline: how many the offline sort takes.
    """

    values: Floats
    online: Floats
    offline: Floats


def sample_paths(policy: PolicyLike, problem: Problem, episodes: int = 1, seed: int = 0) -> Paths:
    """How a policy spends its budget in some sampled episodes.

    Args:
        policy: any policy.
        problem: the instance.
        episodes: how many to play.
        seed: they are the episodes that `simulate` plays with this seed.

    Returns:
        A path for each episode, one a row.

    Raises:
        InputError: for sizes past the limits.
    """
    adapted = adapt(policy, problem)
    dealt = Episodes.seeded(problem, episodes, seed)
    check_memory("sample_paths", 8 * len(dealt) * dealt.longest, FEWER_EPISODES)
    rollout = Rollout(adapted, dealt, keeps_decisions=True)
    accepted = np.concatenate([played.accepted for played in rollout])
    report(rollout.notes + notes_on(adapted))

    budget = np.zeros((len(dealt), dealt.longest + 1), dtype=np.int64)
    np.cumsum(accepted, axis=1, out=budget[:, 1:])
    return Paths(np.subtract(problem.budget, budget, out=budget))


def mean_path(policy: PolicyLike, problem: Problem) -> Paths:
    """The exact expected budget after each candidate.

    Args:
        policy: any policy of (time remaining, budget, ability).
        problem: the instance.

    Returns:
        One path, of n + 1 budgets.

    Raises:
        NotExactError: with the reason, for a policy that has memory, or candidates that depend
            on each other.
        InputError: for sizes past the limits.
    """
    chain = chain_for(policy, problem)
    budget = np.zeros(problem.horizon + 1)
    budget[0] = problem.budget
    for block in chain.forward():
        budget[problem.horizon + 1 - block.grid.times] = block.mass[1:] @ block.grid.budgets

    law = problem.distribution
    if law.ending is not None:  # that was the path if the episode lasts, and an end stops it
        lasting = law.chance_to_last(problem.horizon, np.arange(problem.horizon, 0, -1))
        budget[1:] = problem.budget + np.cumsum(lasting * np.diff(budget))
    return Paths(budget)


def expected_picks(policy: PolicyLike, problem: Problem) -> Picks:
    """How many of each value a policy accepts on average, beside the offline sort.

    Args:
        policy: any policy of (time remaining, budget, ability).
        problem: the instance.

    Returns:
        Both counts, which are exact.

    Raises:
        NotExactError: with the reason, for a policy that has memory, or candidates that depend
            on each other.
        InputError: for a continuous distribution, or sizes past the limits.
    """
    chain = chain_for(policy, problem)
    law = finite_part(problem.distribution, "expected_picks")
    asking = AskedRates(chain.rates.adapted)
    check_work("expected_picks", problem.horizon * asking.period_cost(chain.rates.typical_width()))
    picks = np.zeros(len(law))
    with asking.session():
        for block in chain.forward():
            mass = block.mass[:-1] * block.lasting[:, None] * (block.grid.budgets > 0)
            chance, masses = asking.chances(block.grid), asking.masses(block.grid.times)
            picks += (np.einsum("jtb,tb->tj", chance, mass) * masses).sum(axis=0)
    return Picks(law.values, picks, offline_picks(problem))


def decision_map(
    policy: PolicyLike, problem: Problem, times: ArrayLike, budgets: ArrayLike
) -> Floats:
    """How choosy a policy is in each state.

    Args:
        policy: any policy of (time remaining, budget, ability).
        problem: the instance.
        times: the times remaining to look at, from 1.
        budgets: the budgets to look at.

    Returns:
        The share of candidates that it accepts, of shape (times, budgets).

    Raises:
        NotExactError: with the reason, for a policy that has memory, or candidates that depend
            on each other.
        InputError: for sizes past the limits.
    """
    chain = chain_for(policy, problem)
    rows = np.array([whole_number("each of times", time, 1) for time in np.ravel(times)])
    columns = [whole_number("each of budgets", budget) for budget in np.ravel(budgets)]
    check_memory("decision_map", 8 * len(rows) * len(columns), "Use fewer times and budgets")
    shares = np.empty((len(rows), len(columns)))
    with chain.rates.session():
        for column, budget in enumerate(columns):
            rate, _ = chain.steps(Grid(rows, np.array([budget])))
            shares[:, column] = rate[:, 0]
    return shares
