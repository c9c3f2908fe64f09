"""Check what an exact result rests on, and choose the quickest route to it."""

from typing import Protocol

from ..coerce import as_policy
from ..distributions import Distribution
from ..distributions.claims import require_the_true_time, require_true_claims
from ..policy import Policy
from ..policy.capabilities import Capabilities
from ..policy.kinds import Player, PolicyLike
from ..policy.notes import remarks_on
from ..policy.viewing import ViewPolicy
from ..problem import Problem
from ..utils.checks import InputError, NotExactError, brief
from .chain import BudgetChain
from .known import KnownValues
from .perceptron_route import PerceptronRoute, decides_as_its_weights
from .prior import CountChain
from .routes import AskingRoute, RampRoute, Route, ThresholdRoute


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


def choose_solver(player: Player, problem: Problem) -> Solver:
    """The quickest way to the policy's value, or a refusal that says why there is none."""
    if problem.distribution.hidden:
        return _solver_under_a_prior(Capabilities(player, problem))
    return solver_on_budgets(player, problem)


def solver_on_budgets(player: Player, problem: Problem) -> KnownValues | BudgetChain:
    """As `choose_solver`, where the budget must be all of the state."""
    can = Capabilities(player, problem)
    policy = _policy_of_a_chain(can)
    optimum = can.known_values
    return KnownValues(optimum, problem) if optimum else BudgetChain(_quickest_route(policy, can))


def state_policy(policy: PolicyLike, problem: Problem) -> Policy:
    """`policy` as a `Policy`, for the analyses that follow its budget state by state."""
    of_the_state = _policy_of_a_chain(Capabilities(as_policy(policy, problem), problem))
    remarks_on(of_the_state, problem).warn_if_alarming()
    return of_the_state


def chain_for(policy: PolicyLike, problem: Problem) -> BudgetChain:
    """The chain of the policy's budget on its quickest route, or the reason why there is none."""
    of_the_state = state_policy(policy, problem)
    return BudgetChain(_quickest_route(of_the_state, Capabilities(of_the_state, problem)))


def _quickest_route(policy: Policy, can: Capabilities) -> Route:
    problem = can.problem
    if can.threshold is not None:
        return ThresholdRoute(policy, problem, can.threshold)
    if can.ramps is not None:
        return RampRoute(can.ramps, problem)
    network = can.perceptron
    if network is None or not isinstance(policy, ViewPolicy):
        return AskingRoute(policy, problem)
    if can.is_ours or decides_as_its_weights(policy, network, problem):
        return PerceptronRoute(policy, problem, network)
    return AskingRoute(policy, problem)


def _policy_of_a_chain(can: Capabilities) -> Policy:
    """Its budget is a Markov chain if it has no memory, and the candidates are independent."""
    law = can.problem.distribution
    if law.varies:
        raise NotExactError(
            f"each episode of {law} has a distribution of its own, and a regret is exact on one at "
            "a time: score the policy on that, or on the unseen track, or use simulate"
        )
    if can.of_the_state is None:
        raise NotExactError(
            f"policy {type(can.player).__name__} has memory, or no accept_probability to show that "
            "it has none, and exact results need a policy of (time, budget, ability) alone: "
            f"use {_estimates(law)}"
        )
    if not law.independent:
        raise NotExactError(
            f"this result needs independent candidates, but under {law} those of an "
            "episode are dependent: use simulate"
        )
    if not law.finite and can.threshold is None:
        raise NotExactError(
            f"on the continuous distribution {law}, exact results need a threshold policy: "
            f"write it as ThresholdPolicy(lambda t, b: ...), or use {_estimates(law)}"
        )
    check_the_distribution(can.problem)
    return can.of_the_state


def _solver_under_a_prior(can: Capabilities) -> CountChain:
    law = can.problem.distribution
    if can.of_the_state is None:
        if can.counted_values is None:
            raise NotExactError(
                f"policy {type(can.player).__name__} has memory beyond the counts seen, or a "
                f"predict of its own that may have: use {_estimates(law)}"
            )
        if list(can.counted_values) != law.marginal.values.tolist():
            counted = brief(list(can.counted_values))
            raise InputError(f"policy counts the values {counted}, not those of {law}")
    if law.ending is not None:
        raise NotExactError(f"{law} hides both its probabilities and its horizon: use simulate")
    check_the_distribution(can.problem)
    return CountChain(can)


def _estimates(law: Distribution) -> str:
    """What can still serve. A review needs the optimum."""
    return "review or simulate" if law.independent or law.hidden else "simulate"


def check_the_distribution(problem: Problem) -> None:
    """Refuse a kind from elsewhere that keeps its own time, or does not deal what it claims."""
    require_the_true_time(problem.distribution)
    require_true_claims(problem.distribution, problem.horizon)
