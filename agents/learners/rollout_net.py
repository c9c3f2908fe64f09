"""A plain perceptron, taught by paired rollouts from the states where its decision is in doubt.

In whole episodes few decisions say anything about a rare value, and each of those is drowned by
the rest of its episode. So training restarts from the states where the network's decision turns,
for every ability alike, and there sets the ability against one sampled marginal value.
"""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from msec_env import View
from msec_env.arrays import Array, Floats
from msec_env.policy.kinds import Player

from ..saved.network import network_agent
from .algorithm import Learner
from .options import TrainingOptions
from .parts.families import PairsRollouts
from .parts.marginal_values import MarginalValues
from .parts.perceptron import PerceptronLearner

if TYPE_CHECKING:
    from torch import Tensor

_FINAL_RATE_SHARE = 1e-3
_SHARE_ANYWHERE = 0.15


class RolloutNet(PairsRollouts):
    """One recipe serves all distributions."""

    tuned: ClassVar[dict[str, Any]] = {
        "steps": 5_000_000,
        "horizon_range": (1, 12_000),
        "batch_size": 2048,
        "learning_rate": 0.02,
        "hidden": (32, 32),
    }
    tuned_for_seasons: ClassVar[dict[str, Any]] = {"observation": "season", "hidden": (64, 64)}

    def make_learner(self, options: TrainingOptions, seed: int) -> Learner:
        return RolloutLearner(options, seed)

    def load(self, view: View, arrays: Mapping[str, Array], deterministic: bool) -> Player:
        return network_agent(arrays, view, deterministic=True)


class RolloutLearner(PerceptronLearner):
    """One step is one pair of rollouts."""

    def __init__(self, options: TrainingOptions, seed: int) -> None:
        super().__init__(options, View.of(options.problem, options.observation), adam_beta2=0.99)
        self.marginal = MarginalValues(options, seed)

    @property
    def decisions(self) -> int | None:
        return self.marginal.decisions

    def run(self, after_update: Callable[[], None]) -> None:
        import torch

        options, marginal = self.options, self.marginal
        while self.steps < options.steps:
            progress = self.steps / options.steps
            rate = options.learning_rate * _FINAL_RATE_SHARE ** (progress**2)
            least = self._turning_points()
            time, budget, ability = self._start_states(least)
            marginal.refill()
            margins = (ability - marginal.sample(least, time, budget)) / marginal.spread
            self.fit(self._logits(time, budget, ability), torch.tensor(margins).float(), rate)
            self.steps += options.batch_size
            after_update()

    def restore(
        self, arrays: Mapping[str, Array], steps: int, decisions: int | None = None
    ) -> None:
        super().restore(arrays, steps)
        self.marginal.decisions = decisions

    def _logits(self, time: Array, budget: Array, ability: Array) -> "Tensor":
        import torch

        states = np.stack(np.broadcast_arrays(time, budget, ability), axis=-1)
        logits: Tensor = self.network(torch.from_numpy(self.view.observe(states)).float())[..., 0]
        return logits

    def _turning_points(self) -> Floats:
        """At each knot, the budget from which the network accepts, by bisection."""
        import torch

        times, abilities = self.marginal.times[:, None], self.marginal.abilities
        low = np.zeros((len(times), len(abilities)))
        high = low + times
        with torch.no_grad():
            for _ in range(self.marginal.longest.bit_length() + 3):
                middle = (low + high) / 2
                accepts = self._logits(times, middle, abilities).numpy() > 0
                low = np.where(accepts, low, middle)
                high = np.where(accepts, middle, high)
        return high

    def _start_states(self, least: Floats) -> tuple[Array, Array, Floats]:
        """Most lie within a fraction of √time of a turning point, and a few lie anywhere."""
        random, size = self.marginal.random, self.options.batch_size
        knot, level = random.integers(least.shape, size=(size, 2)).T
        time = self.marginal.times[knot]
        near = least[knot, level] + random.standard_normal(size) * (0.5 + np.sqrt(time) / 8)
        lies_anywhere = random.random(size) < _SHARE_ANYWHERE
        anywhere = time * random.random(size) + 0.5
        budget = np.clip(np.where(lies_anywhere, anywhere, near).round(), 1, time)
        return time.astype(np.int64), budget.astype(np.int64), self.marginal.abilities[level]
