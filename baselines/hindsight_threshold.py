"""A threshold taken from the offline sort of the candidates still to come."""

import math
from collections.abc import Iterator

import numpy as np

from msec_env import Problem
from msec_env.adapt.traits import with_traits
from msec_env.utils.arrays import Array, Floats, Ints
from msec_env.utils.threads import run_kernel

from .tables import DemandTablePolicy, ThresholdTable


@with_traits(serves_every_size=True)
class HindsightThreshold(DemandTablePolicy):
    """Accept when the ability is at least the expected b-th largest of those still to come.

    That is 0 when fewer than b are to come. A tie accepts.

    Args:
        problem: the instance that the rule is made for.

    Raises:
        InputError: for a random horizon, or sizes past the limits.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._thresholds = ThresholdTable(problem, self._continuous_rows)

    def threshold(self, time_remaining: Ints, budget: Ints) -> Floats:
        law, to_come = self.smooth_law, time_remaining - 1
        closed = law.expected_largest(budget, np.maximum(to_come, budget))
        if closed is None:
            return self._thresholds(time_remaining, budget)
        return np.where(budget <= to_come, closed, 0.0)

    def _continuous_rows(self, horizon: int, most: int) -> Iterator[tuple[int, Floats]]:
        means = self.problem.distribution.order_statistics(horizon)
        for count in range(horizon, 1, -1):
            means = means[:-1] + np.arange(1, count) / count * np.diff(means)
            yield count, means[:most]

    def check_limits(self, problem: Problem, deciding: bool) -> None:
        one = np.array(1)
        if self.continuous and self.smooth_law.expected_largest(one, one) is None:
            self._thresholds.check_size(problem.horizon, problem.usable_budget)
        super().check_limits(problem, deciding)

    def _steps_each_way(self, horizon: int) -> tuple[float, float]:
        """By the recursion over all ranks, and by binomial tails alone."""
        levels = len(self.levels)
        by_tails = 1000 * horizon * levels * (1 + 5 * levels / math.sqrt(horizon))
        return horizon**2 / 2 + 5 * horizon * levels, by_tails

    def _fill_steps(self, horizon: int) -> float:
        return self._demand_steps(horizon) if self.schedule else min(self._steps_each_way(horizon))

    def _fill(self, table: Array) -> None:
        from .kernels.hindsight_threshold import fill_table

        if self.schedule is not None:
            self._fill_from_demand(self.schedule, table, emsr=False)
            return
        law, horizon = self.levels, len(table) - 1
        by_recursion, by_tails = self._steps_each_way(horizon)
        means = law.order_statistics(horizon - 1) if by_recursion < by_tails else np.zeros(0)
        worse = np.cumsum(law.probabilities[::-1])[::-1][1:].copy()
        arguments = law.values, law.at_least[:-1].copy(), worse, means, table
        steps = self._fill_steps(horizon)
        run_kernel("the hindsight thresholds", horizon, steps, fill_table, *arguments)
