"""Budget-Ratio for an unknown distribution, re-estimated every period."""

from typing import Any

from msec_env import Problem
from msec_env.adapt.traits import PlaysWholeEpisodes, with_traits
from msec_env.utils.arrays import Bools, Floats, Ints

from .horizons import require_known_horizon
from .learning import CountRule, budget_ratio_on
from .zeros import refused_level


@with_traits(serves_every_size=True)
class PlugInBudgetRatio(CountRule, PlaysWholeEpisodes):
    """Budget-Ratio on the frequencies so far, the current candidate included.

    Args:
        problem: gives the values, but not the probabilities.
        seed: has no effect, since the rule tosses no coin.

    Raises:
        InputError: unless the values are finitely many and known, or for a random horizon.
    """

    def __init__(self, problem: Problem, seed: int | None = None) -> None:
        super().__init__(problem, seed)
        require_known_horizon(self, problem, "shares its budget out over the candidates left")

    def least_budget_given(self, time_remaining: Any, level: Any, counts: Ints) -> Ints:
        return self.never_for_zero(budget_ratio_on(counts, time_remaining, level), level)

    def earnings_on(self, values: Floats, levels: Ints, budget: int, accepted: Bools) -> Floats:
        from .kernels.learning import play_plug_in

        own_level, refused = self.levels.level_of(values), refused_level(self, self.levels)
        return play_plug_in(values, own_level, refused, levels, budget, accepted)
