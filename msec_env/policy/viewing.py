"""A policy that looks at the state through an observation view."""

from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, Bools, Floats, Ints
from ..views import View
from .base import Policy, observation_array, toss
from .perceptron import Perceptron


class ViewPolicy(Policy):
    """Its `predict` takes raw observations, as the baselines' does, or those of its own view."""

    cost = 50.0

    def __init__(self, view: View, seed: int | None = None) -> None:
        super().__init__(seed)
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

    def accept_probability(
        self, time_remaining: ArrayLike, budget: ArrayLike, ability: ArrayLike
    ) -> Floats:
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
        if not self.view.is_own(seen):
            return super().predict(seen)
        chance = self._chances_in_env(seen.reshape(-1, 3)).reshape(seen.shape[:-1])
        return toss(self._coins, chance), None

    def _chances_in_env(self, observations: Array) -> Array:
        return self.chances(observations)
