"""Hindsight learning, after Sinclair et al., "Hindsight Learning for MDPs with Exogenous Inputs".

The network plays, and each decision is labelled by the candidates that were still to come: accept
if the ability beat the b-th largest of them. The label's weight is what a mistake would have cost.
"""

from collections.abc import Callable, Mapping
from itertools import pairwise

import numpy as np
import torch

from msec_env.arrays import Array
from msec_env.envs.batch import Batch

from .settings import Settings
from .torch_state import restore_training_state, training_state


def perceptron(inputs: int, hidden: tuple[int, ...]) -> torch.nn.Sequential:
    """Tanh layers, ending in one logit for accepting."""
    layers = [torch.nn.Linear(*sizes) for sizes in pairwise((inputs, *hidden, 1))]
    return torch.nn.Sequential(*[it for layer in layers for it in (layer, torch.nn.Tanh())][:-1])


def perceptron_arrays(network: torch.nn.Sequential) -> dict[str, Array]:
    """In the saved form, whose first output scores rejecting."""
    arrays = {
        f"{name}{index}": tensor.detach().numpy().copy()
        for index, layer in enumerate(list(network)[::2])
        for name, tensor in layer.named_parameters()
    }
    for name in list(arrays)[-2:]:
        arrays[name] = np.concatenate([0 * arrays[name], arrays[name]])
    return arrays


class HindsightLearner:
    """One step is one decision."""

    def __init__(self, settings: Settings, seed: int) -> None:
        self.settings, self.steps = settings, 0
        self.batch = Batch(settings.env_setup(), settings.num_envs)
        self.batch.seed(range(seed, seed + settings.num_envs))
        self.view = self.batch.setup.view
        torch.manual_seed(settings.seed)
        self.network = perceptron(self.view.width, settings.hidden)
        self.optimizer = torch.optim.AdamW(
            self.network.parameters(), weight_decay=settings.weight_decay
        )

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
            self.optimizer.param_groups[0]["lr"] = rate
            observations, margins = self._play()
            for _ in range(settings.epochs):
                for rows in torch.randperm(len(margins)).split(settings.batch_size):
                    logits, margin = self.network(observations[rows])[:, 0], margins[rows]
                    miss = torch.nn.functional.softplus(-margin.sign() * logits)
                    self.optimizer.zero_grad()
                    (margin.abs() * miss).mean().backward()
                    self.optimizer.step()
            self.steps += len(margins)
            after_update()

    def policy_arrays(self) -> dict[str, Array]:
        return perceptron_arrays(self.network)

    def training_arrays(self) -> dict[str, Array]:
        return training_state(self.network, self.optimizer)

    def restore(
        self, arrays: Mapping[str, Array], steps: int, decisions: int | None = None
    ) -> None:
        restore_training_state(self.network, self.optimizer, arrays)
        self.steps = steps
