"""A distribution of distributions, to train one agent for them all."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from .. import assortment
from ..draws import PRIOR, uniform
from ..layouts import Deals
from ..utils.arrays import Array, Floats, Ints
from ..utils.checks import InputError, whole_number
from .base import Distribution, dealing_kernels, tested
from .finite import Finite, sized_list
from .forms import DistributionLike, as_distribution

_HIGHEST = 1000.0  # above any value within six deviations
_MOST_LISTED_VALUES = 1000


@tested
class Assorted(Distribution):
    """Each episode draws a finite distribution of its own, and then its candidates from that.

    The agent knows the episode's distribution: the "quantile" view shows it, and the env has it
    as `episode_distribution`. Regret is simulated here, and exact on each distribution by itself.

    Args:
        distributions: finite distributions, in any form, which are drawn with equal chances. By
            default an episode has 2 to 15 lognormal values, with σ log-uniform on [0.03, 1.5], and
            Dirichlet probabilities, with α log-uniform on [1, 10]. That is the name "assorted".
        name: what tables call it.

    Raises:
        InputError: if one of them changes over time, or has infinitely many values, or over 1,000.

    >>> split = Assorted(["uniform5", "kleinberg"])
    >>> sorted({str(split.of_episode(key)) for key in range(9)})
    ['kleinberg', 'uniform5']
    """

    varies = True

    def __init__(
        self, distributions: Iterable[DistributionLike] | None = None, *, name: str | None = None
    ) -> None:
        self.name = name
        self.distributions: list[Finite] = []
        if distributions is None:
            means, second_moments = _moments_by_sigma()
            self.highest = _HIGHEST
        else:
            self.distributions = list(
                map(_checked_member, sized_list("distributions", distributions))
            )
            means = np.array([law.mean for law in self.distributions])
            second_moments = means**2 + np.array([law.std for law in self.distributions]) ** 2
            self.highest = max(law.highest for law in self.distributions)
        self.mean = float(means.mean())
        self.std = math.sqrt(max(second_moments.mean() - self.mean**2, 0))

    @property
    def most_values(self) -> int:
        return max(map(len, self.distributions), default=assortment.MOST_VALUES)

    def of_episode(self, key: int) -> Finite:
        if self.distributions:
            return self.distributions[int(uniform(key, PRIOR) * len(self.distributions))]
        values, weights = [0.0] * assortment.MOST_VALUES, [0] * assortment.MOST_VALUES
        tries = [[0.0] * 3 for _ in range(assortment.MOST_VALUES)]
        count = assortment.draw_assortment(key, values, weights, tries)
        return Finite.from_weights(values[:count], weights[:count])

    def deal(self, key: int, horizon: int) -> tuple[Floats, Array]:
        return self.of_episode(key).deal(key, horizon)

    def deal_many(self, keys: Array, horizons: Ints) -> Deals:
        kernels = dealing_kernels()
        if self.distributions:
            values, at_least, widths = self._listed_laws(keys)
        else:
            room, widths = len(keys) * assortment.MOST_VALUES, np.empty(len(keys), np.int64)
            values, at_least = np.empty(room), np.empty(room)
            total = kernels.draw_assortments(keys, values, at_least, widths)
            values, at_least = values[:total], at_least[:total]
        levels = np.empty(kernels.candidates_in(horizons), np.int64)
        kernels.levels_of_draws(keys, horizons, at_least, widths, levels)
        return Deals(values, widths, levels, at_least)

    def _listed_laws(self, keys: Array) -> tuple[Floats, Floats, Ints]:
        """Those of these episodes, end to end: the values, P(X ≥ each), and how many each has."""
        chosen = uniform(keys, np.full(1, PRIOR, np.uint64)) * len(self.distributions)
        values, at_least, widths = (table[chosen.astype(np.int64)] for table in self._tables)
        is_a_level = np.arange(self.most_values) < widths[:, None]
        return values[is_a_level], at_least[is_a_level], widths

    @cached_property
    def _tables(self) -> tuple[Floats, Floats, Ints]:
        """A row of values and of P(X ≥ each) for every listed distribution, and its length."""
        values, at_least = np.zeros((2, len(self.distributions), self.most_values))
        for row, law in enumerate(self.distributions):
            values[row, : len(law)], at_least[row, : len(law)] = law.values, law.at_least
        return values, at_least, np.array(list(map(len, self.distributions)))

    def dealing_cost(self, horizon: int) -> float:
        return 1000 + 10.0 * horizon

    def to_json(self) -> Any:
        if not self.distributions:
            return "assorted"
        return {"distributions": [law.to_json() for law in self.distributions]}

    def describe(self) -> str:
        return f"an assortment of {len(self.distributions) or 'lognormal'} distributions"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Assorted) and self.distributions == other.distributions

    def __hash__(self) -> int:
        return hash(tuple(self.distributions))

    def __repr__(self) -> str:
        return f"<Assorted: {self.describe()}>"


def _checked_member(distribution: DistributionLike) -> Finite:
    law = as_distribution(distribution)
    if type(law) is not Finite:
        raise InputError(
            "Assorted needs finite distributions that are the same in every period and episode, "
            f"such as 'uniform5' or a Finite, but got {law}"
        )
    whole_number(f"the number of values of {law}", len(law), 1, _MOST_LISTED_VALUES)
    return law


def _moments_by_sigma() -> tuple[Floats, Floats]:
    """The first two of a value, at evenly spaced log σ. Each lognormal has a variance of 1."""
    low, high = np.log(assortment.SIGMAS)
    sigmas = np.exp(low + (high - low) * (np.arange(1000) + 0.5) / 1000)
    means = np.expm1(sigmas**2) ** -0.5
    return means, means**2 + 1
