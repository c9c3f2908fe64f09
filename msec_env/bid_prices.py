"""The optimal policy for random arrivals along a booking curve (Lee and Hersh, 1993).

The model has a period for each past request, in order of offset. A period holds a request with
chance p = 1 / (the number of past groups). Its value X is drawn from the past requests of its own
stage, so prices change along the curve. With h(b) the value of the b-th unit of capacity, and
S(y) = E[(X − y)₊], one period earlier it is

    h′(b) = h(b) + p × (S(h(b)) − S(h(b − 1))),    starting from h(b) = 0 and with h(0) = ∞.

It is here, and not among the baselines, because a learner starts from it too.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .clock import Clock
from .distributions import Distribution, Recorded
from .distributions.parts import clocked
from .dynamics import add_a_period
from .utils.arrays import Floats, Ints
from .utils.limits import check_work
from .utils.progress import tracked

_STAGES, _FEWEST_IN_A_STAGE = 10, 20
_MOST_PERIODS, _MOST_STEPS, _MOST_CELLS = 50_000, 2 * 10**8, 10**7


class BidPrices(NamedTuple):
    """The least value to accept, by the time shown and the capacity left."""

    table: Floats
    """A row for each run of `times_a_row` times from 1 up, and a column for each capacity from 1.
    The last column is for any greater capacity too."""
    times_a_row: int = 1

    def at(self, time_remaining: ArrayLike, budget: ArrayLike) -> Floats:
        """The price in each of these states. Broadcasts."""
        rows, columns = self.table.shape
        time, left = np.asarray(time_remaining, np.int64), np.asarray(budget, np.int64)
        row = np.clip((time - 1) // self.times_a_row, 0, rows - 1)
        return np.asarray(self.table[row, np.clip(left - 1, 0, columns - 1)])


class Binning(NamedTuple):
    """How a long history is made to fit the limits. With 1 and 1, nothing is binned."""

    requests_a_period: int
    times_a_row: int


def priced_capacity(clock: Clock, budget: int) -> int:
    """The capacities that need a column. Far beyond the demand, a unit is worth nothing."""
    return max(min(budget, clock.longest + 12 * math.isqrt(clock.longest) + 40), 1)


def binning_for(clock: Clock, budget: int) -> Binning:
    """The finest periods and rows within the limits. A period holds at most one request."""
    requests, capacity = int(clock.counts.sum()), priced_capacity(clock, budget)
    most_periods = min(_MOST_PERIODS, _MOST_STEPS / capacity)
    return Binning(
        requests_a_period=min(math.ceil(requests / most_periods), clock.groups),
        times_a_row=math.ceil(clock.longest * capacity / _MOST_CELLS),
    )


def fit_bid_prices(history: Distribution, budget: int) -> BidPrices:
    """Solve the model for these episodes, and for every capacity up to `budget`."""
    recorded, clock = clocked(history, "a table of bid prices")
    capacity, binning = priced_capacity(clock, budget), binning_for(clock, budget)
    requests_after_row = _typical_requests_after(clock, binning.times_a_row)
    periods_after_row = np.round(requests_after_row / binning.requests_a_period)
    periods = int(periods_after_row.max())
    check_work("the bid prices", periods * (10_000 + 20.0 * capacity), "Lower the budget")

    table = np.zeros((len(periods_after_row), capacity))
    row = int(periods_after_row.searchsorted(0, side="right"))
    chance = binning.requests_a_period / clock.groups
    stages = _stage_of_each_period(_values_latest_first(recorded), binning, periods)
    prices = np.zeros(capacity)
    for period, stage in enumerate(tracked(stages, "Bid prices", periods), 1):
        add_a_period(prices, chance * np.interp(prices, stage.values, stage.excess))
        while row < len(table) and periods_after_row[row] == period:
            table[row] = prices
            row += 1
    return BidPrices(table, binning.times_a_row)


def _typical_requests_after(clock: Clock, times_a_row: int) -> Floats:
    """For each row of the table, how many past requests follow one that is shown its times."""
    rows = (clock.longest - 1) // times_a_row + 1
    row_of_offset = (clock.time_shown(clock.offsets) - 1) // times_a_row
    counts = np.bincount(row_of_offset, clock.counts, rows)
    totals = np.bincount(row_of_offset, clock.counts * clock.still_to_come(clock.offsets), rows)

    middle_of_row = times_a_row * np.arange(rows) + (times_a_row - 1) / 2
    typical = np.where(counts > 0, totals / np.maximum(counts, 1), middle_of_row)
    return np.asarray(clock.groups * np.minimum(typical, float(clock.mean_size)))


def _values_latest_first(history: Recorded) -> Floats:
    order: Ints = np.concatenate(history.offsets).argsort(kind="stable")
    return np.asarray(np.concatenate(history.sequences)[order[::-1]])


class _Stage(NamedTuple):
    """S(y) at 0 and at each of a stage's values. It is linear in between."""

    values: Floats
    excess: Floats

    @classmethod
    def of(cls, samples: Floats) -> "_Stage":
        values = np.unique(np.append(samples, 0.0))
        share_above = 1 - np.sort(samples).searchsorted(values[:-1], side="right") / len(samples)
        pieces = np.append(share_above * np.diff(values), 0.0)
        return cls(values, np.cumsum(pieces[::-1])[::-1].copy())


def _stage_of_each_period(values: Floats, binning: Binning, periods: int) -> Iterator[_Stage]:
    """The last period first. The stages have equal numbers of past requests."""
    count = min(max(len(values) // _FEWEST_IN_A_STAGE, 1), _STAGES)
    stages = [_Stage.of(samples) for samples in np.array_split(values, count)]
    for period in range(periods):
        request = period * binning.requests_a_period
        yield stages[min(request * count // len(values), count - 1)]
