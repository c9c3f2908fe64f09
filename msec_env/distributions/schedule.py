"""Demand that changes over time: a row of probabilities for each stage."""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import accumulate
from typing import Any

import numpy as np

from ..draws import candidate_bits
from ..layouts import Stages
from ..utils.arrays import Array, Floats, Ints, cumulative_sum
from ..utils.checks import InputError, whole_number
from ..utils.limits import MAX_HORIZON, MAX_SCHEDULE_CELLS, check_work
from ..utils.progress import tracked
from .base import Distribution, tested
from .binomial import poisson_binomial
from .finite import Finite, checked_values, sized_list
from .rationals import SUM_TOLERANCE, integer_weights, parse_number

# Up to this many probabilities are read as fractions at once, and any more only where a tie asks.
_READ_EXACTLY = 5000
_TIE_BITS = 160


@tested
class Schedule(Distribution):
    """Independent candidates whose probabilities go by the time remaining.

    A shorter horizon plays the last periods. Equal values merge, and a value without mass in any
    stage drops.

    Args:
        values: the abilities; 0 stands for a period with no arrival.
        probabilities: a row for each stage, in order of arrival.
        periods: each stage's number of periods, or one number for all.
        name: what tables call it.

    Raises:
        InputError: naming the stage, counted from 1, whose probabilities are no law.

    >>> cheap_then_dear = Schedule([300, 100], [[0, 1], [0.5, 0.5]], periods=[6, 2])
    >>> cheap_then_dear.averaged(8).probabilities.tolist()
    [0.125, 0.875]
    """

    independent = finite = True
    length: int

    def __init__(
        self,
        values: Iterable[Any],
        probabilities: Iterable[Iterable[Any]],
        periods: int | Iterable[int] = 1,
        *,
        name: str | None = None,
    ) -> None:
        self.name, self._given_values = name, checked_values(values)
        rows = sized_list("probabilities", probabilities)
        cells = len(rows) * len(self._given_values)
        whole_number("the number of stages × values", cells, 1, MAX_SCHEDULE_CELLS)
        self.periods = _checked_periods(periods, len(rows))
        self.length = whole_number("the sum of periods", int(self.periods.sum()), 1, MAX_HORIZON)
        self._rows = [self._checked_row(row, stage) for stage, row in enumerate(rows, 1)]
        self._known_weights: dict[tuple[Any, ...], list[int]] = {}
        given = np.array(self._rows, dtype=np.float64)
        add_up = abs(given.sum(axis=1) - 1) < float(SUM_TOLERANCE) / 2
        are_sound = add_up & (given >= 0).all(axis=1)
        for stage in np.flatnonzero(~are_sound):
            self._given_weights(int(stage))  # which refuses it, with the reason
        self.values: Floats = np.unique(self._given_values[given.any(axis=0)])[::-1].copy()
        self._level = np.minimum(
            np.searchsorted(-self.values, -self._given_values), len(self.values) - 1
        )
        self.probabilities, self._at_least = self._masses(given)
        self.steady = bool((self.probabilities == self.probabilities[0]).all())
        self._marginal = self.averaged(self.length)
        self.mean, self.std = self._marginal.mean, self._marginal.std
        self.highest = self._marginal.highest

    def _checked_row(self, row: Any, stage: int) -> tuple[Any, ...]:
        try:
            is_plain_array = getattr(row, "dtype", None) == np.float64 and row.ndim == 1
            entries = row.tolist() if is_plain_array else sized_list("probabilities", row)
            if len(entries) != len(self._given_values):
                raise InputError(
                    f"it has {len(entries)} probabilities for {len(self._given_values)} values"
                )
            return tuple(
                entry if type(entry) is float else parse_number("probabilities", entry)
                for entry in entries
            )
        except InputError as error:
            raise InputError(f"stage {stage}: {error}") from None

    def _given_weights(self, stage: int) -> list[int]:
        row = self._rows[stage]
        if row not in self._known_weights:
            try:
                self._known_weights[row] = integer_weights(row)
            except InputError as error:
                raise InputError(f"stage {stage + 1}: {error}") from None
        return self._known_weights[row]

    def _weights(self, stage: int) -> list[int]:
        """Integers in proportion to a stage's masses, by level."""
        weights = [0] * len(self.values)
        for level, weight in zip(self._level.tolist(), self._given_weights(stage), strict=True):
            weights[level] += weight
        return weights

    def _masses(self, given: Floats) -> tuple[Floats, Floats]:
        """P(X = values[j]) and P(X ≥ values[j]), by stage."""
        stage_of = {row: stage for stage, row in enumerate(self._rows)}
        if len(stage_of) == 1 or len(stage_of) * given.shape[1] <= _READ_EXACTLY:
            place = {row: at for at, row in enumerate(stage_of)}
            masses = np.array(list(map(self._weights, stage_of.values())), dtype=object)
            which: Any = [place[row] for row in self._rows]
        else:
            masses, which = np.zeros((len(given), len(self.values))), slice(None)
            np.add.at(masses.T, self._level, given.T)
        running = masses.cumsum(axis=1)
        totals = running[:, -1:]
        own = (masses / totals).astype(np.float64)
        at_least = (running / totals).astype(np.float64)
        return own[which], at_least[which]

    def periods_played(self, horizon: int) -> Ints:
        """How many periods of each stage are among the last `horizon`."""
        later = self.length - np.cumsum(self.periods)
        played: Ints = np.clip(self.checked_horizon(horizon) - later, 0, self.periods)
        return played

    def averaged(self, horizon: int) -> Finite:
        """The law of a candidate from a random one of the last `horizon` periods."""
        played = self.periods_played(horizon)
        if len(played) * len(self.values) > _READ_EXACTLY and not self.steady:
            return Finite(self.values, played @ self.probabilities / horizon)
        stages = {0: horizon} if self.steady else dict(enumerate(played.tolist()))
        rows = [(count, self._weights(stage)) for stage, count in stages.items()]
        masses = sum(
            np.array(row, dtype=object) * Fraction(count, horizon * sum(row)) for count, row in rows
        )
        return Finite(self.values, np.asarray(masses))

    @property
    def marginal(self) -> Finite:
        return self._marginal

    @cached_property
    def stages(self) -> Stages:
        if self.steady:
            return self._marginal.stages
        return Stages.of(self.probabilities[::-1], self._at_least[::-1], self.periods[::-1])

    def checked_horizon(self, horizon: int) -> int:
        if horizon > self.length:
            raise InputError(
                f"horizon is {horizon:,}, but the schedule has only {self.length:,} periods"
            )
        return horizon

    @cached_property
    def _ends(self) -> Ints:
        """The time remaining at which each stage begins, the last to come first."""
        return np.cumsum(self.periods[::-1])

    def _rows_at(self, times: Array) -> Ints:
        """Where these times' stages stand, the last to come first."""
        self.checked_horizon(int(np.max(times, initial=0)))
        return self._ends.searchsorted(times)

    def period_masses(self, times: Ints) -> Floats:
        return self.probabilities[::-1][self._rows_at(times)]

    def excess_by_stage(self) -> Callable[[int, Floats], Floats]:
        """A function from a time remaining and some abilities y ≥ 0 to E[(X − y)₊] then."""
        corners, by_time = np.append(0.0, self.values[::-1]), self.stages.by_time

        @lru_cache(maxsize=1)  # times come in order
        def at_the_corners(row: int) -> Floats:
            return cumulative_sum(self._marginal.gaps * self.stages.at_least[row])[::-1].copy()

        def excess(time: int, abilities: Floats) -> Floats:
            row = by_time[self.checked_horizon(time)]
            return np.asarray(np.interp(abilities, corners, at_the_corners(row)))

        return excess

    def mass_at(self, times: Ints, levels: Array) -> Floats:
        """The chance of each level at its time remaining."""
        return np.asarray(self.probabilities[::-1][self._rows_at(times), levels])

    def at_least_at(self, times: Ints, level: int) -> Floats:
        """The chance of this level or a better one, at each time remaining."""
        return np.asarray(self._at_least[::-1][self._rows_at(times), level])

    @cached_property
    def _demand_after(self) -> Floats:
        """The expected number of levels 0 to j in the stages after each, the last to come first."""
        return cumulative_sum(self._at_least[::-1] * self.periods[::-1, None])[:-1]

    def demand(self, times: Array, level: Array) -> Floats:
        """The expected number from levels 0 to `level` (−1: none) in the last `times` periods."""
        row = self._rows_at(times)
        within = times - self._ends[row] + self.periods[::-1][row]
        total = self._demand_after[row, level] + within * self._at_least[::-1][row, level]
        return np.where(level < 0, 0.0, total)

    def least_budgets(self, horizon: int, own_share: Fraction) -> Array:
        """Entry [t, j]: the better levels' demand and this share of j's, rounded up exactly."""
        least = np.ones((horizon + 1, len(self.values)), np.int32)
        levels = np.arange(len(self.values))
        ties = [np.empty((2, 0), dtype=np.int64)]  # the times and levels that floats cannot decide
        step = max(2**18 // len(levels), 1)
        for first in tracked(range(1, horizon + 1, step), "Least budgets", horizon / step):
            times = np.arange(first, min(first + step, horizon + 1))[:, None]
            needed = float(1 - own_share) * self.demand(times, levels - 1)
            needed += float(own_share) * self.demand(times, levels)
            least[times[:, 0]] = np.ceil(needed)
            close = np.nonzero((abs(needed - needed.round()) < 1e-14 * needed) & (levels > 0))
            ties.append(np.array([close[0] + first, close[1]]))
        times, level = np.hstack(ties)
        least[times, level] = self._rounded_up(times, level, own_share) if len(times) else 0
        least[:, 0] = 1
        return np.maximum(least, 1, out=least)

    def _rounded_up(self, times: Ints, level: Ints, own_share: Fraction) -> Array:
        """In integers of 160 binary places, each rounded down, so that a tie stays a tie."""
        row, known = self._rows_at(times), {}
        stages = range(len(self._rows) - 1, len(self._rows) - 2 - int(row.max()), -1)
        for given, stage in {self._rows[stage]: stage for stage in stages}.items():
            weights = self._weights(stage)
            counted = (
                up_to - (1 - own_share) * own
                for up_to, own in zip(accumulate(weights), weights, strict=True)
            )
            known[given] = [(weight * 2**_TIE_BITS) // sum(weights) for weight in counted]
        each = np.array([known[self._rows[stage]] for stage in stages], dtype=object)
        through = (each * self.periods[::-1][: len(each), None].astype(object)).cumsum(axis=0)
        needed = through[row, level] - (self._ends[row] - times).astype(object) * each[row, level]
        return np.asarray(-(-needed >> _TIE_BITS), dtype=np.int32)

    def expected_counts(self, horizon: int) -> Floats:
        return self.demand(np.array(horizon), np.arange(len(self.values)))

    def _count_masses(self, horizon: int, levels: Array) -> Iterable[tuple[int, Ints, Floats]]:
        """For each of these levels, the law of the number of candidates at or above it."""
        played = self.periods_played(horizon)
        check_work("the offline value", len(levels) * (3e5 + 2e3 * len(played) + 300 * horizon))
        for level in tracked(levels.tolist(), "The offline value", len(levels)):
            first, masses = poisson_binomial(self._at_least[played > 0, level], played[played > 0])
            yield level, first + np.arange(len(masses)), masses

    def taken_from_best(self, horizon: int, budget: int) -> Floats:
        expected = self.expected_counts(horizon)
        taken: Floats = np.minimum(expected, budget)
        near = abs(expected - budget) < 17 * np.sqrt(np.minimum(expected, horizon / 4)) + 100
        for level, counts, masses in self._count_masses(horizon, np.flatnonzero(near)):
            beyond = counts - budget if expected[level] <= budget else budget - counts
            taken[level] -= masses @ np.maximum(beyond, 0)
        return taken if budget else 0 * taken

    def order_statistics(self, count: int) -> Floats:
        means = np.zeros(count + 1)
        for level, counts, masses in self._count_masses(count, np.arange(len(self.values))):
            counts, masses = counts[counts <= count], masses[counts <= count]
            means[: counts[0]] += self._marginal.gaps[level]
            means[counts] += self._marginal.gaps[level] * masses[::-1].cumsum()[::-1]
        return means[1:]

    def deal(self, key: int, horizon: int) -> tuple[Floats, Array]:
        bits, edges = candidate_bits(key, self.checked_horizon(horizon)), self.stages.edges
        rows = 0 if self.steady else self.stages.by_time[horizon:0:-1]
        level = np.zeros(horizon, dtype=np.int64)
        for power in reversed(range(math.ceil(math.log2(len(self.values))))):  # a binary search
            further = np.minimum(level + 2**power, len(self.values))
            level = np.where(bits >= edges[rows, further - 1], further, level)
        return self.values, level

    def to_json(self) -> dict[str, Any]:
        rows = [[mass if type(mass) is float else str(mass) for mass in row] for row in self._rows]
        return {
            "values": self._given_values.tolist(),
            "probabilities": rows,
            "periods": self.periods.tolist(),
        }

    def describe(self) -> str:
        stages = "1 stage" if len(self.periods) == 1 else f"{len(self.periods):,} stages"
        return f"{self._marginal.describe()}, in {stages} over {self.length:,} periods"

    def __eq__(self, other: object) -> bool:
        if self is other or not isinstance(other, Schedule) or hash(self) != hash(other):
            return self is other
        times = np.union1d(self._ends, other._ends)
        same = np.array_equal(self.values, other.values)
        return same and np.allclose(self.period_masses(times), other.period_masses(times), 1e-15, 0)

    def __hash__(self) -> int:
        return hash((self.values.tobytes(), self.length))

    def __repr__(self) -> str:
        return f"<Schedule: {self.describe()}>"


def _checked_periods(periods: Any, stages: int) -> Ints:
    if not isinstance(periods, Iterable):
        return np.full(stages, whole_number("periods", periods, 1, MAX_HORIZON))
    counts = sized_list("periods", periods)
    if len(counts) != stages:
        raise InputError(f"periods has {len(counts)} entries for {stages} stages")
    return np.array(
        [
            whole_number(f"stage {stage}: periods", count, 1, MAX_HORIZON)
            for stage, count in enumerate(counts, 1)
        ]
    )
