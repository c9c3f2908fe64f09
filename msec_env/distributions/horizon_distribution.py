"""The law of an episode's number of candidates, where that number is hidden."""

from itertools import accumulate

import numpy as np

from ..draws import ENDING, uniform
from ..dynamics import candidates_before_the_end
from ..layouts import EndTable
from ..utils.arrays import Array, Floats, Ints
from ..utils.checks import InputError


class HorizonDistribution:
    """The horizon N is one of `horizons`, which rise, with chances in proportion to `weights`.

    The time remaining counts down from the longest. So the candidate at time t is number
    longest − t + 1, and it comes only if N is at least that. Every method below takes for granted
    that the episode has lasted to the time that it is asked about.
    """

    def __init__(self, horizons: list[int], weights: list[int]) -> None:
        self.horizons: Ints = np.array(horizons, dtype=np.int64)
        self.longest = horizons[-1]

        # Python's integers keep every sum exact. Entry i sums over the horizons from i on.
        self._weights = np.array(weights, dtype=object)
        self._weight_from = _sums_from_each(self._weights)
        self._candidates_from = _sums_from_each(self._weights * self.horizons.astype(object))

        at_least = _quotients(self._weight_from, self._weight_from[0])
        self.table = EndTable(self.horizons, at_least)

    def check_time(self, time: int) -> None:
        """Refuse a time remaining that no episode has."""
        if time > self.longest:
            raise InputError(
                f"the time remaining is {time:,}, but the longest horizon is {self.longest:,}"
            )

    def _first_possible(self, times: Array | int) -> Array:
        """The place of the shortest horizon that has a candidate at each of these times."""
        self.check_time(int(np.max(times, initial=0)))
        gone = self.longest - np.maximum(times, 1)
        return np.asarray(self.horizons.searchsorted(gone, side="right"))

    def draw(self, key: int, time: int) -> int:
        """The candidates of the episode with this key, if it starts at this time remaining."""
        return int(candidates_before_the_end(*self.table, time, uniform(key, ENDING)))

    def outcomes(self, time: int) -> tuple[Ints, Floats]:
        """How many candidates may come from this time on, and the chance of each number."""
        first = int(self._first_possible(time))
        counts = self.horizons[first:] - (self.longest - time)
        return counts, _quotients(self._weights[first:], self._weight_from[first])

    def chance_to_last(self, start: Array | int, times: Array) -> Floats:
        """The chance that a candidate comes at each of `times`, given one at time `start`."""
        lasting = self._weight_from[self._first_possible(times)]
        return _quotients(lasting, self._weight_from[self._first_possible(start)])

    def exact_to_come(self, times: Array) -> tuple[Array, Array]:
        """`expected_to_come` as numerators and denominators, in Python's integers."""
        first = self._first_possible(times)
        gone = np.asarray(self.longest - times).astype(object)
        denominators = np.asarray(self._weight_from[first], dtype=object)
        numerators = np.asarray(self._candidates_from[first] - gone * denominators, dtype=object)
        return numerators, denominators

    def expected_to_come(self, times: Array) -> Floats:
        """The expected number of candidates from each time on, the current one included."""
        return _quotients(*self.exact_to_come(times))

    @property
    def sure_from(self) -> int:
        """The time remaining from which the episode can only run to the very end."""
        return self.longest - int(self.horizons[-2])


def _sums_from_each(terms: Array) -> Array:
    return np.array(list(accumulate(terms[::-1]))[::-1], dtype=object)


def _quotients(numerators: Array | int, denominators: Array | int) -> Floats:
    """Of integers of any size, each rounded once."""
    exact = np.asarray(numerators, dtype=object) / np.asarray(denominators, dtype=object)
    return np.asarray(exact, dtype=np.float64)
