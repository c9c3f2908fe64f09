"""Dates in a format that the user gives, as in `strptime`."""

import re
from datetime import UTC, date, datetime
from functools import lru_cache
from typing import Any

from msec_env.utils.checks import argument

from ..cells import text_in

_LEAP_YEAR = 2000


def moment_by_format(form: str, cell: Any) -> datetime:
    """A date cell keeps its value. A ValueError says why any other does not fit."""
    if isinstance(cell, date):
        return datetime.fromisoformat(cell.isoformat())
    text = _with_lost_zeros(form, cell)
    try:
        if has_year(form):
            return datetime.strptime(text, form)
        # strptime's own default is no leap year, and later Pythons refuse a day without one.
        return datetime.strptime(f"{_LEAP_YEAR}|{text}", f"%Y|{form}")
    except (ValueError, re.error) as error:
        reason = str(error).replace(f"{_LEAP_YEAR}|", "").replace("%Y|", "")
        raise ValueError(f"does not fit {argument('date_format')}: {reason}") from None


def seconds_by_format(form: str, cell: Any) -> float:
    """The same moment in seconds since 1970."""
    moment = moment_by_format(form, cell)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


@lru_cache
def has_year(form: str) -> bool:
    """Whether dates in this format say their year."""
    return bool(set(re.findall("%(.)", form)) & set("YyGcx"))


@lru_cache
def has_day(form: str) -> bool:
    """Whether this format is of dates, and not of times of day alone."""
    return has_year(form) or bool(set(re.findall("%(.)", form)) & set("dmbBjUWV"))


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
    widths = _digit_widths(form)
    if widths is None:
        return text
    before, after = widths
    whole, _, fraction = text.partition(".")
    if len(whole) == before - 1 and not form.startswith("%Y"):
        text = f"0{text}"
    return text + "0" * (after - len(fraction)) if type(cell) is float else text
