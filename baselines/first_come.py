"""What happens with no policy at all."""

import numpy as np

from msec_env import Problem, ThresholdPolicy
from msec_env.adapt.traits import with_traits


@with_traits(serves_every_size=True)
class FirstCome(ThresholdPolicy):
    """Accept everyone until the budget is gone.

    Args:
        problem: is not needed, and is taken so that all baselines are made alike.
    """

    borrowed = False

    def __init__(self, problem: Problem | None = None) -> None:
        super().__init__(_no_threshold)


def _no_threshold(time_remaining: object, budget: object) -> np.float64:
    return np.float64(0)
