"""The policy of learned-dp: DP's bid prices, corrected by a network that reads the episode."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from msec_env import InputError, MemoryPolicy
from msec_env.policy.base import raw_columns
from msec_env.utils.arrays import Array, Bools, Floats, Ints

from .episode_memory import INPUTS, Fit, Memory, contrast
from .network import Network

DP_WEIGHT, NETWORK_WEIGHT = 8.0, 3.0


def logit_of_dp(ability: Floats, price: Floats) -> Floats:
    """Above 0 where the ability beats DP's price."""
    return DP_WEIGHT * contrast(ability, price)


class CorrectedProgram(MemoryPolicy):
    """Accepts where 8 × contrast(ability, DP's price) + 3 × trust × network is at least 0.

    It plays the raw view. `trust` is below 1 as far as the fitting groups were few.
    """

    cost = 2000.0

    def __init__(self, arrays: Mapping[str, Array]) -> None:
        self.fit = Fit.from_arrays(arrays)
        self.trust = float(arrays["trust"])
        self._network = Network(arrays, INPUTS)

    def correction(self, memory: Memory, budget: Ints) -> Floats:
        """What the network adds to DP's logit, for each episode at its budget."""
        return (
            NETWORK_WEIGHT
            * self.trust
            * self._network.logit_margin(memory.inputs(budget, self.fit))
        )

    def accepts(self, memory: Memory, budget: Ints) -> Bools:
        """The decision on each episode's current request."""
        at_least_one = np.maximum(budget, 1)
        logit = logit_of_dp(memory.ability, self.fit.prices.at(memory.time, at_least_one))
        return np.asarray((logit + self.correction(memory, at_least_one) >= 0) & (budget > 0))

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Bools | None = None,
        deterministic: bool = False,
    ) -> tuple[Ints, Memory]:
        time, budget, ability = raw_columns(observation)
        time, budget, ability = time.ravel(), budget.ravel(), ability.ravel()
        if budget.max() > self.fit.capacity:
            raise InputError(
                f"this learned-dp agent has prices for capacities up to {self.fit.capacity:,}, "
                f"but the budget is {budget.max():,}: train one with that budget"
            )

        memory = Memory.blank(len(time)) if state is None else Memory(*state)
        if episode_start is not None:
            memory = Memory(*(np.where(episode_start, 0.0, column) for column in memory))
        memory = memory.after(time, ability, self.fit)
        actions = self.accepts(memory, budget).astype(np.int64)
        return actions.reshape(np.shape(observation)[:-1]), memory
