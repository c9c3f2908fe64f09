"""Each part of the state as a share of its greatest value."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box, Space

from ..utils.arrays import Floats
from .kind import Evidence, ViewKind, all_whole
from .ratio import RatioView

# Any number is close to a fraction with a larger denominator, so only these prove anything.
_SIZES_TRIED = np.arange(1, 1001)
_FLOAT32_ERROR = 3e-7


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

    def could_give(self, rows: Floats) -> bool:
        return bool(((rows > -1e-6) & (rows < 1 + 1e-6)).all())

    def shows_candidates(self, rows: Floats) -> bool:
        return bool(rows[:, 0].min() > 0)

    def gave(self, rows: Floats, evidence: Evidence) -> bool:
        """Many wrappers end in the unit cube, so the form alone says little."""
        fit_the_sizes = all_whole(rows[:, :2] * [self.scales.horizon, self.scales.budget])
        may_be_ratio_view = RatioView(self.scales._replace(counted=())).could_give(rows[:, :3])
        if may_be_ratio_view:
            return fit_the_sizes and evidence.fit_the_problem
        return evidence.view_was_named or fit_the_sizes or any(evidence.fit_by_law)

    def is_on_its_grid(self, rows: Floats) -> bool:
        return (
            self.could_give(rows)
            and _are_shares_of_one_size(rows[:, 0], self.scales.horizon)
            and _are_shares_of_one_size(rows[:, 1], self.scales.budget)
        )


def _are_shares_of_one_size(shares: Floats, likeliest: int) -> bool:
    """Whether these are whole numbers divided by `likeliest`, or by one other size."""
    sizes = np.append(_SIZES_TRIED, likeliest)[:, None]
    shares = np.unique(shares)[:200]
    misses = np.abs(shares - np.round(shares * sizes) / sizes)
    return bool((misses < _FLOAT32_ERROR).all(axis=1).any())
