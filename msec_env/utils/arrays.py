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


def cumulative_sum(terms: Floats) -> Floats:
    """0 and each partial sum, with the rounding errors of the running total added back."""
    sums = np.append(0.0, np.cumsum(terms))
    sums[1:] += np.cumsum(terms - np.diff(sums))
    return sums


def unit_of(largest: float) -> float:
    """A power of two near `largest`. Dividing by it rounds nothing, and keeps squares in range."""
    return math.ldexp(1.0, math.frexp(largest)[1])


def standard_deviation(numbers: Floats) -> float:
    """`numbers.std()`, also where their squares would underflow."""
    unit = unit_of(float(np.abs(numbers).max()))
    return unit * float((numbers / unit).std())
