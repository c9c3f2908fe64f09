"""Sort keys for a column: whether it holds dates, numbers or codes."""

import re
from datetime import date, timedelta
from itertools import islice
from typing import NamedTuple

import numpy as np

from msec_env import InputError
from msec_env.utils.arrays import Array, Floats
from msec_env.utils.checks import argument

from ...text import remedy
from ..cells import Cells
from ..numbers import looks_numeric, parse_numbers
from .clocks import DAY_AND_CLOCK_DIGITS, split_moment
from .codes import code_keys
from .date_formats import has_day, seconds_by_format
from .dates import YEAR, day_of, is_date, way_out
from .moments import (
    AS_NUMBERS,
    SECONDS_A_DAY,
    check_readings_agree,
    note_not_as_dates,
    part_moments,
    ranks_of,
    readings_of,
)
from .options import DATES_OPTION_SERVED, IdleOptionNote, KeyOptions
from .spellings import note_versions

HEAD_CELLS = 200
YEAR_FIRST_DIGITS = re.compile(rf"{YEAR}(0\d|1[0-2])(\d\d)*")  # 202401, 20240131, 202401310900

_YEAR_POINT_MONTH = re.compile(rf"{YEAR}\.(0\d|1[0-2]?)")
# 310124, 1.2024, 2024.1, 01.24
_NUMBER_OR_DAY = re.compile(rf"\d{{5,8}}|\d\d?\.{YEAR}|{YEAR}\.\d\d?|(0\d|1[0-2])\.\d\d")
# 01.2024, 1012024, 2024.10, 310120240900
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
_NEVER_A_CODE = re.compile(
    r"""
      \d{1,4} ([-/. ]) [ ]? \d\d? \1 [ ]? \d{1,4} (?!\d)     # 31/01/24 at the start
    | .* (?<!\d) \d\d? ([-/.]) \d\d? \2 (19|20)\d\d          # 31/01/2024 anywhere
    | \d\d?/\d\d                                             # 31/01
    | .* \d ( :\d\d | \s?(?i:[ap]m)\b )                      # a clock
    | \d\d? \W+ [^\W\d]+ \W+ \d\d$                           # 31 okt 24
    | \d{6,8} [ ] \d                                         # 310124 0900
    | (\d\d?\.){2}$                                          # 31.01.
    | (?i: .* (?<![a-z])                                     # a month, but not as in MAR-1001
        ( jan(uary)? | feb(ruary)? | mar(ch)? | apr(il)? | may | june? | july? | aug(ust)?
        | sept? | oct | nov | dec | (septem|octo|novem|decem)ber )
        (?! [a-z] | -?\d{3,}$ )
      )
    """,
    re.VERBOSE,
)


class Keys(NamedTuple):
    """A key for each cell, least for the earliest; and whether the cells hold dates."""

    values: Array
    are_dates: bool = False


def sort_keys(cells: Cells, options: KeyOptions) -> Keys:
    """Read the cells in the one way that fits them all. What is ambiguous is refused."""
    if options.date_format is not None:
        return _keys_by_format(cells, options.date_format)
    if not options.date_order and all(isinstance(cell, timedelta) for cell in cells.each()):
        return Keys(np.fromiter(map(timedelta.total_seconds, cells.each()), float))

    head = list(islice(cells.texts(), HEAD_CELLS))
    are_numbers = all_numbers(cells)
    hint_at_dates = cells.all_match(_HINTS_AT_DATE) and any(
        map(_UNLIKE_A_NUMBER.match, cells.texts())
    )
    if hint_at_dates and are_numbers and not options.date_order:
        _refuse_rival_dates(cells, head[0])
    sort_as_numbers = options.date_order in (None, "ymd") and _have_year_first(cells)
    if not sort_as_numbers and holds_dates(cells, are_numbers, options.date_order):
        may_be_numbers = are_numbers and not any(map(_NEVER_A_NUMBER.fullmatch, head))
        return _keys_of_dates(cells, options.date_order, may_be_numbers)

    if hint_at_dates:
        note_not_as_dates(cells)
    if are_numbers:
        if not sort_as_numbers:
            note_versions(cells)
        return Keys(_keys_of_numbers(cells, options.decimal), are_dates=sort_as_numbers)
    _refuse_text_among_numbers(cells, head)
    return Keys(code_keys(cells))


def order_keys(cells: Cells, options: KeyOptions) -> Keys:
    """`sort_keys` for the order column, which may hold lead times: the longest comes first."""
    if not options.lead_time:
        return sort_keys(cells, options)
    if all(isinstance(cell, timedelta) for cell in cells.each()):
        return Keys(-np.fromiter(map(timedelta.total_seconds, cells.each()), float) / SECONDS_A_DAY)
    for index, text in enumerate(cells.texts()):
        if not _is_number(text):
            raise cells.refusal(index, f"is no number of days, which {argument('lead_time')} needs")
    return Keys(0.0 - parse_numbers(cells, options.decimal, point_is_usual=True))


