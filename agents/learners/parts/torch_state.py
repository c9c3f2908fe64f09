"""A module and its optimiser as plain arrays, so that a checkpoint needs no pickle."""

from collections.abc import Mapping
from typing import Any

import torch

from msec_env.arrays import Array


def training_state(module: torch.nn.Module, optimizer: torch.optim.Optimizer) -> dict[str, Array]:
    tensors = {f"module/{name}": tensor for name, tensor in module.state_dict().items()}
    for index, moments in optimizer.state_dict()["state"].items():
        tensors |= {f"optimizer/{index}/{name}": tensor for name, tensor in moments.items()}
    return {name: tensor.detach().numpy().copy() for name, tensor in tensors.items()}


def restore_training_state(
    module: torch.nn.Module, optimizer: torch.optim.Optimizer, arrays: Mapping[str, Array]
) -> None:
    module.load_state_dict(
        {name: torch.tensor(arrays[f"module/{name}"]) for name in module.state_dict()}
    )
    moments: dict[int, dict[str, Any]] = {}
    for key, array in arrays.items():
        if key.startswith("optimizer/"):
            _, index, name = key.split("/")
            moments.setdefault(int(index), {})[name] = torch.tensor(array)
    optimizer.load_state_dict(optimizer.state_dict() | {"state": moments})
