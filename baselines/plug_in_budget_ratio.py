"""Budget-Ratio for an unknown distribution, re-estimated every period."""

from typing import Any

from msec_env.arrays import Ints

from .learning import CountRule, budget_ratio_on


class PlugInBudgetRatio(CountRule):
    """Budget-Ratio on the frequencies so far, the current candidate included."""

    def least_budget_given(self, time_remaining: Any, level: Any, counts: Ints) -> Ints:
        return budget_ratio_on(counts, time_remaining, level)
