"""What every distribution of abilities offers, and which are believed.

Believed are our own kinds, as their tests know them. Any other is dealt through its own `deal`,
`own_horizon` and `shown_times` alone, and its claims are checked before a result is called exact.
That holds for a subclass of ours too, once it overrides something that its parent's shortcuts or
closed forms rest on.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection
from functools import cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..clock import Clock
from ..layouts import Deals, Stages
from ..utils.arrays import Array, Floats, Ints
from ..utils.checks import InputError, NotExactError, brief
from ..utils.limits import MAX_ABILITY
from ..utils.progress import check_stop
from .horizon_distribution import HorizonDistribution


class Distribution(ABC):
    """A law for the abilities of an episode's candidates.

    A new kind sets the three numbers below and defines the abstract methods. That is all that the
    envs, `simulate` and training need. Exact results come from the flags and the other methods,
    which refuse until a kind overrides them. `check_distribution` tests a kind against its claims.
    """

    name: str | None = None
    mean: float
    std: float
    highest: float
    """No candidate is abler than this."""

    independent: bool = False
    """Whether an episode's candidates are independent, so that each period has a law of its own."""
    finite: bool = False
    """Whether every candidate has one of the values of `marginal`."""
    continuous: bool = False
    """Whether no value has any mass, so that rules are thresholds and not tables."""
    hidden: bool = False
    """Whether each episode has probabilities of its own, which the counts seen reveal."""

    varies: bool = False
    """Whether each episode has a finite law of its own, `of_episode`, which the agent knows."""

    steady: bool = True
    """Whether `marginal` is the law of every period alike."""
    length: int | None = None
    """The horizon that it is made for, if any, and so the default."""
    ending: HorizonDistribution | None = None
    """The law of the number of candidates, if an episode may end before its time has run out."""
    clock: Clock | None = None
    """The real clock, if the time remaining is only an estimate from that."""

    @abstractmethod
    def deal(self, key: int, horizon: int) -> tuple[Floats, Array]:
        """One episode as (values, levels): values best first, candidate i has values[levels[i]]."""

    @abstractmethod
    def to_json(self) -> Any:
        """A JSON-plain form that `distribution=` takes back."""

    @abstractmethod
    def describe(self) -> str:
        """A few words for a heading."""

    def of_episode(self, key: int) -> "Distribution":
        """What the agent knows of the episode with this key: itself, unless it `varies`."""
        return self

    @property
    def most_values(self) -> int | None:
        """The most distinct values that an episode can have, if there is such a bound."""
        return len(self.marginal) if self.finite else None

    def deal_after(self, key: int, horizon: int, counts: Array) -> tuple[Floats, Array]:
        """If it is `hidden`: as `deal`, for the candidates that follow these counts."""
        raise InputError(f"{self} defines no deal_after, to draw the future given the counts seen")

    def checked_horizon(self, horizon: int) -> int:
        """The horizon, if episodes can have it."""
        return horizon

    def own_horizon(self, key: int, horizon: int) -> int:
        """This episode's number of candidates, where `horizon` was asked for."""
        return horizon if self.ending is None else self.ending.draw(key, horizon)

    def most_candidates(self, horizon: int) -> int:
        """The most that `own_horizon` can be."""
        return horizon

    def shown_times(self, key: int, horizon: int) -> Ints | None:
        """The time shown at each candidate, and after the last; None where that is the truth."""
        if self.ending is None:
            return None
        return horizon - np.arange(self.own_horizon(key, horizon) + 1)

    def chance_to_last(self, horizon: int, times: Ints) -> Floats:
        """The chance that an episode of this horizon has a candidate at each time remaining."""
        if self.ending is None:
            return np.ones(len(times))
        return self.ending.chance_to_last(horizon, times)

    def chance_to_go_on(self, times: Ints) -> Floats:
        """The chance that the episode does not end early with its candidate at each time."""
        if self.ending is None:
            return np.ones(len(times))
        return self.ending.chance_to_last(times, times - 1)

    @property
    def has_a_season(self) -> bool:
        """Whether the odds of what is to come change with the time, and not only its amount."""
        return not self.steady or self.ending is not None

    def deal_many(self, keys: Array, horizons: Ints) -> Deals:
        """`deal` for each key. Our own kinds override it to be quicker."""
        episodes = []
        for key, horizon in zip(keys.tolist(), horizons.tolist(), strict=True):
            check_stop()
            episodes.append(self.deal(key, horizon))
        return Deals.of(episodes)

    @property
    def marginal(self) -> Any:
        """The `Finite` law of one candidate, which baselines plan with; None if there is none."""
        return None

    @property
    def stages(self) -> Stages | None:
        """The probabilities by time, if kernels can draw the candidates without `deal`."""
        return None

    @property
    def deals_its_own_levels(self) -> bool:
        """Whether kernels or `deal_many` give whole episodes, as levels of `marginal`."""
        return self.stages is not None

    def dealing_cost(self, horizon: int) -> float:
        """Roughly the nanoseconds that dealing one episode takes; the work limit goes by it."""
        return horizon if self.stages is not None else 50_000 + 40.0 * horizon

    def rare_variance(self, share: float) -> float:
        """How much of the variance, from 0 to 1, is due to the best `share` of the candidates."""
        return 0.0 if self.marginal is None else float(self.marginal.rare_variance(share))

    def period_masses(self, times: Ints) -> Floats:
        """The mass of each of `marginal`'s values (columns) at these times remaining (rows)."""
        raise self._unknown("a period's probabilities", "period_masses")

    def period_tail(self, times: Ints, threshold: Floats) -> tuple[Floats, Floats]:
        """P(X ≥ threshold) and E[X; X ≥ threshold], for a row of thresholds at each time."""
        if not self.finite:
            raise self._unknown("a period's law", "period_tail")
        values = self.marginal.values
        masses = np.broadcast_to(self.period_masses(times), (len(times), len(values)))
        accepted = np.searchsorted(-values, -threshold, side="right")
        masses = np.pad(masses, ((0, 0), (1, 0)))  # a column for accepting no level
        gains = masses * np.append(0.0, values)
        share = np.take_along_axis(masses.cumsum(axis=1), accepted, axis=1)
        gain = np.take_along_axis(gains.cumsum(axis=1), accepted, axis=1)
        return np.minimum(share, 1.0), gain

    def next_masses(self, counts: Array) -> Floats:
        """If it is `hidden`: the law of the next candidate, for each row of counts seen."""
        raise self._unknown("the posterior", "next_masses")

    @property
    def excess_error(self) -> float:
        """How far an expected gain from `period_tail` can be off, rounding aside."""
        return 0.0

    def offline(self, horizon: int, budget: int) -> tuple[float, float]:
        """The expected sum of the `budget` ≤ `horizon` best, and the error of any quadrature."""
        if not self.finite:
            raise self._unknown("the offline value", "offline")
        return math.fsum(self.marginal.gaps * self.taken_from_best(horizon, budget)), 0.0

    def relaxation(self, horizon: int, budget: int) -> float:
        """The offline value if every ability came in exactly its expected number."""
        if not self.finite:
            raise self._unknown("the relaxation", "relaxation")
        return math.fsum(self.marginal.gaps * np.minimum(self.expected_counts(horizon), budget))

    def expected_counts(self, horizon: int) -> Floats:
        """The expected number of candidates from levels 0 to j, for each j."""
        if self.marginal is None:
            raise self._unknown("the expected counts", "marginal")
        if not self.has_a_season:
            return np.asarray(horizon * self.marginal.at_least)
        times = np.arange(1, horizon + 1)
        masses = np.broadcast_to(self.period_masses(times), (horizon, len(self.marginal)))
        return np.asarray(np.cumsum(self.chance_to_last(horizon, times) @ masses))

    def taken_from_best(self, horizon: int, budget: int) -> Floats:
        """The expected number that the offline sort takes from levels 0 to j, for each j."""
        raise self._unknown("the offline sort's picks", "taken_from_best")

    def order_statistics(self, count: int) -> Floats:
        """E[the b-th largest of the last `count` candidates], for b = 1, …, count."""
        raise self._unknown("the order statistics", "order_statistics")

    def _unknown(self, what: str, method: str) -> NotExactError:
        return NotExactError(
            f"under {self} there is no exact form for {what}, since it defines no {method}: "
            "use simulate"
        )

    def __str__(self) -> str:
        return self.name or self.describe()


