"""The sizes of the reproduction, and the curves that figures and claims both use."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from msec_env import (
    Problem,
    kleinberg,
    offline_value,
    regret_by_budget,
    regret_by_horizon,
    relaxation_value,
)
from msec_env.regret.exact import exact_regrets
from msec_env.utils.arrays import Floats

from ..plots import COLORS
from ..resolve.policies import BASELINES

STYLES: dict[str, dict[str, Any]] = {
    "dp": {"label": "DP", "color": COLORS[0]},
    "steady-dp": {"label": "DP for the average", "color": COLORS[7]},
    "br": {"label": "BR", "color": COLORS[1]},
    "ai": {"label": "AI", "color": COLORS[2]},
    "index": {"label": "index", "color": COLORS[3]},
    "nonadaptive": {"label": "best non-adaptive", "color": COLORS[4]},
    "ce": {"label": "CE", "color": COLORS[2]},
}


def styled(policy: str, **changes: Any) -> dict[str, Any]:
    """A policy's label and colour, as keywords for matplotlib."""
    return STYLES[policy] | changes


class Drawing(NamedTuple):
    """A figure and the table of its numbers."""

    figure: Figure
    header: list[str]
    rows: list[Sequence[Any]]


@dataclass(frozen=True)
class Sizes:
    """How large the reproduction's instances and samples are."""

    short: int
    long: int
    inverse_epsilons: tuple[int, ...]
    trials: int
    horizons: tuple[int, ...]
    """Figure 7's."""
    growth_horizons: tuple[int, ...]
    orbit_horizons: tuple[int, ...]
    continuous_horizons: tuple[int, ...]
    unknown_horizons: tuple[int, ...]
    season_lengths: tuple[int, ...]
    mean_horizons: tuple[int, ...]
    horizon_spreads: tuple[int, ...]
    """Around the last of the mean horizons but one."""
    episodes: int
    """For E[n − τ] and the unknown distribution."""


FULL = Sizes(
    short=1000,
    long=10_000,
    inverse_epsilons=tuple(range(10, 201, 10)),
    trials=10_000,
    horizons=(10, 100, 1000, 2500, 5000, *range(10_000, 200_001, 10_000)),
    growth_horizons=(100, 200, 500, 1000, 2000, 5000, 10_000, 20_000, 50_000),
    orbit_horizons=(2000, 6000, 20_000),
    continuous_horizons=(10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000, 20_000, 50_000),
    unknown_horizons=(100, 300, 1000, 3000, 10_000, 30_000, 100_000),
    season_lengths=(120, 360, 1200, 3600, 12_000, 36_000, 120_000),
    mean_horizons=(30, 100, 300, 1000, 3000, 10_000),
    horizon_spreads=(0, 30, 100, 300, 600, 900, 1200, 1500, 1800, 2100, 2400, 2700),
    episodes=2000,
)
QUICK = Sizes(
    short=200,
    long=1000,
    inverse_epsilons=(10, 20, 40, 60),
    trials=200,
    horizons=(10, 100, 1000, 4000, 10_000),
    growth_horizons=(100, 500, 1000, 2000),
    orbit_horizons=(2000, 4000),
    continuous_horizons=(10, 100, 1000),
    unknown_horizons=(100, 300, 1000),
    season_lengths=(120, 360, 1200),
    mean_horizons=(30, 100, 300),
    horizon_spreads=(0, 10, 50, 90),
    episodes=200,
)


def growth_exponent(sizes: Sequence[int], values: Floats) -> float:
    """The slope of log(values) against log(sizes), over the last factor of ten in size."""
    late = np.array(sizes) >= sizes[-1] / 10
    return float(np.polyfit(np.log(np.array(sizes)[late]), np.log(values[late]), 1)[0])


class Study:
    """Each curve is computed once, whoever asks first."""

    def __init__(self, sizes: Sizes) -> None:
        self.sizes = sizes
        self.by_budget, self.by_horizon = cache(self._by_budget), cache(self._by_horizon)
        self.by_epsilon = cache(self._by_epsilon)

    @staticmethod
    def _by_budget(policy: str, distribution: str, horizon: int) -> Floats:
        problem = Problem(distribution=distribution, horizon=horizon, budget=horizon)
        return regret_by_budget(BASELINES[policy](problem), problem)

    @staticmethod
    def _by_horizon(
        policy: str, distribution: str, horizons: Sequence[int], ratio: float
    ) -> Floats:
        return regret_by_horizon(BASELINES[policy], distribution, horizons, ratio)

    def kleinberg_problems(self, at_threshold: bool) -> list[Problem]:
        """n = 1/ε² for each ε, with k = T₂n, or else with Lemma 1's k = ⌈n/2⌉."""
        problems = []
        for inverse in self.sizes.inverse_epsilons:
            law, horizon = kleinberg(Fraction(1, inverse)), inverse**2
            budget = math.ceil(horizon / 2)
            if at_threshold:
                budget -= 3 * inverse  # T₂ = 1/2 − 3ε
            problems.append(Problem(distribution=law, horizon=horizon, budget=budget))
        return problems

    def _by_epsilon(self, policy: str, at_threshold: bool) -> Floats:
        pairs = ((BASELINES[policy], problem) for problem in self.kleinberg_problems(at_threshold))
        return np.array([result.regret for result in exact_regrets(pairs)])

    def relaxation_gaps(self, ratio: float) -> Floats:
        """DR − offline on uniform5, at each of the growth horizons."""
        problems = [Problem(horizon=n, budget=round(ratio * n)) for n in self.sizes.growth_horizons]
        return np.array(
            [relaxation_value(problem) - offline_value(problem) for problem in problems]
        )
