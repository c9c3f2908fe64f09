"""The paper's Budget-Ratio policy."""

from fractions import Fraction
from itertools import accumulate

from msec_env import InputError, Problem, Ramps, RulePolicy
from msec_env.adapt.traits import with_traits
from msec_env.utils.arrays import Ints

from .tables import DemandCutoffs, ratio_cutoffs


@with_traits(serves_every_size=True)
class BudgetRatio(RulePolicy):
    """Accept a_j when budget / time ≥ T_j, where T_1 = 0 and T_j = P(X > a_j) + f_j / 2.

    Its regret is bounded whatever the horizon and the budget. Ties are decided exactly.
    On a schedule, time × T_j is the expected number of better candidates, and half of its own.
    Under a random horizon, the time is the expected number still to come, this one included.

    Args:
        problem: the instance that the rule is made for.

    Raises:
        InputError: for a continuous distribution.

    >>> policy = BudgetRatio(Problem(distribution="uniform5"))
    >>> policy.accept_probability(100, [29, 30], 1.55).tolist()
    [0.0, 1.0]
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        weights = self.levels.weights
        doubled = [2 * up_to - own for up_to, own in zip(accumulate(weights), weights, strict=True)]
        self._numerators, self._denominator = [0, *doubled[1:]], 2 * sum(weights)
        self._cutoffs = (
            ratio_cutoffs(self._numerators, self._denominator, self.ending)
            if self.schedule is None
            else DemandCutoffs(self.schedule, problem.horizon, Fraction(1, 2))
        )

    @property
    def thresholds(self) -> tuple[Fraction, ...]:
        """T_1, …, T_m."""
        if self.schedule is not None:
            raise InputError(f"on {self.schedule} the thresholds change over time")
        return tuple(Fraction(numerator, self._denominator) for numerator in self._numerators)

    def ramps(self, time_remaining: Ints, level: Ints) -> Ramps:
        return self._cutoffs.ramps(time_remaining, level)
