"""Numbers as people write them. One decimal mark is settled for the whole column."""

import re
import unicodedata
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np

from msec_env.utils.arrays import Floats
from msec_env.utils.checks import argument

from .cells import Cells
from .currencies import SIGN, WITHOUT_DECIMALS, WRITTEN_WITH_A_POINT, usual_sign

_AMOUNT = re.compile(
    rf"""
    (?P<bracket>\()?                        # an accountant's (12.00) is negative
    (?P<minus>[-−])? \+? \s*
    (?P<sign_before>{SIGN})? \s*
    (?P<later_minus>[-−])?
    (?P<digits> [.,]?\d (?:[\d.,'’ ]*\d)? [.,]? (?:[eE][-+]?\d+)? )
    (?:[-–]{{1,2}}(?<=[.,].))?               # 12,- has no cents
    (?P<last_minus>[-−])? \s*
    (?P<sign_after>{SIGN})?
    (?(bracket)\))
    """,
    re.VERBOSE,
)
_IN_THOUSANDS = r"[1-9]\d{0,2}(,\d{3})+"
_IN_LAKHS = r"[1-9]\d?(,\d\d)+,\d{3}"
_ENGLISH = re.compile(rf"((\d+|{_IN_THOUSANDS}|{_IN_LAKHS})(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
_TO_ENGLISH = {".": str.maketrans("'’ ", ",,,"), ",": str.maketrans(",.'’ ", ".,,,,")}
# "SKU1", "INV-1" and "R2" are names: a currency's letters come with a space or with decimals.
_NAME_WITH_A_NUMBER = re.compile(r"(?:[A-Z]{3}|R|RM|TL|S/)-?\d+|\d+R|R\d+\.\d")
_MISSING = re.compile(
    r"[-–—]?|n/?a|na[nt]|null|none|\\n|<na>"  # nothing, or a word for it
    r"|#(n/[ad]|nv|[¡¿]?[^\W\d]+(/0)?[!?])|err:5\d\d",  # a spreadsheet's error, in any language
    re.IGNORECASE,
)


def is_missing(cell: Any) -> bool:
    """Empty, or a word for that, or a spreadsheet's error value."""
    return cell is None or _MISSING.fullmatch(str(cell).strip()) is not None


def looks_numeric(text: str) -> bool:
    """Whether the text is a number under some decimal mark, perhaps with a currency."""
    return _parts_of_amount(text) is not None and not _NAME_WITH_A_NUMBER.fullmatch(text)


def _parts_of_amount(text: str) -> re.Match[str] | None:
    if not text.isascii() and any(sign.isdigit() and not sign.isdecimal() for sign in text):
        return None  # or 10², and 10 with a footnote, would become 102
    text = unicodedata.normalize("NFKC", text).strip()
    # Spreadsheets keep digits as text with a leading ' or as ="…".
    return _AMOUNT.fullmatch(text.lstrip("'=").strip('" '))


class _AmountReader:
    """Reads the cells of one column, which may show one currency."""

    def __init__(self) -> None:
        self.currency: str | None = None
        self._cached_amount = lru_cache(maxsize=2**17)(self._amount)

    def read(self, mark: str, cell: Any) -> float:
        """A number cell keeps its value, and text is read with this decimal mark."""
        if isinstance(cell, str):
            is_plain = cell.replace(mark, "", 1).isdecimal()
            return float(cell.replace(mark, ".")) if is_plain else self._cached_amount(mark, cell)
        # The abstract class comes last, since testing for it is slow.
        if isinstance(cell, bool) or not isinstance(cell, (float, int, Decimal, Real)):
            raise ValueError(f"is a {type(cell).__name__}, not a number")
        return float(cell)

    def _amount(self, mark: str, text: str) -> float:
        parts = _parts_of_amount(text)
        if parts is None:
            raise ValueError(
                f"is not a number: correct or empty it, or choose another {argument('column')}"
            )
        sign = parts["sign_before"] or parts["sign_after"]
        if sign:
            self._meet_currency(usual_sign(sign))
        digits = parts["digits"].translate(_TO_ENGLISH[mark])
        if not _ENGLISH.fullmatch(digits):
            raise ValueError(f"is not a number with the column's decimal mark, {mark!r}")
        size = float(digits.replace(",", ""))
        is_negative = any(parts.group("bracket", "minus", "later_minus", "last_minus"))
        return -size if is_negative else size

    def _meet_currency(self, currency: str) -> None:
        self.currency = self.currency or currency
        if currency != self.currency:
            raise ValueError(f"is in another currency than {self.currency}, which is above it")


def parse_numbers(cells: Cells, decimal: str | None, point_is_usual: bool) -> Floats:
    """The cells' numbers. `point_is_usual` says that "1.234" needs no other evidence."""
    reader = _AmountReader()
    readings = cells.readings(reader.read, decimal or ".,")
    if len(readings) == 1 or reader.currency in WRITTEN_WITH_A_POINT:
        return next(iter(readings.values()))
    by_point, by_comma = readings["."], readings[","]
    if point_is_usual and reader.currency not in WITHOUT_DECIMALS:
        doubtful = abs(by_point) > abs(by_comma)  # only the cells with a comma, as in 1,234
    else:
        doubtful = by_point != by_comma
    if doubtful.any():
        options = f"{argument('decimal', '.')} or {argument('decimal', ',')}"
        reason = f"can have a decimal mark or a thousands separator: set {options}"
        raise cells.refusal(int(doubtful.argmax()), reason)
    return by_point


def numbers_or_zeros(cells: Cells, decimal: str | None) -> Floats:
    """Each cell's number, whatever its currency or decimal mark; and 0 where it has none."""
    reader = _AmountReader()

    def lenient(cell: Any) -> float:
        for mark in decimal or ".,":
            reader.currency = None
            with suppress(ValueError, OverflowError):
                return reader.read(mark, cell)
        return 0.0

    return np.fromiter(map(lenient, cells.each()), float)
