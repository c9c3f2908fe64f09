"""Hindsight learning, after Sinclair et al., "Hindsight Learning for MDPs with Exogenous Inputs".

The network plays, and each decision is labelled by the candidates that were still to come: accept
if the ability beat the b-th largest of them. The label's weight is what a mistake would have cost.
"""

from collections.abc import Callable

import numpy as np
import torch

from msec_env.envs.batch import Batch

from ..settings import Settings
from .parts.perceptron import PerceptronLearner


class HindsightLearner(PerceptronLearner):
    """One step is one decision."""

    def __init__(self, settings: Settings, seed: int) -> None:
        self.batch = Batch(settings.env_setup(), settings.num_envs)
        self.batch.seed(range(seed, seed + settings.num_envs))
        super().__init__(settings, self.batch.setup.view, memory=0.999)

    @property
    def decisions(self) -> int:
        return self.steps

    def _play(self) -> tuple[torch.Tensor, torch.Tensor]:
        """What the network saw, and by how much each ability beat its hindsight price."""
        batch, observations, margins = self.batch, [], []
        for _ in range(self.settings.rollout_steps):
            batch.start(np.flatnonzero(batch.finished))
            observations.append(torch.from_numpy(batch.observe()).float())
            ability = batch.ability.copy()
            with torch.no_grad():
                batch.step(self.network(observations[-1])[:, 0].numpy() > 0)
            margins.append((ability - batch.prices) / self.view.std)
        return torch.cat(observations), torch.tensor(np.concatenate(margins), dtype=torch.float32)

    def run(self, after_update: Callable[[], None]) -> None:
        settings = self.settings
        after_update()
        while self.steps < settings.steps:
            rate = settings.learning_rate * (1 - self.steps / settings.steps)
            observations, margins = self._play()
            for _ in range(settings.epochs):
                for rows in torch.randperm(len(margins)).split(settings.batch_size):
                    self.fit(self.network(observations[rows])[:, 0], margins[rows], rate)
            self.steps += len(margins)
            after_update()
