"""What every distribution of abilities offers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, Floats, Ints
from ..checks import InputError, NotExactError, brief
from ..clock import Clock
from ..draws import BITS
from ..limits import MAX_ABILITY
from ..progress import check_stop
from .ending import Ending


class Deals(NamedTuple):
    """Episodes laid end to end: each has `widths[i]` values, and a level for each candidate."""

    values: Floats
    widths: Ints
    levels: Ints

    @classmethod
    def of(cls, episodes: Sequence[tuple[Floats, Array]]) -> "Deals":
        """From what `Distribution.deal` gave for each episode."""
        values, levels = zip(*episodes, strict=True)
        widths = np.array(list(map(len, values)))
        return cls(
            np.concatenate(values, dtype=float), widths, np.concatenate(levels, dtype=np.int64)
        )


class Stages(NamedTuple):
    """Independent periods as kernels read them: a row for each stage, the last to come first."""

    masses: Floats
    at_least: Floats
    edges: Array
    """A draw's random bits have level j when they are below edge j and no earlier edge."""
    by_time: Array
    """The row for each time remaining; empty if there is only one."""

    @classmethod
    def of(cls, masses: Floats, at_least: Floats, periods: Ints | None = None) -> "Stages":
        """From a row for each stage, and its number of `periods` if there are several."""
        rows = np.arange(len(masses), dtype=np.uint32)
        if periods is None or len(rows) == 1:
            by_time = rows[:0]
        else:
            by_time = np.append(rows[0], rows.repeat(periods))  # time 0 has no candidate
        edges = np.ceil(at_least * 2.0**BITS).astype(np.uint64)
        return cls(masses.copy(), at_least.copy(), edges, by_time)


class Distribution(ABC):
    """A law for the abilities of an episode's candidates.

    A new kind sets the three numbers below and defines the abstract methods. That is all that the
    envs, `simulate` and training need. Exact results come from the other methods, which refuse
    until a kind overrides them.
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

    steady: bool = True
    """Whether `marginal` is the law of every period alike."""
    length: int | None = None
    """The horizon that it is made for, if any, and so the default."""
    ending: Ending | None = None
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

    def checked_horizon(self, horizon: int) -> int:
        """The horizon, if episodes can have it."""
        return horizon

    def own_horizon(self, key: int, horizon: int) -> int:
        """This episode's number of candidates, where `horizon` was asked for."""
        return horizon

    def most_candidates(self, horizon: int) -> int:
        """The most that `own_horizon` can be."""
        return horizon

    def shown_times(self, key: int, horizon: int) -> Ints | None:
        """The time shown at each candidate, and after the last; None where that is the truth."""
        return None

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
        """`deal` for each key. A kind overrides it only to be quicker."""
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
        raise self._unknown("a period's probabilities")

    def period_tail(self, times: Ints, threshold: Floats) -> tuple[Floats, Floats]:
        """P(X ≥ threshold) and E[X; X ≥ threshold], for a row of thresholds at each time."""
        raise self._unknown("a period's law")

    @property
    def excess_error(self) -> float:
        """How far an expected gain from `period_tail` can be off, rounding aside."""
        return 0.0

    def offline(self, horizon: int, budget: int) -> tuple[float, float]:
        """The expected sum of the `budget` ≤ `horizon` best, and the error of any quadrature."""
        if not self.finite:
            raise self._unknown("the offline value")
        return math.fsum(self.marginal.gaps * self.taken_from_best(horizon, budget)), 0.0

    def relaxation(self, horizon: int, budget: int) -> float:
        """The offline value if every ability came in exactly its expected number."""
        if not self.finite:
            raise self._unknown("the relaxation")
        return math.fsum(self.marginal.gaps * np.minimum(self.expected_counts(horizon), budget))

    def expected_counts(self, horizon: int) -> Floats:
        """The expected number of candidates from levels 0 to j, for each j."""
        counts: Floats = horizon * self.marginal.at_least
        return counts

    def taken_from_best(self, horizon: int, budget: int) -> Floats:
        """The expected number that the offline sort takes from levels 0 to j, for each j."""
        raise self._unknown("the offline sort's picks")

    def order_statistics(self, count: int) -> Floats:
        """E[the b-th largest of the last `count` candidates], for b = 1, …, count."""
        raise self._unknown("the order statistics")

    def _unknown(self, what: str) -> NotExactError:
        return NotExactError(f"under {self} there is no exact form for {what}: use simulate")

    def __str__(self) -> str:
        return self.name or self.describe()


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
    for fault, rule in (
        (np.isnan(array), "not be NaN or missing"),
        (np.isinf(array), "be finite"),
        (array < 0, "not be negative"),
        (array > MAX_ABILITY, f"be within the limit of {MAX_ABILITY:g}"),
    ):
        if fault.any():
            first = int(fault.argmax())
            raise InputError(f"{name} must {rule}, got {array[first]} at index {first}")
    return array + 0.0  # turns -0.0 into 0.0
