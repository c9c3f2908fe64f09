"""The two protocols: a policy of the state alone, and one with memory."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, Bools, Floats, Ints
from ..checks import InputError
from ..views import View


def raw_columns(observation: ArrayLike) -> tuple[Ints, Ints, Floats]:
    """(time remaining, budget, ability) from one raw observation, or from a batch of them."""
    array = np.asarray(observation)
    if array.ndim not in (1, 2) or array.shape[-1] < 3:
        raise InputError(f"observation must have shape (3,) or (batch, 3), got {array.shape}")
    time, budget = array[..., 0].astype(np.int64), array[..., 1].astype(np.int64)
    if ((time != array[..., 0]) | (budget != array[..., 1])).any():
        raise InputError(
            "observation must be the 'raw' view, which starts with a whole time and budget: "
            "make the env with observation='raw'"
        )
    return time, budget, array[..., 2].astype(np.float64)


def toss(coins: np.random.Generator, chance: Array) -> Ints:
    """An action for each chance of accepting, in the same shape."""
    return np.asarray(coins.random(chance.shape) < chance, dtype=np.int64)


class Policy(ABC):
    """A policy of the state alone, whose regret can be computed exactly.

    Subclasses define `accept_probability`. `seed` fixes the coins that `predict` tosses.
    """

    cost: float = 10.0
    """Roughly the nanoseconds that one probability takes; the work limit goes by it."""

    def __init__(self, seed: int | None = None) -> None:
        self._coins = np.random.default_rng(seed)

    @abstractmethod
    def accept_probability(
        self, time_remaining: ArrayLike, budget: ArrayLike, ability: ArrayLike
    ) -> Floats:
        """The chance of accepting. The time counts the current candidate. Broadcasts."""

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Bools | None = None,
        deterministic: bool = False,
    ) -> tuple[Ints, None]:
        """Actions for raw observations, as SB3's `predict` gives them.

        A randomised policy samples whatever `deterministic` says: rounded, it is another policy.
        """
        chance = np.asarray(self.accept_probability(*raw_columns(observation)))
        if not hasattr(self, "_coins"):  # a subclass need not call __init__
            self._coins = np.random.default_rng()
        return toss(self._coins, chance), None


class MemoryPolicy(ABC):
    """A policy that depends on the episode so far. It can be simulated, not evaluated exactly."""

    view: View | None = None
    """What `simulate` shows it; None is the raw view without counts."""

    cost: float = 20.0
    """Roughly the nanoseconds that one decision in a batch takes; the work limit goes by it."""

    @abstractmethod
    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Bools | None = None,
        deterministic: bool = False,
    ) -> tuple[Ints, Any]:
        """(actions, state), as in SB3: pass the state back, and flag the episodes that begin."""
