"""The dynamic program that revenue managers use."""

from functools import cached_property

import numpy as np

from msec_env import Problem, ThresholdPolicy
from msec_env.adapt.traits import with_traits
from msec_env.bid_prices import BidPrices, fit_bid_prices
from msec_env.distributions.parts import clocked
from msec_env.problem import checked_problem
from msec_env.utils.arrays import Floats, Ints

# A price that is above a value by no more than this share is a tie, which accepts.
_TIE = 1e-12


@with_traits(serves_every_size=True, knows_the_clock=True)
class LeeHersh(ThresholdPolicy):
    """Accept from the bid price: what a unit of capacity is worth for the rest of the clock.

    It is optimal where requests arrive at random along the fitted booking curve, with prices that
    change along it (Lee and Hersh, 1993). On a clock, the commands' `dp` is this policy.

    Args:
        problem: its distribution is a `Recorded` with offsets, which the model is fitted to.

    Raises:
        InputError: if the problem has no clock.

    >>> from msec_env import Recorded
    >>> past = Recorded([[100, 300], [100]], offsets=[[-9, -1], [-9]])
    >>> policy = LeeHersh(Problem(distribution=past, budget=1))
    >>> policy.accept_probability(past.clock.time_shown(-9), 1, [100, 300]).tolist()
    [0.0, 1.0]
    """

    borrowed = False

    def __init__(self, problem: Problem) -> None:
        clocked(checked_problem(problem).distribution, type(self).__name__)
        super().__init__(problem)

    @cached_property
    def bid_prices(self) -> BidPrices:
        """For every capacity up to the problem's budget."""
        return fit_bid_prices(self.problem.distribution, self.problem.budget)

    def threshold(self, time_remaining: Ints, budget: Ints) -> Floats:
        """The bid price at these times shown and capacities left. Broadcasts."""
        most = int(np.max(budget, initial=0))
        if most > self.problem.budget:  # a table serves its own budget and every lower one
            self.problem = Problem(distribution=self.problem.distribution, budget=most)
            vars(self).pop("bid_prices", None)
        return self.bid_prices.at(time_remaining, budget) * (1 - _TIE)
