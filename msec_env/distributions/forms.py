"""The forms that `distribution=` takes. `named` fills the two tables here with our own kinds."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, Protocol

from ..utils.checks import InputError, brief, one_of
from .base import Distribution
from .from_scipy import from_scipy


class ScipyLaw(Protocol):
    """A frozen distribution, or a random variable, of scipy.stats."""

    def cdf(self, *args: Any, **kwargs: Any) -> Any:
        """P(X ≤ x)."""


DistributionLike = str | Distribution | Mapping[str, Any] | ScipyLaw
"""A name, an object, a plain form or a law of scipy's."""

DISTRIBUTIONS: dict[str, Callable[[], Distribution]] = {}
"""What makes each distribution that has a name."""

PLAIN_FORMS: dict[tuple[str, ...], Callable[..., Distribution]] = {}
"""What makes a distribution from a mapping with these keys."""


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


def _from_mapping(form: Mapping[str, Any]) -> Distribution:
    for keys, kind in PLAIN_FORMS.items():
        if set(form) == set(keys):
            return kind(**form)
    if "fingerprint" in form:
        raise InputError(
            f"distribution {form.get('object')} was a Python object, which no plain form rebuilds: "
            "pass the object itself, from Python"
        )
    listed = "; or ".join(" and ".join(f'"{key}"' for key in keys) for keys in PLAIN_FORMS)
    raise InputError(f"distribution must have the keys {listed}, got {brief(list(form))}")


def is_form_of(form: Any, distribution: Distribution) -> bool:
    """Whether a stored name or plain form stands for this very law."""
    if form == distribution.to_json():
        return True
    try:
        return as_distribution(form) == distribution
    except InputError:
        return False
