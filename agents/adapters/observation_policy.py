"""One adapter for an agent from any framework."""

import inspect
from functools import cached_property
from typing import Any

import numpy as np

from msec_env import InputError, Problem, View
from msec_env.adapt.guard import running_user_code
from msec_env.adapt.perceptron import Perceptron, stock_name, torch_layers
from msec_env.adapt.sb3_wrappers import given_normalizer
from msec_env.adapt.viewing import ViewPolicy
from msec_env.policy.notes import CHECK_IT, Adapter, Note
from msec_env.problem import checked_problem
from msec_env.utils.arrays import Array
from msec_env.utils.checks import brief, one_of
from msec_env.utils.random_state import own_random_state
from msec_env.views.view import sample_states

from .calling import Caller
from .outputs import READERS, could_be_probabilities, nearly_probabilities, unclear_output

_COST_OF_A_LONE_ROW = 100_000


class ObservationPolicy(ViewPolicy, Adapter):
    """A function of a batch of observations, as a policy with an exact regret.

    Args:
        function: a torch module, a JAX or NumPy function of a batch or of one observation, or a
            table: an array indexed by the "discrete" view, or a mapping from observations as
            tuples.
        problem: the problem whose env gives the view.
        observation: the view that the function was trained on. Left out, it means "ratio".
        output: "logits" or "probabilities", as two columns (reject, accept) or as one for
            accepting; or "actions". Q-values serve as logits. Left out, it means logits, but a
            function whose outputs could all be probabilities is refused where that matters.
        deterministic: take the likelier action, and reject on a tie; or else sample.
        normalizer: a normalising env, or {"mean": ..., "var": ...} with perhaps "epsilon" and
            "clip". Its statistics are copied as they are now.
        counts: whether it sees the counts of `MultiSecretaryUnknown-v0`; by default, under a prior.
        seed: fixes the coins that `predict` tosses.

    What is left out is named in the `note` of a score. It is also an `AssumptionWarning` if there
    are signs against it, as when the policy gives one answer everywhere.

    Raises:
        InputError: for an unknown view; and when it is scored, if the function's output has the
            wrong shape, or could be either logits or probabilities.

    >>> from msec_env import exact_regret
    >>> problem = Problem(horizon=60, budget=18)
    >>> logit = lambda seen: 34 * seen[:, 0] + 10 * seen[:, 1] - 17
    >>> round(exact_regret(ObservationPolicy(logit, problem, "ratio"), problem).regret, 4)
    0.5159
    """

    borrowed = True

    def __init__(
        self,
        function: Any,
        problem: Problem,
        observation: str | None = None,
        output: str | None = None,
        deterministic: bool = True,
        *,
        normalizer: Any = None,
        counts: bool | None = None,
        seed: int | None = None,
    ) -> None:
        self.problem = checked_problem(problem)
        shows_counts = problem.distribution.hidden if counts is None else counts
        name = "ratio" if observation is None else observation
        super().__init__(View.of(problem, name, counts=shows_counts), seed)
        self._view_is_assumed = observation is None
        self._counts_are_assumed = counts is None and bool(self.view.counted)
        self._output_was_left_out = output is None
        if not isinstance(deterministic, bool | np.bool_):
            raise InputError(f"deterministic must be True or False, got {brief(deterministic)}")
        self.deterministic = deterministic
        self.function = self.agent = function
        self.output = "logits" if output is None else one_of("output", output, READERS)
        self.normalizer = None
        self._of_the_normalizer: list[Note] = []
        if normalizer is not None:
            self.normalizer, self._of_the_normalizer = given_normalizer(normalizer, self.view.width)
        self._output_is_assumed = output is None
        self._caller = Caller(function)
        self.may_be_learned = self.output != "actions" or not inspect.isfunction(function)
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
        outputs = self._sample_outputs(self.view)
        return outputs is not None and not could_be_probabilities(outputs).all()

    def _sample_outputs(self, view: View) -> Array | None:
        """The outputs for observations from all over the problem; None if it cannot take them."""
        try:
            observations = view.observe(sample_states(view, self.problem))
            with running_user_code(), own_random_state():
                return self._outputs(observations)
        except ValueError:  # a table need not have every state, nor a normalizer this width
            return None

    def list_notes(self) -> list[Note]:
        notes = list(self._of_the_normalizer)
        if self._caller.used_a_default:
            text = "has no entry for some states, where its default was taken"
            notes.append(Note(f"{text}. {CHECK_IT}", warns=True))
        if self._view_is_assumed:
            text = (
                "was shown the ratio view, since observation was left out: pass the observation= "
                "of the env that it was trained on, whose own default is 'raw'"
            )
            notes.append(Note(text, is_a_guess=True))
        if self._output_was_left_out:
            text = (
                "had its outputs read as logits, since output was left out: pass output='logits', "
                "'probabilities' (clipped to [0, 1]) or 'actions'"
            )
            notes.append(Note(text, warns=self._is_nearly_a_probability, is_a_guess=True))
        if self._counts_are_assumed:
            text = (
                "was shown the counts seen, since counts was left out under a prior: pass "
                "counts=False if it was trained in MultiSecretary-v0, and else counts=True"
            )
            notes.append(Note(text, warns=self._runs_without_counts, is_a_guess=True))
        return notes

    @cached_property
    def _is_nearly_a_probability(self) -> bool:
        """Whether the outputs overshoot [0, 1] a little, as a regressor's on 0 and 1 do."""
        outputs = self._sample_outputs(self.view)
        if outputs is None or outputs.shape[1] != 1 or not nearly_probabilities(outputs):
            return False
        is_read_otherwise = (outputs > 0) != (outputs > 0.5)
        return bool(is_read_otherwise.any() and outputs.max() > 0.9 and outputs.min() < 0.1)

    @cached_property
    def _runs_without_counts(self) -> bool:
        """Whether it takes the view without counts, and makes other use of that."""
        without = self._sample_outputs(View.of(self.problem, self.view.name))
        with_counts = self._sample_outputs(self.view)
        if without is None or with_counts is None:
            return False
        return not np.array_equal(without, with_counts)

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
