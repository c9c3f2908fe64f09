"""Plain functions as policies."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from ..problem import Problem
from ..utils.arrays import Floats, Ints
from .assumptions import Assumption, MakesAssumptions
from .base import CountPolicy, Policy
from .one_state import AnyStates
from .parameters import check_order, counts_parameter, parameters_of


class StateFunction(Policy, MakesAssumptions):
    """A function of (time remaining, budget, ability)."""

    borrowed = True

    def __init__(self, function: Callable[..., Any], problem: Problem) -> None:
        super().__init__()
        self.function = AnyStates(function)
        self._is_under_a_prior = problem.distribution.hidden

    def accept_probability(
        self, time_remaining: ArrayLike, budget: ArrayLike, ability: ArrayLike
    ) -> Any:
        return self.function(time_remaining, budget, ability)

    def list_assumptions(self) -> list[Assumption]:
        fourth = parameters_of(self.function.function)[3:4]
        if not (self._is_under_a_prior and fourth and fourth[0].default is None):
            return []
        text = f"was given nothing for {fourth[0].name}: if it wants the counts, name that `counts`"
        return [Assumption(text)]


class CountFunction(CountPolicy):
    """A function of (time remaining, budget, ability, counts)."""

    borrowed = True

    def __init__(self, function: Callable[..., Any], problem: Problem) -> None:
        super().__init__(problem)
        self.function = AnyStates(function)

    def accept_probability_given(
        self, time_remaining: Ints, budget: Ints, ability: Floats, counts: Ints
    ) -> Any:
        return self.function(time_remaining, budget, ability, counts)


def function_policy(function: Callable[..., Any], problem: Problem) -> Policy | CountPolicy:
    """For a function that can do with three arguments. Under a prior it may ask for the counts."""
    check_order(function)
    name = counts_parameter(function)
    if name is None or not problem.distribution.hidden:
        return StateFunction(function, problem)

    def with_counts(time: Any, budget: Any, ability: Any, counts: Any) -> Any:
        return function(time, budget, ability, **{name: counts})

    return CountFunction(with_counts, problem)