def is_dated(texts: list[str]) -> bool:
    """Whether most of the texts are a date in some order."""
    dates = [text for text in texts if is_date(split_moment(text)[0])]
    return 2 * len(dates) > len(texts)


def all_numbers(cells: Cells) -> bool:
    """Whether every cell could be a number, which some dates could too."""
    return all(map(_is_number, cells.texts()))


def holds_dates(cells: Cells, are_numbers: bool, date_order: str | None) -> bool:
    """The first cells can only claim a column for dates, which must then fit every row."""
    head = list(islice(cells.texts(), HEAD_CELLS))
    if date_order == "ymd" and all(map(str.isdigit, cells.texts())):
        if all(day_of("ymd", text) for text in head):
            return True
        cells.notes.append(
            IdleOptionNote(
                f"{remedy('date_order')} had no effect, since these digits are not all dates"
            )
        )
        return False
    if date_order:
        return True
    if are_numbers:
        return is_dated(head) and any(map(cells.all_match, (_NUMBER_OR_DAY, DAY_AND_CLOCK_DIGITS)))
    return is_dated(head) or any(map(_NEVER_A_CODE.match, cells.texts()))


def _is_number(text: str) -> bool:
    if text.replace(".", "", 1).isdecimal():  # the usual case, and much the quickest
        return True
    return looks_numeric(text) and not _NEVER_A_CODE.match(text)


def _have_year_first(cells: Cells) -> bool:
    """Whether these are dates that sort as their numbers do."""
    if cells.all_match(YEAR_FIRST_DIGITS):
        return True
    # Beside 2020.09, 2020.1 is an October that has lost its zero.
    return cells.all_match(_YEAR_POINT_MONTH) and any(".0" in text for text in cells.texts())


def _keys_by_format(cells: Cells, form: str) -> Keys:
    are_typed = all(isinstance(cell, date) for cell in cells.each())
    if are_typed:
        cells.notes.append(
            IdleOptionNote(
                f"{remedy('date_format')} had no effect, since these cells are dates already"
            )
        )
    else:
        cells.notes.append(DATES_OPTION_SERVED)
    return Keys(_seconds_by_format(cells, form), are_dates=are_typed or has_day(form))


def _seconds_by_format(cells: Cells, form: str) -> Floats:
    return cells.readings(seconds_by_format, [form])[form]


def _keys_of_dates(cells: Cells, date_order: str | None, may_be_numbers: bool) -> Keys:
    """Seconds from the first day. Several readings may fit, if all sort the rows alike."""
    days, places, seconds, zone_starts, _ = part_moments(cells, local=False)
    are_dates = False
    if any(days.each()):  # or they are times of day alone
        readings = readings_of(days, date_order, may_be_numbers)
        rankings = list(map(ranks_of, readings.values()))
        check_readings_agree(days, readings, rankings, "the rows then sort differently")
        order, ordinals = next(iter(readings.items()))
        seconds += (SECONDS_A_DAY * (ordinals - ordinals.min()))[places]
        are_dates = order != AS_NUMBERS
    if len(zone_starts) > 1:
        reason = f"and a row above it have no known time zone in common: {way_out()}"
        raise cells.refusal(zone_starts[1], reason)
    return Keys(seconds, are_dates)


def _keys_of_numbers(cells: Cells, decimal: str | None) -> Array:
    numbers = parse_numbers(cells, decimal, point_is_usual=True)
    are_too_long_for_floats = numbers.max(initial=0) >= 2**53 and all(
        map(str.isdigit, cells.texts())
    )
    return code_keys(cells) if are_too_long_for_floats else numbers


def _refuse_text_among_numbers(cells: Cells, head: list[str]) -> None:
    """Whole numbers may be codes among others, but most cells being amounts makes it a slip."""
    amounts = [text for text in head if _is_number(text) and not text.isdigit()]
    if 2 * len(amounts) > len(head):
        index = next(index for index, text in enumerate(cells.texts()) if not _is_number(text))
        raise cells.refusal(index, "is not a number, as the others are: correct or empty it")


def _refuse_rival_dates(cells: Cells, first: str) -> None:
    """If a format fits every row and sorts otherwise. Four digits are too often a padded code."""
    if cells.all_match(DAY_AND_CLOCK_DIGITS):
        return  # these will be read as the dates that they are
    for form in _RIVAL_FORMATS.get("." if "." in first else len(first), ()):
        try:
            moments = _seconds_by_format(cells, form)
        except InputError:
            continue
        numbers = parse_numbers(cells, ".", point_is_usual=True)
        # Digits that span fewer years when the year comes first sort rightly as numbers.
        years_by_format = np.ptp(moments) / (365 * SECONDS_A_DAY)
        if first.isdigit() and np.ptp(numbers) / 10 ** (len(first) - 2) < years_by_format:
            continue
        by_number = numbers.argsort()
        out_of_order = by_number[1:][np.diff(moments[by_number]) < 0]
        if len(out_of_order):
            raise cells.refusal(
                int(out_of_order[0]),
                "can be a number or a date, and the rows then sort differently: give "
                f"{argument('date_format')}, such as {form!r}",
            )
