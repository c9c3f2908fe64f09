"""A module and its optimiser as plain arrays, so that a checkpoint needs no pickle."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from msec_env.utils.arrays import Array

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
