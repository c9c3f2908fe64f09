"""DP's bid prices on the real clock, as a table that a revenue manager can apply by hand."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from msec_env import Clock, Problem
from msec_env.bid_prices import fit_bid_prices
from msec_env.distributions.parts import clocked
from msec_env.problem import checked_problem
from msec_env.utils.arrays import Floats
from msec_env.utils.checks import whole_number
from msec_env.utils.files import PathLike, csv_text
from msec_env.utils.limits import check_memory

from ..clock_times import ClockTimes
from ..reading.keys.moments import SECONDS_A_DAY
from .clock_games import check_clock_moves, notes_on_binning

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_WHOLE_OFFSETS = 5000
_AN_INSTANT = 1e-11  # of the longest offset, rounded up to a power of ten
_CAPACITIES_DRAWN = 7


@dataclass(frozen=True, eq=False)
class BidPriceTable:
    """Accept a request when its value is at least the price for its time and the capacity left.

    Attributes:
        clock: that of the groups that it was fitted to.
        offsets: the time of each row, earliest first. A row holds until the next one's time, and
            the first row holds before its own too.
        prices: a row for each of those, and a column for each capacity from 1.
        notes: any caveats.
    """

    clock: Clock
    offsets: Floats
    prices: Floats
    notes: list[str]

    def to_csv(self) -> str:
        """The table as text. Its first column has the times, in the file's own units."""
        times = ClockTimes.of(self.clock)
        header = [times.value, *range(1, self.prices.shape[1] + 1)]
        rows = (
            [times.text(offset), *(f"{price:.12g}" for price in prices.tolist())]
            for offset, prices in zip(self.offsets.tolist(), self.prices, strict=True)
        )
        return csv_text(header, rows)

    def plot(self, path: PathLike | None = None, overwrite: bool = False) -> "Figure":
        """The price along the clock for a few capacities. With a `path`, it is also saved."""
        from ..plots import label_clock_axis, panels, saved

        figure, (axes,) = panels(size=(8, 4.4))
        times = ClockTimes.of(self.clock)
        roots = np.linspace(1, self.prices.shape[1] ** 0.5, _CAPACITIES_DRAWN)
        for capacity in np.unique(np.round(roots**2).astype(int)):
            prices = self.prices[:, capacity - 1]
            axes.step(times.on_an_axis(self.offsets), prices, where="post", label=f"{capacity:,}")
        axes.set(title="DP's bid price: the least value to accept", ylabel="price", ylim=0)
        label_clock_axis(axes, times)
        figure.legend(title="capacity left", loc="outside right upper", frameon=False)
        return saved(figure, path, overwrite)


def bid_price_table(problem: Problem) -> BidPriceTable:
    """`msec table --clock`, from Python: the prices that `dp` plays by on the clock.

    Args:
        problem: its distribution is a `Recorded` with offsets, and its budget the capacity.

    Returns:
        The price for each time, and for each capacity up to the budget.

    Raises:
        InputError: if the problem has no clock, or the table would be past the limits.

    >>> from msec_env import Recorded
    >>> past = Recorded([[100, 100], [100, 100]], offsets=[[-1, 0], [-1, 0]], unit="days")
    >>> print(bid_price_table(Problem(distribution=past, budget=2)).to_csv(), end="")
    days_before,1,2
    1,87.5,50
    0,50,0
    -1,0,0
    """
    history, clock = clocked(checked_problem(problem).distribution, "a table of bid prices")
    capacity = whole_number("budget", problem.budget, 1)
    check_clock_moves(clock)
    fitted = fit_bid_prices(history, capacity)

    offsets = _offsets_to_list(clock, fitted.times_a_row)
    check_memory("the table", 40 * len(offsets) * capacity, "Lower the budget")
    prices = fitted.at(clock.time_shown(offsets)[:, None], np.arange(1, capacity + 1))
    return BidPriceTable(clock, offsets, prices, notes_on_binning(clock, capacity))


def _offsets_to_list(clock: Clock, times_a_row: int) -> Floats:
    """Every whole day or number; or, for finer times, each at which the prices change.

    A row holds until the next. The time shown moves at each fitted offset, and again just after.
    """
    fitted = clock.offsets
    are_whole = (fitted % 1 == 0).all()
    if are_whole:
        step = 1.0
    elif ClockTimes.of(clock) is ClockTimes.TIME_OF_DAY:
        step = 1 / SECONDS_A_DAY
    else:
        step = _AN_INSTANT * 10 ** np.ceil(np.log10(max(np.abs(fitted).max(), 1)))
    offsets = np.unique(np.concatenate([[fitted[0] - step], fitted, fitted + step]))
    if ClockTimes.of(clock) is ClockTimes.TIME_OF_DAY:  # it is written in whole seconds
        seconds = np.ceil(np.round(offsets * SECONDS_A_DAY, 6)).clip(0, SECONDS_A_DAY - 1)
        offsets = np.unique(seconds) / SECONDS_A_DAY

    rows = (clock.time_shown(offsets) - 1) // times_a_row
    is_new = np.diff(rows, prepend=-1) != 0
    is_new[:2] = rows[0] != rows[1], True
    offsets = offsets[is_new]
    if are_whole and np.ptp(fitted) < _MOST_WHOLE_OFFSETS:
        return np.union1d(offsets, np.arange(fitted[0], fitted[-1] + 1))
    return np.asarray(offsets)
