"""Plain functions as policies, and a policy's own `predict` as such a function."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..policy.base import CountPolicy, Policy
from ..policy.calling import (
    AnyStates,
    WrongFormError,
    check_order,
    numbers_in,
    parameters_of,
    takes_arguments,
)
from ..policy.notes import CHECK_IT, Adapter, Note
from ..problem import Problem
from ..utils.arrays import Floats, Ints


class StateFunction(Policy, Adapter):
    """A function of (time remaining, budget, ability). `agent` is what the user passed."""

    borrowed = True

    def __init__(self, function: Callable[..., Any], problem: Problem, agent: object) -> None:
        super().__init__()
        self.function = AnyStates(function)
        self.agent = agent
        self._is_under_a_prior = problem.distribution.hidden

    def accept_probability(
        self, time_remaining: ArrayLike, budget: ArrayLike, ability: ArrayLike
    ) -> Any:
        return self.function(time_remaining, budget, ability)

    def list_notes(self) -> list[Note]:
        fourth = parameters_of(self.function.function)[3:4]
        if not (self._is_under_a_prior and fourth and fourth[0].default is None):
            return []
        text = f"was given nothing for {fourth[0].name}: if it wants the counts, name that `counts`"
        return [Note(text)]


class CountFunction(CountPolicy, Adapter):
    """A function of (time remaining, budget, ability, counts). `agent` is what the user passed."""

    borrowed = True

    def __init__(self, function: Callable[..., Any], problem: Problem, agent: object) -> None:
        super().__init__(problem)
        self.function = AnyStates(function)
        self.agent = agent

    def accept_probability_given(
        self, time_remaining: Ints, budget: Ints, ability: Floats, counts: Ints
    ) -> Any:
        return self.function(time_remaining, budget, ability, counts)


def function_policy(
    function: Callable[..., Any], problem: Problem, agent: object
) -> Policy | CountPolicy:
    """For a function of the state, which may need the counts, or under a prior ask for them."""
    check_order(function)
    name = counts_parameter(function)
    needs_counts = not takes_arguments(function, 3)
    if needs_counts and takes_arguments(function, 4):
        return CountFunction(function, problem, agent)
    if name is None or not (needs_counts or problem.distribution.hidden):
        return StateFunction(function, problem, agent)

    def with_counts(time: Any, budget: Any, ability: Any, counts: Any) -> Any:
        return function(time, budget, ability, **{name: counts})

    return CountFunction(with_counts, problem, agent)


def counts_parameter(function: Callable[..., Any]) -> str | None:
    """The name of a further parameter that asks for the counts seen, if it has one."""
    names = (parameter.name for parameter in parameters_of(function)[3:])
    return next((name for name in names if "counts" in name.lower()), None)


class OwnPredict(StateFunction):
    """A `Policy` whose `predict` was overridden. Users play through that, so it has the last word.

    But where the policy tosses a coin, one action says little, and its chance is believed.
    """

    def __init__(self, policy: Policy, problem: Problem) -> None:
        super().__init__(self._chance, problem, agent=policy)
        self._policy = policy
        self._stated = AnyStates(policy.accept_probability)
        self._differs = False
        self._tosses_coins = False

    def _chance(self, time: Any, budget: Any, ability: Any) -> Any:
        stated = numbers_in(self._stated(time, budget, ability))
        observation = np.stack(np.broadcast_arrays(time, budget, ability), -1, dtype=np.float64)
        actions = numbers_in(self._policy.predict(observation)[0])
        if actions.size != observation.size // 3:
            raise WrongFormError("predict must return an action for each row of observations")
        is_sure = (stated == 0) | (stated == 1)
        chance = np.where(is_sure, actions.reshape(observation.shape[:-1]), stated)
        self._differs |= bool((chance != stated).any())
        self._tosses_coins |= not is_sure.all()
        return chance[()]

    def list_notes(self) -> list[Note]:
        notes = []
        if self._differs:
            notes.append(Note("was scored by its predict, which differs from accept_probability"))
        if self._tosses_coins:
            text = "has a predict of its own, which was taken to follow its chances of accepting"
            notes.append(Note(f"{text}. {CHECK_IT}", warns=True))
        return notes
