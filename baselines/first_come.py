"""What happens with no policy at all."""

import numpy as np

from msec_env import Policy, Problem, ThresholdPolicy
from msec_env.adapt.traits import with_traits
from msec_env.utils.arrays import Floats, Ints


@with_traits(serves_every_size=True)
class FirstCome(ThresholdPolicy):
    """Accept everyone who arrives, until the budget is gone.

    Args:
        problem: is not needed, and is taken so that all baselines are made alike.
    """

    borrowed = False
    accepts_zero = False

    def __init__(self, problem: Problem | None = None) -> None:
        Policy.__init__(self)

    def threshold(self, time_remaining: Ints, budget: Ints) -> Floats:
        """The least ability above 0."""
        least = 0.0 if self.accepts_zero else np.nextafter(0.0, 1.0)
        return np.full(np.broadcast(time_remaining, budget).shape, least)
