"""A policy that looks at the state through an observation view."""

import copy
from abc import abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..policy.base import MemoryPolicy, Policy, observation_array, toss
from ..policy.notes import Adapter, Note
from ..problem import Problem
from ..utils.arrays import Array, Bools, Floats, Ints
from ..utils.checks import InputError, NotExactError
from ..views import View
from .perceptron import Perceptron


class ViewPolicy(Policy):
    """Its `predict` takes raw observations, as the baselines' does, or those of its own view."""

    cost = 50.0
    may_be_learned = True
    """False for what looks like a rule that was written by hand."""

    def __init__(self, view: View, seed: int | None = None) -> None:
        super().__init__(seed=seed)
        self.view = view

    @abstractmethod
    def chances(self, observations: Array) -> Array:
        """The chance of accepting for each row of observations in `view`."""

    def perceptron(self) -> Perceptron | None:
        """The network that `chances` follows greedily, as it is now, if it does no more."""
        return None

    def describe_view(self) -> str:
        """What the policy is shown, for a report."""
        return self.view.name

    def facing(self, problem: Problem) -> Self:
        """Itself; or, if its view reads the distribution, a copy that reads this problem's."""
        view = self.view.reading(problem.distribution, problem.horizon)
        if view is self.view:
            return self
        twin = copy.copy(self)
        twin.view = view
        return twin

    def with_its_memory(self) -> Policy | MemoryPolicy:
        """Itself; or, if it or its view remembers the episode, the policy that it then is."""
        return RememberingViewPolicy(self) if self.view.remembers else self

    def accept_probability(
        self, time_remaining: ArrayLike, budget: ArrayLike, ability: ArrayLike
    ) -> Floats:
        if self.view.remembers:
            raise NotExactError(f"policy sees the episode so far in its {self.view.name!r} view")
        states = np.stack(np.broadcast_arrays(time_remaining, budget, ability), -1, dtype=float)
        chance = self.chances(self.view.observe(states.reshape(-1, 3)))
        return np.asarray(chance.reshape(states.shape[:-1]) * (states[..., 1] > 0), np.float64)[()]

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Bools | None = None,
        deterministic: bool = False,
    ) -> tuple[Ints, None]:
        seen = observation_array(observation)
        if self.view.remembers:
            seen = in_view(self.view, seen)
        elif not self.view.is_own(seen):
            return super().predict(seen)
        chance = self._chances_in_env(seen.reshape(-1, self.view.width)).reshape(seen.shape[:-1])
        return toss(self._coins, chance), None

    def _chances_in_env(self, observations: Array) -> Array:
        """As `chances`, for observations that came from the user's env and not from us."""
        return self.chances(observations)


def in_view(view: View, given: Array) -> Array:
    """Observations of a view that remembers, from those or from states."""
    if view.is_own(given):
        return given
    if given.shape[-1:] != (view.state_width,):
        env = (
            "MultiSecretaryUnknown-v0 with this agent's values"
            if view.counted
            else f"an env with observation={view.name!r}"
        )
        raise InputError(
            f"observation must have {view.width} entries, as in {env}, got shape {given.shape}"
        )
    return view.observe(given.astype(np.float64))


class RememberingViewPolicy(MemoryPolicy, Adapter):
    """A function of a view that sums up the episode so far. It has no memory but that."""

    cost = 50.0
    view: View

    def __init__(self, inner: ViewPolicy) -> None:
        self.inner = inner
        self.view = inner.view

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Bools | None = None,
        deterministic: bool = False,
    ) -> tuple[Ints, None]:
        seen = in_view(self.view, observation_array(observation))
        chance = self.inner.chances(seen.reshape(-1, self.view.width))
        return toss(self.inner._coins, chance.reshape(seen.shape[:-1])), None

    def accept_probability_given(
        self, time_remaining: Ints, budget: Ints, ability: Floats, counts: Ints
    ) -> Floats:
        """As in `CountPolicy`, for a view with counts."""
        states = np.column_stack([time_remaining, budget, ability, counts])
        return self.inner.chances(self.view.observe(states))

    def describe_view(self) -> str:
        """What the policy is shown, for a report."""
        described = self.inner.describe_view()
        return f"{described} with counts" if self.view.counted else described

    def list_notes(self) -> list[Note]:
        return self.inner.list_notes() if isinstance(self.inner, Adapter) else []
