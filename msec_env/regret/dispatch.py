"""Check what an exact result rests on, and choose the quickest way to it."""

from typing import Protocol

import numpy as np

from ..adapt.as_policy import PolicyLike, adapt
from ..adapt.assumptions import notes_on, report
from ..adapt.traits import AdaptedPolicy
from ..adapt.viewing import ViewPolicy
from ..distributions import Distribution
from ..distributions.base import is_as_tested
from ..distributions.checker import require_the_true_time, require_true_claims
from ..policy.rule import RulePolicy
from ..problem import Problem
from ..utils.arrays import Floats
from ..utils.checks import InputError, NotExactError, brief
from .chain import BudgetChain
from .mlp_bounds import PerceptronRates, decides_as_its_weights
from .prior import CountChain
from .rates import AskedRates, RampRates, ThresholdRates


class Solver(Protocol):
    """One way to a policy's exact value."""

    @property
    def may_refuse(self) -> bool:
        """Whether working it out can still show that the policy has no exact regret."""

    def check_limits(self) -> None:
        """Refuse now what would be too much work."""

    def try_the_start(self) -> None:
        """Ask foreign code about the first states, where most of its faults show."""

    def value(self) -> tuple[float, float]:
        """The expected sum accepted, and a bound on its error."""


class KnownValues:
    """The shortest way of all: the optimal policy knows its value without playing."""

    may_refuse = False

    def __init__(self, rule: RulePolicy, problem: Problem) -> None:
        self._rule = rule
        self._problem = problem

    def check_limits(self) -> None:
        """Refuse now what would be too much work."""
        self._rule.check_limits(self._problem, deciding=False)

    check_limits_by_budget = check_limits  # one recursion gives every budget's value

    def try_the_start(self) -> None:
        """There is no foreign code to try."""

    def values_by_budget(self) -> tuple[Floats, float]:
        """The value from each budget 0, …, min(k, n), and a bound on their errors."""
        known = self._rule.known_values(self._problem)
        assert known is not None
        return known

    def value(self) -> tuple[float, float]:
        """The expected sum accepted, and a bound on its error."""
        values, error = self.values_by_budget()
        return float(values[-1]), error


def choose_solver(adapted: AdaptedPolicy) -> Solver:
    """The quickest way to the policy's value, or a refusal that says why there is none."""
    if adapted.problem.distribution.hidden:
        return _solver_under_a_prior(adapted)
    return solver_on_budgets(adapted)


def solver_on_budgets(adapted: AdaptedPolicy) -> KnownValues | BudgetChain:
    """As `choose_solver`, where the budget must be all of the state."""
    _require_a_chain(adapted)
    if adapted.optimum is not None:
        return KnownValues(adapted.optimum, adapted.problem)
    return _quickest_chain(adapted)


def chain_for(policy: PolicyLike, problem: Problem) -> BudgetChain:
    """For the analyses that follow a policy's budget state by state. It warns of assumptions."""
    adapted = adapt(policy, problem)
    _require_a_chain(adapted)
    chain = _quickest_chain(adapted)
    if is_within_limits(chain):  # some assumptions show only once it has been asked
        chain.try_the_start()
    report(notes_on(adapted))
    return chain


def is_within_limits(solver: Solver) -> bool:
    """Whether its work would be allowed."""
    try:
        solver.check_limits()
    except InputError:
        return False
    return True


def _quickest_chain(adapted: AdaptedPolicy) -> BudgetChain:
    policy, network = adapted.policy, adapted.perceptron
    if adapted.ramps is not None:
        return BudgetChain(RampRates(adapted, adapted.ramps))
    if isinstance(policy, ViewPolicy) and network is not None:
        is_believed = adapted.is_ours or decides_as_its_weights(policy, network, adapted.problem)
        if is_believed:
            return BudgetChain(PerceptronRates(adapted, network))
    if adapted.threshold is not None:
        return BudgetChain(ThresholdRates(adapted, adapted.threshold))
    return BudgetChain(AskedRates(adapted))


def _require_a_chain(adapted: AdaptedPolicy) -> None:
    """Its budget is a Markov chain if it has no memory, and the candidates are independent."""
    law = adapted.problem.distribution
    if law.varies:
        raise NotExactError(
            f"each episode of {law} has a distribution of its own, and a regret is exact on one at "
            "a time: score the policy on that, or on the unseen track, or use simulate"
        )
    if adapted.has_memory:
        raise NotExactError(
            f"policy {type(adapted.policy).__name__} has memory, or no accept_probability to show "
            "that it has none, and exact results need a policy of (time, budget, ability) alone: "
            f"use {_estimates(law)}"
        )
    if not law.independent:
        raise NotExactError(
            f"this result needs independent candidates, but under {law} those of an "
            "episode are dependent: use simulate"
        )
    if not law.finite and adapted.threshold is None:
        raise NotExactError(
            f"on the continuous distribution {law}, exact results need a threshold policy: "
            f"write it as ThresholdPolicy(lambda t, b: ...), or use {_estimates(law)}"
        )
    check_the_distribution(adapted.problem)


def _solver_under_a_prior(adapted: AdaptedPolicy) -> CountChain:
    law, counted = adapted.problem.distribution, adapted.counted
    if not adapted.gives_chances:
        raise NotExactError(
            f"policy {type(adapted.policy).__name__} has memory beyond the counts seen, or a "
            f"predict of its own that may have: use {_estimates(law)}"
        )
    if counted is not None and not np.array_equal(counted.values, law.marginal.values):
        values = brief(counted.values.tolist())
        raise InputError(f"policy counts the values {values}, not those of {law}")
    if law.ending is not None:
        raise NotExactError(f"{law} hides both its probabilities and its horizon: use simulate")
    check_the_distribution(adapted.problem)
    return CountChain(adapted)


def _estimates(law: Distribution) -> str:
    """What can still serve. A review needs the optimum."""
    return "review or simulate" if law.independent or law.hidden else "simulate"


def check_the_distribution(problem: Problem) -> None:
    """Refuse a kind from elsewhere that keeps its own time, or does not deal what it claims."""
    if not is_as_tested(problem.distribution):
        require_the_true_time(problem.distribution)
        require_true_claims(problem.distribution, problem.horizon)
