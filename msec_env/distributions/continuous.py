"""Continuous abilities: two families in closed form, and any scipy.stats law by quadrature."""

import math
from abc import abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Array, Floats, Ints
from ..checks import InputError
from ..draws import BITS, candidate_bits
from ..limits import MAX_ABILITY
from .base import Distribution, ranked

if TYPE_CHECKING:
    from .quadrature import ExcessTable

# Draws stop at this upper quantile, so that observation spaces are bounded.
RAREST = 2.0**-50


class Continuous(Distribution):
    """A distribution without atoms on [0, ∞), with a finite mean."""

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
        price = self.upper_quantile(np.array(budget / horizon))
        return float(horizon * self.excess(price) + budget * price)

    def offline(self, horizon: int, budget: int) -> tuple[float, float]:
        from .quadrature import offline_gap

        if not 0 < budget < horizon:
            return budget * self.mean, 0.0
        gap, error = offline_gap(self, horizon, budget)
        return self.relaxation(horizon, budget) - gap, error + horizon * self.excess_error

    def order_statistics(self, count: int) -> Floats:
        from .quadrature import order_statistics

        closed = self.expected_largest(np.arange(1, count + 1), np.array(count))
        return order_statistics(self, count) if closed is None else closed

    def expected_largest(self, rank: Array, count: Array) -> Floats | None:
        """E[the rank-th largest of `count` draws], rank ≤ count, if it has a closed form."""
        return None

    def deal(self, key: int, horizon: int) -> tuple[Floats, Array]:
        shares = np.maximum(candidate_bits(key, horizon) * 0.5**BITS, RAREST)
        return ranked(np.clip(self.upper_quantile(shares), self.lowest, self.highest))

    def describe(self) -> str:
        form = self.to_json()
        parameters = (f"{name}={value:g}" for name, value in form["parameters"].items())
        return f"{form['scipy']}({', '.join(parameters)})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Continuous) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> tuple[Any, ...]:
        # The moments tell apart laws without parameters, such as two histograms.
        return self.describe(), self.mean, self.std, self.lowest, self.highest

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
            return np.asarray(self.lowest - self.scale * np.log(share))

    def _excess(self, ability: Floats) -> Floats:
        return self.scale * self.survival(ability)

    def expected_largest(self, rank: Array, count: Array) -> Floats:
        from scipy.special import digamma

        harmonic: Floats = digamma(count + 1) - digamma(rank)  # 1/rank + … + 1/count
        return self.lowest + self.scale * harmonic

    def to_json(self) -> dict[str, Any]:
        return {"scipy": "expon", "parameters": {"loc": self.lowest, "scale": self.scale}}


class ScipyContinuous(Continuous):
    """A frozen scipy.stats distribution."""

    def __init__(self, frozen: Any) -> None:
        self._frozen = frozen
        names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
        given = dict(zip(names, frozen.args, strict=False)) | frozen.kwds
        if any(np.ndim(value) for value in given.values()):
            raise InputError("distribution must be a single law, but its parameters are arrays")
        self.parameters = {name: float(given[name]) for name in names if name in given}
        self.lowest, end = map(float, frozen.support())
        if math.isnan(self.lowest):
            raise InputError(f"distribution {self} has invalid parameters")
        if self.lowest < 0:
            raise InputError(
                f"distribution {self} must have non-negative support, but it starts at "
                f"{self.lowest:g}. Shift or truncate it."
            )
        self.mean, std = float(frozen.mean()), float(frozen.std())
        if not math.isfinite(self.mean):
            raise InputError(f"distribution {self} must have a finite mean, got {self.mean}")
        self.std = std if math.isfinite(std) else self.mean
        self.highest = end if math.isfinite(end) else float(frozen.isf(RAREST))
        if not self.highest <= MAX_ABILITY:
            raise InputError(f"distribution {self} has abilities above the limit {MAX_ABILITY:g}")

    def survival(self, ability: Floats) -> Floats:
        with np.errstate(all="ignore"):  # some laws overflow far out, where nothing is left
            return np.nan_to_num(np.asarray(self._frozen.sf(ability), dtype=np.float64))

    def upper_quantile(self, share: Floats) -> Floats:
        return np.asarray(self._frozen.isf(share), dtype=np.float64)

    @cached_property
    def _table(self) -> "ExcessTable":
        from .quadrature import ExcessTable

        return ExcessTable(self)

    def _excess(self, ability: Floats) -> Floats:
        return self._table(ability)

    @property
    def excess_error(self) -> float:
        return self._table.error

    def to_json(self) -> dict[str, Any]:
        return {"scipy": self._frozen.dist.name, "parameters": self.parameters}


def from_scipy(frozen: Any) -> Continuous:
    """A frozen scipy.stats distribution, in closed form where there is one."""
    from scipy import stats

    if isinstance(frozen, stats.rv_continuous) and not frozen.shapes:
        frozen = frozen()
    family = getattr(frozen, "dist", frozen)
    if isinstance(family, stats.rv_discrete):
        raise InputError("distribution is discrete: give its values and probabilities to Finite")
    if family is frozen or not isinstance(family, stats.rv_continuous):
        raise InputError("distribution must be frozen with its parameters, as in stats.gamma(2)")
    checked = ScipyContinuous(frozen)
    if type(family) is type(stats.uniform):
        return Uniform(checked.lowest, checked.parameters.get("scale", 1.0))
    if type(family) is type(stats.expon):
        return Exponential(checked.lowest, checked.parameters.get("scale", 1.0))
    return checked
