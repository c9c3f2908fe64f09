"""Numbers as people write them. One decimal mark is settled for the whole column."""

import re
import unicodedata
from decimal import Decimal
from functools import lru_cache
from numbers import Real
from typing import Any

from msec_env.arrays import Floats

from .cells import Cells

_SIGN = r"(?:[A-Z]{0,3}[$¢-¥\u20a0-\u20bf฿﷼元円]|[A-Z]{3}|kr\.?|zł|Kč|Ft|Fr\.|Rs\.?|руб\.?|р\.|lei)"
_DRESSED = re.compile(
    rf"(?P<open>\()?(?P<minus>[-−])?\+?\s*(?P<before>{_SIGN})?\s*(?P<later_minus>[-−])?"
    r"(?P<body>[.,]?\d(?:[\d.,'’ ]*\d)?[.,]?(?:[eE][-+]?\d+)?)(?:[-–]{1,2}(?<=[.,].))?"
    rf"(?P<last_minus>[-−])?\s*(?P<after>{_SIGN})?(?(open)\))"
)
_GROUPED = r"[1-9]\d{0,2}(,\d{3})+|[1-9]\d?(,\d\d)+,\d{3}"
_ENGLISH = re.compile(rf"((\d+|{_GROUPED})(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
_TO_ENGLISH = {".": str.maketrans("'’ ", ",,,"), ",": str.maketrans(",.'’ ", ".,,,,")}
_CURRENCY_SIGNS = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£", "JPY": "¥", "INR": "₹"}
_MISSING = re.compile(
    r"[-–—]?|n/?a|na[nt]|null|none|\\n|<na>|#(n/[ad]|nv|[¡¿]?[^\W\d]+(/0)?[!?])|err:5\d\d", re.I
)


def is_missing(cell: Any) -> bool:
    """Empty, or a word for that, or a spreadsheet's error value."""
    return cell is None or _MISSING.fullmatch(str(cell).strip()) is not None


def _undress(text: str) -> re.Match[str] | None:
    if not text.isascii() and any(it.isdigit() and not it.isdecimal() for it in text):
        return None  # or 10², and 10 with a footnote, would become 102
    # Spreadsheets keep digits as text with a leading ' or as ="…".
    return _DRESSED.fullmatch(unicodedata.normalize("NFKC", text).strip().lstrip("'=").strip('" '))


def looks_numeric(text: str) -> bool:
    # "SKU1" or "INV-1" is a name: a currency code comes with a space or with decimals.
    return _undress(text) is not None and not re.fullmatch(r"[A-Z]{3}-?\d+", text)


def parse_numbers(cells: Cells, decimal: str | None, point_is_usual: bool) -> Floats:
    """A number cell keeps its value. `point_is_usual` says that "1.234" needs no other evidence."""
    currencies: list[str] = []

    @lru_cache(maxsize=2**17)
    def amount(mark: str, text: str) -> float:
        if (found := _undress(text)) is None:
            raise ValueError("is not a number: correct or empty it, or choose another --column")
        if sign := found["before"] or found["after"]:
            currencies[1:] = [_CURRENCY_SIGNS.get(sign, sign)]
            if currencies[-1] != currencies[0]:
                raise ValueError(f"is in another currency than {currencies[0]}, which is above it")
        if not _ENGLISH.fullmatch(digits := found["body"].translate(_TO_ENGLISH[mark])):
            raise ValueError(f"is not a number with the column's decimal mark, {mark!r}")
        negative = any(found.group("open", "minus", "later_minus", "last_minus"))
        return float("-" * negative + digits.replace(",", ""))

    def value(mark: str, cell: Any) -> float:
        if isinstance(cell, str):
            plain = cell.replace(mark, "", 1).isdecimal()
            return float(cell.replace(mark, ".")) if plain else amount(mark, cell)
        if isinstance(cell, bool) or not isinstance(cell, (float, int, Real, Decimal)):
            raise ValueError(f"is a {type(cell).__name__}, not a number")
        return float(cell)

    point, *comma = cells.readings(value, decimal or ".,").values()
    if comma and currencies[:1] not in (["$"], ["£"]):
        # Where the point is usual only a comma is in doubt, and it reads larger beside a point.
        doubtful = abs(point) > abs(comma[0]) if point_is_usual else point != comma[0]
        if doubtful.any():
            doubt = "can have a decimal mark or a thousands separator"
            raise cells.refusal(int(doubtful.argmax()), f"{doubt}: set --decimal . or --decimal ,")
    return point
