"""The certainty-equivalent policy."""

from fractions import Fraction
from functools import cached_property
from itertools import accumulate

from msec_env import Ramps
from msec_env.arrays import Ints

from .quantiles import QuantilePolicy
from .tables import DemandCutoffs, RatioCutoffs


class CertaintyEquivalent(QuantilePolicy):
    """Accept from the quantile 1 − budget / time upwards, an atom at that quantile included."""

    @cached_property
    def _cutoffs(self) -> RatioCutoffs | DemandCutoffs:
        if self.schedule is not None:
            return DemandCutoffs(self.schedule, self.problem.horizon, Fraction(0))
        weights = self.levels.weights
        return RatioCutoffs(accumulate(weights[:-1], initial=0), sum(weights))

    def ramps(self, time_remaining: Ints, level: Ints) -> Ramps:
        return self._cutoffs.ramps(time_remaining, level)
