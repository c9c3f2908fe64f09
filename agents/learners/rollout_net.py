"""A plain perceptron, taught by paired rollouts from the states where its decision is in doubt.

In whole episodes few decisions say anything about a rare value, and each of those is drowned by
the rest of its episode. So training restarts from the states where the network's decision turns,
for every ability alike, and there sets the ability against one sampled marginal value.
"""

from collections.abc import Callable, Mapping

import numpy as np
import torch

from msec_env import View
from msec_env.arrays import Array, Floats

from ..settings import Settings
from .parts.marginal_values import MarginalValues
from .parts.perceptron import PerceptronLearner

_FINAL_RATE_SHARE = 1e-3
_SHARE_ANYWHERE = 0.15


class RolloutLearner(PerceptronLearner):
    """One step is one pair of rollouts."""

    def __init__(self, settings: Settings, seed: int) -> None:
        super().__init__(settings, View.of(settings.problem, settings.observation), memory=0.99)
        self.marginal = MarginalValues(settings, seed)

    @property
    def decisions(self) -> int | None:
        return self.marginal.decisions

    def _logits(self, *state: Array) -> torch.Tensor:
        seen = self.view.observe(np.stack(np.broadcast_arrays(*state), axis=-1))
        logits: torch.Tensor = self.network(torch.from_numpy(seen).float())[..., 0]
        return logits

    def _turning_points(self) -> Floats:
        """At each knot, the budget from which the network accepts, by bisection."""
        times, abilities = self.marginal.times[:, None], self.marginal.abilities
        low = np.zeros((len(times), len(abilities)))
        high = low + times
        with torch.no_grad():
            for _ in range(self.marginal.longest.bit_length() + 3):
                middle = (low + high) / 2
                accepts = self._logits(times, middle, abilities).numpy() > 0
                low, high = np.where(accepts, low, middle), np.where(accepts, middle, high)
        return high

    def _start_states(self, least: Floats) -> tuple[Array, Array, Floats]:
        """Most lie within a fraction of √time of a turning point, and a few lie anywhere."""
        marginal, size = self.marginal, self.settings.batch_size
        random = marginal.random
        knot, level = random.integers(least.shape, size=(size, 2)).T
        time = marginal.times[knot]
        near = least[knot, level] + random.standard_normal(size) * (0.5 + np.sqrt(time) / 8)
        budget = np.where(
            random.random(size) < _SHARE_ANYWHERE, time * random.random(size) + 0.5, near
        )
        return (
            time.astype(np.int64),
            np.clip(budget.round(), 1, time).astype(np.int64),
            marginal.abilities[level],
        )

    def run(self, after_update: Callable[[], None]) -> None:
        settings, marginal = self.settings, self.marginal
        while self.steps < settings.steps:
            rate = settings.learning_rate * _FINAL_RATE_SHARE ** (
                (self.steps / settings.steps) ** 2
            )
            least = self._turning_points()
            time, budget, ability = self._start_states(least)
            marginal.refill()
            margins = (ability - marginal.sample(least, time, budget)) / marginal.spread
            self.fit(self._logits(time, budget, ability), torch.tensor(margins).float(), rate)
            self.steps += settings.batch_size
            after_update()

    def restore(
        self, arrays: Mapping[str, Array], steps: int, decisions: int | None = None
    ) -> None:
        super().restore(arrays, steps)
        self.marginal.decisions = decisions
