"""Budget / time, the ability in deviations, and 1 / √time."""

from functools import partial
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Space

from ..features import ratio_features
from ..utils.arrays import Array
from .kind import BatchObserver, ViewKind


class RatioView(ViewKind):
    """It does not depend on the horizon, so short episodes teach a rule for long ones."""

    is_bounded_by_corners = True
    ability_column = 1

    def features(self, time: Any, budget: Any, ability: Any) -> tuple[Any, ...]:
        return ratio_features(time, budget, ability, self.scales.mean, self.scales.std)

    def count_features(self, counts: Array) -> Array:
        """The frequencies, and 1 / √(the number seen)."""
        seen = np.maximum(counts.sum(axis=-1, keepdims=True), 1)
        return np.concatenate([counts / seen, seen**-0.5], axis=-1)

    def compiled_observer(self) -> BatchObserver | None:
        from ..kernels.observing import ratio_observations

        return partial(ratio_observations, self.scales.mean, self.scales.std)

    def space(self) -> Box:
        low = np.zeros(self.width, dtype=np.float32)
        high = np.ones(self.width, dtype=np.float32)
        # At least ±1 wide, so that a single value has bounds apart and the view shows in them.
        low[1] = min(self.features(1, 1, 0.0)[1], -1.0)
        high[1] = max(self.features(1, 1, self.scales.highest)[1], 1.0)
        return Box(low, high, dtype=np.float32)

    def recognises(self, space: Space[Any]) -> bool:
        if not isinstance(space, Box) or space.shape != (self.width,):
            return False
        # The ability's own bounds are left out, so that a model can be scored on another problem.
        others_start_at_0 = not np.delete(space.low, 1).any()
        others_end_at_1 = (np.delete(space.high, 1) == 1).all()
        return bool(space.low[1] < 0 and others_start_at_0 and others_end_at_1)
