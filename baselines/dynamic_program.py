"""The optimal online policy.

With t candidates remaining, this one included, let h_t(b) be what the b-th unit of budget will
earn from the later ones. It is optimal to accept an ability of at least h_t(b), and

    h_1(b) = 0,    h_t(0) = ∞,    h_{t+1}(b) = E[clip(X, h_t(b), h_t(b − 1))].

With S(y) = E[(X − y)₊], that mean is h_t(b) + S(h_t(b)) − S(h_t(b − 1)). Under a random horizon,
h_t is also multiplied by the chance that another candidate comes.
"""

from collections import deque
from collections.abc import Iterator
from functools import partial

import numpy as np

from msec_env import Distribution, Problem
from msec_env.adapt.traits import with_traits
from msec_env.distributions.parts import excess_by_period
from msec_env.dynamics import add_a_period
from msec_env.utils.arrays import Array, Floats, Ints, cumulative_sum
from msec_env.utils.limits import check_work
from msec_env.utils.progress import tracked

from .finite_program import FiniteProgram
from .lee_hersh import LeeHersh
from .tables import TablePolicy, ThresholdTable

# Under a random horizon, a price that is above a value by no more than this share is a tie.
_TIE = 1e-13


def values_of_units(law: Distribution, horizon: int, most: int) -> Iterator[Floats]:
    """For t = 1, …, horizon: what each unit of budget earns from the candidate at t on.

    That is h_{t+1}(b), of shape (min(t, most),), for b from 1. Each row overwrites the last.
    """
    excess_at = excess_by_period(law)
    going_on = law.chance_to_go_on(np.arange(1, horizon + 1)).tolist()
    worth = np.zeros(most)
    for time in tracked(range(1, horizon + 1), "The dynamic program", horizon):
        usable = worth[:time]
        if going_on[time - 1] < 1:
            usable *= going_on[time - 1]  # h_t(b)
        add_a_period(usable, excess_at(time, usable))
        yield usable


def price_rows(law: Distribution, horizon: int, most: int) -> Iterator[tuple[int, Floats]]:
    """Each time t from 2 up, with h_t(b) for the budgets from 1 to min(t − 1, most)."""
    check_work("the dynamic program's thresholds", row_steps(law, horizon, most))
    going_on = law.chance_to_go_on(np.arange(2, horizon + 1))
    for time, worth in enumerate(values_of_units(law, horizon - 1, most), 2):
        yield time, going_on[time - 2] * worth


def row_steps(law: Distribution, horizon: int, most: int) -> float:
    """Roughly the nanoseconds that `values_of_units` takes."""
    has_a_closed_form = law.continuous and not law.excess_error
    return horizon * ((4 if has_a_closed_form else 20) * most + 10_000)


@with_traits(serves_every_size=True, on_a_clock=LeeHersh)
class DynamicProgram(TablePolicy):
    """The optimum: accept when the ability is at least h_t(b), the value of a unit of budget.

    A tie accepts. The optimal value is the sum of h_{n+1}(b) over b ≤ k, so the regret needs no
    table of decisions. On finitely many values, a compiled form of the recursion does the work.

    Args:
        problem: the instance that the rule is made for.

    Raises:
        InputError: when its value or its decisions are asked for at sizes past the limits.

    >>> from msec_env import exact_regret
    >>> problem = Problem(distribution="uniform5", horizon=1000, budget=300)
    >>> round(exact_regret(DynamicProgram(problem), problem).regret, 4)
    0.5567
    """

    has_bid_prices = True

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        # Where candidates depend on each other, it plans with the law of a single one.
        law = problem.distribution
        has_periods = self.continuous or (law.independent and law.finite)
        self._law = law if has_periods else self.schedule or self.levels
        self._thresholds = ThresholdTable(problem, partial(price_rows, self._law))
        self._compiled = None if self.continuous else FiniteProgram(self.levels, self.schedule)

    def threshold(self, time_remaining: Ints, budget: Ints) -> Floats:
        """h_t(b) in plain doubles. A finite distribution's decisions come from `least_budgets`."""
        return self._thresholds(time_remaining, budget)

    def knows_values(self, problem: Problem) -> bool:
        law = problem.distribution
        if self.continuous or self.problem.distribution.has_a_season:
            return law == self._law
        is_steady = law.independent and law.finite and not law.has_a_season
        return is_steady and law.marginal == self.levels

    def known_values(self, problem: Problem) -> tuple[Floats, float] | None:
        if not self.knows_values(problem):
            return None
        horizon, most = problem.horizon, problem.usable_budget
        if self._compiled is not None and self._is_compiled:
            worth, error = self._compiled.values_of_units(horizon, most)
        else:
            self.check_limits(problem, deciding=False)
            worth = deque(values_of_units(self._law, horizon, most), maxlen=1).pop()
            error = horizon * self._law.excess_error
        values = cumulative_sum(worth)
        if not self.continuous:
            # A period moves h by as little as the best value's mass times what is left to go.
            # Once that rounds to nothing, h stalls.
            stalled = min(horizon, 1 / self.levels.probabilities[0])
            error += float(values[-1] * np.finfo(float).eps * stalled)
        return values, error

    @property
    def _is_compiled(self) -> bool:
        """The compiled form needs a known horizon, and the masses of every period."""
        return self.ending is None and (self._law.steady or self.schedule is not None)

    def _fill(self, table: Array) -> None:
        assert self._compiled is not None
        if self.ending is not None:
            with_room_for_ties = self.levels.values * (1 + _TIE)
            for time, prices in price_rows(self._law, len(table) - 1, len(table) - 1):
                too_dear = np.searchsorted(-prices, -with_room_for_ties)
                table[time] = too_dear + 1
            # Once the end is sure the problem is the usual one, whose kernel resolves more.
            table = table[: self.ending.sure_from + 1]
        self._compiled.fill_least_budgets(table)

    def _fill_steps(self, horizon: int) -> float:
        if self._compiled is not None and self.ending is None:
            return self._compiled.decision_steps(horizon)
        return row_steps(self._law, horizon, horizon // 2)

    def check_limits(self, problem: Problem, deciding: bool) -> None:
        horizon, most = problem.horizon, problem.usable_budget
        if self._compiled is not None and deciding:
            super().check_limits(problem, deciding)
        elif self._compiled is not None and self._is_compiled:
            check_work("the dynamic program", self._compiled.value_steps(horizon, most))
        else:
            check_work("the dynamic program", row_steps(self._law, horizon, most))
            if deciding:
                self._thresholds.check_size(horizon, most)
