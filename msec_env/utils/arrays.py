"""Names for the array types in signatures, and the way from other libraries' arrays."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def as_array(numbers: Any) -> Array:
    """`np.asarray`, which also takes a torch tensor that needs grad or is on another device."""
    if hasattr(numbers, "detach"):
        numbers = numbers.detach().cpu()
        numbers = numbers.float() if "bfloat" in str(numbers.dtype) else numbers
        return np.asarray(numbers.numpy())
    return np.asarray(numbers)


def partial_sums(terms: Floats) -> tuple[Floats, Floats]:
    """0 and each partial sum down the first axis; and what rounding has taken from each."""
    zero = np.zeros((1, *terms.shape[1:]))
    sums = np.concatenate([zero, np.cumsum(terms, axis=0)])
    errors = np.concatenate([zero, np.cumsum(terms - np.diff(sums, axis=0), axis=0)])
    return sums, errors


def cumulative_sum(terms: Floats) -> Floats:
    """0 and each partial sum, with the rounding errors of the running total added back."""
    sums, errors = partial_sums(terms)
    return sums + errors


def unit_of(largest: float) -> float:
    """A power of two near `largest`. Dividing by it rounds nothing, and keeps squares in range."""
    return math.ldexp(1.0, math.frexp(largest)[1])


def standard_deviation(numbers: Floats) -> float:
    """`numbers.std()`, also where their squares would underflow."""
    unit = unit_of(float(np.abs(numbers).max()))
    return unit * float((numbers / unit).std())


def unrolled(lengths: Ints) -> tuple[Ints, Ints]:
    """For runs of these lengths laid end to end: each place's run, and its offset within that."""
    run = np.repeat(np.arange(len(lengths)), lengths)
    return run, np.arange(len(run)) - (np.cumsum(lengths) - lengths)[run]


def grouped(keys: Array) -> list[Ints]:
    """For each distinct key, from the least up, the places that have it."""
    order = keys.argsort(stable=True)
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []
