"""The boundary agent's policy: a learned least budget for each time and ability."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from msec_env import ThresholdPolicy
from msec_env.utils.arrays import Array, Floats, Ints


def coordinates(points: ArrayLike, knots: Floats) -> Floats:
    """Where the points lie among increasing knots: 2.5 is halfway from knot 2 to knot 3."""
    return np.asarray(np.interp(np.asarray(points), knots, np.arange(len(knots))))


class BoundaryAgent(ThresholdPolicy):
    """Accept when the budget is at least `least[time, ability]`, which is linear between knots.

    Past the last time, each boundary keeps its ratio of budget to time.
    """

    borrowed = False

    def __init__(self, arrays: Mapping[str, Array]) -> None:
        super().__init__(self._least_ability)
        self.times = arrays["times"]
        self.abilities = arrays["abilities"]
        self.least = arrays["least"]
        if self.least.shape != (len(self.times), len(self.abilities)) or self.least.size == 0:
            raise ValueError("the boundary does not fit its knots")

    def _least_ability(self, time_remaining: Ints, budget: Ints) -> Floats:
        times, row = np.unique(time_remaining, return_inverse=True)
        stretch = np.maximum(times / self.times[-1], 1.0)
        least = np.array(
            [np.interp(times, self.times, column) * stretch for column in self.least.T]
        )
        # The boundary falls as the ability rises: count the knots that the budget cannot afford.
        refused = np.zeros(row.shape, dtype=np.int64)
        for knot in least:
            refused += knot[row] > budget

        # The threshold lies between the last knot that is refused and the first that is not.
        last = len(self.abilities) - 1
        worse, better = np.maximum(refused - 1, 0), np.minimum(refused, last)
        high, low = least[worse, row], least[better, row]
        short = np.divide(budget - low, high - low, out=np.zeros(row.shape), where=high > low)
        between = self.abilities[better] - short * (self.abilities[better] - self.abilities[worse])
        # Above the best knot the boundary is flat, and so it is below the worst.
        threshold = np.select([refused > last, refused > 0], [np.inf, between], default=0.0)
        return np.where(budget >= time_remaining, 0.0, threshold)
