"""What the rules for an unknown distribution share: a least budget, given the counts seen."""

from typing import Any

import numpy as np

from msec_env import CountPolicy
from msec_env.adapt.traits import HasLeastBudgets
from msec_env.utils.arrays import Floats, Ints

from .zeros import refused_level


class CountRule(CountPolicy, HasLeastBudgets):
    """Knows the values but not their probabilities."""

    accepts_zero = False

    def never_for_zero(self, least: Ints, level: Any) -> Ints:
        """These least budgets, but that none is enough for a period with no arrival."""
        return np.where(level == refused_level(self, self.levels), np.iinfo(np.int64).max, least)

    def accept_probability_given(
        self, time_remaining: Ints, budget: Ints, ability: Floats, counts: Ints
    ) -> Floats:
        least = self.least_budget_given(time_remaining, self.levels.level_of(ability), counts)
        return np.asarray(budget >= least, dtype=np.float64)


def budget_ratio_on(counts: Ints, time_remaining: Any, level: Any) -> Ints:
    """Budget-Ratio's least budget on these frequencies. The best value seen has threshold 0."""
    from .kernels.learning import fill_least_budgets

    least = np.empty(len(counts), dtype=np.int64)
    times = np.full_like(least, time_remaining)
    levels = np.full_like(least, level)
    fill_least_budgets(np.ascontiguousarray(counts), times, levels, least)
    return least
