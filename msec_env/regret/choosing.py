"""Check what an exact result rests on, and choose the quickest route to it."""

from typing import cast

import numpy as np

from ..checks import InputError, NotExactError, brief
from ..coerce import as_policy
from ..policy import CountPolicy, MemoryPolicy, Policy, RulePolicy
from ..policy.forms import as_rule, threshold_of
from ..policy.kinds import Player, PolicyLike
from ..policy.notes import remarks_on
from ..policy.trust import Authorship, authorship, is_ours
from ..policy.viewing import RememberingViewPolicy, ViewPolicy
from ..problem import Problem
from .chain import BudgetChain
from .known import KnownValues
from .perceptron_route import PerceptronRoute, decides_as_its_weights
from .prior import CountChain
from .routes import AskingRoute, RampRoute, Route, ThresholdRoute

Solver = KnownValues | BudgetChain | CountChain
"""Each has `value()`, `check_limits()`, `try_the_start()` and `may_refuse`."""


def check_assumptions(player: Player, problem: Problem) -> None:
    """Refuse a policy or a problem that has no exact regret. This asks the policy nothing."""
    if problem.distribution.hidden:
        _check_remembers_only_counts(player, problem)
    else:
        _check_budget_is_a_chain(player, problem)


def choose_solver(player: Player, problem: Problem) -> Solver:
    """The quickest way to the value of a policy that has passed `check_assumptions`."""
    if problem.distribution.hidden:
        return CountChain(player, problem)
    return solver_on_budgets(cast(Policy, player), problem)


def solver_on_budgets(policy: Policy, problem: Problem) -> KnownValues | BudgetChain:
    """As `choose_solver`, where the budget is all of the state."""
    # A subclass's rule may no longer be the one that has the known values.
    if isinstance(policy, RulePolicy) and is_ours(policy) and policy.knows_values(problem):
        return KnownValues(policy, problem)
    return BudgetChain(_quickest_route(policy, problem))


def state_policy(policy: PolicyLike, problem: Problem) -> Policy:
    """`policy` as a `Policy`, for the analyses that follow its budget state by state."""
    player = as_policy(policy, problem)
    _check_budget_is_a_chain(player, problem)
    remarks_on(player, problem).warn_if_alarming()
    return cast(Policy, player)


def chain_for(policy: PolicyLike, problem: Problem) -> BudgetChain:
    """The chain of the policy's budget on its quickest route, or the reason why there is none."""
    return BudgetChain(_quickest_route(state_policy(policy, problem), problem))


def _quickest_route(policy: Policy, problem: Problem) -> Route:
    threshold = threshold_of(policy, problem)
    if threshold is not None:
        return ThresholdRoute(policy, problem, threshold)
    rule = as_rule(policy, problem)
    if rule is not None:
        return RampRoute(rule, problem)
    if isinstance(policy, ViewPolicy) and policy.view.kind.is_bounded_by_corners:
        is_unchanged = authorship(policy) is not Authorship.FOREIGN
        network = policy.perceptron() if is_unchanged else None
        if network and (is_ours(policy) or decides_as_its_weights(policy, network, problem)):
            return PerceptronRoute(policy, problem, network)
    return AskingRoute(policy, problem)


def _check_budget_is_a_chain(player: Player, problem: Problem) -> None:
    law = problem.distribution
    if isinstance(player, MemoryPolicy):
        raise NotExactError(
            f"policy {type(player).__name__} has memory, or no accept_probability to show that it "
            "has none, and exact results need a policy of (time, budget, ability) alone: "
            "use simulate"
        )
    if not law.independent:
        raise NotExactError(
            f"this result needs independent candidates, but under {law} those of an "
            "episode are dependent: use simulate"
        )
    if not law.finite and threshold_of(player, problem) is None:
        raise NotExactError(
            f"on the continuous distribution {law}, exact results need a threshold policy: "
            "write it as ThresholdPolicy(lambda t, b: ...), or use simulate"
        )


def _check_remembers_only_counts(player: Player, problem: Problem) -> None:
    law, name = problem.distribution, type(player).__name__
    if isinstance(player, Policy):
        return
    if isinstance(player, CountPolicy):
        counted = player.levels.values
    elif isinstance(player, RememberingViewPolicy) and player.view.counted:
        counted = np.array(player.view.counted)
    else:
        raise NotExactError(
            f"policy {name} has memory beyond the counts seen, or does not show that it has none: "
            "use simulate"
        )
    if not np.array_equal(counted, law.marginal.values):
        raise InputError(f"policy counts the values {brief(counted.tolist())}, not those of {law}")
    if isinstance(player, CountPolicy) and type(player).predict is not CountPolicy.predict:
        raise NotExactError(f"policy {name} has a predict of its own: use simulate")
