"""Call someone else's function of observations, in whichever framework it is written."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np

from msec_env import InputError
from msec_env.arrays import Array
from msec_env.checks import brief
from msec_env.policy.answers import SLIPS, numbers_in

# A compiler such as jax.jit works once for each shape that it meets.
BATCH_SIZES = (1, 8, 64, 512, 2048)


def module_behind(function: Any) -> Any:
    """The torch module that `function` is, or is a method of; else None."""
    torch, owner = sys.modules.get("torch"), getattr(function, "__self__", function)
    return owner if torch and isinstance(owner, torch.nn.Module) else None


@contextmanager
def evaluating(module: Any) -> Iterator[None]:
    """Eval mode for a while: each submodule gets back the mode that it had."""
    training = [part for part in module.modules() if part.training]
    for part in training:
        part.training = False
    try:
        yield
    finally:
        for part in training:
            part.training = True


def tensor_for(module: Any, observations: Array) -> Any:
    """Observations on the module's device and in its type, or whole numbers for an embedding."""
    torch = sys.modules["torch"]
    tensors = [] if module is None else [*module.parameters(), *module.buffers()]
    like = next((it for it in tensors if it.is_floating_point()), torch.zeros(()))
    layers = [] if module is None else list(module.modules())
    embeds = any(isinstance(it, torch.nn.Embedding) for it in layers)
    dense = any(isinstance(it, torch.nn.Linear) for it in layers)
    whole = observations.dtype.kind == "i" and (embeds or not dense)
    return torch.tensor(observations, dtype=None if whole else like.dtype, device=like.device)


class Caller:
    """Gives `function` batches of a few fixed sizes, and returns a row of numbers for each."""

    def __init__(self, function: Any) -> None:
        self._is_table = isinstance(function, Mapping) or (
            hasattr(function, "shape") and not callable(function)
        )
        if not (self._is_table or callable(function)) or isinstance(function, type):
            raise InputError(
                "function must be a network, a function of observations or a table, "
                f"got {brief(function)}"
            )
        self.function, self.module = function, module_behind(function)
        self._wants_tensors = self.module is not None

    def __call__(self, observations: Array) -> Array:
        if self._is_table:
            return self._checked(self._look_up(observations), len(observations))
        torch, most = sys.modules.get("torch"), BATCH_SIZES[-1]
        with (
            torch.no_grad() if torch else nullcontext(),
            nullcontext() if self.module is None else evaluating(self.module),
        ):
            pieces = range(0, len(observations), most)
            return np.concatenate([self._padded(observations[at : at + most]) for at in pieces])

    def _padded(self, observations: Array) -> Array:
        count = len(observations)
        size = next(size for size in BATCH_SIZES if size >= count)
        batch = np.resize(observations, (size, observations.shape[1]))
        return self._checked(self._call(batch), size)[:count].copy()

    def _call(self, batch: Array) -> Any:
        try:
            return self.function(tensor_for(self.module, batch) if self._wants_tensors else batch)
        except InputError:
            raise
        except SLIPS as error:
            # A lambda around a torch module looks like any other function.
            if not self._wants_tensors and "torch" in sys.modules:
                try:
                    answer = self.function(tensor_for(None, batch))
                except SLIPS:
                    pass
                else:
                    self._wants_tensors = True
                    return answer
            raise InputError(
                f"function raised {type(error).__name__}: {error}. It was given a batch of "
                f"observations of shape {batch.shape}, some of states that it may never reach"
            ) from error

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

    def _checked(self, answer: Any, rows: int) -> Array:
        if isinstance(answer, tuple | Mapping):
            raise InputError(
                f"function must return one array, but returned a {type(answer).__name__}: pick "
                "the part that holds the logits, probabilities or actions"
            )
        array = numbers_in(answer)
        squeezed = rows == 1 and array.ndim < 2
        if not (
            array.shape in ((rows,), (rows, 1), (rows, 2)) or (squeezed and 0 < array.size < 3)
        ):
            raise InputError(
                f"function returned shape {array.shape} for a batch of {rows}: it must return a "
                "row of one or two numbers for each observation"
            )
        return array.reshape(rows, -1)
