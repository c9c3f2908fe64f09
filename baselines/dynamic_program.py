"""The optimal online policy."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from msec_env import Finite, Problem
from msec_env.arrays import Array, Floats, Ints, cumulative_sum
from msec_env.limits import check_work
from msec_env.progress import tracked
from msec_env.threads import run_kernel

from .tables import TablePolicy, ThresholdTable

# Marginal values are off by at most this share of the narrowest gap between values, each period.
_VALUE_FLOOR = 1e-18
# Decisions are resolved down to this share of the best value, with room to spare above underflow.
_DECISION_RESOLUTION, _DECISION_FLOOR = 1e-270, 1e-295
# Under a random horizon, a price that is above a value by no more than this share is a tie.
_TIE = 1e-13


class DynamicProgram(TablePolicy):
    """The optimum: accept when the ability is at least h_t(b), the value of a unit of budget.

    h_1(b) = 0, h_t(0) = ∞ and h_{t+1}(b) = E[clip(X, h_t(b), h_t(b − 1))]; a tie accepts. The
    optimal value is the sum of h_{n+1}(b) over b ≤ k, so the regret needs no table of decisions.
    Under a random horizon, h_t is also multiplied by the chance that another candidate comes.

    Args:
        problem: the instance that the rule is made for.

    Raises:
        InputError: when its value or its decisions are asked for at sizes past the limits.

    >>> from msec_env import exact_regret
    >>> problem = Problem(distribution="uniform5", horizon=1000, budget=300)
    >>> round(exact_regret(DynamicProgram(problem), problem).regret, 4)
    0.5567
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._thresholds = ThresholdTable(problem, self._marginal_rows)

    def threshold(self, time_remaining: Ints, budget: Ints) -> Floats:
        """h_t(b) in plain doubles. A finite distribution's decisions come from `least_budgets`."""
        return self._thresholds(time_remaining, budget)

    def knows_values(self, problem: Problem) -> bool:
        law = problem.distribution
        if self.continuous or self.problem.distribution.has_a_season:
            return law == self.problem.distribution
        return law.independent and not law.has_a_season and law.marginal == self.levels

    def known_values(self, problem: Problem) -> tuple[Floats, float] | None:
        if not self.knows_values(problem):
            return None
        horizon, most = problem.horizon, problem.usable_budget
        if self.continuous or self.ending is not None:
            _, marginal = deque(self._values_of_units(horizon, most), maxlen=1).pop()
            return cumulative_sum(marginal), horizon * problem.distribution.excess_error
        law = self.levels
        if len(law) == 1:
            return law.highest * np.arange(most + 1), 0.0
        floor = _VALUE_FLOOR * min(float(law.gaps[:-1].min()), law.mean)
        no_table = np.zeros((0, 0), np.int32)
        marginal = self._solve(horizon, most, floor, no_table, self._value_steps(horizon, most))
        return cumulative_sum(marginal), 2 * horizon * most * floor

    def check_limits(self, problem: Problem, deciding: bool) -> None:
        horizon, most = problem.horizon, problem.usable_budget
        if self.continuous:
            check_work("the dynamic program", self._row_steps(horizon, most))
            if deciding:
                self._thresholds.check_size(horizon, most)
        elif deciding:
            super().check_limits(problem, deciding)
        elif self.ending is not None:
            check_work("the dynamic program", self._row_steps(horizon, most))
        else:
            check_work("the dynamic program", self._value_steps(horizon, most))

    def _value_steps(self, horizon: int, most: int) -> float:
        levels = len(self.levels)
        if levels == 1:
            return 0.0
        band = min(most, 10 * levels * math.sqrt(horizon))
        return horizon * (band / 4 + 15 * min(levels, most) + levels)

    def _fill_steps(self, horizon: int) -> float:
        if self.ending is not None:
            return self._row_steps(horizon, horizon // 2)
        law = self.levels
        periods: float = horizon
        if self.schedule is None:
            # Past this time every boundary is a line: h − a_j falls like exp(−t f_j² / 2).
            least_mass = max(law.probabilities[1:-1].min(initial=1), 1e-9)
            periods = min(horizon, 1300 / least_mass**2)
        band = min(periods / 2, 25 * len(law) * math.sqrt(periods))
        return float(periods * (band / 4 + 15 * len(law)))

    def _fill(self, table: Array) -> None:
        horizon = len(table) - 1
        if self.ending is not None:
            self._fill_from_thresholds(table)
            # Once the end is sure the problem is the usual one, whose kernel resolves more.
            horizon = min(horizon, self.ending.sure_from)
            table = table[: horizon + 1]
        self._solve(horizon, horizon, 0.0, table, self._fill_steps(horizon))
        if self.schedule is not None:  # the worst value ties once no better one can need the unit
            better = self.schedule.period_masses(np.arange(1, horizon))[:, :-1].any(axis=1)
            table[2:, -1] = 1 + np.cumsum(better)

    def _fill_from_thresholds(self, table: Array) -> None:
        with_room_for_ties = self.levels.values * (1 + _TIE)
        for time, prices in self._marginal_rows(len(table) - 1, len(table) - 1):
            too_dear = np.searchsorted(-prices, -with_room_for_ties)
            table[time] = too_dear + 1

    def _solve(
        self, periods: int, most: int, tolerance: float, table: Array, steps: float
    ) -> Floats:
        from .kernels.dynamic_program import solve

        law = self.levels
        scale = 2.0 ** math.frexp(law.highest)[1]  # a power of two, so that scaling rounds nothing
        floor = max(tolerance / scale, _DECISION_FLOOR)
        slopes = boundary_slopes(law) if self.schedule is None else np.zeros(0)
        resolution = max(floor, _DECISION_RESOLUTION)
        stages = (self.schedule or law).stages
        arguments = law.values / scale, stages, slopes, periods, most, floor, resolution, table
        return scale * run_kernel("the dynamic program", periods, steps, solve, *arguments)

    def _row_steps(self, horizon: int, most: int) -> float:
        closed_form = self.continuous and not self.smooth_law.excess_error
        return horizon * ((4 if closed_form else 20) * most + 10_000)

    def _marginal_rows(self, horizon: int, most: int) -> Iterator[tuple[int, Floats]]:
        """Each time t from 2 up, with h_t(b) for the budgets from 1 to min(t − 1, most)."""
        going_on = self.problem.distribution.chance_to_go_on(np.arange(2, horizon + 1))
        for later, worth in self._values_of_units(horizon - 1, most):
            yield later + 1, going_on[later - 1] * worth

    def _values_of_units(self, horizon: int, most: int) -> Iterator[tuple[int, Floats]]:
        """Each time t, with what each unit of budget earns from the candidate at t on.

        E[clip(X, low, high)] = low + S(low) − S(high), where S(y) = E[(X − y)₊].
        """
        law = self.smooth_law if self.continuous else self.levels
        check_work("the dynamic program's thresholds", self._row_steps(horizon, most))
        going_on = self.problem.distribution.chance_to_go_on(np.arange(1, horizon + 1))
        marginal = np.zeros(most)
        for time in tracked(range(1, horizon + 1), "The dynamic program", horizon):
            reached = marginal[:time]
            if going_on[time - 1] < 1:
                reached *= going_on[time - 1]
            if self.schedule is None:
                excess = law.excess(reached)
            else:
                (share,), (gain,) = self.schedule.period_tail(np.array([time]), reached[None])
                excess = gain - reached * share
            reached += excess
            reached[1:] -= excess[:-1]
            yield time, reached


def boundary_slopes(law: Finite) -> Floats:
    """The limit of least budget / time for each level.

    It is the ratio s at which a shortage of better candidates and a surplus of worse ones are
    equally unlikely: KL(s ‖ P(X > a)) = KL(s ‖ P(X ≥ a)).
    """
    mass = law.probabilities[1:-1]
    worse = np.cumsum(law.probabilities[::-1])[::-1][2:]
    rejecting, accepting = np.log1p(mass / worse), np.log1p(mass / law.above[1:-1])
    return np.concatenate([[0.0], rejecting / (rejecting + accepting), [1.0]])
