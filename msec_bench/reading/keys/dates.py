"""Text as a day. Which of its numbers is the month is left to the whole column."""

import re
from datetime import date
from functools import lru_cache

from dateutil.parser import parserinfo

from msec_env.utils.checks import argument

from .options import DATE_ORDERS

YEAR = r"(19|20)\d\d"
_ENGLISH = parserinfo()
_NUMBER_OR_WORD = re.compile(r"\d+|[^\W\d_年月日년월일]+")


def way_out() -> str:
    """What a user can do about a date that we cannot read."""
    return (
        f"correct it, or give the column's format with {argument('date_format')}, as in "
        "'%d/%m/%Y %H:%M'"
    )


@lru_cache(maxsize=2**14)
def is_date(text: str, whole: bool = False) -> bool:
    """Whether `day_of` finds a day in some order."""
    return any(day_of(order, text, whole) for order in DATE_ORDERS)


def day_of(order: str, text: str, whole: bool = False) -> date | None:
    """The day under this order, or under the text's own if it shows one. A weekday must agree.

    Unless it must be `whole`, a month will do, and stands for its first day.
    """
    words = [word for word in _NUMBER_OR_WORD.findall(text) if not _ENGLISH.jump(word)]
    weekdays = {_ENGLISH.weekday(word) for word in words} - {None}
    fields = [word for word in words if _ENGLISH.weekday(word) is None]
    if len(fields) == 1 and 5 <= len(fields[0]) <= 8:
        fields = _cut_in_three(fields[0], order)
    if len(fields) != 3 and not whole:
        order = order.replace("d", "")
    try:
        day = _date_from(dict(zip(_own_order(fields) or order, fields, strict=True)))
    except (ValueError, OverflowError):
        return None
    return day if 1800 <= day.year <= 2200 and weekdays <= {day.weekday()} else None


def _cut_in_three(digits: str, order: str) -> list[str]:
    digits = digits.zfill(6 if len(digits) <= 6 else 8)  # as a number it loses its leading zero
    first_cut = len(digits) - 4 if order == "ymd" else 2
    return [digits[:first_cut], digits[first_cut : first_cut + 2], digits[first_cut + 2 :]]


def _own_order(fields: list[str]) -> str | None:
    """The only order that puts a month's name and a year of four digits where they stand."""
    pattern = "".join(map(_role_of, fields))
    fitting = [order for order in DATE_ORDERS if re.fullmatch(pattern, order)]
    return fitting[0] if len(fitting) == 1 else None


def _role_of(field: str) -> str:
    if _ENGLISH.month(field):
        return "m"
    return "y" if len(field) == 4 else "."


def _date_from(fields: dict[str, str]) -> date:
    year = int(fields["y"])
    if len(fields["y"]) == 2:
        year += 1900 if fields["y"] >= "50" else 2000
    month = _ENGLISH.month(fields["m"]) or int(fields["m"])
    return date(year, month, int(fields.get("d", 1)))
