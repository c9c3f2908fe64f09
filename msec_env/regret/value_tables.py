"""What other benchmarks estimate by sampling: a policy's true values and visits, by state."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..adapt.as_policy import PolicyLike
from ..distributions import finite_part
from ..envs.setup import REWARDS
from ..problem import Problem
from ..utils.arrays import Floats
from ..utils.checks import one_of, real_number
from ..utils.limits import FEWER_LEVELS, check_memory, check_work
from ..utils.progress import tracked
from .dispatch import chain_for


def _check_table(what: str, problem: Problem, depth: int = 1) -> None:
    cells = depth * (problem.horizon + 1) * (problem.budget + 1)
    check_memory(what, 8 * cells, "Lower the horizon or the budget")


def _table_of_states(what: str, problem: Problem) -> Floats:
    _check_table(what, problem)
    return np.zeros((problem.horizon + 1, problem.budget + 1))


def _check_shortages(problem: Problem) -> None:
    what = "the regret reward's true values"
    cells = len(finite_part(problem.distribution, what)) * (problem.budget + 1)
    check_memory(what, 32 * cells, FEWER_LEVELS)
    check_work(what, 5 * cells * problem.horizon, FEWER_LEVELS)


def _shortages(problem: Problem) -> Iterator[Floats]:
    """For t = 0, …, n: by (level, b ≥ 1), its gap × P(fewer than b of the last t reach it).

    Summed over the levels, that is how far the b-th best of t falls short of the highest value.
    """
    law = problem.distribution
    gaps = law.marginal.gaps[:, None]
    fewer = np.ones((len(gaps), problem.budget + 1))
    fewer[:, 0] = 0.0
    yield gaps * fewer[:, 1:]
    for time in tracked(range(1, problem.horizon + 1), "Offline values", problem.horizon):
        going_on = law.chance_to_go_on(np.array([time]))[0]
        if going_on < 1:  # once the episode has ended, every budget finds too few
            fewer[:, 1:] = going_on * fewer[:, 1:] + (1 - going_on)
        chance_to_reach = law.period_masses(np.array([time]))[0].cumsum()
        fewer[:, 1:] -= chance_to_reach[:, None] * np.diff(fewer)
        yield gaps * fewer[:, 1:]


def _offline_values(problem: Problem, shortage: Floats) -> Floats:
    """The expected sum of the b best, for b ≥ 1."""
    return np.cumsum(problem.distribution.highest - shortage.sum(axis=0))


def _offline_rows(problem: Problem) -> Iterator[Floats]:
    """For t = 0, …, n: the offline value of the last t candidates, for each budget from 0."""
    for shortage in _shortages(problem):
        yield np.append(0.0, _offline_values(problem, shortage))


def state_values(
    policy: PolicyLike, problem: Problem, reward: str = "ability", gamma: float = 1.0
) -> Floats:
    """Entry [t, b]: what the policy will still earn, before it sees the candidate.

    Undiscounted, the "regret" reward gives minus its regret on the last t candidates with budget b.
    Under a random horizon it takes for granted that the candidate at time t comes.

    Args:
        policy: any policy of (time remaining, budget, ability).
        problem: the instance.
        reward: "ability" or "regret".
        gamma: the discount on each later decision's reward. The problem itself has none.

    Returns:
        The table, of shape (n + 1, k + 1).

    Raises:
        NotExactError: with the reason, for a policy that has memory, or candidates that depend
            on each other.
        InputError: for sizes past the limits.

    >>> accept_all = lambda time, budget, ability: 1
    >>> state_values(accept_all, Problem(horizon=2, budget=2))[2].round(6).tolist()
    [0.0, 1.1, 2.2]
    """
    from ..kernels.chain import fill_values

    pays_regret = one_of("reward", reward, REWARDS) == "regret"
    gamma = real_number("gamma", gamma, 0, 1)
    chain = chain_for(policy, problem)
    table = _table_of_states("state_values", problem)
    if pays_regret:
        _check_shortages(problem)
        offline = _offline_rows(problem)
        later = next(offline)
    for times, rate, gain in chain.backward_blocks(problem.budget):
        going_on = problem.distribution.chance_to_go_on(times)
        if pays_regret:
            # On average a decision is paid its ability, less the fall in the offline value.
            for period, now in enumerate(islice(offline, len(times))):
                after = later - rate[period] * np.diff(later, prepend=0.0)
                gain[period] += going_on[period] * after - now
                later = now
        fill_values(table[times[0] - 1 :], rate, gain, gamma * going_on)
    return table


def state_visits(policy: PolicyLike, problem: Problem) -> Floats:
    """Entry [t, b]: the chance of having budget b with t candidates remaining.

    Each row sums to 1: an episode that has spent its budget stays in column 0. Under a random
    horizon, a row sums to the chance that the candidates last to that time.

    Args:
        policy: any policy of (time remaining, budget, ability).
        problem: the instance.

    Returns:
        The table, of shape (n + 1, k + 1).

    Raises:
        NotExactError: with the reason, for a policy that has memory, or candidates that depend
            on each other.
        InputError: for sizes past the limits.
    """
    chain = chain_for(policy, problem)
    table = _table_of_states("state_visits", problem)
    table[-1, -1] = 1.0
    reached = problem.horizon
    for block in chain.forward():
        times, budgets, _ = block.grid
        table[times - 1, budgets[0] : budgets[-1] + 1] = block.mass[1:]
        reached = times[-1] - 1
    table[:reached, 0] = 1.0
    table *= problem.distribution.chance_to_last(problem.horizon, np.arange(len(table)))[:, None]
    return table


def action_values(
    policy: PolicyLike, problem: Problem, reward: str = "ability", gamma: float = 1.0
) -> Floats:
    """Entry [t, b, level, action]: the return of rejecting (0) or accepting (1), then the policy.

    Undiscounted, DP's are Q*. Without budget both actions reject, and at time 0 both are worth 0.

    Args:
        policy: any policy of (time remaining, budget, ability).
        problem: the instance, with m values.
        reward: "ability" or "regret".
        gamma: the discount on each later decision's reward. The problem itself has none.

    Returns:
        The table, of shape (n + 1, k + 1, m, 2).

    Raises:
        NotExactError: with the reason, for a policy that has memory, or candidates that depend
            on each other.
        InputError: for a continuous distribution, or sizes past the limits.
    """
    pays_regret = one_of("reward", reward, REWARDS) == "regret"
    law = finite_part(problem.distribution, "action_values")
    _check_table("action_values", problem, depth=2 * len(law) + 2)
    if pays_regret:
        _check_shortages(problem)
    going_on = problem.distribution.chance_to_go_on(np.arange(1, problem.horizon + 1))
    later = state_values(policy, problem, reward, gamma)[:-1] * gamma
    if pays_regret:  # the offline value of what is left is a part of this decision's reward
        for row, offline in zip(later, _offline_rows(problem), strict=False):
            row += offline
    later = (going_on[:, None] * later)[..., None]
    values = np.zeros((problem.horizon + 1, problem.budget + 1, len(law), 2))
    values[1:, 1:, :, 0] = later[:, 1:]
    values[1:, 1:, :, 1] = later[:, :-1] + law.values
    if not pays_regret:
        return values
    for row, chance, if_more_come in zip(values[1:], going_on, _shortages(problem), strict=False):
        shortage = chance * if_more_come + (1 - chance) * law.gaps[:, None]
        # Once the candidate is seen, hindsight earns what the rest give, and E[(ability − price)₊].
        gain = np.cumsum(shortage[::-1], axis=0)[::-1]
        row[1:] -= (_offline_values(problem, shortage) + gain).T[..., None]
    return values
