"""Exact regret: on one instance, over all budgets, and against the horizon."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..checks import real_number
from ..distributions import DistributionLike
from ..policy.adapters import PolicyLike, as_policy, as_rule, takes_arguments
from ..problem import Problem
from ..threads import in_threads
from .chain import BudgetChain

PolicyFactory = Callable[[Problem], PolicyLike]


@dataclass(frozen=True)
class ExactRegret:
    """regret = offline − value.

    `error_bound` covers the dropped states and, for a continuous law, the estimated error of
    quadrature. Rounding comes on top: up to about 10⁻¹⁴ of the value.
    """

    regret: float
    value: float
    offline: float
    error_bound: float = 0.0


def exact_regret(policy: PolicyLike, problem: Problem) -> ExactRegret:
    """The regret of a policy of (time remaining, budget, ability), without sampling.

    The policy is a baseline, an agent, an SB3 model, or an array function that returns the chance
    of accepting. The distribution of its budget is pushed forward through the horizon.
    """
    chain, law = BudgetChain(policy, problem), problem.distribution
    rule = as_rule(chain.route.policy, problem)
    if known := rule and rule.known_values(problem):
        value, error = float(known[0][-1]), known[1]
    else:
        earned, dropped = [], 0.0
        for block in chain.forward():
            earned.append(float(block.earned.sum()))
            dropped += block.dropped
        value, error = math.fsum(earned), dropped * problem.horizon * law.mean
        error += problem.horizon * law.excess_error
    offline, offline_error = law.offline(problem.horizon, problem.usable_budget)
    return ExactRegret(max(offline - value, 0.0), value, offline, error + offline_error)


def regret_by_budget(policy: PolicyLike, problem: Problem) -> Floats:
    """The policy's exact regret from each budget 0, …, min(k, n), in one backward pass.

    The policy stays as it is: one that was built for k, such as `StaticIndex`, is not rebuilt.
    """
    chain, most = BudgetChain(policy, problem), problem.usable_budget
    rule = as_rule(chain.route.policy, problem)
    known = rule and rule.known_values(problem)
    values = known[0] if known else chain.backward(most)
    offline = cumulative_sum(problem.distribution.order_statistics(problem.horizon)[:most])
    return np.maximum(offline - values, 0.0)


def cumulative_sum(terms: Floats) -> Floats:
    """0 and each partial sum, with the rounding errors of the running total added back."""
    sums = np.append(0.0, np.cumsum(terms))
    sums[1:] += np.cumsum(terms - np.diff(sums))
    return sums


def policy_for(policy: PolicyLike | PolicyFactory, problem: Problem) -> PolicyLike:
    """The policy itself, or what a class or a function of one argument makes for `problem`."""
    given: Any = policy
    is_policy = not isinstance(given, type) and (
        hasattr(given, "accept_probability")
        or hasattr(given, "predict")
        or not callable(given)
        or takes_arguments(given, 3)
    )
    return given if is_policy or not takes_arguments(given, 1) else given(problem)


def regret_by_horizon(
    policy: PolicyLike | PolicyFactory,
    distribution: DistributionLike,
    horizons: Iterable[int],
    budget_ratio: float,
) -> Floats:
    """The exact regret at each horizon n, with the budget nearest to budget_ratio × n.

    A class such as `BudgetRatio`, or a function of the problem, is called anew for each horizon.
    """
    ratio = real_number("budget_ratio", budget_ratio)
    sized = (Problem(distribution=distribution, horizon=horizon) for horizon in horizons)
    problems = [replace(each, budget=round(ratio * each.horizon)) for each in sized]
    return np.array([it.regret for it in exact_regrets((policy, each) for each in problems)])


def exact_regrets(pairs: Iterable[tuple[PolicyLike | PolicyFactory, Problem]]) -> list[ExactRegret]:
    """`exact_regret` of each (policy or factory, problem), with rule policies on all cores."""
    jobs = [(as_policy(policy_for(it, problem), problem), problem) for it, problem in pairs]
    # Users' own code may not be safe in threads. Long jobs go first to keep the cores busy.
    rules = [index for index, job in enumerate(jobs) if as_rule(*job)]
    rules.sort(key=lambda index: -jobs[index][1].horizon)
    done = dict(
        zip(rules, in_threads(lambda index: exact_regret(*jobs[index]), rules), strict=True)
    )
    return [done.get(index) or exact_regret(*job) for index, job in enumerate(jobs)]
