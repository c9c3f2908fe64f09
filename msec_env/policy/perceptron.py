"""A greedy network as plain weights, whose decisions can be bounded over a whole box of states."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..utils.arrays import Array, Bools, Floats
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


class Enclosure(NamedTuple):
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

    def lead(self, inputs: Enclosure) -> Enclosure:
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
            signal = Enclosure(terms, signal.slack @ np.abs(layer.weight) + rounding)
            if layer.activation is not None:
                signal = _activated(signal, layer.activation)
        return Enclosure(signal.terms[..., 0], signal.slack[..., 0])

    def sides(self, observations: Array) -> Floats:
        """For each row, 1 to accept, −1 to reject, or 0 where rounding could turn the decision."""
        terms = observations[None].astype(np.float64)
        lead = self.lead(Enclosure(terms, _ROUNDING * np.abs(terms[0])))
        return np.where(np.abs(lead.terms[0]) <= lead.slack, 0.0, np.sign(lead.terms[0]))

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


def _activated(signal: Enclosure, activation: Activation) -> Enclosure:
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
    return Enclosure(terms, slack + rounding)
