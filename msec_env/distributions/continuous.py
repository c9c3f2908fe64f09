"""Continuous abilities: what every such law offers, and two families in closed form."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np

from ..draws import BITS, candidate_bits
from ..layouts import Deals
from ..utils.arrays import Array, Floats, Ints
from .base import Distribution, dealing_kernels, ranked, tested

# Draws stop at this upper quantile, so that observation spaces are bounded.
RAREST = 2.0**-50


@tested
class Continuous(Distribution):
    """A distribution without atoms on [0, ∞), with a finite mean.

    This is the base class, for a closed form of your own. To use a law of `scipy.stats`, pass it
    as `distribution=`, which wraps it in one of these.
    """

    independent = continuous = True
    lowest: float

    @abstractmethod
    def survival(self, ability: Floats) -> Floats:
        """P(X > ability)."""

    @abstractmethod
    def upper_quantile(self, share: Floats) -> Floats:
        """The ability that this share of the candidates exceeds."""

    @abstractmethod
    def _excess(self, ability: Floats) -> Floats:
        """E[(X − ability)₊] for abilities of at least `lowest`."""

    def excess(self, ability: Floats) -> Floats:
        """E[(X − ability)₊]."""
        inside = np.maximum(ability, self.lowest)
        return self._excess(inside) + (inside - ability)

    def tail(self, threshold: Floats) -> tuple[Floats, Floats]:
        """P(X ≥ threshold) and E[X; X ≥ threshold]."""
        threshold = np.clip(threshold, self.lowest, 1e300)
        share = self.survival(threshold)
        return share, self._excess(threshold) + threshold * share

    def period_tail(self, times: Ints, threshold: Floats) -> tuple[Floats, Floats]:
        return self.tail(threshold)

    def relaxation(self, horizon: int, budget: int) -> float:
        if budget == 0:
            return 0.0
        price = self._price(horizon, budget)
        return float(horizon * self.excess(price) + budget * price)

    def offline(self, horizon: int, budget: int) -> tuple[float, float]:
        from .quadrature import offline_gap

        if budget == 0:
            return 0.0, 0.0
        if budget == horizon:
            return budget * self.mean, horizon * self.excess_error
        gap, error = offline_gap(self, float(self._price(horizon, budget)), horizon, budget)
        return self.relaxation(horizon, budget) - gap, error + horizon * self.excess_error

    def _price(self, horizon: int, budget: int) -> Floats:
        return np.clip(self.upper_quantile(np.array(budget / horizon)), self.lowest, self.highest)

    def landmarks(self) -> Floats:
        """Abilities in order that span the law: quantiles into both tails, and any known kinks."""
        rare = 0.5 ** np.arange(6, 50, 2)
        quantiles = self.upper_quantile(np.concatenate([np.arange(1, 32) / 32, rare, 1 - rare]))
        inside = np.clip(quantiles[np.isfinite(quantiles)], self.lowest, self.highest)
        return np.union1d(inside, [self.lowest, self.highest])

    def rare_variance(self, share: float) -> float:
        shares = 0.5 ** np.arange(1, 50)
        parts = np.nan_to_num(self.upper_quantile(shares) - self.mean) ** 2 * shares
        return float(parts[shares < share].sum() / (parts.sum() or 1.0))

    def order_statistics(self, count: int) -> Floats:
        from .quadrature import order_statistics

        closed = self.expected_largest(np.arange(1, count + 1), np.array(count))
        return order_statistics(self, count) if closed is None else closed

    def expected_largest(self, rank: Array, count: Array) -> Floats | None:
        """E[the rank-th largest of `count` draws], rank ≤ count, if it has a closed form."""
        return None

    def deal(self, key: int, horizon: int) -> tuple[Floats, Array]:
        shares = np.maximum(candidate_bits(key, horizon) * 0.5**BITS, RAREST)
        return ranked(self._abilities(shares))

    def deal_many(self, keys: Array, horizons: Ints) -> Deals:
        kernels = dealing_kernels()
        total = kernels.candidates_in(horizons)
        shares, levels = np.empty(total), np.empty(total, dtype=np.int64)
        kernels.rank_draws(keys, horizons, RAREST, shares, levels)
        return Deals(self._abilities(shares), horizons, levels, are_ranks=True)

    def _abilities(self, shares: Floats) -> Floats:
        """The abilities dealt for these shares from [RAREST, 1). It may overwrite the shares."""
        abilities = self.upper_quantile(shares)
        return abilities.clip(self.lowest, self.highest, out=abilities)

    def dealing_cost(self, horizon: int) -> float:
        return 200 + 20.0 * horizon

    def describe(self) -> str:
        form = self.to_json()
        parameters = (f"{name}={float(value):g}" for name, value in form["parameters"].items())
        return f"{form['scipy']}({', '.join(parameters)})"

    def __eq__(self, other: object) -> bool:
        """Whether the laws are the same, however they are written."""
        if self is other or not isinstance(other, Continuous):
            return self is other
        ours, theirs = self.to_json(), other.to_json()
        if ours == theirs:
            return True
        if self.lowest != other.lowest or not math.isclose(self.mean, other.mean, rel_tol=1e-9):
            return False
        if "scipy" in ours and ours["scipy"] == theirs.get("scipy"):
            return False  # one family, with other parameters
        places = np.union1d(self.landmarks(), other.landmarks())
        return bool(np.allclose(self.survival(places), other.survival(places), 0, 1e-14))

    def __hash__(self) -> int:
        return hash(self.lowest)

    def __repr__(self) -> str:
        return f"<Continuous: {self.describe()}>"


class Uniform(Continuous):
    """Uniform on [loc, loc + scale]."""

    def __init__(self, loc: float = 0.0, scale: float = 1.0, name: str | None = None) -> None:
        self.name, self.lowest, self.scale, self.highest = name, loc, scale, loc + scale
        self.mean, self.std = loc + scale / 2, scale / math.sqrt(12)

    def survival(self, ability: Floats) -> Floats:
        return np.clip((self.highest - ability) / self.scale, 0.0, 1.0)

    def upper_quantile(self, share: Floats) -> Floats:
        return self.lowest + (1 - share) * self.scale

    def _abilities(self, shares: Floats) -> Floats:
        """`upper_quantile` in place, since a vector env comes here at every step."""
        abilities = np.subtract(1.0, shares, out=shares)
        abilities *= self.scale
        abilities += self.lowest
        return abilities

    def _excess(self, ability: Floats) -> Floats:
        return np.asarray(np.maximum(self.highest - ability, 0.0) ** 2 / (2 * self.scale))

    def expected_largest(self, rank: Array, count: Array) -> Floats:
        return self.upper_quantile(rank / (count + 1))

    def to_json(self) -> dict[str, Any]:
        return {"scipy": "uniform", "parameters": {"loc": self.lowest, "scale": self.scale}}


class Exponential(Continuous):
    """`loc` plus an exponential with mean `scale`."""

    def __init__(self, loc: float = 0.0, scale: float = 1.0, name: str | None = None) -> None:
        self.name, self.lowest, self.scale = name, loc, scale
        self.mean, self.std, self.highest = loc + scale, scale, loc - scale * math.log(RAREST)

    def survival(self, ability: Floats) -> Floats:
        return np.asarray(np.exp(np.minimum(self.lowest - ability, 0.0) / self.scale))

    def upper_quantile(self, share: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return self.lowest - self.scale * np.log(share)

    def _abilities(self, shares: Floats) -> Floats:
        """`upper_quantile` in place, since a vector env comes here at every step."""
        abilities = np.log(shares, out=shares)
        abilities *= -self.scale
        abilities += self.lowest
        return abilities

    def _excess(self, ability: Floats) -> Floats:
        return self.scale * self.survival(ability)

    def expected_largest(self, rank: Array, count: Array) -> Floats:
        from scipy.special import digamma

        harmonic: Floats = digamma(count + 1) - digamma(rank)  # 1/rank + … + 1/count
        return self.lowest + self.scale * harmonic

    def to_json(self) -> dict[str, Any]:
        return {"scipy": "expon", "parameters": {"loc": self.lowest, "scale": self.scale}}
