"""What learned-dp keeps of the episode so far, and the inputs that its network gets from that.

Nothing here depends on a later request, on the episode's size, or on a unit of money.
"""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from msec_env import Clock, Recorded
from msec_env.bid_prices import BidPrices
from msec_env.utils.arrays import Array, Floats, Ints

INPUTS = 19
_QUANTILES_KEPT = 2000
_RECENT_PRICES, _RECENT_GAPS = 5, 10  # about how many requests each running mean covers
_PRIOR_REQUESTS = 8  # the pace of demand is believed as far as the requests outnumber these


def contrast(one: Array | float, other: Array | float) -> Floats:
    """`msec_env.features.contrast` for arrays: close to log(one / other), but within ±2."""
    return np.asarray(2 * (one - other) / np.maximum(one + other, 1e-300))


class Fit(NamedTuple):
    """What the fitting groups say: DP's prices, the law of a value, and the size of a group."""

    prices: BidPrices
    capacity: int
    values: Floats
    """Evenly spaced order statistics, rising."""
    mean_value: float
    mean_size: float
    longest: int

    @classmethod
    def of(cls, history: Recorded, clock: Clock, prices: BidPrices, capacity: int) -> Self:
        """From the fitting groups, with their clock and their bid prices."""
        pooled = np.sort(np.concatenate(history.sequences))
        kept = min(len(pooled), _QUANTILES_KEPT)
        places = ((np.arange(kept) + 0.5) * len(pooled) / kept).astype(np.int64)
        mean_size = float(clock.mean_size)
        return cls(prices, capacity, pooled[places], history.mean, mean_size, clock.longest)

    def to_arrays(self) -> dict[str, Array]:
        """Its saved form."""
        return {
            "bid_prices": self.prices.table,
            "times_a_row": np.array(self.prices.times_a_row),
            "capacity": np.array(self.capacity),
            "values": self.values,
            "mean_value": np.array(self.mean_value),
            "mean_size": np.array(self.mean_size),
            "longest": np.array(self.longest),
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> Self:
        """From its saved form."""
        return cls(
            BidPrices(arrays["bid_prices"], int(arrays["times_a_row"])),
            int(arrays["capacity"]),
            arrays["values"],
            float(arrays["mean_value"]),
            float(arrays["mean_size"]),
            int(arrays["longest"]),
        )

    def quantile_of(self, ability: Floats) -> Floats:
        """The share of the fitting values below each ability, with ties counted half."""
        below = self.values.searchsorted(ability, side="left")
        up_to = self.values.searchsorted(ability, side="right")
        return np.asarray((below + up_to) / (2 * len(self.values)))


class Memory(NamedTuple):
    """A few sums for each episode, the current request included. All start at 0."""

    time: Floats
    ability: Floats
    seen: Floats
    mean: Floats
    squares: Floats
    """The squared deviations from the mean, summed."""
    recent_mean: Floats
    highest: Floats
    quantile_surplus: Floats
    """How far the abilities' quantiles in the fit were above a half, summed."""
    recent_gap: Floats
    """How far the time shown fell between requests: 1 where demand is as expected."""

    @classmethod
    def blank(cls, episodes: int) -> Self:
        """For episodes that have not begun."""
        return cls(*np.zeros((len(cls._fields), episodes)))

    def rows(self, which: Array | slice) -> "Memory":
        """Of some of the episodes."""
        return Memory(*(column[which] for column in self))

    def after(self, time: Ints, ability: Floats, fit: Fit) -> "Memory":
        """With one more request in each episode."""
        is_first = self.seen == 0
        seen = self.seen + 1
        mean = self.mean + (ability - self.mean) / seen
        recent_weight = 1 / np.minimum(seen, _RECENT_PRICES)
        gap = np.maximum(np.where(is_first, fit.longest, self.time) - time, 0)
        earlier_gaps = np.where(is_first, 1.0, self.recent_gap)
        return Memory(
            time=np.maximum(time, 1).astype(np.float64),
            ability=ability,
            seen=seen,
            mean=mean,
            squares=self.squares + (ability - self.mean) * (ability - mean),
            recent_mean=self.recent_mean + recent_weight * (ability - self.recent_mean),
            highest=np.maximum(self.highest, ability),
            quantile_surplus=self.quantile_surplus + fit.quantile_of(ability) - 0.5,
            recent_gap=earlier_gaps + (gap - earlier_gaps) / _RECENT_GAPS,
        )

    def inputs(self, budget: Ints, fit: Fit) -> Array:
        """The network's inputs at these budgets, a row for each episode. Each is about ±2."""
        time, ability, seen, mean = self.time, self.ability, self.seen, self.mean
        deviation = np.sqrt(np.maximum(self.squares, 0) / seen)
        doubtful_deviation = np.sqrt(deviation**2 + (0.1 * mean) ** 2 / seen + 1e-300)
        expected = np.maximum(fit.mean_size + 1.5 - time, 0.5)  # requests by now, this included
        pace = (seen + _PRIOR_REQUESTS) / (expected + _PRIOR_REQUESTS)
        time_at_this_pace = 1 + (time - 1) * pace
        price = fit.prices.at(time, budget)

        where_it_stands = [
            2 / np.sqrt(time),
            1 - 2 * np.minimum(time / fit.longest, 1),
            2 / np.sqrt(seen),
            2 / np.sqrt(budget),
            2 * np.minimum(budget / time, 2) - 1.5,
        ]
        this_request = [
            contrast(ability, price),
            contrast(ability, mean),
            contrast(ability, self.highest),
            np.clip((ability - mean) / doubtful_deviation, -3, 3) / 1.5,
            4 * fit.quantile_of(ability) - 2,
        ]
        prices_so_far = [
            contrast(mean, price),
            2 * contrast(self.recent_mean, mean),
            2 * contrast(seen * mean + 2 * fit.mean_value, (seen + 2) * fit.mean_value),
            4 * self.quantile_surplus / (seen + 3),
            np.minimum(deviation / np.maximum(mean, 1e-300), 4) / 1.5,
        ]
        demand_so_far = [
            2 * contrast(seen + 3, expected + 3),
            contrast(1.0, self.recent_gap),
            contrast(budget, time_at_this_pace),
            contrast(ability, fit.prices.at(np.round(time_at_this_pace), budget)),
        ]
        columns = where_it_stands + this_request + prices_so_far + demand_so_far
        return np.stack(columns, axis=-1, dtype=np.float32)
