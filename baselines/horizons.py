"""What the baselines do about a random horizon: count on its mean, or refuse."""

import numpy as np

from msec_env import InputError, Problem
from msec_env.distributions.horizon_distribution import HorizonDistribution
from msec_env.utils.arrays import Array


def expected_to_come(ending: HorizonDistribution | None, time_remaining: Array) -> Array:
    """The candidates that are expected from now on, this one included."""
    if ending is None:
        return time_remaining
    return ending.expected_to_come(np.maximum(time_remaining, 1))


def require_known_horizon(policy: object, problem: Problem, reason: str) -> None:
    """Refuse a random horizon. `reason` says what the policy does with the true one."""
    if problem.distribution.ending is not None:
        raise InputError(
            f"{type(policy).__name__} {reason}, so it needs to know how many will come, but "
            f"{problem.distribution} hides that: use dp, br, ai, ce, index or rank"
        )
