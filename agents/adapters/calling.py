"""Call someone else's function of observations, in whichever framework it is written."""

import sys
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np

from msec_env import InputError
from msec_env.policy.answers import SLIPS, numbers_in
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


class _FunctionError(InputError):
    """The user's function raised an error of its own."""


class Caller:
    """Gives `function` batches of a few fixed sizes, and returns a row of numbers for each.

    It finds out by trying whether the function wants tensors, and whether it takes only one row
    at a time, as a model that was exported with a fixed batch size does.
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
        self.takes_one_row = self.module is not None and is_dynamically_quantised(self.module)
        self._wants_tensors = self.module is not None

    def __call__(self, observations: Array) -> Array:
        if self._is_table:
            return _checked(self._look_up(observations), len(observations))
        with ExitStack() as stack:
            if "torch" in sys.modules:
                stack.enter_context(sys.modules["torch"].no_grad())
            if self.module is not None:
                stack.enter_context(evaluating(self.module))
            try:
                return self._in_batches(observations)
            except _FunctionError:
                if self.takes_one_row or not self._answers(observations[:1]):
                    raise
            self.takes_one_row = True
            return self._in_batches(observations)

    def ends_in_a_linear_layer(self, observations: Array) -> bool:
        """Whether the function is torch's, and its last step on these rows is a linear layer."""
        if not self._wants_tensors:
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

    def _answers(self, observations: Array) -> bool:
        try:
            self._padded(observations)
        except InputError:
            return False
        return True

    def _in_batches(self, observations: Array) -> Array:
        most = 1 if self.takes_one_row else BATCH_SIZES[-1]
        firsts = range(0, len(observations), most)
        return np.concatenate([self._padded(observations[at : at + most]) for at in firsts])

    def _padded(self, observations: Array) -> Array:
        count = len(observations)
        size = next(size for size in BATCH_SIZES if size >= count)
        batch = np.resize(observations, (size, observations.shape[1]))
        return _checked(self._call(batch), size)[:count].copy()

    def _call(self, batch: Array) -> Any:
        given = tensor_for(self.module, batch) if self._wants_tensors else batch
        try:
            return self.function(given)
        except InputError:
            raise
        except Exception as error:  # each framework has errors of its own
            if self._wants_tensors or "torch" not in sys.modules:
                raise _explained(error, given) from error
            return self._call_with_a_tensor(batch, error)

    def _call_with_a_tensor(self, batch: Array, error_with_numpy: Exception) -> Any:
        """A lambda around a torch module looks like any other function, until it is tried."""
        tensor = tensor_for(None, batch)
        try:
            answer = self.function(tensor)
        except Exception as error:
            refused_numpy = any(word in str(error_with_numpy) for word in ("ndarray", "Tensor"))
            if refused_numpy:
                raise _explained(error, tensor) from error
            raise _explained(error_with_numpy, batch) from error_with_numpy
        self._wants_tensors = True
        return answer

    def _look_up(self, observations: Array) -> Any:
        table = self.function
        try:
            if isinstance(table, Mapping):
                return [table[tuple(row)] for row in observations.tolist()]
            if observations.dtype.kind != "i":
                raise InputError("an array is a table for observation='discrete' alone")
            return numbers_in(table[tuple(observations.T)])
        except LookupError as error:
            raise InputError(
                f"the table has no entry for a state ({error}). It is also asked about states "
                "that it would never reach itself, so give it all of them, or a default"
            ) from None


def _explained(error: Exception, given: Any) -> _FunctionError:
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
    return _FunctionError(message)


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
        raise InputError(
            f"function returned shape {array.shape} for a batch of {rows}: it must return a "
            "row of one or two numbers for each observation"
        )
    return array.reshape(rows, -1)
