"""Take the time of day, and its zone, out of a text that also holds a day."""

import re
from functools import lru_cache
from typing import NamedTuple

from .dates import is_date

_CLOCK = re.compile(
    r"""
    (?: (?: (?<![\d:+.]) | (?<=\d{4}:) )                  # it starts at 15:30 or at 3pm,
        (?= \d\d? (?: [:h]\d\d | \s*[ap]\.?\s?m\b ) )
      | (?: (?<=\d[ _]) | (?<=\d,[ ]) )                   # or at 15.30.00 after a day,
        (?= \d\d? (?:\.\d\d){1,2} (?![\d.]) )
      | (?<=\dT)                                          # or at T153000
    )
    (?P<hour> 2[0-4] | [01]?\d )
    (?: [:h.]? (?P<minute>[0-5]\d) (?: [:.]? (?P<second> [0-6]\d (?:[.,]\d+)? ) )? )?
    (?![\d:])
    (?: \s* (?P<half>[ap]) \.?\s?m\b\.? )?
    (?: \s* (?P<zone> z | utc | gmt | (?-i: [A-Z]{2,3}[CTZ] | [A-Z]\w+/\w+ ) ) (?![a-z]) )?
    (?: \s* (?P<sign>[-+]) (?P<zone_hours>\d\d?) :? (?P<zone_minutes>\d\d)? (?!\d) )?
    (?: [ ]\([\w ]+\) | [ ]Uhr )?
    """,
    re.IGNORECASE | re.VERBOSE,
)
# Only after a whole day are 15, 15h, 1530 and 15-30-00 times.
_DAY_AND_BARE_CLOCK = re.compile(
    r"(?P<day>.+)[ T_](?P<hour>2[0-3]|[01]?\d)h?"
    r"(?:-?(?P<minute>[0-5]\d)(?:-?(?P<second>[0-5]\d))?)?"
)
DAY_AND_CLOCK_DIGITS = re.compile(  # 310120240900
    r"(?P<day>[0-3]?\d[0-3]\d(?:19|20)\d\d)"
    r"(?P<hour>2[0-3]|[01]\d)(?P<minute>[0-5]\d)(?P<second>[0-5]\d)?"
)
_HOURS_AHEAD_OF_UTC = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2},
    **{"MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "JST": 9, "AEST": 10, "AEDT": 11},
    **{"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
}


class TimeOfDay(NamedTuple):
    """A clock's reading.

    Attributes:
        local: the seconds since midnight that it shows.
        in_zone: the seconds since midnight in `zone`.
        zone: "UTC" where the time could be converted; else the zone's name as written, if any.
    """

    local: float = 0.0
    in_zone: float = 0.0
    zone: str = ""


def split_moment(text: str) -> tuple[str, TimeOfDay]:
    """The text of the day, and the time: midnight, if there is none."""
    if text[13:14] == ":" and text[10] in "T ":  # moments seldom repeat, but their clocks do
        rest, time = _without_clock(text[11:])
        return text[:10] + rest, time
    return _without_clock(text)


@lru_cache(maxsize=2**17)
def _without_clock(text: str) -> tuple[str, TimeOfDay]:
    clock = _CLOCK.search(text)
    if clock:
        day = text[: clock.start()].rstrip("T_,: ") + text[clock.end() :]
        return day, _time_of_day(clock.groupdict(""))
    clock = _DAY_AND_BARE_CLOCK.fullmatch(text) or DAY_AND_CLOCK_DIGITS.fullmatch(text)
    if clock and is_date(clock["day"], whole=True):
        return clock["day"], _time_of_day(clock.groupdict(""))
    return text, TimeOfDay()


def _time_of_day(parts: dict[str, str]) -> TimeOfDay:
    hour = int(parts["hour"])
    if parts.get("half"):
        hour = hour % 12 + (12 if parts["half"] in "pP" else 0)
    second = float(parts["second"].replace(",", ".") or 0)
    local = 3600 * hour + 60 * int(parts["minute"] or 0) + second

    if parts.get("sign"):
        offset = 3600 * int(parts["zone_hours"]) + 60 * int(parts["zone_minutes"] or 0)
        return TimeOfDay(local, local + offset if parts["sign"] == "-" else local - offset, "UTC")
    zone = parts.get("zone", "")
    if zone.upper() in _HOURS_AHEAD_OF_UTC:
        return TimeOfDay(local, local - 3600 * _HOURS_AHEAD_OF_UTC[zone.upper()], "UTC")
    return TimeOfDay(local, local, zone)
