"""A greedy network as plain weights, whose decisions can be bounded over a whole box of states."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, Floats, as_array
from .normalizer import Normalizer

_ROUNDING = 2.0**-24  # of one float32 operation


class Layer(NamedTuple):
    """x @ weight + bias, then "tanh", a clip to (low, high), or nothing."""

    weight: Array
    bias: Array
    activation: str | tuple[float, float] | None = None


class Enclosure(NamedTuple):
    """Each entry is terms[0] + u × terms[1] + v × terms[2] ± slack, for some u and v in [−1, 1]."""

    terms: Floats
    slack: Floats

    @property
    def radius(self) -> Floats:
        radius: Floats = np.abs(self.terms[1]) + np.abs(self.terms[2]) + self.slack
        return radius


class Perceptron:
    """Accepts where its second output exceeds its first, or where its only output exceeds 0."""

    def __init__(self, layers: Sequence[Layer], normalizer: Normalizer | None = None) -> None:
        if normalizer is not None:
            mean, std, clip = normalizer
            layers = [Layer(np.diag(1 / std), -mean / std, (-clip, clip)), *layers]
        self._layers = [
            Layer(np.array(it.weight, np.float64), np.array(it.bias, np.float64), it.activation)
            for it in layers
        ]
        self._sizes = [(np.abs(it.weight), np.abs(it.bias)) for it in self._layers]
        # How strongly each input moves the first hidden layer.
        hidden = self._sizes[normalizer is not None][0].sum(axis=1)
        self.input_weights: Floats = hidden if normalizer is None else hidden / normalizer.std
        weight, bias, _ = self._layers[-1]
        if len(bias) == 2:  # one difference is bounded more tightly than two scores
            self._layers[-1] = Layer(np.diff(weight), np.diff(bias))
            self._sizes[-1] = tuple(it.sum(axis=-1, keepdims=True) for it in self._sizes[-1])

    def lead(self, inputs: Enclosure) -> Enclosure:
        """What accepting scores above rejecting, in float32 with its sums taken in any order.

        This is the zonotope bound of Singh et al., "Fast and Effective Robustness Certification"
        (2018), with all new error terms merged into the slack.
        """
        signal = inputs
        for (weight, bias, activation), (sizes, offset) in zip(
            self._layers, self._sizes, strict=True
        ):
            largest = np.abs(signal.terms[0]) + signal.radius
            rounding = (len(weight) + 4) * _ROUNDING * (largest @ sizes + offset)
            signal = Enclosure(signal.terms @ weight, signal.slack @ np.abs(weight) + rounding)
            signal.terms[0] += bias
            if activation is not None:
                signal = _activated(signal, activation)
        return Enclosure(signal.terms[..., 0], signal.slack[..., 0])


def _activated(signal: Enclosure, activation: str | tuple[float, float]) -> Enclosure:
    """Less its least slope times its input, the activation still rises: its two ends bound it."""
    radius = signal.radius
    low, high = signal.terms[0] - radius, signal.terms[0] + radius
    if isinstance(activation, str):
        least, most = np.tanh(low), np.tanh(high)
        slope = 1 - np.maximum(least**2, most**2)
    else:
        least, most = np.clip(low, *activation), np.clip(high, *activation)
        slope = 1.0 * ((least == low) & (most == high))
    terms = signal.terms * slope
    terms[0] = (least + most) / 2
    slack = (most - least) / 2 - slope * (radius - signal.slack)
    return Enclosure(terms, slack + 8 * _ROUNDING * isinstance(activation, str))


def is_stock(thing: Any, *packages: str) -> bool:
    """Whether an object is of a library's own class, with no hook or method added to it."""
    hooked = getattr(thing, "_forward_hooks", None) or getattr(thing, "_forward_pre_hooks", None)
    patched = any(callable(getattr(type(thing), name, None)) for name in vars(thing))
    return type(thing).__module__.partition(".")[0] in packages and not hooked and not patched


def torch_layers(modules: Iterable[Any]) -> list[Layer] | None:
    """The layers of torch modules in eval mode, if they are a perceptron and nothing more."""
    layers: list[Layer] = []
    waiting = list(modules)[::-1]
    while waiting:
        module = waiting.pop()
        kind = type(module).__name__ if is_stock(module, "torch") else None
        if kind == "Sequential":
            waiting += list(module)[::-1]
        elif kind == "Linear" and _is_plain(module.weight):
            weight = as_array(module.weight).T
            bias = np.zeros(weight.shape[1]) if module.bias is None else as_array(module.bias)
            layers.append(Layer(weight, bias))
        elif kind in ("Tanh", "ReLU") and layers and layers[-1].activation is None:
            layers[-1] = layers[-1]._replace(activation="tanh" if kind == "Tanh" else (0, np.inf))
        elif kind not in ("Identity", "Flatten", "Dropout"):
            return None
    ends_in_scores = layers and layers[-1].activation is None and len(layers[-1].bias) <= 2
    return layers if ends_in_scores else None


def _is_plain(weight: Any) -> bool:
    """Other devices and types round more coarsely than the bound allows for."""
    return weight.device.type == "cpu" and str(weight.dtype) in ("torch.float32", "torch.float64")
