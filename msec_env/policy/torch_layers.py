"""Read a perceptron's weights out of torch modules, without importing torch."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..utils.arrays import as_array
from .perceptron import Activation, Layer
from .trust import is_stock

_ACTIVATIONS: dict[str, Activation] = {"Tanh": "tanh", "ReLU": (0, np.inf)}
_WITHOUT_EFFECT = ("Identity", "Flatten", "Dropout")  # in eval mode, on rows


def stock_name(module: Any) -> str | None:
    """The name of a module's class, if it is torch's own and unchanged."""
    return type(module).__name__ if is_stock(module, "torch") else None


def torch_layers(modules: Iterable[Any]) -> list[Layer] | None:
    """The layers of torch modules in eval mode, if they are a perceptron and nothing more."""
    layers: list[Layer] = []
    for module in _in_order(modules):
        name = stock_name(module)
        if name == "Linear" and _is_plain(module.weight):
            weight = as_array(module.weight).T
            bias = np.zeros(weight.shape[1]) if module.bias is None else as_array(module.bias)
            layers.append(Layer(weight, bias))
        elif name in _ACTIVATIONS and layers and layers[-1].activation is None:
            layers[-1] = layers[-1]._replace(activation=_ACTIVATIONS[name])
        elif name not in _WITHOUT_EFFECT:
            return None
    ends_in_scores = layers and layers[-1].activation is None and len(layers[-1].bias) <= 2
    return layers if ends_in_scores else None


def _in_order(modules: Iterable[Any]) -> Iterator[Any]:
    for module in modules:
        if stock_name(module) == "Sequential":
            yield from _in_order(module)
        else:
            yield module


def _is_plain(weight: Any) -> bool:
    """Other devices and types round more coarsely than the bound allows for."""
    is_float = str(getattr(weight, "dtype", None)) in ("torch.float32", "torch.float64")
    return is_float and weight.device.type == "cpu"
