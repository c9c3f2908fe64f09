"""One adapter for an agent from any framework."""

from typing import Any

import numpy as np

from msec_env import InputError, Problem, View
from msec_env.arrays import Array
from msec_env.checks import brief, one_of
from msec_env.policy.normalizer import frozen_normalizer
from msec_env.policy.perceptron import Perceptron, is_stock, torch_layers
from msec_env.policy.viewing import ViewPolicy
from msec_env.problem import checked_problem

from .calling import Caller

OUTPUTS = ("logits", "probabilities", "actions")


class ObservationPolicy(ViewPolicy):
    """A function of a batch of observations, as a policy with an exact regret.

    Args:
        function: a torch module, a JAX or NumPy function, or a table: an array indexed by the
            "discrete" view, or a mapping from observations as tuples.
        problem: the problem whose env gives the view.
        observation: the view that the function was trained on.
        output: "logits" or "probabilities", as two columns (reject, accept) or as one for
            accepting; or "actions". Q-values serve as logits.
        deterministic: take the likelier action, and reject on a tie; or else sample.
        normalizer: a normalising env, or {"mean": ..., "var": ...} with perhaps "epsilon" and
            "clip". Its statistics are copied as they are now.
        counts: whether it sees the counts of `MultiSecretaryUnknown-v0`; by default, under a prior.
        seed: fixes the coins that `predict` tosses.
    """

    borrowed = True

    def __init__(
        self,
        function: Any,
        problem: Problem,
        observation: str = "ratio",
        output: str = "logits",
        deterministic: bool = True,
        *,
        normalizer: Any = None,
        counts: bool | None = None,
        seed: int | None = None,
    ) -> None:
        counts = checked_problem(problem).distribution.hidden if counts is None else counts
        super().__init__(View.of(problem, observation, counts=counts), seed)
        if not isinstance(deterministic, bool | np.bool_):
            raise InputError(f"deterministic must be True or False, got {brief(deterministic)}")
        self.function, self.problem, self._caller = function, problem, Caller(function)
        self.output, self.deterministic = one_of("output", output, OUTPUTS), deterministic
        self.normalizer = None
        if normalizer is not None:
            self.normalizer = frozen_normalizer(normalizer, self.view.width)

    def chances(self, observations: Array) -> Array:
        if not len(observations):
            return np.zeros(0)
        inputs = observations if self.normalizer is None else self.normalizer(observations)
        outputs = self._caller(inputs).astype(np.float64)
        if self.output == "actions":
            return _from_actions(outputs)
        if self.output == "probabilities":
            chance = _from_probabilities(outputs)
            likelier = chance > (outputs[:, 0] if outputs.shape[1] == 2 else 0.5)
            return 1.0 * likelier if self.deterministic else chance
        with np.errstate(invalid="ignore"):  # two infinite scores are a tie
            lead = np.nan_to_num(np.diff(outputs)[:, 0] if outputs.shape[1] == 2 else outputs[:, 0])
        return 1.0 * (lead > 0) if self.deterministic else (1 + np.tanh(lead / 2)) / 2

    def perceptron(self) -> Perceptron | None:
        network = self._caller.module
        if network is not self.function or not self.deterministic or self.view.name == "discrete":
            return None
        modules = [network]
        if self.output != "logits":
            stock = is_stock(network, "torch") and type(network).__name__ == "Sequential"
            *modules, last = list(network) if stock and len(network) else [None]
            squashes = type(last).__name__ in ("Softmax", "Sigmoid") and is_stock(last, "torch")
            if self.output == "actions" or not squashes or getattr(last, "dim", 1) not in (1, -1):
                return None
        layers = torch_layers(modules)
        if layers is None or len(layers[0].weight) != self.view.width:
            return None
        return Perceptron(layers, self.normalizer)

    def describe_view(self) -> str:
        return self.view.name + ", normalised" * (self.normalizer is not None)


def _from_actions(outputs: Array) -> Array:
    if outputs.shape[1] != 1 or not ((outputs == 0) | (outputs == 1)).all():
        raise InputError(
            "with output='actions' the function must return one 0 or 1 for each observation, got "
            f"{brief(outputs[np.argmax((outputs[:, 0] != 0) & (outputs[:, 0] != 1))].tolist())}"
        )
    return outputs[:, 0]


def _from_probabilities(outputs: Array) -> Array:
    wrong = ((outputs < 0) | (outputs > 1 + 1e-6)).any(axis=1)
    if outputs.shape[1] == 2:
        wrong |= np.abs(outputs.sum(axis=1) - 1) > 1e-2
    if wrong.any():
        raise InputError(
            f"function returned {outputs[wrong.argmax()].tolist()}, which are no probabilities: "
            "for scores or Q-values, pass output='logits'"
        )
    return np.minimum(outputs[:, -1], 1.0)
