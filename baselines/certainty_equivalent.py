"""The certainty-equivalent policy."""

from functools import cached_property
from itertools import accumulate

import numpy as np

from msec_env import Ramps, RulePolicy
from msec_env.arrays import Floats, Ints

from .tables import RatioCutoffs


def quantile_threshold(policy: RulePolicy, share: Floats) -> Floats:
    """The threshold that accepts this share of the policy's continuous distribution."""
    return np.where(share < 1, policy.smooth_law.upper_quantile(np.minimum(share, 1.0)), 0.0)


class CertaintyEquivalent(RulePolicy):
    """Accept from the quantile 1 − budget / time upwards, an atom at that quantile included."""

    @cached_property
    def _cutoffs(self) -> RatioCutoffs:
        weights = self.levels.weights
        return RatioCutoffs(accumulate(weights[:-1], initial=0), sum(weights))

    def ramps(self, time_remaining: Ints, level: Ints) -> Ramps:
        return self._cutoffs.ramps(time_remaining, level)

    def threshold(self, time_remaining: Ints, budget: Ints) -> Floats:
        return quantile_threshold(self, budget / time_remaining)
