"""One adapter for an agent from any framework."""

from typing import Any

import numpy as np

from msec_env import InputError, Problem, View
from msec_env.arrays import Array
from msec_env.checks import brief, one_of
from msec_env.policy.normalizer import frozen_normalizer
from msec_env.policy.perceptron import Perceptron
from msec_env.policy.torch_layers import stock_name, torch_layers
from msec_env.policy.viewing import ViewPolicy
from msec_env.problem import checked_problem

from .calling import Caller
from .outputs import READERS, could_be_probabilities, unclear_output

_COST_OF_A_LONE_ROW = 100_000


class ObservationPolicy(ViewPolicy):
    """A function of a batch of observations, as a policy with an exact regret.

    Args:
        function: a torch module, a JAX or NumPy function, or a table: an array indexed by the
            "discrete" view, or a mapping from observations as tuples.
        problem: the problem whose env gives the view.
        observation: the view that the function was trained on.
        output: "logits" or "probabilities", as two columns (reject, accept) or as one for
            accepting; or "actions". Q-values serve as logits. Left out, it means logits, but a
            function whose outputs could all be probabilities is refused where that matters.
        deterministic: take the likelier action, and reject on a tie; or else sample.
        normalizer: a normalising env, or {"mean": ..., "var": ...} with perhaps "epsilon" and
            "clip". Its statistics are copied as they are now.
        counts: whether it sees the counts of `MultiSecretaryUnknown-v0`; by default, under a prior.
        seed: fixes the coins that `predict` tosses.

    Raises:
        InputError: for an unknown view; and when it is scored, if the function's output has the
            wrong shape, or could be either logits or probabilities.

    >>> from msec_env import exact_regret
    >>> problem = Problem(horizon=60, budget=18)
    >>> logit = lambda seen: 34 * seen[:, 0] + 10 * seen[:, 1] - 17
    >>> round(exact_regret(ObservationPolicy(logit, problem), problem).regret, 4)
    0.5159
    """

    borrowed = True

    def __init__(
        self,
        function: Any,
        problem: Problem,
        observation: str = "ratio",
        output: str | None = None,
        deterministic: bool = True,
        *,
        normalizer: Any = None,
        counts: bool | None = None,
        seed: int | None = None,
    ) -> None:
        self.problem = checked_problem(problem)
        counts = problem.distribution.hidden if counts is None else counts
        super().__init__(View.of(problem, observation, counts=counts), seed)
        if not isinstance(deterministic, bool | np.bool_):
            raise InputError(f"deterministic must be True or False, got {brief(deterministic)}")
        self.deterministic = deterministic
        self.function = function
        self.output = "logits" if output is None else one_of("output", output, READERS)
        self.normalizer = None
        if normalizer is not None:
            self.normalizer = frozen_normalizer(normalizer, self.view.width)
        self._output_is_assumed = output is None
        self._caller = Caller(function)
        if self._caller.takes_one_row:
            self.cost = _COST_OF_A_LONE_ROW

    def chances(self, observations: Array) -> Array:
        if not len(observations):
            return np.zeros(0)
        outputs = self._outputs(observations)
        if self._output_is_assumed:
            self._check_are_logits(observations, outputs)
        return READERS[self.output](outputs, self.deterministic)

    def _inputs(self, observations: Array) -> Array:
        return observations if self.normalizer is None else self.normalizer(observations)

    def _outputs(self, observations: Array) -> Array:
        return self._caller(self._inputs(observations)).astype(np.float64)

    def _check_are_logits(self, observations: Array, outputs: Array) -> None:
        """Refuse outputs that may be probabilities, unless both readings decide alike."""
        if could_be_probabilities(outputs).all():
            as_logits = READERS["logits"](outputs, self.deterministic)
            if np.array_equal(as_logits, READERS["probabilities"](outputs, self.deterministic)):
                return
            is_linear = self._caller.ends_in_a_linear_layer(self._inputs(observations))
            if not is_linear and not self._gives_other_numbers_elsewhere():
                raise unclear_output()
        self._output_is_assumed = False  # they are shown to be logits

    def _gives_other_numbers_elsewhere(self) -> bool:
        try:
            outputs = self._outputs(_spread_of_observations(self.view, self.problem))
        except InputError:  # a table need not have every state
            return False
        return not could_be_probabilities(outputs).all()

    def perceptron(self) -> Perceptron | None:
        network = self._caller.module
        if network is not self.function or not self.deterministic or self.output == "actions":
            return None
        modules = [network] if self.output == "logits" else _before_squashing(network)
        layers = None if modules is None else torch_layers(modules)
        if layers is None or len(layers[0].weight) != self.view.width:
            return None
        return Perceptron(layers, self.normalizer)

    def describe_view(self) -> str:
        return self.view.name if self.normalizer is None else f"{self.view.name}, normalised"


def _before_squashing(network: Any) -> list[Any] | None:
    """The layers before a last softmax or sigmoid, which changes no greedy decision."""
    if stock_name(network) != "Sequential" or not len(network):
        return None
    *earlier, last = network
    squashes_rows = stock_name(last) in ("Softmax", "Sigmoid") and getattr(last, "dim", 1) in (
        1,
        -1,
    )
    return earlier if squashes_rows else None


def _spread_of_observations(view: View, problem: Problem) -> Array:
    """Observations from all over the problem, on which logits are unlikely to stay in [0, 1]."""
    if view.remembers:
        space = view.space()
        space.seed(0)
        return np.array([space.sample() for _ in range(512)])
    law = problem.distribution
    abilities = np.linspace(0, min(law.highest, law.mean + 3 * law.std), 8)
    if law.finite:
        abilities = law.marginal.values[np.linspace(0, len(law.marginal) - 1, 8).astype(int)]
    times = np.geomspace(1, problem.horizon, 8).round()
    budgets = np.geomspace(1, view.budget, 8).round()
    states = np.stack(np.meshgrid(times, budgets, abilities), axis=-1)
    return view.observe(states.reshape(-1, 3))
