"""Learn where the marginal value of budget crosses each ability, from sampled candidates alone.

The policy accepts when the budget is at least a boundary B(time, ability). Each update starts
paired rollouts on the boundary, which sample what a unit of budget is worth there under the current
policy. Where it is worth more than the ability the boundary moves up, and otherwise down: a policy
gradient, whose noise vanishes wherever the choice does not matter.
"""

from collections.abc import Callable, Mapping

import numpy as np
import torch

from msec_env import View
from msec_env.arrays import Array, Floats

from ..settings import Settings
from .parts.marginal_values import MarginalValues
from .parts.torch_state import restore_training_state, training_state

_FINAL_RATE_SHARE = 1e-3


class Boundary(torch.nn.Module):
    """B = slope × time + shift + residual × √time, at the knots. It starts at half the time.

    The line is shared by all times, so it carries on where rollouts have nothing to say.
    """

    def __init__(self, times: Floats, abilities: int) -> None:
        super().__init__()
        self.times = torch.tensor(times)[:, None]
        self.slope = torch.nn.Parameter(torch.full((abilities,), 0.5, dtype=torch.float64))
        self.shift = torch.nn.Parameter(torch.zeros(abilities, dtype=torch.float64))
        self.residual = torch.nn.Parameter(torch.zeros(len(times), abilities, dtype=torch.float64))

        self.bends: torch.nn.Parameter | None = None

    def add_bends(self) -> None:
        """Let the slope differ from knot to knot, as it must where demand changes over time."""
        self.bends = torch.nn.Parameter(torch.zeros_like(self.residual))

    def forward(self) -> torch.Tensor:
        least = self.slope * self.times + self.shift + self.residual * self.times.sqrt()
        if self.bends is None:
            return least
        return least + (self.bends * self.times.diff(dim=0, prepend=0 * self.times[:1])).cumsum(0)


class BoundaryLearner:
    """One step is one pair of rollouts."""

    def __init__(self, settings: Settings, seed: int) -> None:
        self.settings, self.steps, self.view = settings, 0, View.of(settings.problem)
        self.marginal = MarginalValues(settings, seed)
        self.times, self.abilities = self.marginal.times, self.marginal.abilities
        self.boundary = Boundary(self.times, len(self.abilities))
        groups = [
            {"params": [self.boundary.slope], "scale": 1.0},
            {"params": [self.boundary.shift], "scale": 5.0},
            {"params": [self.boundary.residual], "scale": 3.0, "weight_decay": 0.1},
        ]
        if not settings.problem.distribution.steady:
            self.boundary.add_bends()
            groups.append({"params": [self.boundary.bends], "scale": 1.0})
            groups[2]["weight_decay"] = 0.0  # no line is there to be drawn back to
        self.optimizer = torch.optim.AdamW(groups, betas=(0.9, 0.98), eps=1e-3, weight_decay=0.0)

    @property
    def decisions(self) -> int | None:
        return self.marginal.decisions

    def _least(self) -> Floats:
        """The boundary, made to fall with the ability and to stay within the time."""
        least = np.clip(self.boundary().detach().numpy(), 0.0, self.times[:, None])
        return np.asarray(np.minimum.accumulate(least, axis=1))

    def _advantages(self) -> Floats:
        """At each knot, the mean of ability minus sampled marginal value, on the boundary."""
        least, marginal = self._least(), self.marginal
        marginal.refill()
        shape = (*least.shape, -(-self.settings.batch_size // least.size))
        times = np.broadcast_to(self.times[:, None, None], shape).astype(np.int64)
        # Rounding at random makes the expected advantage continuous in the boundary.
        budgets = (least[..., None] + marginal.random.random(shape)).astype(np.int64)
        advantages: Floats = self.abilities - marginal.sample(least, times, budgets).mean(axis=2)
        return advantages / marginal.spread

    def run(self, after_update: Callable[[], None]) -> None:
        settings = self.settings
        while self.steps < settings.steps:
            rate = settings.learning_rate * _FINAL_RATE_SHARE ** (self.steps / settings.steps)
            for group in self.optimizer.param_groups:
                group["lr"] = rate * group["scale"]
            weighted = torch.tensor(self._advantages()) / self.boundary.times.sqrt()
            self.optimizer.zero_grad()
            (self.boundary() * weighted).sum().backward()
            self.optimizer.step()
            self.steps += settings.batch_size
            after_update()

    def policy_arrays(self) -> dict[str, Array]:
        return {"times": self.times, "abilities": self.abilities, "least": self._least()}

    def training_arrays(self) -> dict[str, Array]:
        return training_state(self.boundary, self.optimizer)

    def restore(
        self, arrays: Mapping[str, Array], steps: int, decisions: int | None = None
    ) -> None:
        restore_training_state(self.boundary, self.optimizer, arrays)
        self.steps, self.marginal.decisions = steps, decisions
