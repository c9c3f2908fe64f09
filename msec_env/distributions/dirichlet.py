"""Known values whose probabilities are drawn anew for each episode."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..draws import BITS, PRIOR, branch, candidate_bits
from ..layouts import Deals
from ..utils.arrays import Array, Floats, Ints
from ..utils.checks import InputError, real_number
from ..utils.limits import check_work
from ..utils.progress import check_stop
from .base import Distribution, tested
from .binomial import beta_binomial
from .finite import Finite, checked_values, sized_list


@tested
class Dirichlet(Distribution):
    """Hidden probabilities: each episode draws its own from a Dirichlet prior, then its candidates.

    Policies made for a known distribution plan with `marginal`, the law of a single candidate.

    Args:
        values: the abilities.
        concentration: the prior's parameter: one number for all values, or one for each.

    Raises:
        InputError: if a concentration is not positive, or their number is not the values'.

    >>> Dirichlet([3, 1], concentration=[1, 3]).marginal.probabilities.tolist()
    [0.25, 0.75]
    """

    finite = hidden = True

    def __init__(self, values: Iterable[Any], concentration: float | Iterable[float] = 1.0) -> None:
        abilities = checked_values(values)
        name = "prior concentration"
        if isinstance(concentration, Iterable):
            given = sized_list(name, concentration)
        else:
            given = [concentration] * len(abilities)
        if len(given) != len(abilities):
            raise InputError(f"{name} has {len(given)} entries for {len(abilities)} values")
        if len(np.unique(abilities)) != len(abilities):
            raise InputError("values under a prior must be distinct")
        alphas = np.array([real_number(name, alpha, 1e-3, 1e9) for alpha in given])
        self._marginal = Finite(abilities, alphas / alphas.sum())
        self.values = self.marginal.values
        self.concentration: Floats = alphas[np.argsort(-abilities)]
        self.mean, self.std = self.marginal.mean, self.marginal.std
        self.highest = self.marginal.highest

    @property
    def marginal(self) -> Finite:
        return self._marginal

    def next_masses(self, counts: Array) -> Floats:
        """The law of the next candidate, for each row of counts seen."""
        weights = counts + self.concentration
        return np.asarray(weights / weights.sum(axis=-1, keepdims=True))

    def taken_from_best(self, horizon: int, budget: int) -> Floats:
        """The number of candidates from levels 0 to j is beta-binomial."""
        if not 0 < budget < horizon:
            return np.minimum(self.expected_counts(horizon), budget)
        check_work("the offline value under a prior", 20.0 * horizon * len(self.values))
        # Each side is summed by itself: a small one would be lost in total − the other.
        better = np.cumsum(self.concentration)[:-1]
        worse = np.cumsum(self.concentration[::-1])[::-1][1:]
        unfilled = budget - np.arange(budget)
        taken = np.full(len(self.values), float(budget))
        for level in range(len(better)):
            check_stop()
            taken[level] -= unfilled @ beta_binomial(horizon, better[level], worse[level])[:budget]
        return taken

    def offline(self, horizon: int, budget: int) -> tuple[float, float]:
        value, _ = super().offline(horizon, budget)
        # A mass is a product of up to n rounded ratios, whose logarithms are at most about 30.
        relative_error = math.ulp(1.0) * (8 * horizon + 240 * math.sqrt(horizon))
        return value, relative_error * budget * self.highest

    @property
    def deals_its_own_levels(self) -> bool:
        return True

    def deal(self, key: int, horizon: int) -> tuple[Floats, Array]:
        return self.deal_after(key, horizon, np.zeros(len(self.values)))

    def deal_after(self, key: int, horizon: int, counts: Array) -> tuple[Floats, Array]:
        masses = np.random.default_rng(branch(key, PRIOR)).dirichlet(self.concentration + counts)
        edges = np.cumsum(masses[:-1]) * 2.0**BITS
        return self.values, edges.searchsorted(candidate_bits(key, horizon), side="right")

    def deal_many(self, keys: Array, horizons: Ints) -> Deals:
        from ..kernels.dealing import levels_of_draws
        from ..kernels.seeding import dirichlet_draws

        masses = dirichlet_draws(branch(keys, np.full(1, PRIOR, np.uint64)), self.concentration)
        widths, levels = np.full(len(keys), len(self.values)), np.empty(horizons.sum(), np.int64)
        levels_of_draws(keys, horizons, masses.cumsum(axis=1).ravel(), widths, levels)
        return Deals(np.tile(self.values, len(keys)), widths, levels)

    def dealing_cost(self, horizon: int) -> float:
        return 10_000 + 100.0 * len(self.values) + 5.0 * horizon

    def to_json(self) -> dict[str, list[float]]:
        return {"values": self.values.tolist(), "concentration": self.concentration.tolist()}

    def describe(self) -> str:
        alike = (self.concentration == self.concentration[0]).all()
        shown = [f"{alpha:g}" for alpha in self.concentration[: 1 if alike else 10]]
        return f"a Dirichlet({', '.join(shown)}) prior on {self.marginal.describe()}"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Dirichlet) and self.to_json() == other.to_json()

    def __hash__(self) -> int:
        return hash((self.values.tobytes(), self.concentration.tobytes()))

    def __repr__(self) -> str:
        return "Dirichlet(values={values}, concentration={concentration})".format(**self.to_json())
