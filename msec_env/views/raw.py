"""The state as it is: time remaining, budget and ability."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box, Space

from ..utils.arrays import Array
from .kind import ViewKind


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
        # After a cast to float32, only its bounds tell it from the scaled view.
        return not space.low.any() and (space.dtype == np.float64 or bool((space.high != 1).any()))
