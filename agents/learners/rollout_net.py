"""A plain perceptron, taught by paired rollouts from the states where its decision is in doubt.

In whole episodes few decisions say anything about a rare value, and each of those is drowned by
the rest of its episode. So training restarts from the states where the network's decision turns,
for every ability alike, and there sets the ability against one sampled marginal value.
"""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from msec_env import Distribution, InputError, View
from msec_env.adapt.traits import AnyPolicy
from msec_env.utils.arrays import Array, Floats, Ints
from msec_env.utils.checks import whole_number

from ..policies.network import network_agent
from .algorithm import Learner
from .options import TrainingOptions
from .parts.assorted_rollouts import AssortedRolloutLearner
from .parts.families import PairsRollouts
from .parts.marginal_values import MarginalValues
from .parts.perceptron import PerceptronLearner, turning_interval

if TYPE_CHECKING:
    from torch import Tensor

_FINAL_RATE_SHARE = 1e-3
_SHARE_ANYWHERE = 0.15


class RolloutNet(PairsRollouts):
    """One recipe serves all single distributions, and another the assortments of them."""

    tuned: ClassVar[dict[str, Any]] = {
        "steps": 5_000_000,
        "horizon_range": (1, 12_000),
        "batch_size": 2048,
        "learning_rate": 0.02,
        "hidden": (32, 32),
    }
    tuned_for_seasons: ClassVar[dict[str, Any]] = {
        "observation": "season",
        "hidden": (64, 64),
        "learning_rate": 0.01,
    }

    tuned_for_assortments: ClassVar[dict[str, Any]] = {
        "observation": "quantile",
        "steps": 14_000_000,
        "horizon_range": (20, 1000),
        "batch_size": 2048,
        "learning_rate": 0.01,
        "hidden": (64, 64),
    }

    def recipe(self, law: Distribution) -> dict[str, Any]:
        return dict(self.tuned_for_assortments if law.varies else self.tuned)

    def check(self, options: TrainingOptions) -> None:
        if not options.problem.distribution.varies:
            super().check(options)
        elif not options.env_setup().view.kind.reads_the_distribution:
            raise InputError("on an assorted distribution, rollout-net needs the 'quantile' view")
        else:
            whole_number("the end of horizon_range", options.horizon_range[1], 2, 10_000)

    def make_learner(self, options: TrainingOptions, seed: int) -> Learner:
        kind = AssortedRolloutLearner if options.problem.distribution.varies else RolloutLearner
        return kind(options, seed)

    def load(self, view: View, arrays: Mapping[str, Array], deterministic: bool) -> AnyPolicy:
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
        """At each knot, the budget from which the network accepts."""
        times, abilities = self.marginal.times[:, None], self.marginal.abilities
        low = np.zeros((len(times), len(abilities)))
        halvings = self.marginal.longest.bit_length() + 3
        _, high = turning_interval(
            lambda budgets: self._logits(times, budgets, abilities), low, low + times, halvings
        )
        return high

    def _start_states(self, least: Floats) -> tuple[Array, Array, Floats]:
        """Most lie within a fraction of √time of a turning point, and a few lie anywhere.

        It also deals the candidates that their rollouts play.
        """
        marginal, size = self.marginal, self.options.batch_size
        random = marginal.random
        knot, level = random.integers(least.shape, size=(size, 2)).T
        time, turning_point = marginal.times[knot], least[knot, level]
        scatter = random.standard_normal(size)
        lies_anywhere = random.random(size) < _SHARE_ANYWHERE
        share_of_time = random.random(size)

        marginal.refill()
        if not marginal.law.steady:
            time, level, turning_point = self._moved_to_what_comes(knot, least)

        near = turning_point + scatter * (0.5 + np.sqrt(time) / 8)
        budget = np.clip(np.where(lies_anywhere, time * share_of_time + 0.5, near).round(), 1, time)
        return time.astype(np.int64), budget.astype(np.int64), marginal.abilities[level]

    def _moved_to_what_comes(self, knot: Ints, least: Floats) -> tuple[Floats, Ints, Floats]:
        """On a schedule: a time up to each knot, a level that comes then, and its turning point.

        A stage may begin at any time, and a rule for a value that is not coming would only take
        the network's capacity from the rules that matter.
        """
        marginal = self.marginal
        random, previous = marginal.random, np.maximum(knot - 1, 0)
        gap = marginal.times[knot] - marginal.times[previous]
        periods_back = np.floor(gap * random.random(len(knot)))
        time = marginal.times[knot] - periods_back

        seen = marginal.abilities_seen_at(time.astype(np.int64))
        level = (seen * (1 + random.random(seen.shape))).argmax(axis=1)  # any of those, alike

        share_back = periods_back / np.maximum(gap, 1)
        turning_point = (1 - share_back) * least[knot, level] + share_back * least[previous, level]
        return time, level, turning_point
