"""Time, budget and level as whole numbers, which index a table."""

from functools import cached_property
from typing import Any

import numpy as np
from gymnasium.spaces import MultiDiscrete, Space

from ..distributions import Finite
from ..utils.arrays import Array
from .kind import ViewKind


class DiscreteView(ViewKind):
    """Level 0 is the best value."""

    dtype = np.int64
    is_for_tables = True

    @cached_property
    def _levels(self) -> Finite:
        return Finite.from_samples(self.scales.values)

    def features(self, time: Any, budget: Any, ability: Any) -> tuple[Any, ...]:
        return time, budget, self._levels.level_of(ability)

    def count_features(self, counts: Array) -> Array:
        return counts

    def space(self) -> MultiDiscrete:
        scales = self.scales
        times = scales.horizon + 1
        counts = [times] * len(scales.counted)
        return MultiDiscrete([times, scales.budget + 1, len(scales.values), *counts])

    def recognises(self, space: Space[Any]) -> bool:
        """A model of a larger horizon or budget serves too, but not one of other levels."""
        needed = self.space().nvec
        if not isinstance(space, MultiDiscrete) or space.shape != needed.shape:
            return False
        return bool(space.nvec[2] == needed[2] and (space.nvec >= needed).all())
