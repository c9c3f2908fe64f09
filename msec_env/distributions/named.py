"""The distributions that have names, and the forms that `distribution=` takes."""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import cache
from typing import Any, Protocol

import numpy as np

from ..checks import InputError, brief, one_of
from .base import Distribution
from .continuous import Exponential, Uniform
from .dirichlet import Dirichlet
from .drifting import Drifting
from .finite import Finite
from .from_scipy import from_bins, from_family, from_scipy
from .random_horizon import RandomHorizon
from .rationals import parse_number
from .recorded import Recorded
from .schedule import Schedule


class ScipyLaw(Protocol):
    """A frozen distribution, or a random variable, of scipy.stats."""

    def cdf(self, *args: Any, **kwargs: Any) -> Any:
        """P(X ≤ x)."""


DistributionLike = str | Distribution | Mapping[str, Any] | ScipyLaw
"""A name, an object, a plain form or a law of scipy's."""


def evenly_spaced(levels: int) -> Finite:
    """The paper's uniform law on `levels` points from 0.2 to 2."""
    values = [Fraction(1, 5) + Fraction(9 * j, 5 * (levels - 1)) for j in range(levels)]
    return Finite(values, [Fraction(1, levels)] * levels)


def kleinberg(epsilon: Fraction | float | str) -> Finite:
    """Kleinberg's example: abilities 3, 2, 1 with masses 1/2 − 4ε, 2ε, 1/2 + 2ε.

    The middle value is rare, and makes even the optimal regret grow like 1/ε.

    Args:
        epsilon: ε. The distribution that is named "kleinberg" has 0.01.

    Returns:
        The distribution.

    Raises:
        InputError: unless ε is strictly between 0 and 1/8.
    """
    small, half = parse_number("epsilon", epsilon), Fraction(1, 2)
    if not 0 < small < 0.125:
        raise InputError(f"epsilon must be strictly between 0 and 1/8, got {epsilon}")
    return Finite([3, 2, 1], [half - 4 * small, 2 * small, half + 2 * small])


_FIVE_VALUES = [2, 1.55, 1.1, 0.65, 0.2]
_RISING = [[0.05, 0.1, 0.2, 0.3, 0.35], [0.2] * 5, [0.35, 0.3, 0.2, 0.1, 0.05]]


def _low_fares_first() -> Schedule:
    """Gallego's five fares, each with its mean demand, in a stage of its own."""
    demand, periods = {15: 120, 35: 55, 40: 50, 60: 40, 100: 15}, 560
    rows = []
    for fare, mean in demand.items():
        chance = Fraction(mean, periods)
        rows.append([*(chance if other == fare else Fraction(0) for other in demand), 1 - chance])
    return Schedule([*demand, 0], rows, periods)


def _fading_demand() -> RandomHorizon:
    """The chance of n candidates falls in a straight line from n = 1 to n = 1,000."""
    horizons = range(1, 1001)
    masses = [Fraction(1001 - horizon, sum(horizons)) for horizon in horizons]
    return RandomHorizon(Finite([10, 3, 1], [0.1, 0.3, 0.6]), horizons, masses)


DISTRIBUTIONS: dict[str, Callable[[], Distribution]] = {
    "uniform5": lambda: evenly_spaced(5),
    "skewed5": lambda: Finite([1, 0.8, 0.7, 0.5, 0.2], ["5/28", "6/28", "7/28", "5/28", "5/28"]),
    "uniform10": lambda: evenly_spaced(10),
    "uniform20": lambda: evenly_spaced(20),
    "kleinberg": lambda: kleinberg("1/100"),
    "uniform01": Uniform,
    "exponential": Exponential,
    "rising5": lambda: Schedule(_FIVE_VALUES, _RISING, 400),
    "falling5": lambda: Schedule(_FIVE_VALUES, _RISING[::-1], 400),
    "late3": lambda: Schedule([3, 2, 1], [[0, 0, 1], [0, 0.5, 0.5], [0.5, 0, 0.5]], 400),
    "fares5": _low_fares_first,
    "hidden3": lambda: Dirichlet([3, 2, 1]),
    "polar3": lambda: Dirichlet([3, 2, 1], [4, 1, 4]),
    "hidden5": lambda: Dirichlet(_FIVE_VALUES),
    "vague5": lambda: RandomHorizon("uniform5", range(500, 1501)),
    "boom5": lambda: RandomHorizon("uniform5", [400, 1200]),
    "fading3": _fading_demand,
    "drifting": Drifting,
}


