"""What several baselines share: rules that are a table, or a budget ratio, for each level."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable
from fractions import Fraction

import numpy as np

from msec_env import InputError, Problem, Ramps, RulePolicy, Schedule
from msec_env.distributions.horizon_distribution import HorizonDistribution
from msec_env.distributions.rationals import round_up
from msec_env.utils.arrays import Array, Floats, Ints
from msec_env.utils.limits import FEWER_LEVELS, MAX_HORIZON, check_memory, check_work
from msec_env.utils.threads import run_kernel

from .horizons import require_known_horizon


class RatioCutoffs:
    """Accept level j when budget / time ≥ cutoffs[j], compared in exact integer arithmetic."""

    def __init__(self, numerators: Iterable[int], denominator: int) -> None:
        pairs = [(numerator, denominator) for numerator in numerators]
        if denominator * MAX_HORIZON >= 2**63:
            pairs = [round_up(Fraction(*pair), MAX_HORIZON).as_integer_ratio() for pair in pairs]
        self._numerators, self._denominators = np.array(pairs, dtype=np.int64).T

    def ramps(self, time_remaining: Ints, level: Ints) -> Ramps:
        """As `RulePolicy.ramps`."""
        least = -(-self._numerators[level] * time_remaining // self._denominators[level])
        return Ramps.from_least_budget(np.maximum(least, 1))


class ExpectedRatioCutoffs:
    """As `RatioCutoffs`, with the expected number still to come in place of the time."""

    def __init__(
        self, numerators: Iterable[int], denominator: int, ending: HorizonDistribution
    ) -> None:
        self._numerators = np.array(list(numerators), dtype=object)
        self._denominator = denominator
        self._ending = ending

    def ramps(self, time_remaining: Ints, level: Ints) -> Ramps:
        """As `RulePolicy.ramps`. Python's integers decide the ties exactly."""
        candidates, weights = self._ending.exact_to_come(time_remaining)
        needed = np.asarray(self._numerators[level], dtype=object) * candidates
        least = np.asarray(-(-needed // (self._denominator * weights)), dtype=np.int64)
        return Ramps.from_least_budget(np.maximum(least, 1))


def ratio_cutoffs(
    numerators: Iterable[int], denominator: int, ending: HorizonDistribution | None
) -> RatioCutoffs | ExpectedRatioCutoffs:
    """Thresholds on the budget for each candidate still to come."""
    if ending is None:
        return RatioCutoffs(numerators, denominator)
    return ExpectedRatioCutoffs(numerators, denominator, ending)


class DemandCutoffs:
    """Accept level j when the budget covers the better levels' demand, and a share of its own."""

    def __init__(self, schedule: Schedule, horizon: int, own_share: Fraction) -> None:
        self._schedule, self._horizon, self._own_share = schedule, horizon, own_share
        self._table: Array = np.zeros((0, 0), dtype=np.int32)

    def ramps(self, time_remaining: Ints, level: Ints) -> Ramps:
        """As `RulePolicy.ramps`."""
        earliest = int(np.max(time_remaining, initial=0))
        if earliest >= len(self._table):
            schedule = self._schedule
            schedule.checked_horizon(earliest)
            horizon = self._horizon if earliest <= self._horizon else schedule.length
            check_memory("the least budgets", 4 * horizon * len(schedule.values), FEWER_LEVELS)
            self._table = schedule.least_budgets(horizon, self._own_share)
        return Ramps.from_least_budget(self._table[time_remaining, level])


class TablePolicy(RulePolicy):
    """A least budget for each time and level, worked out when a decision is first asked for."""

    accepts_zero = False

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._table: Array = np.zeros((0, 0), dtype=np.int32)

    @abstractmethod
    def _fill(self, table: Array) -> None:
        """Write row t, for t ≥ 1, of a table with two levels or more."""

    def _fill_steps(self, horizon: int) -> float:
        """Roughly the nanoseconds that `_fill` takes."""
        return 10.0 * horizon * len(self.levels)

    def _check_table(self, horizon: int) -> None:
        work = f"the decision table of {type(self).__name__}"
        check_memory(work, 4 * (horizon + 1) * len(self.levels), FEWER_LEVELS)
        check_work(work, self._fill_steps(horizon))

    def check_limits(self, problem: Problem, deciding: bool) -> None:
        if not self.continuous:
            self._check_table(max(problem.horizon, self.problem.horizon))

    def _table_up_to(self, time: int) -> Array:
        table = self._table
        if time >= len(table):
            if self.continuous:
                raise InputError("least budgets need a distribution with finitely many values")
            if self.schedule is not None:
                self.schedule.checked_horizon(time)
            if self.ending is not None:
                self.ending.check_time(time)
            shape = (max(time, self.problem.horizon) + 1, len(self.levels))
            self._check_table(shape[0] - 1)
            table = np.ones(shape, dtype=np.int32)
            if len(self.levels) > 1:
                self._fill(table)
            table.flags.writeable = False
            self._table = table
        return table

    def least_budgets(self) -> Array:
        """Entry [t, j]: the least budget that accepts level j with t candidates remaining."""
        return self._table_up_to(self.problem.horizon)[: self.problem.horizon + 1]

    def ramps(self, time_remaining: Ints, level: Ints) -> Ramps:
        table = self._table_up_to(int(np.max(time_remaining, initial=0)))
        return Ramps.from_least_budget(table[time_remaining, level])


class ThresholdTable:
    """Thresholds by (time remaining, budget), built on first use.

    `rows(horizon, most)` yields each time t with its thresholds for the budgets from 1 up to
    min(t − 1, most). With a budget for everyone left, the threshold is 0.
    """

    def __init__(
        self, problem: Problem, rows: Callable[[int, int], Iterable[tuple[int, Floats]]]
    ) -> None:
        self._problem, self._rows = problem, rows
        self._table = np.zeros((0, 0))

    def check_size(self, horizon: int, most: int) -> None:
        """Refuse a table for this horizon and highest budget, if it is too large."""
        check_memory("the table of thresholds", 8 * horizon * most)

    def __call__(self, time_remaining: Ints, budget: Ints) -> Floats:
        table, budget = self._table, np.minimum(budget, time_remaining)
        horizon, most = int(np.max(time_remaining, initial=1)), int(np.max(budget, initial=1))
        if horizon >= table.shape[0] or most >= table.shape[1]:
            horizon = max(horizon, table.shape[0] - 1, self._problem.horizon)
            most = min(max(most, 2 * table.shape[1], self._problem.budget), horizon)
            self.check_size(horizon, most)
            table = np.zeros((horizon + 1, most + 1))
            for time, row in self._rows(horizon, most):
                table[time, 1 : len(row) + 1] = row
            self._table = table
        return table[time_remaining, budget]


class DemandTablePolicy(TablePolicy):
    """On a schedule, its table comes from the Poisson-binomial law of the demand to come."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        require_known_horizon(self, problem, "works from the exact law of the candidates to come")

    def _demand_steps(self, horizon: int) -> float:
        levels = len(self.levels)
        check_memory("the law of the demand to come", 16 * horizon * levels, FEWER_LEVELS)
        return horizon * levels * (min(horizon, 40 * math.sqrt(horizon)) / 2 + 10 * levels)

    def _fill_from_demand(self, schedule: Schedule, table: Array, emsr: bool) -> None:
        from .kernels.demand import fill_table

        steps, values = self._demand_steps(len(table)), schedule.values
        run_kernel(
            "the least budgets", len(table), steps, fill_table, values, schedule.stages, emsr, table
        )
