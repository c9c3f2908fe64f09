"""A saved agent that is a small network, run in NumPy."""

from collections.abc import Mapping

import numpy as np

from msec_env import View
from msec_env.adapt.perceptron import Layer, Perceptron
from msec_env.adapt.traits import AnyPolicy
from msec_env.adapt.viewing import ViewPolicy
from msec_env.utils.arrays import Array

_ROWS_IN_CACHE = 1024


class Network:
    """A tanh perceptron, whose two outputs score rejecting and accepting."""

    def __init__(self, arrays: Mapping[str, Array], inputs: int) -> None:
        self.layers: list[tuple[Array, Array]] = []
        while f"weight{len(self.layers)}" in arrays:
            index = len(self.layers)
            self.layers.append((arrays[f"weight{index}"].T.copy(), arrays[f"bias{index}"]))
        for weight, bias in self.layers:
            if weight.shape != (inputs, *bias.shape):
                raise ValueError("the layers do not fit together")
            inputs = len(bias)
        if not self.layers or inputs != 2:
            raise ValueError("the network does not end in two actions")

    def chances(self, observations: Array, deterministic: bool) -> Array:
        """1 where accepting scores higher; or, when sampling, its softmax probability."""
        logit_margin = self.logit_margin(observations)
        return 1.0 * (logit_margin > 0) if deterministic else (1 + np.tanh(logit_margin / 2)) / 2

    def logit_margin(self, observations: Array) -> Array:
        """For each row, what accepting scores above rejecting."""
        logit_margin = np.empty(len(observations))
        for first in range(0, len(observations), _ROWS_IN_CACHE):
            signal = observations[first : first + _ROWS_IN_CACHE].astype(np.float32)
            for weight, bias in self.layers[:-1]:
                signal = signal @ weight
                signal += bias
                np.tanh(signal, out=signal)
            scores = signal @ self.layers[-1][0] + self.layers[-1][1]
            logit_margin[first : first + _ROWS_IN_CACHE] = scores[:, 1] - scores[:, 0]
        return logit_margin


class NetworkAgent(ViewPolicy):
    """A saved network behind its view."""

    def __init__(self, arrays: Mapping[str, Array], view: View, deterministic: bool) -> None:
        super().__init__(view)
        self.network, self.deterministic = Network(arrays, view.width), deterministic

    def chances(self, observations: Array) -> Array:
        return self.network.chances(observations, self.deterministic)

    def perceptron(self) -> Perceptron | None:
        *hidden, last = self.network.layers
        layers = [*(Layer(*layer, "tanh") for layer in hidden), Layer(*last)]
        return Perceptron(layers) if self.deterministic else None


def network_agent(arrays: Mapping[str, Array], view: View, deterministic: bool) -> AnyPolicy:
    """The policy of a saved network, which has memory if its view has."""
    return NetworkAgent(arrays, view, deterministic).with_its_memory()
