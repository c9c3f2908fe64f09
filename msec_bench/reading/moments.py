"""A column of dates as seconds, if the orders of day, month and year that fit it all agree."""

import re
from array import array
from collections.abc import Iterator

import numpy as np

from msec_env.arrays import Floats

from .cells import Cells
from .dates import DATE_ORDERS, WAY_OUT, YEAR, day_of, split_moment

NOT_AS_DATES = "did not sort the rows as dates: if they are dates, give --date-format"


def _plausible(cells: Cells, readings: dict[str, Floats]) -> dict[str, Floats]:
    """Without the readings that nobody means."""
    days = list(cells.each())
    if "dmy" in readings and all("." in day for day in days):
        readings.pop("mdy", None)  # dates with points are never month first
    if any(re.search(rf"(?<!\d){YEAR}(?!\d)|\d{{7}}|'\d|^\D+[4-9]\d$", day) for day in days):
        return readings
    years = {order: float(np.ptp(it)) / 365.25 for order, it in readings.items()}
    if len(re.findall(r"\d+|[^\W\d_]{3,}", days[0])) == 2:  # Jan-25 is a month only among months
        longest = 0 if " " in days[0] else 1 + len(days) / 6
        return {order: it for order, it in readings.items() if years[order] < longest}
    # Days that are taken for years scatter the rows.
    if years.get("ymd", 0) > max(2 * min(years.values(), default=0), min(10, len(days) / 3)):
        if years["ymd"] >= 10:
            del readings["ymd"]
        elif readings["ymd"].max() < np.max([*readings.values()]) and not days[0].isdigit():
            cells.notes.append("took the years to come last: if they come first, set --date-order")
            del readings["ymd"]
    if any(years[order] >= 10 for order in readings):  # as an hour or a day taken for a year does
        spread = "read the years as two digits, which spreads the rows over ten years or more"
        cells.notes.append(f"{spread}: if that is wrong, give --date-format")
    return {order: it for order, it in readings.items() if years[order] < 60}


def _day_numbers(days: Cells, date_order: str | None, may_be_numbers: bool) -> Floats:
    def number(order: str, text: str) -> float:
        if order == "number":
            return float(text)
        if day := day_of(order, text):
            return day.toordinal()
        allowing = f"--date-order {date_order}" if date_order else "the whole column"
        raise ValueError(f"is no date in a format that {allowing} allows: {WAY_OUT}")

    texts = list(days.each())
    if date_order is not None:
        if all(len({day_of(order, text) for order in DATE_ORDERS}) == 1 for text in texts):
            days.notes.append("--date-order had no effect, since these dates show their own order")
        return days.readings(number, [date_order])[date_order]
    readings = days.readings(number, [*DATE_ORDERS, *["number"] * may_be_numbers])
    as_numbers = [readings.pop("number")] if may_be_numbers else []
    readings = _plausible(days, readings)
    if not (keys := [*readings.values(), *as_numbers]):
        raise days.refusal(0, f"leaves its year in doubt: {WAY_OUT}")
    if not readings:
        days.notes.append(NOT_AS_DATES)
    ranks = [np.unique(it, return_inverse=True)[1] for it in keys]
    for at in np.flatnonzero(np.ptp(ranks, axis=0)):
        doubt = "can be read in more than one order, and the rows then sort differently"
        orders = " or ".join(dict.fromkeys([*readings, *["ymd"] * may_be_numbers]))
        options = f"set --date-order to {orders}, or give --date-format"
        raise days.refusal(int(at), f"{doubt}: {options}")
    return keys[0]


def moments_of(cells: Cells, date_order: str | None, may_be_numbers: bool) -> Floats:
    seconds, zones = array("d"), dict[str, int]()

    def each_day() -> Iterator[str]:
        for day, second, zone in map(split_moment, cells.texts()):
            zones.setdefault(zone, len(seconds))
            seconds.append(second)
            yield day

    days, places = cells._replace(each=each_day, whole=cells.cell).distinct()
    moments = np.frombuffer(seconds)
    if any(days.each()):
        numbers = _day_numbers(days, date_order, may_be_numbers)
        moments += (86_400 * (numbers - numbers.min()))[places]
    for at in list(zones.values())[1:]:
        raise cells.refusal(at, f"and a row above it have no known time zone in common: {WAY_OUT}")
    return moments
