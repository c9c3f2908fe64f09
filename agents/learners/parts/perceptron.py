"""What the learners of a perceptron share: the network, its loss, and its state as plain arrays.

With those, a checkpoint needs no pickle.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from msec_env import View
from msec_env.utils.arrays import Array, Floats

from ..algorithm import Learner
from ..options import TrainingOptions

if TYPE_CHECKING:
    from torch import Tensor
    from torch.nn import Sequential


def tanh_network(widths: Sequence[int]) -> "Sequential":
    """Linear layers between these widths, with a tanh after each but the last."""
    from torch import nn

    modules: list[nn.Module] = []
    for inputs, outputs in pairwise(widths):
        modules += [nn.Linear(inputs, outputs), nn.Tanh()]
    return nn.Sequential(*modules[:-1])


def margin_loss(logits: "Tensor", margins: "Tensor") -> "Tensor":
    """The logistic loss for the sign of each margin, weighted by what a mistake would cost."""
    from torch.nn.functional import softplus

    return (margins.abs() * softplus(-margins.sign() * logits)).mean()


def saved_form(network: "Sequential") -> dict[str, Array]:
    """A saved network has two outputs, so one that scores rejecting at 0 goes before the logit."""
    arrays = linear_layers(network)
    for name in list(arrays)[-2:]:
        arrays[name] = np.concatenate([0 * arrays[name], arrays[name]])
    return arrays


class PerceptronLearner(Learner):
    """Tanh layers end in one logit for accepting, which is fitted to the sign of a margin.

    It takes the view's entries, unless the learner has `inputs` of its own.
    """

    def __init__(
        self, options: TrainingOptions, view: View, adam_beta2: float, inputs: int | None = None
    ) -> None:
        import torch

        super().__init__(options, view)
        torch.manual_seed(options.seed)
        self.network = tanh_network((inputs or view.width, *options.hidden, 1))
        self.optimizer = torch.optim.AdamW(
            self.network.parameters(), betas=(0.9, adam_beta2), weight_decay=options.weight_decay
        )

    def fit(self, logits: "Tensor", margins: "Tensor", rate: float) -> None:
        """One step on `margin_loss`, at this learning rate."""
        self.optimizer.param_groups[0]["lr"] = rate
        self.optimizer.zero_grad()
        margin_loss(logits, margins).backward()
        self.optimizer.step()

    def policy_arrays(self) -> dict[str, Array]:
        return saved_form(self.network)

    def training_arrays(self) -> dict[str, Array]:
        return training_state(self.network, self.optimizer)

    def restore(
        self, arrays: Mapping[str, Array], steps: int, decisions: int | None = None
    ) -> None:
        restore_training_state(self.network, self.optimizer, arrays)
        self.steps = steps


if TYPE_CHECKING:
    from torch.nn import Module
    from torch.optim import Optimizer


def linear_layers(network: "Module") -> dict[str, Array]:
    """The weights of a perceptron, under the names that a saved network has for them."""
    import torch

    layers = [part for part in network.modules() if isinstance(part, torch.nn.Linear)]
    return {
        f"{name}{index}": tensor.detach().numpy().copy()
        for index, layer in enumerate(layers)
        for name, tensor in layer.named_parameters()
    }


def training_state(module: "Module", optimizer: "Optimizer") -> dict[str, Array]:
    """Copies of the module's tensors, and of the optimiser's moments."""
    tensors = {f"module/{name}": tensor for name, tensor in module.state_dict().items()}
    for index, moments in optimizer.state_dict()["state"].items():
        tensors |= {f"optimizer/{index}/{name}": tensor for name, tensor in moments.items()}
    return {name: tensor.detach().numpy().copy() for name, tensor in tensors.items()}


def restore_training_state(
    module: "Module", optimizer: "Optimizer", arrays: Mapping[str, Array]
) -> None:
    """Put back what `training_state` gave."""
    import torch

    module.load_state_dict(
        {name: torch.tensor(arrays[f"module/{name}"]) for name in module.state_dict()}
    )
    moments: dict[int, dict[str, Any]] = {}
    for key, array in arrays.items():
        if key.startswith("optimizer/"):
            _, index, name = key.split("/")
            moments.setdefault(int(index), {})[name] = torch.tensor(array)
    optimizer.load_state_dict(optimizer.state_dict() | {"state": moments})


def turning_interval(
    logits_at: Callable[[Floats], Any], low: Floats, high: Floats, halvings: int
) -> tuple[Floats, Floats]:
    """Narrow down, by bisection, the budgets from which a network accepts."""
    import torch

    with torch.no_grad():
        for _ in range(halvings):
            middle = (low + high) / 2
            accepts = logits_at(middle).numpy() > 0
            low = np.where(accepts, low, middle)
            high = np.where(accepts, middle, high)
    return low, high
