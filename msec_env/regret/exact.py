"""Exact regret: on one instance, over all budgets, and against the horizon."""

import math
from collections import deque
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..checks import InputError, NotExactError, real_number
from ..distributions import DistributionLike
from ..policy import RulePolicy
from ..policy.base import vouched_for
from ..policy.coerce import PolicyLike, as_policy, view_shown
from ..policy.makers import PolicyFactory, policy_for
from ..problem import Problem, checked_problem
from ..progress import tracked
from ..threads import in_threads
from .chain import BudgetChain
from .prior import CountChain

_ORDER_STATISTICS_ACCURACY = 1e-10


@dataclass(frozen=True)
class ExactRegret:
    """regret = offline − value, to within `error_bound`.

    The bound covers the dropped states, quadrature and rounding. `view` is the observation view
    that a network or a model was scored on.
    """

    regret: float
    value: float
    offline: float
    error_bound: float = 0.0
    view: str | None = None


def has_exact_regret(policy: PolicyLike, problem: Problem) -> bool:
    """Whether `exact_regret` applies, as opposed to `simulate` alone.

    To show that of your own code takes as long as `exact_regret`, which raises `NotExactError`.
    """
    try:
        if (counting := _count_chain(policy, problem)) is not None:
            return counting.audit is None or bool(counting.value())
        chain = BudgetChain(policy, problem)
        if chain.route.audit is not None and _within_limits(chain):
            deque(chain.forward(), maxlen=0)
    except NotExactError:
        return False
    return True


def _count_chain(policy: PolicyLike, problem: Problem) -> CountChain | None:
    hidden = checked_problem(problem).distribution.hidden
    return CountChain(as_policy(policy, problem), problem) if hidden else None


def _within_limits(chain: BudgetChain) -> bool:
    try:
        chain.check_limits()
    except InputError:
        return False
    return True


def _rule_that_knows(chain: BudgetChain) -> RulePolicy | None:
    """The policy, if it knows its value: a subclass's rule may no longer be the one that has it."""
    rule = chain.policy
    if isinstance(rule, RulePolicy) and vouched_for(rule) and rule.knows_values(chain.problem):
        return rule
    return None


def check_exact(policy: PolicyLike, problem: Problem) -> None:
    """Raise at once whatever `exact_regret` can be told to raise without doing its work."""
    if (counting := _count_chain(policy, problem)) is not None:
        if counting.audit is not None:
            next(counting.periods(), None)
        return
    chain = BudgetChain(policy, problem)
    if rule := _rule_that_knows(chain):
        rule.check_limits(problem, deciding=False)
    else:
        chain.check_limits()
    if chain.route.audit is not None:
        with closing(chain.forward()) as blocks:
            next(blocks, None)


def rounding_allowance(offline: Any, horizon: int) -> Any:
    """Rounding errors of opposite signs cancel, so that those of n periods grow like √n."""
    return offline * math.ulp(1.0) * (64 + 4 * math.sqrt(horizon))


def checked_regret(offline: Any, value: Any, error_bound: Any) -> Any:
    """offline − value. No policy earns more than the offline sort, beyond the stated error."""
    if not np.all(value - offline <= error_bound):
        raise NotExactError(
            f"the policy's value came out {np.max(value - offline):.3g} above the offline value, "
            "which is impossible, so this distribution is past what can be computed accurately: "
            "use simulate"
        )
    return np.maximum(offline - value, 0.0)


def exact_regret(policy: PolicyLike, problem: Problem) -> ExactRegret:
    """The regret of a policy of (time remaining, budget, ability), without sampling.

    The policy is a baseline, an agent, an SB3 model, or an array function that returns the chance
    of accepting. The distribution of its budget is pushed forward through the horizon. Under a
    prior, the policy may also depend on the counts seen.
    """
    chain = _count_chain(policy, problem) or BudgetChain(policy, problem)
    value, error = chain.value() if isinstance(chain, CountChain) else _value_of(chain)
    offline, offline_error = problem.distribution.offline(problem.horizon, problem.usable_budget)
    error += offline_error + rounding_allowance(offline, problem.horizon)
    regret = float(checked_regret(offline, value, error))
    return ExactRegret(regret, value, offline, error, view_shown(chain.policy))


def _value_of(chain: BudgetChain) -> tuple[float, float]:
    if (rule := _rule_that_knows(chain)) and (known := rule.known_values(chain.problem)):
        return float(known[0][-1]), known[1]
    law, earned, dropped = chain.problem.distribution, [], 0.0
    for block in chain.forward():
        earned.append(float(block.earned.sum()))
        dropped += block.dropped
    most = law.mean if law.steady else law.highest  # of what one period can be expected to pay
    return math.fsum(earned), chain.problem.horizon * (dropped * most + law.excess_error)


def regret_by_budget(policy: PolicyLike, problem: Problem) -> Floats:
    """The policy's exact regret from each budget 0, …, min(k, n), in one backward pass.

    The policy stays as it is: one that was built for k, such as `StaticIndex`, is not rebuilt.
    """
    chain, most = BudgetChain(policy, problem), problem.usable_budget
    law, horizon = problem.distribution, problem.horizon
    if rule := _rule_that_knows(chain):
        rule.check_limits(problem, deciding=False)
    else:
        chain.check_limits("the regret over all budgets", most + 1)
    offline = cumulative_sum(law.order_statistics(horizon)[:most])
    known = rule and rule.known_values(problem)
    values, error = known or (chain.backward(most), 0.0)
    allowed = error + 4 * horizon * law.excess_error + _ORDER_STATISTICS_ACCURACY * offline
    regrets: Floats = checked_regret(offline, values, allowed)
    return regrets


def cumulative_sum(terms: Floats) -> Floats:
    """0 and each partial sum, with the rounding errors of the running total added back."""
    sums = np.append(0.0, np.cumsum(terms))
    sums[1:] += np.cumsum(terms - np.diff(sums))
    return sums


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
    for job in jobs:
        check_exact(*job)
    # Users' own code may not be safe in threads. Long jobs go first to keep the cores busy.
    rules = [
        at for at, (it, _) in enumerate(jobs) if isinstance(it, RulePolicy) and vouched_for(it)
    ]
    rules.sort(key=lambda index: -jobs[index][1].horizon)
    done = dict(
        zip(rules, in_threads(lambda index: exact_regret(*jobs[index]), rules), strict=True)
    )
    listed = tracked(enumerate(jobs), "Problems", len(jobs))
    return [done.get(index) or exact_regret(*job) for index, job in listed]
