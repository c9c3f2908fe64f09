"""What the learners of a plain perceptron share: the network, its loss and its saved form."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import torch

from msec_env import View
from msec_env.arrays import Array

from ...settings import Settings
from .torch_state import restore_training_state, training_state


class PerceptronLearner:
    """Tanh layers end in one logit for accepting, which is fitted to the sign of a margin."""

    def __init__(self, settings: Settings, view: View, memory: float) -> None:
        """`memory` is Adam's second beta."""
        self.settings, self.view, self.steps = settings, view, 0
        torch.manual_seed(settings.seed)
        layers = [torch.nn.Linear(*it) for it in pairwise((view.width, *settings.hidden, 1))]
        self.network = torch.nn.Sequential(
            *[it for layer in layers for it in (layer, torch.nn.Tanh())][:-1]
        )
        self.optimizer = torch.optim.AdamW(
            self.network.parameters(), betas=(0.9, memory), weight_decay=settings.weight_decay
        )

    def fit(self, logits: torch.Tensor, margins: torch.Tensor, rate: float) -> None:
        """One step on the logistic loss, in which each label weighs what a mistake would cost."""
        miss = torch.nn.functional.softplus(-margins.sign() * logits)
        self.optimizer.param_groups[0]["lr"] = rate
        self.optimizer.zero_grad()
        (margins.abs() * miss).mean().backward()
        self.optimizer.step()

    def policy_arrays(self) -> dict[str, Array]:
        """In the saved form, whose first output scores rejecting."""
        arrays = {
            f"{name}{index}": tensor.detach().numpy().copy()
            for index, layer in enumerate(list(self.network)[::2])
            for name, tensor in layer.named_parameters()
        }
        for name in list(arrays)[-2:]:
            arrays[name] = np.concatenate([0 * arrays[name], arrays[name]])
        return arrays

    def training_arrays(self) -> dict[str, Array]:
        return training_state(self.network, self.optimizer)

    def restore(
        self, arrays: Mapping[str, Array], steps: int, decisions: int | None = None
    ) -> None:
        restore_training_state(self.network, self.optimizer, arrays)
        self.steps = steps
