"""Budget / time, 1 / √time, and six numbers that sum up the episode so far."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box

from ..features import MOST_VARIATION, ratio_features
from ..utils.arrays import Array
from .kind import ViewKind

_LOW = (0, 0, 0, -2, 0, 0, -2, 0)
_HIGH = (1, 1, 1, 2, MOST_VARIATION, 1, 2, 1)


class HistoryView(ViewKind):
    """For episodes that each have prices of their own. `features.note_candidate` sums them up."""

    keeps_history = True
    width = len(_LOW)

    def features(self, time: Any, budget: Any, ability: Any) -> tuple[Any, ...]:
        return ratio_features(time, budget, ability, self.scales.mean, self.scales.std)

    def observe(self, states: Array) -> Array:
        ratio, _, inverse_root = self.features(states[..., 0], states[..., 1], states[..., 2])
        observed = np.empty((*states.shape[:-1], self.width), dtype=self.dtype)
        observed[..., 0] = ratio
        observed[..., 1] = inverse_root
        observed[..., 2:] = states[..., 3:]
        return observed

    def space(self) -> Box:
        return Box(np.array(_LOW, dtype=np.float32), np.array(_HIGH, dtype=np.float32))
