"""Text as days and times of day. Which of a day's numbers is the month is left to the column."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime
from functools import lru_cache
from typing import Any

from dateutil.parser import parserinfo

from .cells import text_in

DATE_ORDERS = ("dmy", "mdy", "ymd")
WAY_OUT = "correct it, or give the column's format with --date-format, as in '%d/%m/%Y %H:%M'"
YEAR = r"(19|20)\d\d"
_ENGLISH = parserinfo()
_CLOCK = re.compile(
    # Where it starts: at 15:30 or 3pm, at 15.30.00 after a day, or at T153000.
    r"(?:(?:(?<![\d:+.])|(?<=\d{4}:))(?=\d\d?(?:[:h]\d\d|\s*[ap]\.?\s?m\b))"
    r"|(?:(?<=\d[ _])|(?<=\d, ))(?=\d\d?(?:\.\d\d){1,2}(?![\d.]))|(?<=\dT))"
    r"(2[0-4]|[01]?\d)(?:[:h.]?([0-5]\d)(?:[:.]?([0-6]\d(?:[.,]\d+)?))?)?(?![\d:])"
    r"(?:\s*([ap])\.?\s?m\b\.?)?(?:\s*(z|utc|gmt|(?-i:[A-Z]{2,3}[CTZ]|[A-Z]\w+/\w+))(?![a-z]))?"
    r"(?:\s*([-+])(\d\d?):?(\d\d)?(?!\d))?(?: \([\w ]+\)| Uhr)?",
    re.IGNORECASE,
)
# Only after a whole day are 15, 15h, 1530 and 15-30-00 times.
_BARE_CLOCK = re.compile(r"(.+)[ T_](2[0-3]|[01]?\d)h?(?:-?([0-5]\d)(?:-?([0-5]\d))?)?")
DAY_AND_CLOCK_DIGITS = re.compile(
    r"([0-3]?\d[0-3]\d(?:19|20)\d\d)(2[0-3]|[01]\d)([0-5]\d)([0-5]\d)?"
)
_ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2}
_ZONE_HOURS |= {"MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "JST": 9, "AEST": 10, "AEDT": 11}
_ZONE_HOURS |= dict(EST=-5, EDT=-4, CST=-6, CDT=-5, MST=-7, MDT=-6, PST=-8, PDT=-7)  # noqa: C408


def split_moment(text: str) -> tuple[str, float, str]:
    """(day, seconds into it, zone). The zone is "UTC" where the seconds could be converted."""
    if text[13:14] == ":" and text[10] in "T ":  # moments seldom repeat, but their clocks do
        rest, seconds, zone = _without_clock(text[11:])
        return text[:10] + rest, seconds, zone
    return _without_clock(text)


@lru_cache(maxsize=2**17)
def _without_clock(text: str) -> tuple[str, float, str]:
    if clock := _CLOCK.search(text):
        day = text[: clock.start()].rstrip("T_,: ") + text[clock.end() :]
        return day, *_seconds(*clock.groups(""))
    clock = _BARE_CLOCK.fullmatch(text) or DAY_AND_CLOCK_DIGITS.fullmatch(text)
    if clock and is_date(clock[1], whole=True):
        return clock[1], *_seconds(*clock.groups("")[1:], *[""] * 5)
    return text, 0.0, ""


def _seconds(*parts: str) -> tuple[float, str]:
    hours, minute, second, half, zone, sign, zone_hours, zone_minutes = parts
    hour = int(hours) % 12 + 12 * (half in "pP") if half else int(hours)
    seconds = 3600 * hour + 60 * int(minute or 0) + float(second.replace(",", ".") or 0)
    if sign:
        return seconds - int(f"{sign}{3600 * int(zone_hours) + 60 * int(zone_minutes or 0)}"), "UTC"
    ahead = _ZONE_HOURS.get(zone.upper())
    return (seconds, zone) if ahead is None else (seconds - 3600 * ahead, "UTC")


@lru_cache(maxsize=2**14)
def is_date(text: str, whole: bool = False) -> bool:
    return any(day_of(order, text, whole) for order in DATE_ORDERS)


def day_of(order: str, text: str, whole: bool = False) -> date | None:
    """The day, or unless `whole` the month, under this order or its own. A weekday must agree."""
    words = [it for it in re.findall(r"\d+|[^\W\d_年月日년월일]+", text) if not _ENGLISH.jump(it)]
    fields = [it for it in words if _ENGLISH.weekday(it) is None]
    if len(fields) == 1 and 5 <= len(fields[0]) <= 8:  # as a number it loses its leading zero
        digits = fields[0].zfill(6 if len(fields[0]) <= 6 else 8)
        cut = len(digits) - 4 if order == "ymd" else 2
        fields = [digits[:cut], digits[cut : cut + 2], digits[cut + 2 :]]
    shape = "".join("m" if _ENGLISH.month(it) else "y" if len(it) == 4 else "." for it in fields)
    shown = [it for it in DATE_ORDERS if re.fullmatch(shape, it)]
    order = (
        shown[0]
        if len(shown) == 1
        else order
        if whole or len(fields) == 3
        else order.replace("d", "")
    )
    with suppress(ValueError, OverflowError):
        named = dict(zip(order, fields, strict=True))
        year = int(named["y"]) + (len(named["y"]) == 2) * (1900 if named["y"] >= "50" else 2000)
        day = date(year, _ENGLISH.month(named["m"]) or int(named["m"]), int(named.get("d", 1)))
        if 1800 <= year <= 2200 and {*map(_ENGLISH.weekday, words)} <= {None, day.weekday()}:
            return day
    return None


def by_format(form: str, cell: Any) -> float:
    """Seconds since 1970. A date cell keeps its value."""
    if isinstance(cell, date):
        moment = datetime.fromisoformat(cell.isoformat())
    else:
        try:
            moment = datetime.strptime(_with_lost_zeros(form, cell), form)
        except (ValueError, re.error) as error:
            raise ValueError(f"does not fit --date-format: {error}") from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


@lru_cache
def _digit_widths(form: str) -> tuple[int, int] | None:
    """The digits before and after the point, if the format's dates could be saved as numbers."""
    if not re.fullmatch(r"(%[YymdHMS])+(\.(%[YymdHMS])+)?", form):
        return None
    before, _, after = datetime(2000, 1, 1).strftime(form).partition(".")
    return len(before), len(after)


def _with_lost_zeros(form: str, cell: Any) -> str:
    """As numbers, 011224 and 2020.10 become 11224 and 2020.1, which strptime would misread."""
    text = text_in(cell)
    if (widths := _digit_widths(form)) is None:
        return text
    before, after = widths
    whole, _, fraction = text.partition(".")
    if len(whole) == before - 1 and not form.startswith("%Y"):
        text = f"0{text}"
    return text + "0" * (after - len(fraction)) if type(cell) is float else text
