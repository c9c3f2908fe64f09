"""Policies that accept from a least ability upwards."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints
from ..checks import InputError, brief
from ..problem import Problem
from .answers import called, in_floats, numbers_in
from .base import Policy


class ThresholdPolicy(Policy):
    """Accept when the ability is at least `threshold(time_remaining, budget)`, an array function.

    Such a policy has an exact regret on continuous distributions too. A subclass may define
    `threshold` as a method instead, and is then made from the problem, as the baselines are.
    """

    threshold: Callable[[Ints, Ints], ArrayLike]

    def __init__(self, threshold: Callable[[Ints, Ints], ArrayLike] | Problem) -> None:
        if isinstance(threshold, Problem) and hasattr(self, "threshold"):
            super().__init__(threshold)
        elif callable(threshold):
            super().__init__()
            self.threshold = in_floats(threshold)
        else:
            raise InputError(
                f"threshold must be a function of (time_remaining, budget), got {brief(threshold)}"
            )
        self.borrowed = type(self) is ThresholdPolicy

    def accept_probability(
        self, time_remaining: ArrayLike, budget: ArrayLike, ability: ArrayLike
    ) -> Floats:
        time, left = np.broadcast_arrays(time_remaining, budget)
        least = numbers_in(called(self.threshold, np.maximum(time, 1), np.maximum(left, 1)))
        return np.asarray((ability >= least) & (left > 0), dtype=np.float64)[()]
