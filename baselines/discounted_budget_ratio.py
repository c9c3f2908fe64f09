"""Budget-Ratio for a random horizon, which counts a later candidate for less."""

import numpy as np

from msec_env import Problem, Ramps
from msec_env.adapt.traits import with_traits
from msec_env.utils.arrays import Floats, Ints
from msec_env.utils.limits import FEWER_LEVELS, check_work

from .budget_ratio import BudgetRatio

_TIE = 1e-12  # numbers this close differ only by rounding


@with_traits(serves_every_size=True)
class DiscountedBudgetRatio(BudgetRatio):
    """Accept when the budget covers the candidates whose discounted value beats this one.

    A period's values are discounted by the chance that it comes, given that the episode has lasted
    so far. Over the periods left, this one included, the rule sums the probability that a
    discounted value exceeds the current ability, with ties counted as half. It accepts when the
    budget is at least that sum, and always accepts the best value. With one horizon it is
    `BudgetRatio`, but that it never accepts a 0.

    Args:
        problem: the instance that the rule is made for.

    Raises:
        InputError: for a continuous distribution.

    >>> from msec_env import exact_regret
    >>> problem = Problem(distribution="boom5", budget=200)
    >>> round(exact_regret(DiscountedBudgetRatio(problem), problem).regret, 3)
    36.501
    """

    accepts_zero = False

    def ramps(self, time_remaining: Ints, level: Ints) -> Ramps:
        if self.ending is None:
            return super().ramps(time_remaining, level)
        ability = self.levels.values[level]
        rivals = np.zeros(np.broadcast(time_remaining, level).shape)
        for value, mass in zip(self.levels.values, self.levels.probabilities, strict=True):
            if value == 0:  # discounted or not, it ties with an ability of 0 alone
                rivals += mass * (ability == 0) * time_remaining / 2
                continue
            beating = self._periods_likelier_than(time_remaining, ability / value * (1 + _TIE))
            reaching = self._periods_likelier_than(time_remaining, ability / value * (1 - _TIE))
            rivals += mass * (beating + reaching) / 2
        least = np.where(level == 0, 1, np.ceil(rivals * (1 - _TIE)))
        return Ramps.from_least_budget(np.maximum(least, 1))

    def _periods_likelier_than(self, time_remaining: Ints, chance: Floats) -> Ints:
        """How many of the periods left will come with more than this chance."""
        assert self.ending is not None
        self.ending.check_time(int(np.max(time_remaining, initial=0)))
        horizons, at_least = self.ending.table
        gone = self.ending.longest - time_remaining
        so_far = at_least[horizons.searchsorted(gone, side="right")]
        likely_horizons = np.searchsorted(-at_least, -chance * so_far)
        last_period = np.append(0, horizons)[likely_horizons]
        return np.asarray(np.maximum(last_period - gone, 0))

    def check_limits(self, problem: Problem, deciding: bool) -> None:
        if self.ending is not None:
            steps = 50 * problem.horizon * len(self.levels) ** 2
            check_work("the discounted thresholds", steps, FEWER_LEVELS)
