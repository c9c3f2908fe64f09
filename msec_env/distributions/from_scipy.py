"""The laws of scipy.stats as distributions of abilities."""

import hashlib
import math
from collections.abc import Mapping
from functools import cached_property
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..utils.arrays import Floats
from ..utils.checks import InputError, NotExactError, brief, one_of, whole_number
from ..utils.limits import MAX_ABILITY, MAX_LEVELS
from .base import Distribution, tested
from .continuous import RAREST, Continuous, Exponential, Uniform
from .finite import Finite

if TYPE_CHECKING:
    from .quadrature import ExcessTable

_DEFAULTS = {"loc": 0.0, "scale": 1.0}
# Below this a survival function that scipy takes as 1 − cdf has lost half its digits.
_FAR_TAIL = 1e-8
_MOST_MASS_IN_ONE_FLOAT = 1e-6


@tested
class ScipyContinuous(Continuous):
    """Any continuous law with scipy's `sf`, `isf`, `pdf`, `support`, `mean` and `std`.

    `family` is its name in scipy.stats if `parameters` rebuild it, and otherwise its `label` is
    all that can be said of it.
    """

    def __init__(
        self, frozen: Any, label: str, parameters: dict[str, float], family: str | None = None
    ) -> None:
        self._frozen, self._label, self.parameters, self._family = frozen, label, parameters, family
        if np.ndim(frozen.support()[0]):
            raise InputError("distribution must be a single law, but its parameters are arrays")
        self.lowest, self._end = map(float, frozen.support())
        if math.isnan(self.lowest):
            raise InputError(f"distribution {self} has invalid parameters")
        if self.lowest < 0 and _is_a_rounded_zero(self.lowest, parameters.get("loc", 0.0)):
            self.lowest = 0.0
        if self.lowest < 0:
            raise InputError(
                f"distribution {self} must have non-negative support, but it starts at "
                f"{self.lowest:g}. Shift or truncate it."
            )
        self.mean, std = float(frozen.mean()), float(frozen.std())
        # scipy's variance is infinite for a heavy tail, and underflows for a tiny scale.
        self.std = std if 0 < std < math.inf else self.mean
        self.highest = self._end if math.isfinite(self._end) else float(frozen.isf(RAREST))
        self._check_mean()
        if not self.highest <= MAX_ABILITY:
            raise InputError(f"distribution {self} has abilities above the limit {MAX_ABILITY:g}")

    def _check_mean(self) -> None:
        """scipy's formulas run on past where a mean exists. Markov's inequality shows that."""
        shares = 0.5 ** np.arange(1, 42, 4)
        least = np.nanmax(shares * (self.upper_quantile(shares) - self.lowest), initial=0.0)
        if not (self.lowest + least / 1.01 <= self.mean <= self._end and math.isfinite(self.mean)):
            raise InputError(
                f"distribution {self} must have a finite mean, but its tail is too heavy for one "
                f"(scipy gives {self.mean:g})"
            )

    def _scipys_survival(self, ability: Floats) -> Floats:
        with np.errstate(all="ignore"):  # some laws overflow far out, where nothing is left
            chance = np.nan_to_num(np.asarray(self._frozen.sf(ability), dtype=np.float64))
        return np.clip(chance, 0.0, 1.0)

    def _integrated_density(self, start: Floats, stop: Floats) -> Floats:
        points, weights = np.polynomial.legendre.leggauss(12)
        half = (stop - start)[..., None] / 2
        with np.errstate(all="ignore"):
            density = self._frozen.pdf(start[..., None] + half * (points + 1))
        return np.asarray(np.nan_to_num(half * density, posinf=0.0) @ weights)

    @cached_property
    def _far_tail(self) -> tuple[Floats, Floats] | None:
        """Abilities and their survival, from the density, where scipy's own is rounding noise."""
        if math.isfinite(self._end):
            return None
        start = float(self.upper_quantile(np.array(_FAR_TAIL)))
        distances = np.cumsum(1.15 ** np.arange(2500)) * (start - self.lowest) / 200
        edges = start + np.append(0.0, distances)
        masses = self._integrated_density(edges[:-1], edges[1:])
        beyond = np.append(np.cumsum(masses[::-1])[::-1], 0.0)
        scipys = self._scipys_survival(edges)
        lost = np.abs(scipys - beyond) @ np.gradient(edges) > 1e-14 * self.mean
        # A density that does not meet the survival function where that is sound is no help.
        return (edges, beyond) if lost and abs(scipys[0] - beyond[0]) < 1e-14 else None

    def survival(self, ability: Floats) -> Floats:
        chance = np.array(self._scipys_survival(ability))
        if self._far_tail is not None:
            edges, beyond = self._far_tail
            far = np.asarray(ability) > edges[0]
            start = np.minimum(np.asarray(ability)[far], edges[-1])
            after = edges.searchsorted(start)
            chance[far] = beyond[after] + self._integrated_density(start, edges[after])
        return chance

    def upper_quantile(self, share: Floats) -> Floats:
        return np.asarray(self._frozen.isf(share), dtype=np.float64)

    def tail(self, threshold: Floats) -> tuple[Floats, Floats]:
        if self._has_crowded_floats:
            inner = threshold[(threshold > self.lowest) & (threshold <= self.highest)]
            crowded = self._mass_around(inner) > _MOST_MASS_IN_ONE_FLOAT
            if crowded.any():
                raise NotExactError(
                    f"{self} has so much of its mass within rounding error of "
                    f"{inner[crowded][0]:.17g} that no threshold there has an exact meaning"
                )
        return super().tail(threshold)

    def _mass_around(self, ability: Floats) -> Floats:
        below, above = np.nextafter(ability, 0), np.nextafter(ability, np.inf)
        return self.survival(below) - self.survival(above)

    @cached_property
    def _has_crowded_floats(self) -> bool:
        return bool(self._mass_around(self.landmarks()[1:]).max() > _MOST_MASS_IN_ONE_FLOAT / 10)

    @cached_property
    def _table(self) -> "ExcessTable":
        from .quadrature import ExcessTable

        return ExcessTable(self)

    def _excess(self, ability: Floats) -> Floats:
        return self._table(ability)

    @property
    def excess_error(self) -> float:
        return self._table.error

    def dealing_cost(self, horizon: int) -> float:
        family = getattr(self._frozen, "dist", None)
        if family is None:  # one of scipy's newer random variables
            return 1000 + 5000.0 * horizon
        # Without a formula of the family's own, scipy finds each quantile by a search in Python.
        owners = {method.__qualname__.partition(".")[0] for method in (family._ppf, family._isf)}
        is_searched = owners <= {"rv_continuous", "rv_generic"}
        return 1000 + (1e6 if is_searched else 600.0) * horizon

    def describe(self) -> str:
        parameters = ", ".join(f"{name}={value:g}" for name, value in self.parameters.items())
        return f"{self._label}({parameters})" if self._family or parameters else self._label

    def _plain_parameters(self) -> dict[str, float | str]:
        return {
            name: value if math.isfinite(value) else str(value)
            for name, value in self.parameters.items()
            if value != _DEFAULTS.get(name)
        }

    def to_json(self) -> dict[str, Any]:
        """A law that no plain form can rebuild gets a fingerprint, which tells it from others."""
        if self._family is not None:
            return {"scipy": self._family, "parameters": self._plain_parameters()}
        digits = " ".join(f"{number:.9g}" for number in (self.mean, *self.landmarks()))
        return {
            "object": self.describe(),
            "fingerprint": hashlib.sha256(digits.encode()).hexdigest(),
        }


