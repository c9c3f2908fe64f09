"""Policies that accept from a least ability upwards."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..problem import Problem
from ..utils.arrays import Floats, Ints
from ..utils.checks import InputError, brief
from .base import Policy
from .calling import AnyStates, called, check_order, numbers_in


class ThresholdPolicy(Policy):
    """Accept when the ability is at least a threshold that goes by the time and the budget.

    Such a policy has an exact regret on continuous distributions too.

    Args:
        threshold: a function of (time remaining, budget), for arrays or for one state. A subclass
            may define it as a method instead, and is then given the problem here, as the
            baselines are.

    Raises:
        InputError: if there is no such function, or it returns NaN.

    >>> from msec_env import Problem, exact_regret
    >>> policy = ThresholdPolicy(lambda time, budget: 1 - budget / time)
    >>> problem = Problem(distribution="uniform01", horizon=2, budget=1)
    >>> round(exact_regret(policy, problem).value, 6)
    0.625
    """

    threshold: Callable[[Ints, Ints], ArrayLike]
    borrowed = True

    def __init__(self, threshold: Callable[[Ints, Ints], ArrayLike] | Problem) -> None:
        if isinstance(threshold, Problem) and hasattr(self, "threshold"):
            super().__init__(threshold)
        elif callable(threshold):
            super().__init__()
            check_order(threshold)
            self.threshold = AnyStates(threshold, gives_chances=False)
        else:
            raise InputError(
                f"threshold must be a function of (time_remaining, budget), got {brief(threshold)}"
            )

    def accept_probability(
        self, time_remaining: ArrayLike, budget: ArrayLike, ability: ArrayLike
    ) -> Floats:
        time, left = np.broadcast_arrays(time_remaining, budget)
        threshold = as_any_states(self.threshold)
        least = numbers_in(called(threshold, np.maximum(time, 1), np.maximum(left, 1)))
        return np.asarray((ability >= least) & (left > 0), dtype=np.float64)[()]


def as_any_states(threshold: Callable[..., Any]) -> AnyStates:
    """A policy's threshold, which may be a method that was written for one state."""
    if isinstance(threshold, AnyStates):
        return threshold
    return AnyStates(threshold, gives_chances=False)
