"""Each row's place on the real clock: when it came, less its group's date."""

from datetime import timedelta
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from msec_env import InputError
from msec_env.utils.arrays import Floats
from msec_env.utils.checks import argument

from ..cells import Cells
from ..numbers import parse_numbers
from .arranging import with_dates_for_either
from .calendars import Calendar, NoDatesError, calendar_of, period_starts
from .date_formats import has_day
from .moments import SECONDS_A_DAY
from .options import KeyOptions
from .ordering import Keys, all_numbers

DAYS = "days"


class Offsets(NamedTuple):
    """A number for each row, and what it counts: DAYS, or "" for the file's own numbers."""

    by_row: Floats
    unit: str
    due: Floats | None = None
    """The date of each row's group as a number of days, where the offsets are taken from it."""


def offsets_of(order: Cells, keys: Keys, groups: Cells, options: KeyOptions) -> Offsets:
    """From the order column, whose sort `keys` are known, and the column of groups."""
    if options.lead_time:
        return Offsets(keys.values, DAYS, _days_of_the_groups(groups, options))
    if keys.are_dates:
        return _from_the_groups_dates(order, groups, options)
    if keys.values.dtype.kind != "f":
        raise InputError(
            f"{argument('clock')} needs dates, times or numbers in the order column, but "
            f"{next(iter(order.texts()))!r} is a code, which has an order and no place in time"
        )

    are_durations = all(isinstance(cell, timedelta) for cell in order.each())
    are_in_a_format_of_times = options.date_format and not has_day(options.date_format)
    if all_numbers(order) and not (are_durations or are_in_a_format_of_times):
        return Offsets(parse_numbers(order, options.decimal, point_is_usual=True), "")
    return Offsets(keys.values / SECONDS_A_DAY, DAYS)  # these keys are seconds


def _days_of_the_groups(groups: Cells, options: KeyOptions) -> Floats | None:
    try:
        due = calendar_of(groups, options)
    except InputError:  # lead times need no dates
        return None
    closest_together = min(due.readings, key=lambda reading: np.ptp(due.readings[reading]))
    return _due_moments(due, closest_together, options.per) / SECONDS_A_DAY


def _from_the_groups_dates(order: Cells, groups: Cells, options: KeyOptions) -> Offsets:
    readers = partial(calendar_of, order, in_one_zone=True), partial(calendar_of, groups)
    try:
        ordered, due = with_dates_for_either(options, *readers)
    except NoDatesError as reason:
        raise InputError(
            f"{argument('clock')} measures each order date from its group's date, so both columns "
            f"need dates with their years; or else the order column needs numbers, such as the "
            f"days since a sale opened. But {reason}"
        ) from None

    readings = _readings(ordered, due)
    first, *others = (_seconds_between(ordered, due, reading, options.per) for reading in readings)
    if any((other != first).any() for other in others):
        raise InputError(
            "the dates can be read in more than one order, and the days between them then differ: "
            f"set {argument('date_order')}, or give {argument('date_format')}"
        )
    due_moments = _due_moments(due, readings[0][1], options.per)
    return Offsets(first / SECONDS_A_DAY, DAYS, due_moments / SECONDS_A_DAY)


def _readings(ordered: Calendar, due: Calendar) -> list[tuple[str, str]]:
    """The ways to read both columns. One file keeps to one order, if any order fits both."""
    alike = [(order, order) for order in ordered.readings if order in due.readings]
    return alike or list(product(ordered.readings, due.readings))


def _due_moments(due: Calendar, reading: str, per: str | None) -> Floats:
    days = due.readings[reading]
    if per is None:
        return np.asarray(SECONDS_A_DAY * days[due.places] + due.seconds)
    return np.asarray(SECONDS_A_DAY * period_starts(days, per)[due.places], dtype=np.float64)


def _seconds_between(
    ordered: Calendar, due: Calendar, reading: tuple[str, str], per: str | None
) -> Floats:
    order_days = ordered.readings[reading[0]][ordered.places]
    # The days go first: a fraction of a second would be rounded beside a whole date.
    whole_days = SECONDS_A_DAY * order_days - _due_moments(due, reading[1], per)
    return np.asarray(whole_days + ordered.seconds)
