"""Any policy whose chances of accepting are fixed in advance."""

import numpy as np
from numpy.typing import ArrayLike

from msec_env import InputError, Problem, Ramps, RulePolicy
from msec_env.utils.arrays import Floats, Ints


def period_of(problem: Problem, time_remaining: Ints) -> Ints:
    """The period, from 0, in which this many candidates remain."""
    if np.max(time_remaining, initial=0) > problem.horizon:
        raise InputError(
            f"time_remaining is {np.max(time_remaining)}, but this non-adaptive policy was made "
            f"for horizon {problem.horizon}"
        )
    return problem.horizon - time_remaining


class NonAdaptive(RulePolicy):
    """While budget lasts, accept level j in period t with chance probabilities[j, t].

    Args:
        problem: the instance that the rule is made for.
        probabilities: rows go best level first, and columns first arrival first. One number for
            each level stands for every period.
        seed: fixes the coins that `predict` tosses.

    Raises:
        InputError: if the matrix has the wrong shape, or an entry outside [0, 1].
    """

    def __init__(self, problem: Problem, probabilities: ArrayLike, seed: int | None = None) -> None:
        super().__init__(problem, seed)
        shape = (len(self.levels), problem.horizon)
        try:
            matrix = np.array(probabilities, dtype=np.float64)
        except (TypeError, ValueError):
            raise InputError("probabilities must be a matrix of numbers") from None
        if matrix.shape not in (shape, shape[:1]):
            raise InputError(
                f"probabilities must have shape (levels, horizon) = {shape}, got {matrix.shape}"
            )
        outside = matrix[~((matrix >= 0) & (matrix <= 1))]
        if len(outside):
            raise InputError(f"probabilities must be in [0, 1], got {outside[0]}")
        self.probabilities: Floats = np.broadcast_to(matrix.reshape(shape[0], -1), shape)

    def ramps(self, time_remaining: Ints, level: Ints) -> Ramps:
        return Ramps(0.0, 1.0, self.probabilities[level, period_of(self.problem, time_remaining)])
