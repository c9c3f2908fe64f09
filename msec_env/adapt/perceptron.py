"""A greedy network as plain weights, whose decisions can be bounded over a whole box of states.

The weights are read out of torch modules without importing torch.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..utils.arrays import Array, Bools, Floats, as_array
from .normalizer import Normalizer

_ROUNDING = 2.0**-24  # of one float32 operation
_PAIRS, _HALVINGS = 8, 18

Activation = str | tuple[float, float]
"""Either "tanh", or a clip to (low, high)."""


class Layer(NamedTuple):
    """x @ weight + bias, then the activation if it has one."""

    weight: Array
    bias: Array
    activation: Activation | None = None


class Zonotope(NamedTuple):
    """Each entry is terms[0] + u × terms[1] + v × terms[2] ± slack, for some u and v in [−1, 1].

    Single points have terms[0] alone.
    """

    terms: Floats
    slack: Floats

    @property
    def radius(self) -> Floats:
        radius: Floats = sum(map(np.abs, self.terms[1:]), self.slack)
        return radius


class Perceptron:
    """Accepts where its second output exceeds its first, or where its only output exceeds 0."""

    def __init__(self, layers: Sequence[Layer], normalizer: Normalizer | None = None) -> None:
        self._layers = [
            Layer(np.array(weight, np.float64), np.array(bias, np.float64), activation)
            for weight, bias, activation in layers
        ]
        self.input_weights: Floats = np.abs(self._layers[0].weight).sum(axis=1)
        """How strongly each input moves the first hidden layer."""
        if normalizer is not None:
            mean, std, clip = normalizer
            self._layers.insert(0, Layer(np.diag(1 / std), -mean / std, (-clip, clip)))
            self.input_weights /= std
        # Rounding errors grow with the magnitudes of the terms that a layer adds up.
        self._magnitudes = [(np.abs(weight), np.abs(bias)) for weight, bias, _ in self._layers]
        weight, bias, _ = self._layers[-1]
        if len(bias) == 2:  # one difference is bounded more tightly than two scores
            self._layers[-1] = Layer(np.diff(weight), np.diff(bias))
            self._magnitudes[-1] = (
                np.abs(weight).sum(axis=1, keepdims=True),
                np.abs(bias).sum(keepdims=True),
            )

    def logit_margin(self, inputs: Zonotope) -> Zonotope:
        """What accepting scores above rejecting, in float32 with its sums taken in any order.

        This is the zonotope bound of Singh et al., "Fast and Effective Robustness Certification"
        (2018), with all new error terms merged into the slack.
        """
        signal = inputs
        for layer, (weight_sizes, bias_sizes) in zip(self._layers, self._magnitudes, strict=True):
            largest = np.abs(signal.terms[0]) + signal.radius
            rounding = (len(layer.weight) + 4) * _ROUNDING * (largest @ weight_sizes + bias_sizes)
            terms = signal.terms @ layer.weight
            terms[0] += layer.bias
            signal = Zonotope(terms, signal.slack @ np.abs(layer.weight) + rounding)
            if layer.activation is not None:
                signal = _activated(signal, layer.activation)
        return Zonotope(signal.terms[..., 0], signal.slack[..., 0])

    def sides(self, observations: Array) -> Floats:
        """For each row, 1 to accept, −1 to reject, or 0 where rounding could turn the decision."""
        terms = observations[None].astype(np.float64)
        margin = self.logit_margin(Zonotope(terms, _ROUNDING * np.abs(terms[0])))
        return np.where(np.abs(margin.terms[0]) <= margin.slack, 0.0, np.sign(margin.terms[0]))

    def ties(self, observations: Array) -> Bools:
        """For each row, whether rounding alone could turn the decision."""
        return np.asarray(self.sides(observations) == 0)

    def beside_the_boundary(self, accepted: Array, rejected: Array) -> Array:
        """Points just on either side of where the decision turns, between some of these rows."""
        pairs = min(len(accepted), len(rejected), _PAIRS)
        near = np.concatenate([accepted[:pairs], rejected[:pairs]])
        far = np.roll(near, pairs, axis=0)
        wanted = np.repeat([1, -1], pairs)
        for _ in range(_HALVINGS if pairs else 0):
            middle = (near + far) / 2
            is_on_its_side = (self.sides(middle) == wanted)[:, None]
            near, far = (
                np.where(is_on_its_side, middle, near),
                np.where(is_on_its_side, far, middle),
            )
        return near


def _activated(signal: Zonotope, activation: Activation) -> Zonotope:
    """Enclose activation(x) as slope × x plus a remainder, where slope is the least on the range.

    The remainder then rises with x, so its values at the two ends of the range bound it.
    """
    radius = signal.radius
    low, high = signal.terms[0] - radius, signal.terms[0] + radius
    if isinstance(activation, str):
        least, most = np.tanh(low), np.tanh(high)
        slope = 1 - np.maximum(least**2, most**2)
        rounding = 8 * _ROUNDING
    else:
        least, most = np.clip(low, *activation), np.clip(high, *activation)
        is_unclipped = (least == low) & (most == high)
        slope = is_unclipped.astype(np.float64)
        rounding = 0.0
    terms = signal.terms * slope
    terms[0] = (least + most) / 2
    slack = (most - least) / 2 - slope * (radius - signal.slack)
    return Zonotope(terms, slack + rounding)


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


def is_stock(thing: Any, *packages: str) -> bool:
    """Whether an object is of one of these libraries' classes, with no hook or method added."""
    hooked = getattr(thing, "_forward_hooks", None) or getattr(thing, "_forward_pre_hooks", None)
    patched = any(callable(getattr(type(thing), name, None)) for name in vars(thing))
    return type(thing).__module__.partition(".")[0] in packages and not hooked and not patched
