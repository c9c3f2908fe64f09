"""The paper's non-adaptive index policy."""

from functools import cached_property
from itertools import accumulate

import numpy as np

from msec_env import Ramps
from msec_env.utils.arrays import Floats, Ints

from .quantiles import QuantilePolicy
from .zeros import refused_level


class StaticIndex(QuantilePolicy):
    """Solve the relaxation once: accept the best k/n of the distribution while budget lasts.

    Args:
        problem: the instance that the rule is made for.
        seed: fixes the coins that `predict` tosses.

    Raises:
        InputError: for what is no `Problem`.
    """

    @property
    def probabilities(self) -> Floats:
        """The chance of accepting each level, best first."""
        is_refused = np.arange(len(self.levels)) == refused_level(self, self.levels)
        return np.where(is_refused, 0.0, self._of_the_relaxation)

    @cached_property
    def _of_the_relaxation(self) -> Floats:
        law = self.problem.distribution
        if law.has_a_season:
            demand = law.expected_counts(self.problem.horizon)
            own = np.diff(demand, prepend=0.0)
            spare = self.problem.budget - np.append(0.0, demand[:-1])
            return np.asarray(np.clip(spare / np.maximum(own, 1e-200), 0, 1))
        weights, horizon = self.levels.weights, self.problem.horizon
        allowed = self.problem.budget * sum(weights)
        return np.array(
            [
                min(max(allowed - horizon * better, 0), horizon * own) / (horizon * own)
                for better, own in zip(accumulate(weights, initial=0), weights, strict=False)
            ]
        )

    def ramps(self, time_remaining: Ints, level: Ints) -> Ramps:
        return Ramps(0.0, 1.0, self._of_the_relaxation[level])

    def share(self, time_remaining: Ints, budget: Ints) -> Floats:
        return np.array(self.problem.budget / self.problem.horizon)
