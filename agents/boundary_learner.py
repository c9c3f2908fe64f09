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
from msec_env.distributions.base import ranked

from .boundary import coordinates
from .rollouts import sample_marginal_values
from .settings import Settings
from .torch_state import restore_training_state, training_state

_ABILITY_KNOTS = 64
_TIME_KNOT_RATIO = 1.25
# Rollouts share an update's pool of candidates, so it must hold many of the longest.
_POOL_EPISODES = 24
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

    def forward(self) -> torch.Tensor:
        return self.slope * self.times + self.shift + self.residual * self.times.sqrt()


class BoundaryLearner:
    """One step is one pair of rollouts."""

    def __init__(self, settings: Settings, seed: int) -> None:
        self.settings, self.steps = settings, 0
        self.decisions: int | None = 0
        self.law, self.view = settings.problem.distribution, View.of(settings.problem)
        self.longest = settings.horizon_range[1]
        self.pool_size = max(_POOL_EPISODES * self.longest, 2**14)
        # Unless all periods are alike, a rollout must follow one whole episode.
        self.stride = (
            1
            if self.law.independent and self.law.steady and not self.law.length
            else self.longest + 1
        )
        count = int(np.log(self.longest) / np.log(_TIME_KNOT_RATIO)) + 2
        self.times = np.unique(np.geomspace(1, self.longest, count).round())
        self.random = np.random.default_rng(settings.seed)
        values, levels = self._candidates()
        self.abilities, self.spread = _ability_knots(values[levels]), values[levels].std() or 1.0
        self.random = np.random.default_rng(seed)
        self.boundary = Boundary(self.times, len(self.abilities))
        groups = [
            {"params": [self.boundary.slope], "scale": 1.0},
            {"params": [self.boundary.shift], "scale": 5.0},
            {"params": [self.boundary.residual], "scale": 3.0, "weight_decay": 0.1},
        ]
        self.optimizer = torch.optim.AdamW(groups, betas=(0.9, 0.98), eps=1e-3, weight_decay=0.0)

    def _candidates(self) -> tuple[Floats, Array]:
        """A pool in which a rollout finds, at its offset + t, the candidate with t remaining."""
        if self.stride == 1:
            return self.law.deal(int(self.random.integers(2**63)), self.pool_size + self.longest)
        keys = self.random.integers(2**63, size=self.pool_size // self.stride).tolist()
        pool = np.zeros((len(keys), self.stride))
        for row, key in zip(pool, keys, strict=True):
            values, levels = self.law.deal(key, self.law.own_horizon(key, self.longest))
            row[1 : len(levels) + 1] = values[levels[::-1]]
        pool[:, 0] = pool[:, 1]  # never played
        return ranked(pool.ravel())

    def _least(self) -> Floats:
        """The boundary, made to fall with the ability and to stay within the time."""
        least = np.clip(self.boundary().detach().numpy(), 0.0, self.times[:, None])
        return np.asarray(np.minimum.accumulate(least, axis=1))

    def _advantages(self) -> Floats:
        """At each knot, the mean of ability minus sampled marginal value, on the boundary."""
        least, (values, levels) = self._least(), self._candidates()
        shape = (*least.shape, -(-self.settings.batch_size // least.size))
        times = np.broadcast_to(self.times[:, None, None], shape).astype(np.int64)
        # Rounding at random makes the expected advantage continuous in the boundary.
        budgets = (least[..., None] + self.random.random(shape)).astype(np.int64)
        samples = np.empty(times.size)
        periods = sample_marginal_values(
            np.pad(least, ((0, 1), (0, 1)), mode="edge"),
            coordinates(np.arange(self.longest + 1), self.times),
            values,
            coordinates(values, self.abilities),
            levels,
            times.ravel(),
            budgets.ravel(),
            self.random.integers(self.pool_size // self.stride, size=times.size) * self.stride,
            samples,
        )
        if self.decisions is not None:  # a run begun without the count never gets one
            self.decisions += 2 * periods
        samples[budgets.ravel() == 0] = self.abilities[-1]  # a unit that is not there is dearest
        advantages: Floats = self.abilities - samples.reshape(shape).mean(axis=2)
        return advantages / self.spread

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
        self.steps, self.decisions = steps, decisions


def _ability_knots(candidates: Floats) -> Floats:
    """The values seen; or, if they are many, quantiles that crowd towards both tails."""
    distinct = np.unique(candidates)
    if len(distinct) <= _ABILITY_KNOTS:
        return distinct
    shares = np.sin(np.linspace(0, np.pi / 2, _ABILITY_KNOTS)) ** 2
    return np.unique(np.quantile(candidates, shares, method="nearest"))
