"""A rule for finitely many values, in the form that kernels read."""

from typing import Any, NamedTuple

import numpy as np

from ..utils.arrays import Array, Floats
from ..utils.checks import InputError, brief
from .calling import numbers_in

# Beyond every budget, and still a float whose neighbours are whole numbers.
_NEVER = 2.0**52


class Ramps(NamedTuple):
    """A rule for one time and level: how the chance of accepting rises with the budget.

    It is linear between the two budgets. Each field is a number, or an array of them.

    Attributes:
        start: up to this budget, the chance is 0.
        end: from this budget, which is above `start`, the chance is `height`.
        height: the greatest chance, from 0 to 1.
    """

    start: Any
    end: Any
    height: Any = 1.0

    @classmethod
    def from_least_budget(cls, least: Array) -> "Ramps":
        """Accept for sure with at least this budget, and never with less. It may be infinite."""
        least = np.asarray(least)
        if least.dtype.kind == "f" or least.dtype.itemsize > 4:
            least = np.ceil(np.minimum(np.maximum(least, 0.0), _NEVER))
        return cls(least - 1.0, least)

    def at(self, budget: Array) -> Floats:
        """The chance of accepting with this budget."""
        rise = np.minimum(np.maximum((budget - self.start) / (self.end - self.start), 0.0), 1.0)
        chance: Floats = self.height * rise
        return chance


def checked_ramps(ramps: Any, time: Array, level: Array) -> Ramps:
    """A stranger's ramps as finite arrays of the states' shape, if they describe chances."""
    if not isinstance(ramps, tuple) or len(ramps) != len(Ramps._fields):
        raise InputError(f"ramps must return Ramps(start, end, height), got {brief(ramps)}")
    shape = np.broadcast(time, level).shape
    parts = [numbers_in(part).astype(np.float64) for part in ramps]
    try:
        start, end, height = (np.broadcast_to(part, shape) for part in parts)
    except ValueError:
        shapes = [part.shape for part in parts]
        raise InputError(f"ramps returned shapes {shapes} for states of shape {shape}") from None
    for wrong, rule in (
        ((height < 0) | (height > 1), "a height in [0, 1]"),
        ((start >= end) & ~(np.isinf(start) & (start == end)), "a start below their end"),
        ((start == -np.inf) & (end == np.inf), "a finite start or end"),
    ):
        if wrong.any():
            at = np.unravel_index(wrong.argmax(), shape)
            raise InputError(
                f"ramps must have {rule}, got Ramps({start[at]:g}, {end[at]:g}, {height[at]:g}) "
                f"at time remaining {np.broadcast_to(time, shape)[at]}, level "
                f"{np.broadcast_to(level, shape)[at]}. For a step, use Ramps.from_least_budget"
            )
    # Kernels need finite ramps, so the infinite ones become steps outside all budgets.
    never = (start >= _NEVER) | (end == np.inf)
    always = (end <= 0) | (start == -np.inf)
    start = np.where(never, _NEVER - 1, np.where(always, -1.0, start))
    end = np.where(never, _NEVER, np.where(always, 0.0, end))
    return Ramps(start, end, height)
