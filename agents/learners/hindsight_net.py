"""Hindsight learning, after Sinclair et al., "Hindsight Learning for MDPs with Exogenous Inputs".

The network plays, and each decision is labelled by the candidates that were still to come: accept
if the ability beat the b-th largest of them. The label's weight is what a mistake would have cost.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from msec_env import Distribution, InputError

from .algorithm import Learner
from .options import TrainingOptions
from .parts.families import PlaysEpisodes
from .parts.perceptron import PerceptronLearner

if TYPE_CHECKING:
    from torch import Tensor


class HindsightNet(PlaysEpisodes):
    """It serves any distribution and any view."""

    tuned: ClassVar[dict[str, Any]] = {
        "steps": 2_000_000,
        "learning_rate": 1e-2,
        "hidden": (32, 32),
        "batch_size": 1024,
        "epochs": 2,
    }

    def recipe(self, law: Distribution) -> dict[str, Any]:
        tuned = super().recipe(law)
        is_recorded = law.length is not None and not law.independent
        if is_recorded:
            tuned["weight_decay"] = 0.15  # or it would learn the episodes by heart
        return tuned

    def check(self, options: TrainingOptions) -> None:
        if options.reward != "regret":
            raise InputError(f"algo {options.algo!r} learns from the 'regret' reward alone")
        super().check(options)

    def make_learner(self, options: TrainingOptions, seed: int) -> Learner:
        return HindsightLearner(options, seed)


class HindsightLearner(PerceptronLearner):
    """One step is one decision."""

    def __init__(self, options: TrainingOptions, seed: int) -> None:
        from msec_env.envs.batch import Batch

        self.batch = Batch(options.env_setup(), options.num_envs)
        self.batch.seed(range(seed, seed + options.num_envs))
        super().__init__(options, self.batch.setup.view, adam_beta2=0.999)

    def run(self, after_update: Callable[[], None]) -> None:
        import torch

        options = self.options
        after_update()
        while self.steps < options.steps:
            rate = options.learning_rate * (1 - self.steps / options.steps)
            observations, margins = self._play()
            for _ in range(options.epochs):
                for rows in torch.randperm(len(margins)).split(options.batch_size):
                    self.fit(self.network(observations[rows])[:, 0], margins[rows], rate)
            self.steps += len(margins)
            after_update()

    def _play(self) -> tuple["Tensor", "Tensor"]:
        """What the network saw, and by how much each ability beat its hindsight price."""
        import torch

        batch, observations, margins = self.batch, [], []
        for _ in range(self.options.rollout_steps):
            batch.start(np.flatnonzero(batch.finished))
            seen = torch.from_numpy(batch.observe()).float()
            ability = batch.ability.copy()
            batch.count_a_step()
            with torch.no_grad():
                batch.step(batch.checked_actions(self.network(seen)[:, 0].numpy() > 0))
            observations.append(seen)
            margins.append((ability - batch.prices) / self.batch.setup.reward_scale)
        return torch.cat(observations), torch.tensor(np.concatenate(margins), dtype=torch.float32)
