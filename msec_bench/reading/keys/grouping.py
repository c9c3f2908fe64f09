"""Part rows into groups: by their dates or numbers, by periods of time, or by their names."""

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from msec_env.utils.arrays import Array, Floats

from ...text import counted, remedy
from ..cells import Cells
from ..numbers import looks_numeric
from .calendars import Calendar, calendar_of, period_starts
from .clocks import split_moment
from .codes import natural_key
from .moments import ranks_of
from .options import KeyOptions
from .ordering import HEAD_CELLS, is_dated, sort_keys
from .spellings import clashing_versions, name_keys, note_joined

_NEARLY_ALL = 0.8


class Groups(NamedTuple):
    """Groups in order.

    Attributes:
        names: each one's name.
        of_row: each row's group, from 0.
        have_own_order: False for names, which go as they first appear for want of any other.
        are_dates: whether they are days or other periods.
        moments: for periods, each row's local time in seconds.
    """

    names: list[str]
    of_row: Array
    have_own_order: bool = True
    are_dates: bool = False
    moments: Floats | None = None

    def reordered(self, order: Array) -> "Groups":
        """The same groups, with group order[0] first."""
        names = [self.names[group] for group in order]
        return self._replace(names=names, of_row=order.argsort()[self.of_row])


def groups_of(cells: Cells, options: KeyOptions) -> Groups:
    """A group for each value in these cells, or with `per`, for each period."""
    if options.per is not None:
        calendar = calendar_of(cells, options)
        if (calendar.ahead == 0).all() and calendar.seconds.any():
            cells.notes.append(
                "the groups are cut at midnight in UTC: for the days of another place, set "
                f"{remedy('time_zone')}"
            )
        return _periods(calendar, options.per)

    def stripped() -> Iterator[Any]:
        return (cell.strip() if type(cell) is str else cell for cell in cells.each())

    labels, places = cells._replace(each=stripped).distinct()
    names = list(labels.texts())
    has_order = options.say_dates or all(map(looks_numeric, names)) or is_dated(names[:HEAD_CELLS])
    are_dates = False
    if has_order:
        keys, are_dates = _keys_of_dates_or_numbers(labels, options)
    else:
        keys = _first_appearances(name_keys(names, cells.notes))
    _, firsts, group_of_label = np.unique(keys, return_index=True, return_inverse=True)
    groups = Groups(
        [names[first] for first in firsts], group_of_label[places], has_order, are_dates
    )
    if are_dates:
        _note_times_of_day(groups, cells)
    return groups


def _first_appearances(keys: list[str]) -> Array:
    """For each key, the place at which it first comes."""
    first_places: dict[str, int] = {}
    return np.array([first_places.setdefault(key, place) for place, key in enumerate(keys)])


def _keys_of_dates_or_numbers(labels: Cells, options: KeyOptions) -> tuple[Array, bool]:
    names = list(labels.texts())
    notes_as_numbers: list[str] = []
    keys, are_dates = sort_keys(labels._replace(notes=notes_as_numbers), options)
    clash = [] if are_dates else clashing_versions(names)
    if clash:
        labels.notes.append(
            f"kept {clash[0]!r} and {clash[1]!r} apart, as versions: if they are one number, "
            "spell it in one way"
        )
        keys = np.array(list(map(natural_key, names)))
    else:
        labels.notes.extend(notes_as_numbers)
    if not are_dates:  # one date has many spellings, but 007 and 7 may be two things
        note_joined(keys.tolist(), names, labels.notes)
    return keys, are_dates


def _note_times_of_day(groups: Groups, cells: Cells) -> None:
    """A key with a time of day parts what may be meant as one group."""
    if len(groups.names) < 2 or not any(map(_has_time_of_day, groups.names[:HEAD_CELLS])):
        return
    days = {split_moment(name)[0] for name in groups.names}
    if np.mean(np.bincount(groups.of_row) == 1) >= _NEARLY_ALL:
        cells.notes.append(
            "nearly every group has one row, since the keys have times of day: to make a group of "
            f"each day, week or month, set {remedy('per')}"
        )
    elif len(days) < len(groups.names):
        cells.notes.append(
            f"the keys have times of day, which part {counted(len(days), 'date')} into "
            f"{len(groups.names):,} groups: for one group a date, set {remedy('per', 'day')}"
        )


def _has_time_of_day(text: str) -> bool:
    _, time = split_moment(text)
    return time.local > 0 or (text.isdigit() and len(text) > len("yyyymmdd"))


def _periods(calendar: Calendar, per: str) -> Groups:
    starts = [period_starts(ordinals, per) for ordinals in calendar.readings.values()]
    rankings = list(map(ranks_of, starts))
    calendar.check_agree(rankings, "the groups then differ")

    _, first_days = np.unique(rankings[0], return_index=True)
    if np.ptp(starts, axis=0).any():  # the groups are sure, but not which dates they have
        texts = list(calendar.days.texts())
        names = [texts[day] for day in first_days]
    else:
        length = len("yyyy-mm") if per == "month" else len("yyyy-mm-dd")
        names = [date.fromordinal(starts[0][day]).isoformat()[:length] for day in first_days]
    moments = calendar.moments()
    return Groups(names, rankings[0][calendar.places], are_dates=True, moments=moments)
