"""The certainty-equivalent policy."""

from fractions import Fraction
from functools import cached_property
from itertools import accumulate

from msec_env import Ramps
from msec_env.adapt.traits import with_traits
from msec_env.utils.arrays import Ints

from .quantiles import QuantilePolicy
from .tables import DemandCutoffs, ExpectedRatioCutoffs, RatioCutoffs, ratio_cutoffs


@with_traits(serves_every_size=True)
class CertaintyEquivalent(QuantilePolicy):
    """Accept from the quantile 1 − budget / time upwards, an atom at that quantile included.

    Args:
        problem: the instance that the rule is made for.
        seed: has no effect, since the rule tosses no coin.

    Raises:
        InputError: for what is no `Problem`.
    """

    @cached_property
    def _cutoffs(self) -> RatioCutoffs | ExpectedRatioCutoffs | DemandCutoffs:
        if self.schedule is not None:
            return DemandCutoffs(self.schedule, self.problem.horizon, Fraction(0))
        weights = self.levels.weights
        return ratio_cutoffs(accumulate(weights[:-1], initial=0), sum(weights), self.ending)

    def ramps(self, time_remaining: Ints, level: Ints) -> Ramps:
        return self._cutoffs.ramps(time_remaining, level)
