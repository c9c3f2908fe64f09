"""Text as days and times of day. What a day's numbers mean is left to the whole column."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, time
from functools import lru_cache
from typing import Any

import numpy as np
from dateutil.parser import parserinfo

DATE_ORDERS = ("dmy", "mdy", "ymd")
_ENGLISH = parserinfo()
_CLOCK = re.compile(
    r"(?:(?<![\d:+.])(\d\d?)(?:[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))?|(?=\s*[ap]\.?m\b))"  # 15:30, 3pm
    r"|(?:(?<=\d[ _])|(?<=\d, ))(\d\d?)\.(\d\d)(?:\.(\d\d))?(?![\d.])"  # 15.30.00
    r"|(?<=\dT)(\d\d)(\d\d)?(\d\d(?:\.\d+)?)?)"  # T153000
    r"(?:\s*([ap])\.?m\b\.?)?(?:\s*(?-i:(Z|[A-Z]{2,3}[CTZ]|[A-Z]\w+/\w+))(?![a-z]))?"
    r"(?:\s*([-+])(\d\d?):?(\d\d)?(?!\d))?(?: \([\w ]+\))?",
    re.IGNORECASE,
)
_ISO_LINES = re.compile(r"(?:\d{4}-\d\d-\d\d(?:[T ][\d:.]{5,15})?\n)+")
_ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2}
_ZONE_HOURS |= {"MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "JST": 9, "AEST": 10, "AEDT": 11}
_ZONE_HOURS |= {
    "EST": -5,
    "EDT": -4,
    "CDT": -5,
    "CST": -6,
    "MDT": -6,
    "MST": -7,
    "PDT": -7,
    "PST": -8,
}


def split_moments(cells: Sequence[Any]) -> tuple[Sequence[Any], Any, Sequence[str]]:
    """`split_moment` of each cell, by NumPy where all are in ISO's form."""
    with suppress(TypeError, ValueError):
        if _ISO_LINES.fullmatch("\n".join(cells) + "\n"):
            moments = np.array(cells, dtype="datetime64[us]").astype(np.int64)
            return [cell[:10] for cell in cells], moments % 86_400_000_000 / 1e6, [""] * len(cells)
    days, seconds, zones = zip(*map(split_moment, cells), strict=True)
    return days, seconds, zones


def split_moment(cell: Any) -> tuple[Any, float, str]:
    """(day, seconds into it, zone). The zone is "UTC" where the seconds could be converted."""
    if isinstance(cell, datetime | time):
        offset, day = cell.utcoffset(), cell.date() if isinstance(cell, datetime) else ""
        seconds = 3600 * cell.hour + 60 * cell.minute + cell.second + cell.microsecond / 1e6
        return (
            (day, seconds, "") if offset is None else (day, seconds - offset.total_seconds(), "UTC")
        )
    if not isinstance(cell, str) or (clock := _CLOCK.search(cell)) is None:
        return cell, 0.0, ""
    seconds, zone = _seconds(clock.groups())
    return (
        (
            cell[: clock.start()].rstrip("T_, ") + cell[clock.end() :]
            if seconds == seconds
            else cell
        ),
        seconds,
        zone,
    )


@lru_cache(maxsize=2**17)
def _seconds(parts: tuple[Any, ...]) -> tuple[float, str]:
    hour, minute, second, *_ = *(float(it.replace(",", ".")) for it in parts[:9] if it), 0, 0
    half, zone, sign, zone_hours, zone_minutes = parts[9:]
    if hour > (12 if half else 24) or minute > 59 or second >= 61:
        return float("nan"), ""
    hour = hour % 12 + 12 * (half.lower() == "p") if half else hour
    shift = int(f"{sign}{60 * int(zone_hours) + int(zone_minutes or 0)}") if sign else None
    shift = 60 * _ZONE_HOURS[zone] if shift is None and zone in _ZONE_HOURS else shift
    return 60 * (60 * hour + minute - (shift or 0)) + second, (
        zone or ""
    ) if shift is None else "UTC"


def looks_like_a_date(text: str) -> bool:
    named = any(map(_ENGLISH.month, re.findall(r"[^\W\d_]+", text)))
    return named or bool(re.match(r"\d{1,4}([-/.]) ?\d\d?\1 ?\d{1,4}(?!\d)|\d\d?:\d\d", text))


def day_of(day: Any, order: str) -> date | None:
    """The day under this order of day, month and year, if it is one. Its weekday must agree."""
    if isinstance(day, date) or day == "":
        return day or date.min
    fields, weekday = [], None
    for word in re.findall(r"\d+|[^\W\d_]+", str(day)):
        if _ENGLISH.weekday(word) is not None:
            weekday = _ENGLISH.weekday(word)
        elif not (_ENGLISH.jump(word) or word in "年月日년월일"):
            fields.append(word)
    if len(fields) == 1 and len(fields[0]) in (6, 8):
        cut = len(fields[0]) - 4 if order == "ymd" else 2
        fields = [fields[0][:cut], fields[0][cut : cut + 2], fields[0][cut + 2 :]]
    with suppress(ValueError, KeyError):
        named = dict(
            zip(order if len(fields) == 3 else order.replace("d", ""), fields, strict=True)
        )
        year, month = int(named["y"]), _ENGLISH.month(named["m"]) or int(named["m"])
        year += (1900 if year >= 50 else 2000) * (len(named["y"]) == 2)
        found = date(year, month, int(named.get("d", 1)))
        if (
            len(named["y"]) in (2, 4)
            and 1800 <= year <= 2200
            and weekday in (None, found.weekday())
        ):
            return found
    return None