@cache
def _named(name: str) -> Distribution:
    distribution = DISTRIBUTIONS[name]()
    distribution.name = name
    return distribution


def as_distribution(distribution: DistributionLike) -> Distribution:
    """The distribution that a name, an object, a JSON-plain mapping or a scipy law stands for.

    Args:
        distribution: anything that `distribution=` takes.

    Returns:
        A `Distribution`; the same one, if that is what was given.

    Raises:
        InputError: for an unknown name, which it lists the known ones for, or a bad form.

    >>> as_distribution({"values": [1, 3], "probabilities": [0.5, 0.5]}).mean
    2.0
    """
    if isinstance(distribution, Distribution):
        return distribution
    if isinstance(distribution, str):
        return _named(one_of("distribution", distribution, DISTRIBUTIONS))
    if isinstance(distribution, Mapping):
        return _from_mapping(distribution)
    if hasattr(distribution, "cdf"):
        return from_scipy(distribution)
    raise InputError(
        'distribution must be a name, a Finite, {"values": ..., "probabilities": ...} or a frozen '
        f"scipy.stats distribution, got {brief(distribution)}"
    )


def _finite_or_schedule(values: Any, probabilities: Any) -> Distribution:
    listed = isinstance(probabilities, list | tuple | np.ndarray) and len(probabilities)
    nested = listed and isinstance(probabilities[0], list | tuple | np.ndarray)
    return (Schedule if nested else Finite)(values, probabilities)


_PLAIN_FORMS: dict[tuple[str, ...], Callable[..., Distribution]] = {
    ("values", "probabilities"): _finite_or_schedule,
    ("values", "probabilities", "periods"): Schedule,
    ("values", "concentration"): Dirichlet,
    ("distribution", "horizons"): RandomHorizon,
    ("distribution", "horizons", "probabilities"): RandomHorizon,
    ("sequences",): Recorded,
    ("sequences", "offsets"): Recorded,
    ("sequences", "offsets", "unit"): Recorded,
    ("scipy", "parameters"): from_family,
    ("edges", "masses"): from_bins,
}


def _from_mapping(form: Mapping[str, Any]) -> Distribution:
    for keys, kind in _PLAIN_FORMS.items():
        if set(form) == set(keys):
            return kind(**form)
    if "fingerprint" in form:
        raise InputError(
            f"distribution {form.get('object')} was a Python object, which no plain form rebuilds: "
            "pass the object itself, from Python"
        )
    listed = "; or ".join(" and ".join(f'"{key}"' for key in keys) for keys in _PLAIN_FORMS)
    raise InputError(f"distribution must have the keys {listed}, got {brief(list(form))}")


def is_form_of(form: Any, distribution: Distribution) -> bool:
    """Whether a stored name or plain form stands for this very law."""
    if form == distribution.to_json():
        return True
    try:
        return as_distribution(form) == distribution
    except InputError:
        return False


def finite_part(distribution: Distribution, needed_by: str) -> Finite:
    """The finite law of one candidate, for something that cannot work without levels."""
    if not distribution.finite:
        kind = "is continuous" if distribution.continuous else "has no fixed set of them"
        raise InputError(
            f"{needed_by} needs a distribution with finitely many values, but {distribution} {kind}"
        )
    law: Finite = distribution.marginal
    return law


def under_prior(distribution: DistributionLike, prior: float | Iterable[float]) -> Dirichlet:
    """The values of `distribution` under a Dirichlet prior, whose entries go best value first."""
    law = as_distribution(distribution)
    if law.ending is not None:
        raise InputError(f"a prior needs a known horizon, but {law} hides its own")
    return Dirichlet(finite_part(law, "a prior").values, prior)
