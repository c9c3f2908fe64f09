"""The booking limits with the best worst case (Ball and Queyranne, 2009)."""

from decimal import Decimal, localcontext
from itertools import accumulate, pairwise

import numpy as np

from msec_env import Problem, Ramps, RulePolicy
from msec_env.utils.arrays import Floats, Ints

# Sums are carried to so many digits that one which is this close to a whole number is one.
_DIGITS, _ROUNDING = 70, Decimal("1e-40")


class BallQueyranne(RulePolicy):
    """Protect a fixed part of the budget from each value, whatever the time or the probabilities.

    With values a₁ > a₂ > … and Δ = m − Σ aᵢ₊₁/aᵢ, aⱼ is accepted when the budget exceeds
    ⌊k Σ over i < j of (1 − aᵢ₊₁/aᵢ) / Δ⌋. But for that rounding, it earns at least 1/Δ of the
    offline sort on every sequence. A value of 0 gets no share, but in a backtest.

    Args:
        problem: gives the values and the budget k. The horizon makes no difference.

    Attributes:
        protected: for each level, best first, the budget that it may not touch.

    Raises:
        InputError: for a continuous distribution.

    >>> BallQueyranne(Problem(distribution="uniform5", budget=30)).protected.tolist()
    [0, 2, 5, 10, 18]
    """

    accepts_zero = False

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        values = self.levels.values
        self.protected = _protection_levels(values[values > 0], problem.budget)
        if len(values) > len(self.protected):
            self.protected = np.append(self.protected, problem.budget)
        self._in_a_backtest = _protection_levels(values, problem.budget)

    def ramps(self, time_remaining: Ints, level: Ints) -> Ramps:
        protected = self._in_a_backtest if self.accepts_zero else self.protected
        return Ramps.from_least_budget(protected[level] + 1)


def _protection_levels(values: Floats, budget: int) -> Ints:
    with localcontext(prec=_DIGITS):
        as_written = [Decimal(repr(value)) for value in values.tolist()]
        drops = [1 - worse / better for better, worse in pairwise(as_written)]
        drops_above = list(accumulate(drops, initial=Decimal(0)))
        delta = 1 + drops_above[-1]
        return np.array([int(budget * above / delta + _ROUNDING) for above in drops_above])
