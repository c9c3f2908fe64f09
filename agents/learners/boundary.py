"""Learn where the marginal value of budget crosses each ability, from sampled candidates alone.

The policy accepts when the budget is at least a boundary B(time, ability). Each update starts
paired rollouts on the boundary, which sample what a unit of budget is worth there under the current
policy. Where it is worth more than the ability the boundary moves up, and otherwise down: a policy
gradient, whose noise vanishes wherever the choice does not matter.
"""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from msec_env import View
from msec_env.adapt.traits import AnyPolicy
from msec_env.utils.arrays import Array, Floats

from ..policies.boundary import BoundaryAgent
from .algorithm import Learner
from .options import TrainingOptions
from .parts.families import PairsRollouts
from .parts.marginal_values import MarginalValues
from .parts.perceptron import restore_training_state, training_state

if TYPE_CHECKING:
    from torch import Tensor

_FINAL_RATE_SHARE = 1e-3


class Boundary(PairsRollouts):
    """Its agent is a threshold policy, and no network."""

    tuned: ClassVar[dict[str, Any]] = {
        "steps": 8_000_000,
        "horizon_range": (1, 12_000),
        "batch_size": 4096,
        "learning_rate": 0.02,
    }

    def make_learner(self, options: TrainingOptions, seed: int) -> Learner:
        return BoundaryLearner(options, seed)

    def load(self, view: View, arrays: Mapping[str, Array], deterministic: bool) -> AnyPolicy:
        return BoundaryAgent(arrays)


class BoundaryLearner(Learner):
    """B = slope × time + shift + residual × √time, at the knots. One step is one pair of rollouts.

    It starts at half the time. The line is shared by all times, so it carries on where rollouts
    have nothing to say. Where demand changes over time, `bends` lets the slope differ from knot
    to knot.
    """

    def __init__(self, options: TrainingOptions, seed: int) -> None:
        import torch

        super().__init__(options, View.of(options.problem))
        self.marginal = MarginalValues(options, seed)
        self.times, self.abilities = self.marginal.times, self.marginal.abilities
        self._time_column = torch.tensor(self.times)[:, None]

        at_each_knot = torch.zeros(len(self.times), len(self.abilities), dtype=torch.float64)
        self.terms = terms = torch.nn.ParameterDict()
        terms["slope"] = at_each_knot[0] + 0.5
        terms["shift"] = at_each_knot[0].clone()
        terms["residual"] = at_each_knot.clone()
        is_steady = not options.problem.distribution.has_a_season
        groups = [  # `scale` multiplies the learning rate
            {"params": [terms["slope"]], "scale": 1.0},
            {"params": [terms["shift"]], "scale": 5.0},
            # The residual is drawn back to the line, if there is one.
            {
                "params": [terms["residual"]],
                "scale": 3.0,
                "weight_decay": 0.1 if is_steady else 0.0,
            },
        ]
        if not is_steady:
            terms["bends"] = at_each_knot.clone()
            groups.append({"params": [terms["bends"]], "scale": 1.0})
        self.optimizer = torch.optim.AdamW(groups, betas=(0.9, 0.98), eps=1e-3, weight_decay=0.0)

    @property
    def decisions(self) -> int | None:
        return self.marginal.decisions

    def run(self, after_update: Callable[[], None]) -> None:
        import torch

        options = self.options
        while self.steps < options.steps:
            rate = options.learning_rate * _FINAL_RATE_SHARE ** (self.steps / options.steps)
            for group in self.optimizer.param_groups:
                group["lr"] = rate * group["scale"]
            weighted = torch.tensor(self._advantages()) / self._time_column.sqrt()
            self.optimizer.zero_grad()
            (self._boundary() * weighted).sum().backward()
            self.optimizer.step()
            self.steps += options.batch_size
            after_update()

    def policy_arrays(self) -> dict[str, Array]:
        return {"times": self.times, "abilities": self.abilities, "least": self._least()}

    def training_arrays(self) -> dict[str, Array]:
        return training_state(self.terms, self.optimizer)

    def restore(
        self, arrays: Mapping[str, Array], steps: int, decisions: int | None = None
    ) -> None:
        restore_training_state(self.terms, self.optimizer, arrays)
        self.steps = steps
        self.marginal.decisions = decisions

    def _boundary(self) -> "Tensor":
        terms, times = self.terms, self._time_column
        least: Tensor = terms["slope"] * times + terms["shift"] + terms["residual"] * times.sqrt()
        if "bends" in terms:
            intervals = times.diff(dim=0, prepend=0 * times[:1])
            least = least + (terms["bends"] * intervals).cumsum(0)
        return least

    def _least(self) -> Floats:
        """The boundary, made to fall with the ability and to stay within the time."""
        least = np.clip(self._boundary().detach().numpy(), 0.0, self.times[:, None])
        return np.asarray(np.minimum.accumulate(least, axis=1))

    def _advantages(self) -> Floats:
        """At each knot, the mean of ability minus sampled marginal value, on the boundary."""
        least, marginal = self._least(), self.marginal
        marginal.refill()
        shape = (*least.shape, math.ceil(self.options.batch_size / least.size))
        times = np.broadcast_to(self.times[:, None, None], shape).astype(np.int64)
        # Rounding at random makes the expected advantage continuous in the boundary.
        budgets = (least[..., None] + marginal.random.random(shape)).astype(np.int64)
        advantages: Floats = self.abilities - marginal.sample(least, times, budgets).mean(axis=2)
        return advantages / marginal.spread
