"""Names for the array types in signatures, and the way from other libraries' arrays."""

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
