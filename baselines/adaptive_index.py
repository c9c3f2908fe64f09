"""The Adaptive-Index policy of Wu et al. (2015), as the paper states it."""

import numpy as np

from msec_env import Ramps
from msec_env.adapt.traits import with_traits
from msec_env.utils.arrays import Floats, Ints

from .horizons import expected_to_come
from .quantiles import QuantilePolicy


@with_traits(serves_every_size=True)
class AdaptiveIndex(QuantilePolicy):
    """Solve the relaxation anew each period: accept the best budget / time of the distribution.

    The level at the margin is accepted with probability (budget / time − P(X > a_j)) / f_j. A
    continuous distribution has no such level, and there this is `CertaintyEquivalent`.

    Args:
        problem: the instance that the rule is made for.
        seed: fixes the coins that `predict` tosses.

    Raises:
        InputError: for what is no `Problem`.
    """

    def ramps(self, time_remaining: Ints, level: Ints) -> Ramps:
        start: Floats
        if self.schedule is None:
            to_come = expected_to_come(self.ending, time_remaining)
            start = to_come * self.levels.above[level]
            end = to_come * self.levels.at_least[level]
        else:
            start = self.schedule.demand(time_remaining, level - 1)
            end = np.maximum(self.schedule.demand(time_remaining, level), 1e-200)
        # A mass below rounding error still needs a ramp of some width.
        return Ramps(np.minimum(start, np.nextafter(end, 0)), end)
