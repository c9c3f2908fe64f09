"""The dynamic program on finitely many values: how its kernel is called, and what that costs."""

import math
from dataclasses import dataclass

import numpy as np

from msec_env import Finite, Schedule
from msec_env.utils.arrays import Array, Floats
from msec_env.utils.threads import run_kernel

# Marginal values are off by at most this share of the narrowest gap between values, each period.
_VALUE_FLOOR = 1e-18
# Decisions are resolved down to this share of the best value, with room to spare above underflow.
_DECISION_RESOLUTION, _DECISION_FLOOR = 1e-270, 1e-295


@dataclass(frozen=True)
class FiniteProgram:
    """For these values, with the `schedule`'s masses if there is one, and a known horizon."""

    law: Finite
    schedule: Schedule | None

    def values_of_units(self, horizon: int, most: int) -> tuple[Floats, float]:
        """h_{n+1}(b) for b = 1, …, most; and a bound on the error of their sum."""
        law = self.law
        if len(law) == 1:
            return np.full(most, law.highest), 0.0
        floor = _VALUE_FLOOR * min(float(law.gaps[:-1].min()), law.mean)
        no_table = np.zeros((0, 0), np.int32)
        worth = self._solve(horizon, most, floor, no_table, self.value_steps(horizon, most))
        return worth, 2 * horizon * most * floor

    def fill_least_budgets(self, table: Array) -> None:
        """Write entry [t, j]: the least budget that accepts level j with t candidates remaining."""
        horizon = len(table) - 1
        self._solve(horizon, horizon, 0.0, table, self.decision_steps(horizon))
        if self.schedule is not None:  # the worst value ties once no better one can need the unit
            better = self.schedule.period_masses(np.arange(1, horizon))[:, :-1].any(axis=1)
            table[2:, -1] = 1 + np.cumsum(better)

    def _solve(
        self, periods: int, most: int, tolerance: float, table: Array, steps: float
    ) -> Floats:
        from .kernels.dynamic_program import solve

        law = self.law
        scale = 2.0 ** math.frexp(law.highest)[1]  # a power of two, so that scaling rounds nothing
        floor = max(tolerance / scale, _DECISION_FLOOR)
        slopes = boundary_slopes(law) if self.schedule is None else np.zeros(0)
        resolution = max(floor, _DECISION_RESOLUTION)
        stages = (self.schedule or law).stages
        arguments = law.values / scale, stages, slopes, periods, most, floor, resolution, table
        return scale * run_kernel("the dynamic program", periods, steps, solve, *arguments)

    def value_steps(self, horizon: int, most: int) -> float:
        """Roughly the nanoseconds that `values_of_units` takes."""
        levels = len(self.law)
        if levels == 1:
            return 0.0
        band = min(most, 10 * levels * math.sqrt(horizon))
        return horizon * (band / 4 + 15 * min(levels, most) + levels)

    def decision_steps(self, horizon: int) -> float:
        """Roughly the nanoseconds that `fill_least_budgets` takes."""
        law = self.law
        periods: float = horizon
        if self.schedule is None:
            # Past this time every boundary is a line: h − a_j falls like exp(−t f_j² / 2).
            least_mass = max(law.probabilities[1:-1].min(initial=1), 1e-9)
            periods = min(horizon, 1300 / least_mass**2)
        band = min(periods / 2, 25 * len(law) * math.sqrt(periods))
        return float(periods * (band / 4 + 15 * len(law)))


def boundary_slopes(law: Finite) -> Floats:
    """The limit of least budget / time for each level.

    It is the ratio s at which a shortage of better candidates and a surplus of worse ones are
    equally unlikely: KL(s ‖ P(X > a)) = KL(s ‖ P(X ≥ a)).
    """
    mass = law.probabilities[1:-1]
    worse = np.cumsum(law.probabilities[::-1])[::-1][2:]
    rejecting, accepting = np.log1p(mass / worse), np.log1p(mass / law.above[1:-1])
    return np.concatenate([[0.0], rejecting / (rejecting + accepting), [1.0]])
