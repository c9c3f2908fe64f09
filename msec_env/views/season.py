"""The ratio view, and where in the season the agent is."""

from functools import cached_property
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from ..distributions import Finite
from ..features import ratio_features
from .kind import ViewKind
from .ratio import RatioView

_REACH = 2.0  # the entries beyond the ratio view's run from minus this to plus this


class SeasonView(ViewKind):
    """For schedules and random horizons, where the best rule changes with the time.

    After the three entries of `ratio` come time / N, min(budget, time) / N, 1 / √(budget + 1), and
    a flag for each level. N is the length of the season, whatever the horizon played.
    """

    spans_the_season = True
    most_levels_shown = 20
    is_bounded_by_corners = True
    monotone_columns = (2, 5)
    ability_column = 1

    @cached_property
    def _levels(self) -> Finite:
        return Finite.from_samples(self.scales.values)

    @cached_property
    def _ratio_view(self) -> RatioView:
        return RatioView(self.scales._replace(counted=()))

    def features(self, time: Any, budget: Any, ability: Any) -> tuple[Any, ...]:
        scales = self.scales
        of_ratio_view = ratio_features(time, budget, ability, scales.mean, scales.std)

        season_left = np.minimum(time / scales.horizon, 1.0)
        usable_budget = of_ratio_view[0] * season_left
        scarcity = (budget + 1) ** -0.5
        shares = [season_left, usable_budget, scarcity]
        if scales.values:
            level = self._levels.level_of(ability)
            shares += [level == flagged for flagged in range(len(scales.values))]
        return *of_ratio_view, *(2 * _REACH * share - _REACH for share in shares)

    def space(self) -> Box:
        low = np.full(self.width, -_REACH, dtype=np.float32)
        high = np.full(self.width, _REACH, dtype=np.float32)
        of_ratio_view = self._ratio_view.space()
        low[:3], high[:3] = of_ratio_view.low, of_ratio_view.high
        return Box(low, high, dtype=np.float32)
