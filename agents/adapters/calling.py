"""Call someone else's function of observations, in whichever framework it is written."""

import copy
import sys
from collections import defaultdict
from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from msec_env import InputError
from msec_env.policy.calling import SLIPS, CallingForms, WrongFormError, numbers_in
from msec_env.utils.arrays import Array
from msec_env.utils.checks import brief

from .torch_modules import (
    comes_from_a_linear_layer,
    evaluating,
    is_dynamically_quantised,
    module_behind,
    tensor_for,
)

# A compiler such as jax.jit works once for each shape that it meets.
BATCH_SIZES = (1, 8, 64, 512, 2048)


_MOST_DECIMALS = 8


class Caller:
    """Gives `function` batches of a few fixed sizes, and returns a row of numbers for each.

    It finds out by trying whether the function wants tensors; and whether it takes only one row
    at a time, as a model that was exported with a fixed batch size does, or one bare observation.

    Attributes:
        used_a_default: whether a table has answered with its default for a missing state.
    """

    def __init__(self, function: Any) -> None:
        is_array = hasattr(function, "shape") and not callable(function)
        self._is_table = is_array or isinstance(function, Mapping)
        if not (self._is_table or callable(function)) or isinstance(function, type):
            raise InputError(
                "function must be a network, a function of observations or a table, "
                f"got {brief(function)}"
            )
        self.function = function
        self.module = module_behind(function)
        self.used_a_default = False
        self.takes_one_row = self.module is not None and is_dynamically_quantised(self.module)

        shapes = [self._in_batches, self._row_by_row, self._one_by_one][self.takes_one_row :]
        # A lambda around a torch module looks like any other function, until it is tried.
        as_tensors = [True] if self.module is not None else [False, True]
        self._forms = _Forms(*(partial(*form) for form in product(shapes, as_tensors)))
        self._took_a_tensor = self.module is not None
        self._ran_on_a_batch = False

    def __call__(self, observations: Array) -> Array:
        if self._is_table:
            return _checked(self._look_up(observations), len(observations))
        with ExitStack() as stack:
            if "torch" in sys.modules:
                stack.enter_context(sys.modules["torch"].no_grad())
            if self.module is not None:
                stack.enter_context(evaluating(self.module))
            outputs: Array = self._forms(observations)
        return outputs

    def ends_in_a_linear_layer(self, observations: Array) -> bool:
        """Whether the function is torch's, and its last step on these rows is a linear layer."""
        if not self._took_a_tensor:
            return False
        with ExitStack() as stack:
            stack.enter_context(sys.modules["torch"].enable_grad())
            if self.module is not None:
                stack.enter_context(evaluating(self.module))
            batch = tensor_for(self.module, observations[:1])
            try:
                outputs = self.function(batch.requires_grad_(batch.is_floating_point()))
            except SLIPS:  # it cannot run with a gradient
                return False
        return comes_from_a_linear_layer(outputs)

    def _in_batches(self, as_tensor: bool, observations: Array) -> Array:
        outputs = []
        for first in range(0, len(observations), BATCH_SIZES[-1]):
            rows = observations[first : first + BATCH_SIZES[-1]]
            size = next(size for size in BATCH_SIZES if size >= len(rows))
            padded = np.resize(rows, (size, rows.shape[1]))
            outputs.append(_checked(self._call(padded, as_tensor), size)[: len(rows)].copy())
        return np.concatenate(outputs)

    def _row_by_row(self, as_tensor: bool, observations: Array) -> Array:
        if self._ran_on_a_batch:  # so its answer was wrong, which one row would hide
            raise WrongFormError("function takes batches")
        return np.concatenate([self._in_batches(as_tensor, row[None]) for row in observations])

    def _one_by_one(self, as_tensor: bool, observations: Array) -> Array:
        answers = (self._call(row.copy(), as_tensor) for row in observations)
        return np.concatenate([_checked(answer, 1).copy() for answer in answers])

    def _call(self, inputs: Array, as_tensor: bool) -> Any:
        if as_tensor and "torch" not in sys.modules:
            raise WrongFormError("function cannot want tensors, since torch is not in use")
        given = tensor_for(self.module, inputs) if as_tensor else inputs
        try:
            answer = self.function(given)
        except InputError:
            raise
        except Exception as error:  # each framework has errors of its own
            raise _explained(error, given) from error
        self._took_a_tensor = as_tensor
        self._ran_on_a_batch |= inputs.ndim == 2 and len(inputs) > 1
        return answer

    def _look_up(self, observations: Array) -> Any:
        table = self.function
        try:
            if isinstance(table, Mapping):
                return [self._entry(table, tuple(row)) for row in observations.tolist()]
            if observations.dtype.kind != "i":
                raise InputError("an array is a table for observation='discrete' alone")
            return numbers_in(table[tuple(observations.T)])
        except LookupError as error:
            raise InputError(
                f"the table has no entry for a state ({error}). It is also asked about states "
                "that it would never reach itself, so give it all of them, or a default"
            ) from None

    def _entry(self, table: Mapping[Any, Any], observation: tuple[float, ...]) -> Any:
        """A table with a default may grow when it is asked for a missing key, so it never is."""
        if observation in table:
            return table[observation]
        for decimals in range(1, _MOST_DECIMALS):
            rounded = tuple(round(entry, decimals) for entry in observation)
            if rounded in table:
                raise InputError(
                    f"the table has no entry for {observation}, though it has {rounded}: its keys "
                    "seem to be rounded. Pass a function that rounds them, and looks them up"
                )
        self.used_a_default = True
        if isinstance(table, defaultdict) and table.default_factory is not None:
            return table.default_factory()
        return copy.copy(table)[observation]


class _Forms(CallingForms):
    def most_telling(self, errors: list[Exception]) -> Exception:
        """The first error, unless that only says that the function wanted a tensor."""
        refused_numpy = any(word in str(errors[0].__cause__) for word in ("ndarray", "Tensor"))
        tried_a_tensor = len(errors) > 1 and "torch." in str(errors[1])
        return errors[1] if refused_numpy and tried_a_tensor else errors[0]


def _explained(error: Exception, given: Any) -> WrongFormError:
    message = (
        f"function raised {type(error).__name__}: {error}. It was given a batch of observations of "
        f"shape {tuple(given.shape)} and type {given.dtype}, some of states that it may never reach"
    )
    said = str(error).lower()
    if "dtype" in said or "scalar type" in said:
        message += (
            ". For a module of another type, such as float16, pass the module itself, or convert "
            "the observations in your function"
        )
    elif any(word in said for word in ("guard", "expected input at", "invalid dimensions")):
        message += ". If the model was exported, export it with a free batch size"
    return WrongFormError(message)


def _checked(answer: Any, rows: int) -> Array:
    """An answer as a row of one or two numbers for each observation."""
    if isinstance(answer, tuple | Mapping):
        raise InputError(
            f"function must return one array, but returned a {type(answer).__name__}: pick "
            "the part that holds the logits, probabilities or actions. But if another part is a "
            "recurrent state, that would score it with no memory: write a MemoryPolicy instead"
        )
    array = numbers_in(answer)
    is_one_row_squeezed = rows == 1 and array.shape in ((), (2,))
    if not is_one_row_squeezed and array.shape not in ((rows,), (rows, 1), (rows, 2)):
        raise WrongFormError(
            f"function returned shape {array.shape} for a batch of {rows}: it must return a "
            "row of one or two numbers for each observation"
        )
    return array.reshape(rows, -1)
