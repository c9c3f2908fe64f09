"""Sort keys for a column: whether it holds dates, numbers or codes."""

import re
from datetime import date, timedelta
from itertools import islice

import numpy as np

from msec_env import InputError
from msec_env.arrays import Array

from .cells import Cells
from .codes import code_keys
from .dates import DAY_AND_CLOCK_DIGITS, YEAR, by_format, day_of, is_date, split_moment
from .moments import NOT_AS_DATES, moments_of
from .numbers import looks_numeric, parse_numbers

_NUMBER_OR_DAY = re.compile(rf"\d{{5,8}}|\d\d?\.{YEAR}|{YEAR}\.\d\d?|(0\d|1[0-2])\.\d\d")
_YEAR_FIRST = re.compile(rf"{YEAR}(0\d|1[0-2])(\d\d)*")
_YEAR_POINT_MONTH = re.compile(rf"{YEAR}\.(0\d|1[0-2]?)")
_NEVER_A_NUMBER = re.compile(rf"(0\d\.|0?\d{{3}}){YEAR}|{YEAR}\.10|\d{{11,14}}")
# Too little to take for dates, too much to pass over: 31.01, 0124, 52.2023, 3101240900, D311223.
_DAY, _MONTH = r"(0[1-9]|[12]\d|3[01])", r"(0[1-9]|1[0-2])"
_HINTS_AT_DATE = re.compile(
    rf"(\D+(?=\d{{6}}))?({_DAY}\.?{_MONTH}|{_MONTH}\.?\d\d)(\d\d)*|[0-5]?\d\.?(19|20)\d\d?"
)
_UNLIKE_A_NUMBER = re.compile(rf"\D*0|\d\d?\.{YEAR}")
_RIVAL_FORMATS = {  # by a point, or by the number of digits
    ".": ("%d.%m", "%m.%y"),
    10: ("%d%m%y%H%M", "%m%d%y%H%M"),
    12: ("%d%m%y%H%M%S", "%m%d%y%H%M%S"),
}
# Part of a date, a clock, or a month's name, unless that only starts a code such as MAR-1001.
_NEVER_A_CODE = re.compile(
    r"\d{1,4}([-/. ]) ?\d\d?\1 ?\d{1,4}(?!\d)|.*(?<!\d)\d\d?([-/.])\d\d?\2(19|20)\d\d|\d\d?/\d\d"
    r"|.*\d(:\d\d|\s?(?i:[ap]m)\b)|\d\d?\W+[^\W\d]+\W+\d\d$|\d{6,8} \d|(\d\d?\.){2}$"
    r"|(?i:.*(?<![a-z])(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sept?"
    r"|oct|nov|dec|(septem|octo|novem|decem)ber)(?![a-z]|-?\d{3,}$))"
)


def is_dated(texts: list[str]) -> bool:
    """Whether most of the texts are a date in some order."""
    return 2 * sum(is_date(split_moment(text)[0]) for text in texts) > len(texts)


def _is_number(text: str) -> bool:
    if text.replace(".", "", 1).isdecimal():  # the usual case, and much the quickest
        return True
    return looks_numeric(text) and not _NEVER_A_CODE.match(text)


def _holds_dates(cells: Cells, head: list[str], numeric: bool, date_order: str | None) -> bool:
    """The first cells can only claim a column for dates, which must then fit every row."""
    # Beside 2020.09, 2020.1 is an October that has lost its zero.
    padded = cells.all_match(_YEAR_POINT_MONTH) and any(".0" in text for text in cells.texts())
    if date_order in (None, "ymd") and (padded or cells.all_match(_YEAR_FIRST)):
        return False  # these sort as their numbers do
    if date_order == "ymd" and all(map(str.isdigit, cells.texts())):
        if not (dated := all(day_of("ymd", text) for text in head)):
            cells.notes.append("--date-order had no effect, since these digits are not all dates")
        return dated
    if numeric and not date_order:
        return is_dated(head) and any(map(cells.all_match, (_NUMBER_OR_DAY, DAY_AND_CLOCK_DIGITS)))
    return bool(date_order) or is_dated(head) or any(map(_NEVER_A_CODE.match, cells.texts()))


def _refuse_rival_dates(cells: Cells, first: str) -> None:
    """If a format fits every row and sorts otherwise. Four digits are too often a padded code."""
    for form in _RIVAL_FORMATS.get("." if "." in first else len(first), ()):
        try:
            moments = cells.readings(by_format, [form])[form]
        except InputError:
            continue
        order = (numbers := parse_numbers(cells, ".", True)).argsort()
        # Digits that span fewer years when the year comes first sort rightly as numbers.
        years = np.ptp(moments) / timedelta(days=365).total_seconds()
        if first.isdigit() and np.ptp(numbers) / 10 ** (len(first) - 2) < years:
            continue
        for at in order[1:][np.diff(moments[order]) < 0]:
            doubt = "can be a number or a date, and the rows then sort differently"
            raise cells.refusal(int(at), f"{doubt}: give --date-format, such as {form!r}")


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
    head = list(islice(cells.texts(), 200))
    numeric = all(map(_is_number, cells.texts()))
    hinted = cells.all_match(_HINTS_AT_DATE) and any(map(_UNLIKE_A_NUMBER.match, cells.texts()))
    if hinted and numeric and not date_order and not cells.all_match(DAY_AND_CLOCK_DIGITS):
        _refuse_rival_dates(cells, head[0])
    if _holds_dates(cells, head, numeric, date_order):
        may_be_numbers = numeric and not any(map(_NEVER_A_NUMBER.fullmatch, head))
        return moments_of(cells, date_order, may_be_numbers)
    if hinted:
        cells.notes.append(NOT_AS_DATES)
    if numeric:
        numbers = parse_numbers(cells, decimal, True)
        if numbers.max(initial=0) < 2**53 or not all(map(str.isdigit, cells.texts())):
            return numbers
    elif 2 * sum(_is_number(text) and not text.isdigit() for text in head) > len(head):
        at = next(at for at, text in enumerate(cells.texts()) if not _is_number(text))
        raise cells.refusal(at, "is not a number, as the others are: correct or empty it")
    return code_keys(cells)  # which also keeps apart the integers that are too long for a float
