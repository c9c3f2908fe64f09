"""Exact regret: on one instance, over all budgets, and against the horizon."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..adapt.as_policy import PolicyFactory, PolicyLike, adapt, policy_for
from ..adapt.assumptions import notes_on, notes_on_the_fit, report
from ..adapt.traits import AdaptedPolicy
from ..distributions import DistributionLike
from ..problem import Problem
from ..utils.arrays import Floats, cumulative_sum
from ..utils.checks import NotExactError, real_number
from ..utils.progress import tracked
from ..utils.threads import in_threads
from .dispatch import Solver, choose_solver, is_within_limits, solver_on_budgets

_ORDER_STATISTICS_ACCURACY = 1e-10


@dataclass(frozen=True)
class ExactRegret:
    """What `exact_regret` found.

    Attributes:
        regret: `offline` less `value`.
        value: the expected sum that the policy accepts.
        offline: the expected sum of the k best abilities.
        error_bound: how far the regret can be off, by rounding, quadrature and the states that
            were dropped as too unlikely to matter.
        view: the observation view that a network or a model was scored on.
        note: what the result assumes of how the agent is run, and how to check that.
    """

    regret: float
    value: float
    offline: float
    error_bound: float = 0.0
    view: str | None = None
    note: str | None = field(default=None, compare=False)


def exact_regret(policy: PolicyLike, problem: Problem, *, played: Any = None) -> ExactRegret:
    """The regret of a policy of (time remaining, budget, ability), without sampling.

    The distribution of the policy's budget is pushed forward through the horizon. Under a prior,
    the policy may also depend on the counts seen.

    Args:
        policy: a baseline, an agent, an SB3 model, or a function that returns the chance of
            accepting, for arrays of states or for one.
        problem: the instance to score it on.
        played: a `RecordDecisions`, or an env that has one, in which you have run the agent on
            this problem. What reached the env is then checked against the policy that is scored.

    Returns:
        The regret, with the two values that it is the difference of.

    Raises:
        NotExactError: with the reason, where only `simulate` or `review` can serve.
        InputError: for what is no policy, or sizes past the limits.

    >>> accept_the_best = lambda time, budget, ability: ability == 2
    >>> round(exact_regret(accept_the_best, Problem(horizon=2, budget=1)).regret, 6)
    0.74
    """
    adapted = adapt(policy, problem)
    solver = choose_solver(adapted)
    if played is None:
        result = _solved(adapted, solver)
        notes = notes_on(adapted)
    else:
        from .recorded_play import check_against_play

        solver.check_limits()
        agreement = check_against_play(adapted, played)
        result = _solved(adapted, solver)
        notes = [agreement, *(notes_on(adapted) if agreement.warns else notes_on_the_fit(adapted))]
    return replace(result, note=report(notes))


def bare_regret(adapted: AdaptedPolicy) -> ExactRegret:
    """`exact_regret`, without a note or a warning."""
    return _solved(adapted, choose_solver(adapted))


def _solved(adapted: AdaptedPolicy, solver: Solver) -> ExactRegret:
    problem = adapted.problem
    value, error = solver.value()
    offline, offline_error = problem.distribution.offline(problem.horizon, problem.usable_budget)
    error += offline_error + rounding_allowance(offline, problem.horizon)
    regret = float(_checked_regret(offline, value, error))
    return ExactRegret(regret, value, offline, error, adapted.view_shown)


def has_exact_regret(policy: PolicyLike, problem: Problem) -> bool:
    """Whether `exact_regret` applies to this policy and problem, as opposed to `simulate` alone.

    To show that of your own code takes as long as `exact_regret`, which raises `NotExactError`.

    Args:
        policy: any policy.
        problem: the instance.

    Returns:
        True if it applies. The sizes may still be past its limits.

    Raises:
        InputError: for what is no policy.
    """
    try:
        solver = choose_solver(adapt(policy, problem))
        if solver.may_refuse and is_within_limits(solver):
            solver.value()
    except NotExactError:
        return False
    return True


def check_exact(policy: PolicyLike, problem: Problem) -> None:
    """Raise at once whatever `exact_regret` can be told to raise without doing its work."""
    solver = choose_solver(adapt(policy, problem))
    solver.check_limits()
    solver.try_the_start()


def rounding_allowance(offline: float, horizon: int) -> float:
    """Rounding errors of opposite signs cancel, so that those of n periods grow like √n."""
    return offline * math.ulp(1.0) * (64 + 4 * math.sqrt(horizon))


def _checked_regret(offline: Any, value: Any, error_bound: Any) -> Any:
    """offline − value. No policy earns more than the offline sort, beyond the stated error."""
    if not np.all(value - offline <= error_bound):
        raise NotExactError(
            f"the policy's value came out {np.max(value - offline):.3g} above the offline value, "
            "which is impossible, so this distribution is past what can be computed accurately: "
            "use simulate"
        )
    return np.maximum(offline - value, 0.0)


def regret_by_budget(policy: PolicyLike, problem: Problem) -> Floats:
    """The policy's exact regret from each budget 0, …, min(k, n), in one backward pass.

    The policy stays as it is: one that was built for k, such as `StaticIndex`, is not rebuilt.

    Args:
        policy: any policy of (time remaining, budget, ability).
        problem: the instance.

    Returns:
        The regrets, indexed by the starting budget.

    Raises:
        NotExactError: with the reason, for a policy that has memory, or candidates that depend
            on each other.
        InputError: for sizes past the limits.
    """
    adapted = adapt(policy, problem)
    solver = solver_on_budgets(adapted)
    law, horizon = problem.distribution, problem.horizon
    solver.check_limits_by_budget()
    offline = cumulative_sum(law.order_statistics(horizon)[: problem.usable_budget])
    values, error = solver.values_by_budget()
    allowed = error + 4 * horizon * law.excess_error + _ORDER_STATISTICS_ACCURACY * offline
    regrets: Floats = _checked_regret(offline, values, allowed)
    report(notes_on(adapted))
    return regrets


def regret_by_horizon(
    policy: PolicyLike | PolicyFactory,
    distribution: DistributionLike,
    horizons: Iterable[int],
    budget_ratio: float,
) -> Floats:
    """How the exact regret grows with the number of candidates.

    Args:
        policy: a policy; or a class such as `BudgetRatio`, or a function of the problem, which is
            called anew for each horizon.
        distribution: anything that `distribution=` takes.
        horizons: the values of n.
        budget_ratio: each budget is the whole number nearest to this share of n.

    Returns:
        The regret at each horizon.

    Raises:
        NotExactError: with the reason, where `exact_regret` does not apply.
        InputError: for sizes past the limits.
    """
    ratio = real_number("budget_ratio", budget_ratio)
    pairs = []
    for horizon in horizons:
        problem = Problem(distribution=distribution, horizon=horizon)
        pairs.append((policy, replace(problem, budget=round(ratio * problem.horizon))))
    return np.array([result.regret for result in exact_regrets(pairs)])


def exact_regrets(pairs: Iterable[tuple[PolicyLike | PolicyFactory, Problem]]) -> list[ExactRegret]:
    """`exact_regret` of each (policy or factory, problem), with the baselines on all cores."""
    jobs = [(adapt(policy_for(given, problem), problem), problem) for given, problem in pairs]
    for job in jobs:
        check_exact(*job)
    # Users' own code may not be safe in threads. Long jobs go first to keep the cores busy.
    threaded = [index for index, job in enumerate(jobs) if job[0].is_safe_in_threads]
    threaded.sort(key=lambda index: -jobs[index][1].horizon)
    results = in_threads(lambda index: exact_regret(*jobs[index]), threaded)
    done = dict(zip(threaded, results, strict=True))
    listed = tracked(enumerate(jobs), "Problems", len(jobs))
    return [done.get(index) or exact_regret(*job) for index, job in listed]
