"""Candidates whose number is drawn for each episode, and hidden."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, cast

import numpy as np

from ..layouts import Stages
from ..utils.arrays import Array, Floats, Ints
from ..utils.checks import InputError, whole_number
from ..utils.limits import MAX_HORIZON, check_work
from ..utils.progress import check_stop, tracked
from .base import Distribution, tested
from .binomial import FEW_TRIALS, mixed_binomial, shortfall
from .finite import Finite, sized_list
from .forms import DistributionLike, as_distribution
from .horizon_distribution import HorizonDistribution
from .rationals import integer_weights

_BINOMIAL_TAIL_COST = 1000.0  # roughly, in nanoseconds


@tested
class RandomHorizon(Distribution):
    """Independent candidates, whose number N is drawn for each episode and is hidden.

    The time remaining counts down from the longest horizon, which is the problem's default, and
    the episode terminates when its candidates end. With a shorter `horizon`, play starts partway
    through an episode that has lasted so far. The offline sort is over the candidates that came.

    Args:
        distribution: the finite law of each candidate, in any form that `distribution=` takes.
        horizons: the values that N can have. Equal ones merge, and those without mass drop.
        probabilities: their masses; equal by default.
        name: what tables call it.

    Attributes:
        horizons: the values of N, rising.
        fractions: their masses, exactly.

    Raises:
        InputError: if the law is not finite, a horizon is below 1, or the masses are no law.

    >>> from msec_env import Problem, offline_value
    >>> one_or_two = RandomHorizon(Finite([1, 0], [0.5, 0.5]), [1, 2])
    >>> offline_value(Problem(distribution=one_or_two, budget=1))
    0.625
    """

    independent = finite = True
    length: int

    def __init__(
        self,
        distribution: DistributionLike,
        horizons: Iterable[int],
        probabilities: Iterable[Any] | None = None,
        *,
        name: str | None = None,
    ) -> None:
        self.name = name
        self._law = _checked_law(distribution)
        self.mean, self.std, self.highest = self._law.mean, self._law.std, self._law.highest

        weight_of = _weights_by_horizon(horizons, probabilities)
        self.horizons = tuple(sorted(weight_of))
        weights = [weight_of[horizon] for horizon in self.horizons]
        total = sum(weights)
        self.fractions = tuple(Fraction(weight, total) for weight in weights)
        self.length = self.horizons[-1]
        # With one horizon nothing is hidden, and every caller treats it as it does `Finite`.
        self.ending = (
            HorizonDistribution(list(self.horizons), weights) if len(weights) > 1 else None
        )

    @property
    def marginal(self) -> Finite:
        return self._law

    @property
    def stages(self) -> Stages:
        return self._law.stages

    @property
    def deals_its_own_levels(self) -> bool:
        return self.ending is None

    def checked_horizon(self, horizon: int) -> int:
        if horizon > self.length:
            raise InputError(
                f"horizon is {horizon:,}, but the longest horizon of {self} is {self.length:,}"
            )
        return horizon

    def deal(self, key: int, horizon: int) -> tuple[Floats, Array]:
        return self._law.deal(key, horizon)

    def period_masses(self, times: Ints) -> Floats:
        return self._law.period_masses(times)

    def period_tail(self, times: Ints, threshold: Floats) -> tuple[Floats, Floats]:
        return self._law.tail(threshold)

    def expected_counts(self, horizon: int) -> Floats:
        if self.ending is None:
            return self._law.expected_counts(horizon)
        return self.ending.expected_to_come(np.array(horizon)) * self._law.at_least

    def taken_from_best(self, horizon: int, budget: int) -> Floats:
        if self.ending is None:
            return self._law.taken_from_best(horizon, budget)
        counts, chances = self.ending.outcomes(horizon)
        levels = len(self._law)
        check_work("the offline value", _BINOMIAL_TAIL_COST * levels * (len(counts) + 50))

        budget_may_bind = (counts > budget) & (budget > 0)
        taken = np.empty(levels)
        for level in tracked(range(levels), "The offline value", levels):
            at_least = self._law.at_least[level]
            by_count = np.minimum(counts * at_least, budget)
            by_count[budget_may_bind] -= shortfall(at_least, counts[budget_may_bind], budget)
            taken[level] = math.fsum(chances * by_count)
        return taken

    def order_statistics(self, count: int) -> Floats:
        if self.ending is None:
            return self._law.order_statistics(count)
        counts, chances = self.ending.outcomes(count)
        blocks = min(len(counts), count // FEW_TRIALS + 1)
        steps_each = blocks * (20_000 + 500 * math.sqrt(count)) + 10 * count
        check_work("the order statistics", len(self._law) * steps_each)

        # The b-th best is the sum of the gaps whose level at least b candidates reach.
        law, means = self._law, np.zeros(count)
        for gap, chance in zip(law.gaps.tolist(), law.at_least.tolist(), strict=True):
            check_stop()
            masses = mixed_binomial(chance, counts, chances, law.tail_digits)
            means[: counts[-1]] += gap * np.cumsum(masses[::-1])[::-1][1:]
        return means

    def to_json(self) -> dict[str, Any]:
        return {
            "distribution": self._law.to_json(),
            "horizons": list(self.horizons),
            "probabilities": list(map(str, self.fractions)),
        }

    def describe(self) -> str:
        if self.ending is None:
            return f"{self._law}, for {self.length:,} candidates"
        return f"{self._law}, for {self.horizons[0]:,} to {self.length:,} candidates"

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, RandomHorizon)
            and self._law == other._law
            and self.horizons == other.horizons
            and self.fractions == other.fractions
        )

    def __hash__(self) -> int:
        return hash((self._law, self.length, len(self.horizons)))

    def __repr__(self) -> str:
        return f"<RandomHorizon: {self.describe()}>"


def _checked_law(distribution: DistributionLike) -> Finite:
    law = as_distribution(distribution)
    if law.marginal is not law:
        raise InputError(
            "a random horizon needs a finite distribution that is the same in every period and "
            f"episode, such as 'uniform5' or a Finite, but got {law}"
        )
    return cast(Finite, law)


def _weights_by_horizon(horizons: Any, probabilities: Any) -> dict[int, int]:
    """Integers in proportion to the masses, for the horizons that have any."""
    listed = sized_list("horizons", horizons)
    checked = [whole_number("each of horizons", horizon, 1, MAX_HORIZON) for horizon in listed]
    weights = [1] * len(checked)
    if probabilities is not None:
        masses = sized_list("probabilities", probabilities)
        if len(masses) != len(checked):
            raise InputError(
                "horizons and probabilities must have the same length, "
                f"got {len(checked)} and {len(masses)}"
            )
        weights = integer_weights(masses)

    merged: dict[int, int] = {}
    for horizon, weight in zip(checked, weights, strict=True):
        if weight:
            merged[horizon] = merged.get(horizon, 0) + weight
    return merged
