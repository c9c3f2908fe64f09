"""A column's dates as they stand on the calendar, for what needs more than their order."""

from array import array
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from msec_env import InputError
from msec_env.utils.arrays import Array, Floats, Ints

from ...text import remedy
from ..cells import Cells
from .date_formats import has_year, moment_by_format
from .dates import way_out
from .moments import SECONDS_A_DAY, Readings, check_readings_agree, part_moments, readings_of
from .options import ZONE_OPTION_SERVED, KeyOptions
from .ordering import YEAR_FIRST_DIGITS, all_numbers, holds_dates
from .zones import ahead_of_utc, are_of_several_zones

_FORMAT_BY_LENGTH = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_ORDINAL_OF_1970 = date(1970, 1, 1).toordinal()


class NoDatesError(InputError):
    """A column holds numbers, codes, names or times of day, but no dates."""


class Calendar(NamedTuple):
    """The date and time that a clock showed for each cell.

    Attributes:
        days: the distinct days, as cells.
        readings: their ordinals, under each order of day, month and year that fits.
        places: each cell's day among them.
        seconds: each cell's time of day.
        ahead: the seconds that each cell's time is ahead of UTC; NaN where that is unknown.
    """

    days: Cells
    readings: Readings
    places: Array
    seconds: Floats
    ahead: Floats

    def moments(self) -> Floats:
        """The seconds from day 0 to each cell, under the first reading."""
        ordinals = next(iter(self.readings.values()))
        return np.asarray(SECONDS_A_DAY * ordinals[self.places] + self.seconds)

    def check_agree(self, outcomes: list[Array], what: str) -> None:
        """Refuse the dates if their readings give the days different `outcomes`."""
        check_readings_agree(self.days, self.readings, outcomes, what)


def calendar_of(cells: Cells, options: KeyOptions, in_one_zone: bool = False) -> Calendar:
    """The cells must hold dates, with their years.

    The times are those of the `time_zone` option, if it is given; or else as they are written. But
    `in_one_zone` moves times of several zones to the commonest.
    """
    calendar = _as_written(cells, options)
    has_zone = ~np.isnan(calendar.ahead)
    if not has_zone.any():
        return calendar
    ahead = calendar.ahead[has_zone]
    in_utc = calendar.moments()[has_zone] - ahead
    if options.time_zone is not None:
        wanted = ahead_of_utc(in_utc, options.time_zone)
        cells.notes.append(ZONE_OPTION_SERVED)
    elif are_of_several_zones(in_utc, ahead):
        offsets, counts = np.unique(ahead, return_counts=True)
        wanted = offsets[counts.argmax()]
        taken = f"taken at UTC{wanted / 3600:+g}" if in_one_zone else "each taken as it is written"
        cells.notes.append(
            f"the times have several offsets from UTC, and were {taken}: for those of one place, "
            f"set {remedy('time_zone')}"
        )
        if not in_one_zone:
            return calendar
    else:
        return calendar

    calendar.check_agree(list(calendar.readings.values()), "their time zone then differs")
    moments = calendar.moments()
    moments[has_zone] = in_utc + wanted
    return _of_moments(cells, moments, np.full(len(moments), np.nan))


def _as_written(cells: Cells, options: KeyOptions) -> Calendar:
    form = options.date_format or _format_of_digits(cells, options.date_order)
    if form is not None:
        return _by_format(cells, form)
    if holds_dates(cells, all_numbers(cells), options.date_order):
        days, places, seconds, _, ahead = part_moments(cells, local=True)
        if any(days.each()):
            return Calendar(days, readings_of(days, options.date_order), places, seconds, ahead)
    raise NoDatesError(str(cells.refusal(0, f"is no date: {way_out()}")))


def period_starts(ordinals: Floats, per: str) -> Ints:
    """The ordinal of the first day of each one's day, week or month. Weeks start on Monday."""
    days = ordinals.astype(np.int64)
    if per == "week":
        return days - (days - 1) % 7  # ordinal 1 is a Monday
    if per == "month":
        months = (days - _ORDINAL_OF_1970).astype("datetime64[D]").astype("datetime64[M]")
        return months.astype("datetime64[D]").astype(np.int64) + _ORDINAL_OF_1970
    return days


def _format_of_digits(cells: Cells, date_order: str | None) -> str | None:
    """For digits that start with the year, and are all of one length."""
    if date_order not in (None, "ymd") or not cells.all_match(YEAR_FIRST_DIGITS):
        return None
    lengths = set(map(len, cells.texts()))
    return _FORMAT_BY_LENGTH.get(lengths.pop()) if len(lengths) == 1 else None


def _by_format(cells: Cells, form: str) -> Calendar:
    if not has_year(form) and not all(isinstance(cell, date) for cell in cells.each()):
        raise NoDatesError(str(cells.refusal(0, "has no year, and so no place on the calendar")))

    ahead = array("d")

    def local_seconds(form: str, cell: Any) -> float:
        moment = moment_by_format(form, cell)
        offset = moment.utcoffset()
        ahead.append(np.nan if offset is None else offset.total_seconds())
        time = 3600 * moment.hour + 60 * moment.minute + moment.second + moment.microsecond / 1e6
        return SECONDS_A_DAY * moment.toordinal() + time

    moments = cells.readings(local_seconds, [form])[form]
    return _of_moments(cells, moments, np.array(ahead))


def _of_moments(cells: Cells, moments: Floats, ahead: Floats) -> Calendar:
    ordinals, seconds = np.divmod(moments, SECONDS_A_DAY)
    distinct, firsts, places = np.unique(ordinals, return_index=True, return_inverse=True)
    names = [date.fromordinal(int(ordinal)).isoformat() for ordinal in distinct]
    days = Cells(lambda: names, cells.rows[firsts], cells.notes, whole=cells.cell)
    return Calendar(days, {"ymd": distinct}, places, seconds, ahead)
