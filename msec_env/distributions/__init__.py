"""Distributions of abilities: one file for each kind, behind `Distribution`."""

from .assorted import Assorted
from .base import Distribution
from .continuous import Continuous
from .dirichlet import Dirichlet
from .finite import Finite
from .forms import DISTRIBUTIONS, DistributionLike, as_distribution, is_form_of
from .named import kleinberg
from .parts import finite_part, under_prior
from .random_horizon import RandomHorizon
from .recorded import Recorded
from .sampler import Sampler
from .schedule import Schedule

__all__ = [
    "DISTRIBUTIONS",
    "Assorted",
    "Continuous",
    "Dirichlet",
    "Distribution",
    "DistributionLike",
    "Finite",
    "RandomHorizon",
    "Recorded",
    "Sampler",
    "Schedule",
    "as_distribution",
    "finite_part",
    "is_form_of",
    "kleinberg",
    "under_prior",
]
