"""Abilities with finitely many values: the paper's setting."""

import math
from collections.abc import Collection, Iterable
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..draws import candidate_bits
from ..layouts import Stages
from ..utils.arrays import Array, Floats, Ints, cumulative_sum, unit_of
from ..utils.checks import InputError, brief, whole_number
from ..utils.limits import MAX_LEVELS, check_work
from ..utils.progress import tracked
from .base import Distribution, checked_abilities, tested
from .binomial import chance_of_at_least, shortfall
from .rationals import integer_weights, parse_number


def sized_list(name: str, items: Any) -> list[Any]:
    """`items` as a list of at most MAX_LEVELS entries."""
    if isinstance(items, str | bytes | dict | set) or not isinstance(items, Collection):
        raise InputError(f"{name} must be a list, got {brief(items)}")
    whole_number(f"the number of {name}", len(items), 1, MAX_LEVELS)
    return list(items)


def checked_values(values: Any) -> Floats:
    """The `values` argument of a distribution, as floats in the order given."""
    numbers: list[Any] = [parse_number("values", value) for value in sized_list("values", values)]
    return checked_abilities("values", numbers)


def _frozen(items: ArrayLike) -> Floats:
    array = np.array(items, dtype=np.float64)
    array.flags.writeable = False
    return array


@tested
class Finite(Distribution):
    """A distribution on m values. Equal values merge and zero masses drop.

    Levels count from 0, best first: level j is the paper's a_{j+1}.

    Args:
        values: the abilities, in any order.
        probabilities: their masses, as floats, Fractions, or text such as "5/28" or "10%".
        name: what tables call it.

    Attributes:
        values: the abilities, decreasing.
        probabilities: their masses.
        weights: coprime integers in proportion to the masses, for exact arithmetic.
        at_least: P(X ≥ values[j]).
        above: P(X > values[j]), the paper's F̄.
        ranges: if samples were binned, each level's least and greatest sample.

    Raises:
        InputError: if a value or a mass is negative, or the masses do not add up to 1.

    >>> fares = Finite([80, 450, 120], ["60%", "1/10", 0.3])
    >>> fares.values.tolist(), fares.probabilities.tolist()
    ([450.0, 120.0, 80.0], [0.1, 0.3, 0.6])
    """

    independent = finite = True
    ranges: Floats | None = None

    def __init__(
        self, values: Iterable[Any], probabilities: Iterable[Any], *, name: str | None = None
    ) -> None:
        abilities, masses = checked_values(values), sized_list("probabilities", probabilities)
        if len(abilities) != len(masses):
            raise InputError(
                "values and probabilities must have the same length, "
                f"got {len(abilities)} and {len(masses)}"
            )
        merged: dict[float, int] = {}
        for ability, weight in zip(abilities.tolist(), integer_weights(masses), strict=True):
            if weight:
                merged[ability] = merged.get(ability, 0) + weight
        best_first = sorted(merged, reverse=True)
        self._assign(best_first, [merged[ability] for ability in best_first])
        self.name = name

    @classmethod
    def from_samples(cls, values: ArrayLike, levels: int | None = None) -> Self:
        """The empirical distribution of a list, an array or a pandas column.

        With `levels`, the samples fall into at most that many bins of about equal mass, each
        standing at its mean. Equal samples share a bin, and the overall mean is kept.
        """
        distinct, counts = np.unique(checked_abilities("values", values), return_counts=True)
        ranges = None
        if levels is not None and whole_number("levels", levels, 1) < len(distinct):
            starts = _bin_starts(counts, int(levels))
            totals = np.add.reduceat(distinct * counts, starts)
            counts = np.add.reduceat(counts, starts)
            ends = np.append(starts[1:], len(distinct)) - 1
            ranges = _frozen(np.column_stack([distinct[starts], distinct[ends]])[::-1])
            distinct = np.clip(totals / counts, distinct[starts], distinct[ends])
        whole_number(
            "the number of distinct values (bin them by levels)", len(counts), 1, MAX_LEVELS
        )
        distribution = cls.from_weights(distinct[::-1], counts[::-1].tolist())
        distribution.ranges = ranges
        return distribution

    @classmethod
    def from_weights(cls, values: ArrayLike, weights: list[int]) -> Self:
        """From distinct values, best first, and positive whole weights.

        Only the order is checked. For values in any order, use `Finite` itself.
        """
        if (np.diff(np.asarray(values, dtype=np.float64)) > 0).any():
            raise InputError(f"values must be best first, got {brief(values)}: sort them")
        distribution = cls.__new__(cls)
        distribution._assign(values, weights)
        return distribution

    def _assign(self, values: ArrayLike, weights: list[int]) -> None:
        divisor = math.gcd(*weights)
        self.weights = tuple(weight // divisor for weight in weights)
        total = sum(self.weights)
        self.values = _frozen(values)
        self.probabilities = _frozen([weight / total for weight in self.weights])
        self.at_least = _frozen([running / total for running in accumulate(self.weights)])
        self.above = _frozen(np.append(0.0, self.at_least[:-1]))
        self.mean = math.fsum(self.values * self.probabilities)
        self.highest = float(self.values[0])
        unit = unit_of(self.highest)
        squares = ((self.values - self.mean) / unit) ** 2
        self.std = unit * math.sqrt(math.fsum(squares * self.probabilities))

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def fractions(self) -> tuple[Fraction, ...]:
        """The masses, exactly."""
        total = sum(self.weights)
        return tuple(Fraction(weight, total) for weight in self.weights)

    @cached_property
    def gaps(self) -> Floats:
        """values[j] − values[j + 1], with 0 standing after the last value."""
        return _frozen(self.values - np.append(self.values[1:], 0.0))

    @cached_property
    def gain_of_best(self) -> Floats:
        """E[X; X is among the j best levels], for j = 0, …, m."""
        return _frozen(np.append(0.0, np.cumsum(self.values * self.probabilities)))

    @cached_property
    def _negated_midpoints(self) -> Floats:
        least, most = (self.values, self.values) if self.ranges is None else self.ranges.T
        midpoints = (least[:-1] + most[1:]) / 2
        # Between neighbouring doubles a midpoint may round down onto the lower one.
        return -np.where(midpoints > most[1:], midpoints, least[:-1])

    def level_of(self, ability: ArrayLike) -> Ints:
        """The level of each ability; for one off the support, the nearest value's or bin's."""
        return np.asarray(self._negated_midpoints.searchsorted(-np.asarray(ability, np.float64)))

    def tail(self, threshold: Floats) -> tuple[Floats, Floats]:
        """P(X ≥ threshold) and E[X; X ≥ threshold]."""
        accepted = np.searchsorted(-self.values, -threshold, side="right")
        return np.append(0.0, self.at_least)[accepted], self.gain_of_best[accepted]

    def excess(self, ability: Floats) -> Floats:
        """E[(X − ability)₊]."""
        excess: Floats = np.interp(ability, *self._corners_of_the_excess)
        return excess - np.minimum(ability, 0.0)

    @cached_property
    def _corners_of_the_excess(self) -> tuple[Floats, Floats]:
        """0 and each value, rising, with the excess there. It is linear in between."""
        from_the_best = cumulative_sum(self.gaps * self.at_least)
        return np.append(0.0, self.values[::-1]), from_the_best[::-1].copy()

    @property
    def marginal(self) -> Self:
        return self

    @cached_property
    def stages(self) -> Stages:
        return Stages.of(self.probabilities[None], self.at_least[None])

    @property
    def bit_edges(self) -> Array:
        """A draw's random bits have level j when they are below edge j and no earlier edge."""
        return np.asarray(self.stages.edges[0])

    def rare_variance(self, share: float) -> float:
        parts = (self.values - self.mean) ** 2 * self.probabilities
        return float(parts[self.at_least < share].sum() / (parts.sum() or 1.0))

    def period_masses(self, times: Ints) -> Floats:
        return self.probabilities[None, :]

    def period_tail(self, times: Ints, threshold: Floats) -> tuple[Floats, Floats]:
        return self.tail(threshold)

    def taken_from_best(self, horizon: int, budget: int) -> Floats:
        fluid: Floats = np.minimum(self.expected_counts(horizon), budget)
        return fluid - shortfall(self.at_least, horizon, budget) if 0 < budget < horizon else fluid

    @cached_property
    def tail_digits(self) -> float:
        """A tail may be cut only where it is negligible beside the least value that matters."""
        if not self.mean:
            return 20.0
        last_gap = self.gaps[self.gaps > 0][-1]
        return 20.0 + min(math.log10(self.highest / last_gap), 40)

    def order_statistics(self, count: int) -> Floats:
        check_work("the order statistics", 200.0 * len(self) * (10 * math.sqrt(count) + 60))
        sure_up_to, partial = np.zeros(count + 1), np.zeros(count)
        levels = tracked(zip(self.gaps, self.at_least, strict=True), "Order statistics", len(self))
        for gap, chance in levels:
            sure, tail = chance_of_at_least(chance, count, self.tail_digits)
            sure_up_to[sure] += gap
            partial[sure : sure + len(tail)] += gap * tail
        return partial + np.cumsum(sure_up_to[::-1])[::-1][1:]

    def deal(self, key: int, horizon: int) -> tuple[Floats, Array]:
        return self.values, self.bit_edges.searchsorted(candidate_bits(key, horizon), side="right")

    def to_json(self) -> dict[str, list[Any]]:
        return {"values": self.values.tolist(), "probabilities": list(map(str, self.fractions))}

    def describe(self) -> str:
        return f"{len(self):,} values from {self.values[-1]:g} to {self.highest:g}"

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Finite)
            and self.weights == other.weights
            and np.array_equal(self.values, other.values)
        )

    def __hash__(self) -> int:
        return hash((self.weights, self.values.tobytes()))

    def __repr__(self) -> str:
        if len(self) > 20:
            return f"<Finite: {self.describe()}>"
        return "Finite(values={values}, probabilities={probabilities})".format(**self.to_json())


def _bin_starts(counts: Ints, bins: int) -> Ints:
    """Where each bin starts. Each takes an equal share of what the earlier bins left."""
    before = np.append(0.0, np.cumsum(counts))
    middles = before[:-1] + counts / 2
    starts = [0]
    for left in range(bins, 1, -1):
        taken = before[starts[-1]]
        start = int(middles.searchsorted(taken + (before[-1] - taken) / left))
        starts.append(min(max(start, starts[-1] + 1), len(counts) - left + 1))
    return np.array(starts)
