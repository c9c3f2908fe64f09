"""What other benchmarks estimate by sampling: a policy's true values and visits, by state."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats
from ..checks import one_of
from ..distributions import finite_part
from ..envs.setup import REWARDS
from ..limits import check_memory
from ..policy.coerce import PolicyLike
from ..problem import Problem
from ..progress import tracked
from .chain import BudgetChain


def _table(what: str, problem: Problem, depth: int = 1) -> Floats:
    shape = problem.horizon + 1, problem.budget + 1
    check_memory(what, 8 * depth * shape[0] * shape[1], "Lower the horizon or the budget")
    return np.zeros(shape)


def _shortages(problem: Problem) -> Iterator[Floats]:
    """For t = 0, …, n: by (level, b ≥ 1), its gap × P(fewer than b of the last t reach it)."""
    law = problem.distribution
    gaps = finite_part(law, "the regret reward's true values").gaps[:, None]
    fewer = np.ones((len(gaps), problem.budget + 1))
    fewer[:, 0] = 0.0
    for time in tracked(range(problem.horizon + 1), "Offline values", problem.horizon):
        if time:
            fewer[:, 1:] -= law.period_masses(np.array([time]))[0].cumsum()[:, None] * np.diff(
                fewer
            )
        yield gaps * fewer[:, 1:]


def _offline_values(problem: Problem, shortage: Floats) -> Floats:
    """The expected sum of the b best, for b ≥ 1."""
    return np.cumsum(problem.distribution.highest - shortage.sum(axis=0))


def state_values(policy: PolicyLike, problem: Problem, reward: str = "ability") -> Floats:
    """Entry [t, b]: what the policy will still earn, before it sees the candidate.

    Under the "regret" reward that is minus its regret on the last t candidates with budget b.
    """
    from ..kernels.chain import fill_values

    pays_regret = one_of("reward", reward, REWARDS) == "regret"
    chain, table = BudgetChain(policy, problem), _table("state_values", problem)
    for times, rate, gain in chain.backward_blocks(problem.budget):
        fill_values(table[times[0] - 1 :], rate, gain)
    for time, shortage in enumerate(_shortages(problem) if pays_regret else ()):
        table[time, 1:] -= _offline_values(problem, shortage)
    return table


def state_visits(policy: PolicyLike, problem: Problem) -> Floats:
    """Entry [t, b]: the chance of having budget b with t candidates remaining.

    Each row sums to 1: an episode that has spent its budget stays in column 0.
    """
    chain, table = BudgetChain(policy, problem), _table("state_visits", problem)
    table[-1, -1], reached = 1.0, problem.horizon
    for block in chain.forward():
        times, budgets, _ = block.grid
        table[times - 1, budgets[0] : budgets[-1] + 1], reached = block.mass[1:], times[-1] - 1
    table[:reached, 0] = 1.0
    return table


def action_values(policy: PolicyLike, problem: Problem, reward: str = "ability") -> Floats:
    """Entry [t, b, level, action]: the return of rejecting (0) or accepting (1), then the policy.

    DP's are Q*. Without budget both actions reject, and at time 0 both are worth 0.
    """
    pays_regret = one_of("reward", reward, REWARDS) == "regret"
    law = finite_part(problem.distribution, "action_values")
    _table("action_values", problem, 2 * len(law) + 2)
    later = state_values(policy, problem)[:-1, :, None]
    values = np.zeros((problem.horizon + 1, problem.budget + 1, len(law), 2))
    values[1:, 1:, :, 0], values[1:, 1:, :, 1] = later[:, 1:], later[:, :-1] + law.values
    for row, shortage in zip(values[1:], _shortages(problem) if pays_regret else (), strict=False):
        # Once the candidate is seen, hindsight earns what the rest give, and E[(ability − price)₊].
        gain = np.cumsum(shortage[::-1], axis=0)[::-1]
        row[1:] -= (_offline_values(problem, shortage) + gain).T[..., None]
    return values
