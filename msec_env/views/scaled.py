"""Each part of the state as a share of its greatest value."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box, Space

from .kind import ViewKind


class ScaledView(ViewKind):
    """The usual first choice, which does not carry over to other sizes."""

    is_bounded_by_corners = True
    ability_column = 2

    def features(self, time: Any, budget: Any, ability: Any) -> tuple[Any, ...]:
        scales = self.scales
        return time / scales.horizon, budget / scales.budget, ability / scales.highest

    def space(self) -> Box:
        return Box(0.0, 1.0, shape=(self.width,), dtype=np.float32)

    def recognises(self, space: Space[Any]) -> bool:
        if not isinstance(space, Box) or space.shape != (self.width,) or space.dtype == np.float64:
            return False
        return bool((space.low == 0).all() and (space.high == 1).all())
