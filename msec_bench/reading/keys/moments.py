"""A column of dates, under each order of day, month and year that fits all of it."""

import re
from array import array
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from msec_env import InputError
from msec_env.utils.arrays import Array, Floats
from msec_env.utils.checks import argument

from ...text import remedy
from ..cells import Cells
from .clocks import split_moment
from .dates import YEAR, day_of, way_out
from .options import DATE_ORDERS, DATES_OPTION_SERVED, IdleOptionNote

SECONDS_A_DAY = 86_400
AS_NUMBERS = "number"
"""The reading of digits that takes them for no date."""

Readings = dict[str, Floats]
"""For each order that fits: the ordinal of every distinct day."""

_SHOWS_ITS_YEAR = re.compile(rf"(?<!\d){YEAR}(?!\d)|\d{{7}}|'\d|^\D+[4-9]\d$")


class Moments(NamedTuple):
    """Cells, each parted into its day and its time.

    Attributes:
        days: the distinct texts of the days.
        places: each cell's day among those.
        seconds: each cell's time of day.
        zone_starts: the first cell in each time zone.
        ahead: of local times, the seconds that each is ahead of UTC; NaN where that is unknown.
    """

    days: Cells
    places: Array
    seconds: Floats
    zone_starts: list[int]
    ahead: Floats


def part_moments(cells: Cells, local: bool) -> Moments:
    """With the times that the clocks show if `local`; or else in UTC, where the zone is known."""
    seconds, ahead = array("d"), array("f")
    zone_starts: dict[str, int] = {}

    def each_day() -> Iterator[str]:
        for day, time in map(split_moment, cells.texts()):
            zone_starts.setdefault(time.zone, len(seconds))
            seconds.append(time.local if local else time.in_zone)
            if local:
                ahead.append(time.local - time.in_zone if time.zone == "UTC" else np.nan)
            yield day

    days, places = cells._replace(each=each_day, whole=cells.cell).distinct()
    return Moments(
        days, places, np.frombuffer(seconds), list(zone_starts.values()), np.array(ahead)
    )


def note_not_as_dates(cells: Cells) -> None:
    """For a column that hints at dates, but was sorted as something else."""
    cells.notes.append(
        f"did not sort the rows as dates: if they are dates, give {remedy('date_format')}"
    )


def readings_of(days: Cells, date_order: str | None, may_be_numbers: bool = False) -> Readings:
    """At least one reading. Digits that `may_be_numbers` also have the reading AS_NUMBERS."""
    if date_order is not None:
        return _reading_in_order(days, date_order)
    orders = [*DATE_ORDERS, AS_NUMBERS] if may_be_numbers else DATE_ORDERS
    fitting = days.readings(partial(_ordinal, "the whole column"), orders)
    as_dates = {order: fitting[order] for order in DATE_ORDERS if order in fitting}
    readings = _plausible(days, as_dates)
    if may_be_numbers:
        if not readings:
            note_not_as_dates(days)
        readings[AS_NUMBERS] = fitting[AS_NUMBERS]
    if not readings:
        raise days.refusal(0, f"leaves its year in doubt: {way_out()}")
    return readings


def _reading_in_order(days: Cells, date_order: str) -> Readings:
    if all(len({day_of(order, text) for order in DATE_ORDERS}) == 1 for text in days.each()):
        days.notes.append(
            IdleOptionNote(
                f"{remedy('date_order')} had no effect, since these dates show their own order"
            )
        )
    else:
        days.notes.append(DATES_OPTION_SERVED)
    return days.readings(partial(_ordinal, argument("date_order", date_order)), [date_order])


def _ordinal(allowed_by: str, order: str, text: str) -> float:
    """The day's number under this order. A ValueError says that it has none."""
    if order == AS_NUMBERS:
        return float(text)
    day = day_of(order, text)
    if day is None:
        raise ValueError(f"is no date in a format that {allowed_by} allows: {way_out()}")
    return day.toordinal()


def check_readings_agree(days: Cells, readings: Readings, outcomes: list[Array], what: str) -> None:
    """Refuse days whose readings have different `outcomes`. `what` says what would differ."""
    differ = np.ptp(outcomes, axis=0) > 0
    if differ.any():
        raise _ambiguous(days, int(differ.argmax()), readings, what)


def _ambiguous(days: Cells, index: int, readings: Readings, what: str) -> InputError:
    # Digits with the year first sort as their numbers do.
    orders = dict.fromkeys("ymd" if order == AS_NUMBERS else order for order in readings)
    return days.refusal(
        index,
        f"can be read in more than one order, and {what}: set {argument('date_order')} to "
        f"{' or '.join(orders)}, or give {argument('date_format')}",
    )


def ranks_of(keys: Array) -> Array:
    """0 for the least key, 1 for the next that differs, and so on."""
    return np.asarray(np.unique(keys, return_inverse=True)[1])


def _plausible(days: Cells, readings: Readings) -> Readings:
    """Without the readings that nobody means."""
    texts = list(days.each())
    if "dmy" in readings and all("." in text for text in texts):
        readings.pop("mdy", None)  # dates with points are never month first
    if any(map(_SHOWS_ITS_YEAR.search, texts)):
        return readings

    # The year has two digits, so a wrong reading shows only by scattering the rows over years.
    years = {order: float(np.ptp(ordinals)) / 365.25 for order, ordinals in readings.items()}
    has_two_fields = len(re.findall(r"\d+|[^\W\d_]{3,}", texts[0])) == 2
    if has_two_fields:  # Jan-25 is a month only among other months, and "Jan 25" never is
        most_years = 0 if " " in texts[0] else 1 + len(texts) / 6
        return {order: readings[order] for order in readings if years[order] < most_years}
    if _year_is_not_first(days, readings, years):
        del readings["ymd"]
    if any(years[order] >= 10 for order in readings):  # as an hour or a day taken for a year does
        days.notes.append(
            "read the years as two digits, which spreads the rows over ten years or more: if "
            f"that is wrong, give {remedy('date_format')}"
        )
    return {order: readings[order] for order in readings if years[order] < 60}


def _year_is_not_first(days: Cells, readings: Readings, years: dict[str, float]) -> bool:
    """Whether taking the first field for the year scatters the rows far more than need be."""
    if "ymd" not in readings:
        return False
    texts = list(days.each())
    is_wider = years["ymd"] > 2 * min(years.values())
    is_sparse = years["ymd"] > min(10, len(texts) / 3)
    if not (is_wider and is_sparse):
        return False
    if years["ymd"] >= 10:
        return True
    is_older = readings["ymd"].max() < max(ordinals.max() for ordinals in readings.values())
    if is_older and not texts[0].isdigit():
        days.notes.append(
            f"took the years to come last: if they come first, set {remedy('date_order')}"
        )
        return True
    return False
