"""Sort keys for a column of dates, numbers or codes, if the readings that fit all agree."""

import re
from array import array
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import islice

import numpy as np

from msec_env.arrays import Array, Floats

from .cells import Cells, text_in
from .codes import code_keys
from .dates import DATE_ORDERS, WAY_OUT, YEAR, by_format, day_of, is_date, split_moment
from .numbers import looks_numeric, parse_numbers

_NUMBER_OR_DAY = re.compile(rf"\d{{5,8}}|\d\d?\.{YEAR}|{YEAR}\.\d\d?|(0\d|1[0-2])\.\d\d")
_YEAR_FIRST = re.compile(rf"{YEAR}(0\d|1[0-2])(\d\d)*")
_YEAR_POINT_MONTH = re.compile(rf"{YEAR}\.(0\d|1[0-2]?)")
_NEVER_A_NUMBER = re.compile(rf"(0\d\.|0?\d{{3}}){YEAR}|{YEAR}\.10")
# Part of a date, a clock, or a month's name, unless that only starts a code such as MAR-1001.
_NEVER_A_CODE = re.compile(
    r"\d{1,4}([-/.]) ?\d\d?\1 ?\d{1,4}(?!\d)|.*(?<!\d)\d\d?([-/.])\d\d?\2(19|20)\d\d|\d\d?/\d\d"
    r"|.*\d(:\d\d|\s?(?i:[ap]m)\b)|\d\d?\W+[^\W\d]+\W+\d\d$|\d{6,8} \d|(\d\d?\.){2}$"
    r"|(?i:.*(?<![a-z])(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sept?"
    r"|oct|nov|dec|(septem|octo|novem|decem)ber)(?![a-z]|-?\d{3,}$))"
)


def is_dated(texts: list[str]) -> bool:
    """Whether most of the texts are a date in some order."""
    return 2 * sum(is_date(split_moment(text)[0]) for text in texts) > len(texts)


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
    ranks = [np.unique(it, return_inverse=True)[1] for it in keys]
    for at in np.flatnonzero(np.ptp(ranks, axis=0)):
        doubt = "can be read in more than one order, and the rows then sort differently"
        orders = " or ".join(dict.fromkeys([*readings, *["ymd"] * may_be_numbers]))
        options = f"set --date-order to {orders}, or give --date-format"
        raise days.refusal(int(at), f"{doubt}: {options}")
    return keys[0]


def _by_dates(cells: Cells, date_order: str | None, may_be_numbers: bool) -> Floats:
    seconds, zones = array("d"), dict[str, int]()

    def each_day() -> Iterator[str]:
        for day, second, zone in map(split_moment, map(text_in, cells.each())):
            zones.setdefault(zone, len(seconds))
            seconds.append(second)
            yield day

    days, places = cells._replace(each=each_day).distinct()
    moments = np.frombuffer(seconds)
    if any(days.each()):
        numbers = _day_numbers(days, date_order, may_be_numbers)
        moments += (86_400 * (numbers - numbers.min()))[places]
    for at in list(zones.values())[1:]:
        raise cells.refusal(at, f"and a row above it have no known time zone in common: {WAY_OUT}")
    return moments


def _holds_dates(cells: Cells, head: list[str], numeric: bool, date_order: str | None) -> bool:
    # Beside 2020.09, 2020.1 is an October that has lost its zero.
    padded = all(map(_YEAR_POINT_MONTH.fullmatch, head)) and any(".0" in text for text in head)
    if date_order in (None, "ymd") and (padded or all(map(_YEAR_FIRST.fullmatch, head))):
        return False  # these sort as their numbers do
    if date_order == "ymd" and all(map(str.isdigit, head)):
        return all(day_of("ymd", text) for text in head)
    if numeric and not date_order:
        return is_dated(head) and all(map(_NUMBER_OR_DAY.fullmatch, map(text_in, cells.each())))
    return bool(date_order) or is_dated(head) or any(map(_NEVER_A_CODE.match, head))


def sort_keys(
    cells: Cells, decimal: str | None, date_order: str | None = None, date_format: str | None = None
) -> Array:
    """A key for each cell, least for the earliest."""
    if date_format is not None:
        if all(isinstance(cell, date) for cell in cells.each()):
            cells.notes.append("--date-format had no effect, since these cells are dates already")
        return cells.readings(by_format, [date_format])[date_format]
    if not date_order and all(isinstance(cell, timedelta) for cell in cells.each()):
        return np.fromiter(map(timedelta.total_seconds, cells.each()), float)
    head = list(map(text_in, islice(cells.each(), 200)))
    numeric = all(looks_numeric(text) and not _NEVER_A_CODE.match(text) for text in head)
    if _holds_dates(cells, head, numeric, date_order):
        may_be_numbers = numeric and not any(map(_NEVER_A_NUMBER.fullmatch, head))
        return _by_dates(cells, date_order, may_be_numbers)
    if numeric and not (all(map(str.isdigit, head)) and max(map(len, head)) > 15):  # past a float
        return parse_numbers(cells, decimal, True)
    return code_keys(cells, head)
