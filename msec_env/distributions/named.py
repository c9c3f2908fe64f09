"""The distributions that have names, and the plain form of each kind."""

from fractions import Fraction
from typing import Any

import numpy as np

from ..utils.checks import InputError
from .assorted import Assorted
from .base import Distribution
from .continuous import Exponential, Uniform
from .dirichlet import Dirichlet
from .drifting import Drifting
from .finite import Finite
from .forms import DISTRIBUTIONS, PLAIN_FORMS
from .from_scipy import from_bins, from_family
from .random_horizon import RandomHorizon
from .rationals import parse_number
from .recorded import Recorded
from .schedule import Schedule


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


DISTRIBUTIONS |= {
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
    "assorted": Assorted,
    "mixed4": lambda: Finite.from_weights([90, 70, 35, 10], [3, 8, 5, 4]),
    "mixed8": lambda: Finite.from_weights(
        [98, 85, 81, 60, 44, 40, 22, 7], [2, 5, 1, 6, 3, 4, 6, 3]
    ),
    "steep6": lambda: Finite.from_weights([243, 81, 27, 9, 3, 1], [1, 2, 4, 8, 16, 32]),
    "close3": lambda: Finite.from_weights([103, 101, 100], [3, 4, 3]),
}


def _finite_or_schedule(values: Any, probabilities: Any) -> Distribution:
    listed = isinstance(probabilities, list | tuple | np.ndarray) and len(probabilities)
    nested = listed and isinstance(probabilities[0], list | tuple | np.ndarray)
    return (Schedule if nested else Finite)(values, probabilities)


PLAIN_FORMS |= {
    ("values", "probabilities"): _finite_or_schedule,
    ("values", "probabilities", "periods"): Schedule,
    ("values", "concentration"): Dirichlet,
    ("distribution", "horizons"): RandomHorizon,
    ("distribution", "horizons", "probabilities"): RandomHorizon,
    ("distributions",): Assorted,
    ("sequences",): Recorded,
    ("sequences", "offsets"): Recorded,
    ("sequences", "offsets", "unit"): Recorded,
    ("scipy", "parameters"): from_family,
    ("edges", "masses"): from_bins,
}
