"""What every kind of view says about itself. Envs, kernels and checks ask it, never its name."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from gymnasium.spaces import Box, Space

from ..distributions import Distribution
from ..utils.arrays import Array, Floats, Ints

BatchObserver = Callable[[Ints, Ints, Floats, Floats], Array]
"""From the times, budgets, abilities and counts of many episodes to their observations."""


class Scales(NamedTuple):
    """The constants of a problem that a view may use. `View` describes them."""

    horizon: int
    budget: int
    highest: float
    mean: float
    std: float
    counted: tuple[float, ...]
    values: tuple[float, ...]
    law: Distribution | None = None


class ViewKind(ABC):
    """One way to show a state as numbers.

    A new kind defines `features` and `space`, and takes a line in `VIEWS`. The defaults of the
    rest are safe for any function of (time, budget, ability).
    """

    dtype: ClassVar[type[np.generic]] = np.float32

    is_the_state: ClassVar[bool] = False
    """Whether an observation is the raw state itself."""
    is_for_tables: ClassVar[bool] = False
    """Whether it numbers the values, and so needs finitely many, and suits no network."""
    most_levels_shown: ClassVar[int] = 0
    """It gets the distribution's values in its scales, if they are no more than this many."""

    spans_the_season: ClassVar[bool] = False
    """Whether its horizon is the distribution's own length, where there is one."""

    reads_the_distribution: ClassVar[bool] = False
    """Whether it gets the distribution itself in its scales, and always that of the game played."""

    keeps_history: ClassVar[bool] = False
    """Whether the env must sum up the episode so far for it, in place of any counts."""
    is_bounded_by_corners: ClassVar[bool] = False
    """Whether each entry is bilinear in monotone functions of the time and of budget / time.

    A box of states is then bounded by its corners, which makes a perceptron quickest to score.
    """
    monotone_columns: ClassVar[tuple[int, ...]] = ()
    """The exceptions to that: entries that are only monotone in the time, or in the budget."""

    ability_column: ClassVar[int | None] = None
    """The entry that depends on the ability alone, if there is one."""

    def __init__(self, scales: Scales) -> None:
        self.scales = scales

    @classmethod  # noqa: B027
    def check_serves(cls, law: Distribution, counts: bool) -> None:
        """Refuse a distribution, or an env that shows `counts`, which it cannot be a view of."""

    @abstractmethod
    def features(self, time: Any, budget: Any, ability: Any) -> tuple[Any, ...]:
        """The entries that show the state, from numbers or from arrays."""

    @abstractmethod
    def space(self) -> Space[Any]:
        """Bounds that hold every observation, the terminal one included."""

    def count_features(self, counts: Array) -> Array:
        """The entries that follow `features` where the env shows the counts seen."""
        return counts / self.scales.horizon

    @cached_property
    def width(self) -> int:
        """The entries of an observation."""
        width = len(self.features(1, 1, 0.0))
        if self.scales.counted:
            width += len(self.count_features(np.zeros(len(self.scales.counted))))
        return width

    def observe(self, states: Array) -> Array:
        """Observations, from states along the last axis: time, budget, ability and any counts."""
        observed = np.empty((*states.shape[:-1], self.width), dtype=self.dtype)
        features = self.features(states[..., 0], states[..., 1], states[..., 2])
        for column, feature in enumerate(features):
            observed[..., column] = feature
        if self.scales.counted:
            observed[..., len(features) :] = self.count_features(states[..., 3:])
        return observed

    def compiled_observer(self) -> BatchObserver | None:
        """A quicker way to `observe` for the vector envs, if there is one."""
        return None

    def recognises(self, space: Space[Any]) -> bool:
        """Whether a model with this observation space may have been trained on this view."""
        own = self.space()
        if isinstance(space, Box) and isinstance(own, Box):  # a cast to another type is harmless
            bounds, own_bounds = [space.low, space.high], [own.low, own.high]
            return space.shape == own.shape and np.allclose(bounds, own_bounds)
        return bool(space == own)