class Histogram(ScipyContinuous):
    """scipy's `rv_histogram`: uniform within each bin."""

    def __init__(self, frozen: Any, parameters: dict[str, float]) -> None:
        super().__init__(frozen, "histogram", parameters)
        shift, stretch = ((_DEFAULTS | parameters)[name] for name in _DEFAULTS)
        self._edges = shift + stretch * np.asarray(frozen.dist._hbins, dtype=np.float64)
        self._masses = np.asarray(frozen.dist._hpdf[1:-1] * np.diff(frozen.dist._hbins))
        self._beyond = np.append(np.cumsum(self._masses[::-1])[::-1], 0.0)
        self._beyond /= self._beyond[0]
        # scipy's formula for the mean cancels where the bins are far from 0.
        self.mean = math.fsum((self._edges[:-1] + self._edges[1:]) / 2 * -np.diff(self._beyond))

    def survival(self, ability: Floats) -> Floats:
        return np.asarray(np.interp(ability, self._edges, self._beyond))

    def landmarks(self) -> Floats:
        return np.union1d(super().landmarks(), self._edges)

    def to_json(self) -> dict[str, Any]:
        return {"edges": self._edges.tolist(), "masses": self._masses.tolist()}


def _is_a_rounded_zero(start: float, shift: float) -> bool:
    """scipy finds a law's start as bound × scale + shift, where the two terms can cancel."""
    return abs(start) <= 8 * math.ulp(shift)


