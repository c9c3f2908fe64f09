"""The observation views. Envs, policies and saved agents all look through `View`."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from gymnasium.spaces import Box, MultiDiscrete, Space

from .arrays import Array
from .checks import InputError, one_of, whole_number
from .distributions import Finite, finite_part
from .features import HISTORY_ENTRIES, MOST_VARIATION, ratio_features
from .limits import MAX_COUNTED_LEVELS
from .problem import Problem

VIEWS = ("raw", "scaled", "ratio", "discrete", "history")
_HISTORY_LOW = np.array([0, 0, 0, -2, 0, 0, -2, 0], dtype=np.float32)
_HISTORY_HIGH = np.array([1, 1, 1, 2, MOST_VARIATION, 1, 2, 1], dtype=np.float32)


@dataclass(frozen=True)
class View:
    """How a state (time remaining, budget, ability) becomes an observation.

    The other fields are the constants that it scales by. `counted` holds the values, best first,
    whose counts follow the three features; it is empty when the distribution is known.
    `values` are those that the "discrete" view numbers.
    """

    name: str
    horizon: int
    budget: int
    highest: float
    mean: float
    std: float
    counted: tuple[float, ...] = ()
    values: tuple[float, ...] = ()

    @classmethod
    def of(cls, problem: Problem, name: str = "raw", *, counts: bool = False) -> Self:
        """The view that an env of this problem shows, with or without counts."""
        law = problem.distribution
        counted: tuple[float, ...] = ()
        if counts and name != "history":
            values = finite_part(law, "counting the values seen").values
            whole_number("the number of values to count", len(values), 1, MAX_COUNTED_LEVELS)
            # Equal weights, or the scaling would give the hidden probabilities away.
            law, counted = Finite.from_samples(values), tuple(values.tolist())
        name = one_of("observation", name, VIEWS)
        budget = max(problem.budget, 1)
        scales = law.highest or 1.0, law.mean, law.std or 1.0
        levels = finite_part(law, "the 'discrete' view").values if name == "discrete" else ()
        return cls(name, problem.horizon, budget, *scales, counted, tuple(map(float, levels)))

    @classmethod
    def matching(cls, space: Space[Any], problem: Problem, name: str | None = None) -> Self:
        """The view that a model with this observation space was trained on."""
        if isinstance(space, MultiDiscrete) and name in (None, "discrete"):
            return cls._matching_discrete(space, problem)
        if space == Box(_HISTORY_LOW, _HISTORY_HIGH) and name in (None, "history"):
            return cls.of(problem, "history")
        if not isinstance(space, Box) or len(space.shape) != 1 or space.shape[0] < 3:
            raise InputError(f"the model was not trained on this environment: it observes {space}")
        low, high = space.low.copy(), space.high.copy()
        found = "raw" if space.dtype == np.float64 else "ratio" if low[1] < 0 else "scaled"
        view = cls.of(problem, found, counts=space.shape[0] > 3)
        # Only the bounds that are the same for every problem count, so a model can change problem.
        if found == "ratio":
            low[1], high[1] = 0, 1
        if space.shape != view.space().shape or low.any() or (found != "raw" and (high != 1).any()):
            raise InputError(
                f"the model was not trained on an observation view of {problem.distribution}: "
                f"it observes {space}"
            )
        if name is not None and one_of("observation", name, VIEWS) != found:
            raise InputError(
                f"observation is {name!r}, but the model was trained on the {found!r} view"
            )
        return view

    @classmethod
    def _matching_discrete(cls, space: MultiDiscrete, problem: Problem) -> Self:
        view = cls.of(problem, "discrete", counts=space.nvec.size > 3)
        needed = view.space().nvec
        if space.shape != needed.shape or space.nvec[2] != needed[2] or (space.nvec < needed).any():
            raise InputError(
                f"the model was not trained on the 'discrete' view of {problem}, or of a larger "
                f"size: it observes {space}"
            )
        return view

    @property
    def dtype(self) -> type[np.generic]:
        return {"raw": np.float64, "discrete": np.int64}.get(self.name, np.float32)

    @property
    def remembers(self) -> bool:
        """Whether an observation says anything of the earlier candidates."""
        return bool(self.counted) or self.name == "history"

    @property
    def state_width(self) -> int:
        """The entries of the raw state that `observe` takes."""
        return 3 + (HISTORY_ENTRIES if self.name == "history" else len(self.counted))

    def is_own(self, observations: Array) -> bool:
        """Whether these are of this view's type, as opposed to raw states."""
        whole = self.name == "discrete" and observations.dtype.kind in "iu"
        typed = whole or (observations.dtype == np.float32 and self.name != "discrete")
        return typed and observations.shape[-1:] == (self.width,)

    @property
    def width(self) -> int:
        """The entries of an observation."""
        if self.name == "history":
            return len(_HISTORY_LOW)
        return self.state_width + (self.name == "ratio" and bool(self.counted))

    @cached_property
    def _levels(self) -> Finite:
        return Finite.from_samples(self.values)

    def features(self, time: Any, budget: Any, ability: Any) -> tuple[Any, Any, Any]:
        """The first three entries, from numbers or from arrays."""
        if self.name == "raw":
            return time, budget, ability
        if self.name == "discrete":
            return time, budget, self._levels.level_of(ability)
        if self.name == "scaled":
            return time / self.horizon, budget / self.budget, ability / self.highest
        features: tuple[Any, Any, Any] = ratio_features(time, budget, ability, self.mean, self.std)
        return features

    def observe(self, states: Array) -> Array:
        """From states along the last axis: time, budget and ability, and then any memory."""
        if self.name == "raw":
            return states
        extra = self.name == "ratio" and bool(self.counted)
        width = 3 + len(self.counted)
        observed = np.empty((*states.shape[:-1], self.width), dtype=self.dtype)
        features = self.features(states[..., 0], states[..., 1], states[..., 2])
        if self.name == "history":
            observed[..., 0], _, observed[..., 1] = features
            observed[..., 2:] = states[..., 3:]
            return observed
        observed[..., 0], observed[..., 1], observed[..., 2] = features
        if extra:
            seen = np.maximum(states[..., 3:].sum(axis=-1, keepdims=True), 1)
            observed[..., 3:width], observed[..., width:] = states[..., 3:] / seen, seen**-0.5
        elif self.name == "discrete":
            observed[..., 3:] = states[..., 3:]
        elif self.counted:
            observed[..., 3:] = states[..., 3:] / self.horizon
        return observed

    def space(self) -> Any:
        """Bounds that hold every observation, the terminal one included."""
        counts = len(self.counted)
        if self.name == "raw":
            high = np.array([self.horizon, self.budget, self.highest] + [self.horizon] * counts)
            return Box(0.0, high.astype(np.float64), dtype=np.float64)
        if self.name == "history":
            return Box(_HISTORY_LOW.copy(), _HISTORY_HIGH.copy())
        if self.name == "discrete":
            times = self.horizon + 1
            return MultiDiscrete([times, self.budget + 1, len(self.values), *[times] * counts])
        low, high = np.zeros(self.width, dtype=np.float32), np.ones(self.width, dtype=np.float32)
        if self.name == "ratio":
            # At least ±1 wide, so that a single value has bounds apart and the view shows in them.
            low[1] = min(self.features(1, 1, 0.0)[1], -1.0)
            high[1] = max(self.features(1, 1, self.highest)[1], 1.0)
        return Box(low, high, dtype=np.float32)
