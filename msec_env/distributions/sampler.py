"""Abilities from the user's own function, dependent in any way."""

import hashlib
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..draws import CANDIDATES, branch
from ..utils.arrays import Array, Floats, standard_deviation
from ..utils.checks import InputError, brief, real_number
from ..utils.limits import MAX_ABILITY
from .base import Distribution, checked_abilities, ranked, tested
from .finite import Finite

_PILOT_HORIZON, _PILOT_CANDIDATES, _PILOT_LEVELS = 100, 20_000, 200


@tested
class Sampler(Distribution):
    """Episodes from a function of your own, whose candidates may depend on each other in any way.

    Regret is simulated. The mean and deviation that views scale by, and the law that baselines
    plan with, are estimated once from a fixed pilot sample.

    Args:
        function: `function(rng, horizon)` returns one episode's abilities. It must take all its
            randomness from `rng`, a NumPy generator, for a seed to fix the candidates.
        highest: a bound on the abilities, for the observation space.
        name: what tables call it.

    Raises:
        InputError: when the function returns the wrong number of abilities, or one out of range.
    """

    def __init__(
        self,
        function: Callable[[np.random.Generator, int], ArrayLike],
        highest: float,
        *,
        name: str | None = None,
    ) -> None:
        if not callable(function):
            raise InputError(
                f"function must be a function of (rng, horizon), got {brief(function)}"
            )
        self.function, self.name = function, name
        self.highest = real_number("highest", highest, 0, MAX_ABILITY)
        self._asked_horizon = _PILOT_HORIZON

    def _abilities(self, key: int, horizon: int) -> Floats:
        given = self.function(np.random.default_rng(branch(key, CANDIDATES)), horizon)
        abilities = checked_abilities("the sampler's abilities", given)
        if len(abilities) != horizon:
            raise InputError(
                f"the sampler returned {len(abilities)} abilities for horizon {horizon}"
            )
        if abilities.max() > self.highest:
            raise InputError(
                f"the sampler returned {abilities.max():g}, above highest={self.highest:g}: "
                "raise that, or clip the abilities"
            )
        return abilities

    def checked_horizon(self, horizon: int) -> int:
        self._asked_horizon = horizon
        return horizon

    @cached_property
    def _pilot(self) -> Floats:
        horizon = _PILOT_HORIZON
        try:
            first = self._abilities(0, horizon)
        except Exception:  # it may serve its own horizon alone
            horizon = self._asked_horizon
            first = self._abilities(0, horizon)
        if not np.array_equal(first, self._abilities(0, horizon)):
            raise InputError(
                "the sampler gave two episodes for one seed: take every random number from its "
                "argument rng"
            )
        keys = range(-(-_PILOT_CANDIDATES // max(horizon, _PILOT_HORIZON)))
        return np.concatenate([self._abilities(key, horizon) for key in keys])

    @cached_property
    def mean(self) -> float:  # type: ignore[override]
        """The pilot sample's mean ability."""
        return float(self._pilot.mean())

    @cached_property
    def std(self) -> float:  # type: ignore[override]
        """The pilot sample's standard deviation."""
        return standard_deviation(self._pilot)

    @cached_property
    def marginal(self) -> Finite:
        return Finite.from_samples(self._pilot, _PILOT_LEVELS)

    def deal(self, key: int, horizon: int) -> tuple[Floats, Array]:
        return ranked(self._abilities(key, horizon))

    def to_json(self) -> Any:
        """No plain form can rebuild a function. The pilot's hash tells it from any other."""
        fingerprint = hashlib.sha256(self._pilot.astype(np.float32).tobytes()).hexdigest()
        return {"object": "a sampler", "fingerprint": fingerprint}

    def describe(self) -> str:
        return f"the sampler {getattr(self.function, '__name__', type(self.function).__name__)}"

    def __eq__(self, other: Any) -> bool:
        return isinstance(other, Sampler) and (self is other or self.to_json() == other.to_json())

    def __hash__(self) -> int:
        return hash(Sampler)
