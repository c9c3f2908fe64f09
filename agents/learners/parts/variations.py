"""Groups that might have been: the recorded ones, with other demand, prices and order.

A few hundred groups are soon learned by heart, and they show no shift that has not happened yet.
"""

from typing import NamedTuple

import numpy as np

from msec_env import Clock, Recorded
from msec_env.utils.arrays import Floats, Ints

_SHARE_RESCALED, _DEMAND_SPREAD, _MOST_DEMAND, _PRICE_SPREAD = 0.7, 0.35, 2.5, 0.2
_SHARE_SHUFFLED, _SHUFFLING_REACH, _BORROWING_REACH = 0.8, 2.5, 6
_SHARE_REDRAWN, _REDRAWING_REACH = 0.1, 0.04
_LONGEST_IN_MEANS, _SHORTEST_CUT = 6, 100


class Group(NamedTuple):
    """Requests in order of arrival, each with the time that it is shown."""

    values: Floats
    times: Ints


class Variations:
    """Draws groups from some recorded episodes on their clock."""

    def __init__(self, history: Recorded, clock: Clock, random: np.random.Generator) -> None:
        self._history, self._clock, self._random = history, clock, random
        self._longest = max(_LONGEST_IN_MEANS * clock.longest, _SHORTEST_CUT)

        times = clock.time_shown(np.concatenate(history.offsets))
        by_time = np.lexsort((random.random(len(times)), times))
        self._pooled = Group(np.concatenate(history.sequences)[by_time], times[by_time])

    def sample(self, requests: int) -> list[Group]:
        """Groups with about this many requests in all. Each recorded one gets its turn."""
        groups: list[Group] = []
        while requests > 0:
            for number in self._random.permutation(len(self._history.sequences)).tolist():
                group = self._varied(number)
                requests -= max(len(group.values), 1)
                if len(group.values):
                    groups.append(group)
                if requests <= 0:
                    break
        return groups

    def _varied(self, number: int) -> Group:
        random = self._random
        offsets = self._history.offsets[number][: self._longest]
        values = self._history.sequences[number][: self._longest]
        group = Group(values, self._clock.time_shown(offsets))
        if random.random() < _SHARE_RESCALED:
            group = self._rescaled(group)
        if random.random() < _SHARE_SHUFFLED:
            group = self._shuffled(group)
        if random.random() < _SHARE_REDRAWN:
            group = self._redrawn(group)
        return group

    def _rescaled(self, group: Group) -> Group:
        """Thinned or doubled requests, at another level of prices."""
        random, size = self._random, len(group.values)
        demand = min(random.lognormal(0, _DEMAND_SPREAD), _MOST_DEMAND)
        copies = int(demand) + (random.random(size) < demand % 1)
        kept = np.repeat(np.arange(size), copies)

        # An extra request takes a neighbour's value: a repeat would give itself away.
        is_extra = np.diff(kept, prepend=-1) == 0
        steps = random.integers(-_BORROWING_REACH, _BORROWING_REACH + 1, len(kept))
        sources = np.clip(kept + is_extra * steps, 0, size - 1)
        level = random.lognormal(0, _PRICE_SPREAD)
        return Group(level * group.values[sources], group.times[kept])

    def _shuffled(self, group: Group) -> Group:
        """Neighbouring values change places."""
        size = len(group.values)
        places = np.arange(size) + self._random.normal(0, _SHUFFLING_REACH, size)
        return Group(group.values[places.argsort()], group.times)

    def _redrawn(self, group: Group) -> Group:
        """Values from all groups at about the same time, as DP's own model has them."""
        pooled, size = self._pooled, len(self._pooled.values)
        first = pooled.times.searchsorted(group.times, side="left")
        last = pooled.times.searchsorted(group.times, side="right")
        places = self._random.uniform(first, last)
        places += self._random.normal(0, _REDRAWING_REACH * size, len(places))
        return Group(pooled.values[np.clip(places.astype(np.int64), 0, size - 1)], group.times)
