"""A rule for finitely many values, in the form that kernels read."""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, Floats


class Ramps(NamedTuple):
    """A level's chance of acceptance as the budget grows: 0 up to `start`, `height` from `end`.

    It is linear in between. At any one time, `end` must not fall from a level to the next worse
    one, and no whole budget may lie strictly inside two levels' ramps.
    """

    start: Any
    end: Any
    height: Any = 1.0

    @classmethod
    def from_least_budget(cls, least: Array) -> "Ramps":
        """Accept for sure with at least this budget, and never with less."""
        return cls(least - 1.0, least)

    def at(self, budget: Array) -> Floats:
        rise = np.minimum(np.maximum((budget - self.start) / (self.end - self.start), 0.0), 1.0)
        chance: Floats = self.height * rise
        return chance
