"""Sort codes such as INV-1001 as people do, unless they may be dates that we cannot read."""

import re
from collections.abc import Callable

import numpy as np

from msec_env.utils.arrays import Array

from ..cells import Cells
from .dates import YEAR, way_out

_ENDS_IN_YEAR = re.compile(rf"(?!.*{YEAR}.)(.*\d\D+|.*\w\.? +){YEAR}")  # Q1 2024, 3 mars 2024
_PERIOD = re.compile(r"(?i:(Q[1-4]|H[12]|[CK]?W\d\d?)\W+(FY)?|[1-4]Q)\d\d")  # Q4-23
_WORD_AND_DAY = re.compile(r"(\d\d?\W*)?[^\W\d]{3,}\W*(\d\d?)?")  # okt-23, 3. Mai
_NUMBER_FOLLOWS = "\x01"


def natural_key(code: str) -> bytes:
    """Bytes that sort as people do. Each number gets its length put before it, so 9 precedes 10."""

    def with_length(number: re.Match[str]) -> str:
        return f"{_NUMBER_FOLLOWS}{chr(len(number[1]))}{number[1]}"

    return re.sub(r"0*(\d+)", with_length, code.casefold()[:100]).encode()


def code_keys(cells: Cells) -> Array:
    """A key for each cell. Every one must have a number in it."""
    width = 0
    for index, key in enumerate(map(natural_key, cells.texts())):
        if _NUMBER_FOLLOWS.encode() not in key:
            raise cells.refusal(index, f"is no date, number or code: {way_out()}")
        width = max(width, len(key))
    letters_differ = _differ_in(cells, _letters)
    if (letters_differ and _may_name_months(cells)) or _may_span_years(cells):
        raise cells.refusal(0, f"may be a date, but is in no known format: {way_out()}")
    if letters_differ:
        cells.notes.append("sorted the rows as codes, whose letters go by the alphabet")
    return np.fromiter(map(natural_key, cells.texts()), f"S{width}")


def _may_name_months(cells: Cells) -> bool:
    return cells.all_match(_WORD_AND_DAY) and not all(map(str.isupper, cells.texts()))


def _may_span_years(cells: Cells) -> bool:
    """Periods with the year last sort rightly as codes only if just their number differs."""
    have_year_last = cells.all_match(_ENDS_IN_YEAR) or cells.all_match(_PERIOD)
    return have_year_last and _differ_in(cells, _without_inner_numbers)


def _letters(text: str) -> str:
    return re.sub(r"[\W\d]", "", text).casefold()


def _without_inner_numbers(text: str) -> str:
    return re.sub(r"\d+(?=\D)", "", text)


def _differ_in(cells: Cells, part_of: Callable[[str], str]) -> bool:
    parts = map(part_of, cells.texts())
    first = next(parts)
    return any(part != first for part in parts)