def _parameters_of(frozen: Any) -> dict[str, float]:
    """Those that a frozen law was given, by name."""
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), *_DEFAULTS]
    given = dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    if any(np.ndim(value) for value in given.values()):
        raise InputError("distribution must be a single law, but its parameters are arrays")
    return {name: float(given[name]) for name in names if name in given}


def _is_stock(family: Any) -> bool:
    from scipy import stats

    stock: Any = getattr(stats, str(family.name), None)
    return type(stock) is type(family) and (stock.a, stock.b) == (family.a, family.b)


def _from_frozen(frozen: Any) -> Continuous:
    from scipy import stats

    family, parameters = frozen.dist, _parameters_of(frozen)
    if type(family) is stats.rv_histogram:
        return Histogram(frozen, parameters)
    name = family.name if _is_stock(family) else None
    law = ScipyContinuous(frozen, name or type(family).__name__, parameters, name)
    closed = {"uniform": Uniform, "expon": Exponential}.get(name or "")
    return closed(law.lowest, parameters.get("scale", 1.0)) if closed else law


def _from_variable(variable: Any) -> Continuous:
    """From the random variables of scipy 1.15 and later, which have other names for everything."""
    frozen = SimpleNamespace(
        sf=variable.ccdf, isf=variable.iccdf, pdf=variable.pdf, support=variable.support,
        mean=variable.mean, std=variable.standard_deviation,
    )  # fmt: skip
    law = ScipyContinuous(frozen, " ".join(str(variable).split()), {})
    is_uniform = type(variable).__name__ == "Uniform"
    return Uniform(law.lowest, law.highest - law.lowest) if is_uniform else law


def _from_discrete(frozen: Any) -> Finite:
    lowest, highest = frozen.support()
    if np.ndim(lowest) or math.isnan(lowest):
        raise InputError("distribution must be a single law, with valid parameters")
    if not math.isfinite(highest - lowest):
        raise InputError(
            "distribution is discrete with infinitely many values: give those that matter, and "
            "their probabilities, to Finite"
        )
    family = getattr(frozen, "dist", frozen)
    if hasattr(family, "xk"):
        return Finite(family.xk + (lowest - family.xk[0]), family.pk)
    count = whole_number("the number of values", round(highest - lowest) + 1, 1, MAX_LEVELS)
    values = lowest + np.arange(count)
    if family is frozen:
        return Finite(values, frozen.pmf(values))
    # A shifted value, less its shift, may round to no whole number, and scipy gives that no mass.
    unshifted = family(**_parameters_of(frozen) | {"loc": 0})
    return Finite(values, unshifted.pmf(unshifted.support()[0] + np.arange(count)))


def from_scipy(given: Any) -> Distribution:
    """A law of scipy.stats, in closed form where there is one."""
    from scipy import stats

    if isinstance(given, stats.rv_continuous | stats.rv_discrete) and not given.shapes:
        given = given()
    family = getattr(given, "dist", None)
    if isinstance(family, stats.rv_continuous):
        return _from_frozen(given)
    if isinstance(family, stats.rv_discrete) or hasattr(given, "xk"):
        return _from_discrete(given)
    if hasattr(given, "iccdf") and not isinstance(given, type):
        discrete = any("Discrete" in base.__name__ for base in type(given).__mro__)
        return _from_discrete(given) if discrete else _from_variable(given)
    if isinstance(given, type | stats.rv_continuous | stats.rv_discrete):
        raise InputError("distribution must be frozen with its parameters, as in stats.gamma(2)")
    raise InputError(
        f"distribution must be a law of one variable from scipy.stats, got {brief(given)}"
    )


def from_family(scipy: Any, parameters: Mapping[str, Any]) -> Distribution:
    """The plain form {"scipy": "gamma", "parameters": {"a": 2}}. Infinity is written "inf"."""
    from scipy import stats

    kinds = stats.rv_continuous | stats.rv_discrete
    families = [name for name, member in vars(stats).items() if isinstance(member, kinds)]
    family = getattr(stats, one_of("scipy distribution", scipy, families))
    try:
        frozen = family(**{name: float(value) for name, value in parameters.items()})
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"distribution has unusable parameters: {error}") from None
    return from_scipy(frozen)


def from_bins(edges: Any, masses: Any) -> Distribution:
    """The plain form of a histogram."""
    from scipy import stats

    try:
        edges, masses = np.array(edges, dtype=np.float64), np.array(masses, dtype=np.float64)
        if not ((np.diff(edges) > 0).all() and (masses >= 0).all() and masses.sum() > 0):
            raise ValueError("edges must rise, and masses must not be negative or all 0")
        histogram = stats.rv_histogram((masses, edges), density=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"distribution has unusable bins: {error}") from None
    return from_scipy(histogram)
