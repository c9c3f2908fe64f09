"""The state as it is: time remaining, budget and ability."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box, Space

from ..utils.arrays import Array, Floats
from .kind import ViewKind, all_whole


class RawView(ViewKind):
    """What the baselines read."""

    dtype = np.float64
    is_the_state = True
    is_bounded_by_corners = True
    ability_column = 2

    def features(self, time: Any, budget: Any, ability: Any) -> tuple[Any, ...]:
        return time, budget, ability

    def count_features(self, counts: Array) -> Array:
        return counts

    def observe(self, states: Array) -> Array:
        return states

    def space(self) -> Box:
        scales = self.scales
        most_counts = [scales.horizon] * len(scales.counted)
        high = [scales.horizon, scales.budget, scales.highest, *most_counts]
        return Box(0.0, np.array(high, dtype=np.float64), dtype=np.float64)

    def recognises(self, space: Space[Any]) -> bool:
        # The upper bounds are left out, so that a model can be scored on another problem.
        if not isinstance(space, Box) or space.shape != (self.width,):
            return False
        return space.dtype == np.float64 and not space.low.any()

    def could_give(self, rows: Floats) -> bool:
        return all_whole(rows[:, :2]) and all_whole(rows[:, 3:]) and bool((rows > -2e-3).all())

    def shows_candidates(self, rows: Floats) -> bool:
        if self.scales.counted and rows[:, 3:].sum(axis=1).min() < 0.5:
            return False
        return bool(rows[:, 0].min() > 0.5)
