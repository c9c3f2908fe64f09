"""Distributions of abilities: finite, continuous, or drawn from a prior."""

from .base import Distribution
from .continuous import Continuous
from .dirichlet import Dirichlet
from .finite import Finite
from .named import (
    DISTRIBUTIONS,
    DistributionLike,
    as_distribution,
    finite_part,
    is_form_of,
    kleinberg,
    under_prior,
)

__all__ = [
    "DISTRIBUTIONS",
    "Continuous",
    "Dirichlet",
    "Distribution",
    "DistributionLike",
    "Finite",
    "as_distribution",
    "finite_part",
    "is_form_of",
    "kleinberg",
    "under_prior",
]