@cache
def dealing_kernels() -> Any:
    """`kernels.dealing`. It loads numba, so it comes late; and an import in each step is slow."""
    from ..kernels import dealing

    return dealing


def ranked(abilities: Floats) -> tuple[Floats, Array]:
    """A sequence of abilities in the form that `Distribution.deal` returns."""
    negated, levels = np.unique(-abilities, return_inverse=True)
    return 0.0 - negated, levels


def checked_abilities(name: str, abilities: ArrayLike) -> Floats:
    """`abilities` as a new, non-empty float vector of finite, non-negative numbers."""
    try:
        array = np.array(abilities, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be a list of numbers: {error}") from None
    if array.ndim != 1 or array.size == 0:
        raise InputError(f"{name} must be a flat, non-empty list, got {brief(abilities)}")
    if not (array.min() >= 0 and array.max() <= MAX_ABILITY):
        _refuse_the_first_fault(name, array)
    return array + 0.0  # turns -0.0 into 0.0


def _refuse_the_first_fault(name: str, array: Floats) -> None:
    for fault, rule in (
        (np.isnan(array), "not be NaN or missing"),
        (np.isinf(array), "be finite"),
        (array < 0, "not be negative"),
        (array > MAX_ABILITY, f"be within the limit of {MAX_ABILITY:g}"),
    ):
        if fault.any():
            first = int(fault.argmax())
            raise InputError(f"{name} must {rule}, got {array[first]} at index {first}")


DistributionKind = TypeVar("DistributionKind", bound=type[Distribution])

TIMING = frozenset({"own_horizon", "shown_times", "most_candidates", "clock"})
DEALING = TIMING | {"deal", "deal_many", "stages", "deals_its_own_levels", "ending", "of_episode"}
_OF_NO_CONSEQUENCE = {"name", "describe", "to_json", "dealing_cost", "checked_horizon", "length"}
_ALL = {name for name in vars(Distribution) if not name.startswith("_")} - _OF_NO_CONSEQUENCE
_TESTED: set[type] = {Distribution}


def tested(kind: DistributionKind) -> DistributionKind:
    """Marks a kind whose shortcuts and closed forms are tested against its `deal`."""
    _TESTED.add(kind)
    return kind


def is_as_tested(law: Distribution, members: Collection[str] | None = None) -> bool:
    """Whether no untested code defines any of these members; by default, any that matters."""
    names = _ALL if members is None else members
    is_overridden = not _untested_members(type(law)).isdisjoint(names)
    is_patched = any(callable(vars(law)[name]) for name in vars(law).keys() & names)
    return not (is_overridden or is_patched)


def _untested_members(kind: type) -> set[str]:
    return {name for base in kind.__mro__ if base not in _TESTED for name in vars(base)}
