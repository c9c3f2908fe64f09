"""The arithmetic of the views, stated once. One env runs it in Python; the kernels compile it."""

from typing import Any


def ratio_features(time: Any, budget: Any, ability: Any, mean: float, std: float) -> Any:
    """(budget / time up to 1, the ability in deviations, 1 / √time), of numbers or of arrays."""
    # Arithmetic in place of min and max is quick on numbers and on arrays alike.
    time = time + (time == 0)
    usable = budget - (budget - time) * (budget > time)
    return usable / time, (ability - mean) / std, (1 / time) ** 0.5
