"""Numbers as people write them. One decimal mark is settled for the whole column."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from msec_env import InputError
from msec_env.arrays import Floats

_SPACES = " \u00a0\u202f\u2009"
_SIGN = r"(?:[A-Z]{0,3}[$¢-¥\u20a0-\u20bf฿﷼元円]|[A-Z]{3}|kr\.?|zł|Kč|Ft|Fr\.|Rs\.?|руб\.?|р\.|lei)"
_DRESSED = re.compile(
    rf"(?P<open>\()?(?P<minus>[-−])?\+?\s*(?P<before>{_SIGN})?\s*(?P<later_minus>[-−])?"
    rf"(?P<body>[.,]?\d(?:[\d.,'’{_SPACES}]*\d)?[.,]?(?:[eE][-+]?\d+)?)(?:[-–]{{1,2}}(?<=[.,].))?"
    rf"(?P<last_minus>[-−])?\s*(?P<after>{_SIGN})?(?(open)\))"
)


def _grammar(point: str, group: str) -> re.Pattern[str]:
    marks = rf"[{group}'’{_SPACES}]"
    grouped = rf"[1-9]\d{{0,2}}(?:{marks}\d{{3}})+|[1-9]\d?(?:{marks}\d\d)+{marks}\d{{3}}"
    return re.compile(rf"(?:(?:\d+|{grouped})(?:[{point}]\d*)?|[{point}]\d+)(?:[eE][-+]?\d+)?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_PLAIN = {
    ".": str.maketrans("", "", ",'’" + _SPACES),
    ",": str.maketrans(",", ".", ".'’" + _SPACES),
}
_CURRENCY_SIGNS = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£", "JPY": "¥", "INR": "₹"}
_MISSING = {"", "-", "–", "—", "na", "n/a", "nan", "nat", "null", "none", "\\n", "<na>"}
_SPREADSHEET_ERROR = re.compile(r"#(n/[ad]|nv|[^\W\d]+(/0)?[!?]|¡\w+(/0)?!|¿\w+\?)|err:5\d\d")

Chunks = Iterable[tuple[Sequence[int], Sequence[Any]]]
"""A column's row numbers and cells, a piece at a time. It can be gone through again."""


def is_missing(cell: Any) -> bool:
    """Empty, or a word for that, or a spreadsheet's error value."""
    if not isinstance(cell, str):
        return bool(cell is None or cell != cell)
    if cell[:1].isdigit():
        return False
    return (word := cell.strip().lower()) in _MISSING or bool(_SPREADSHEET_ERROR.fullmatch(word))


def _undress(cell: str) -> re.Match[str] | None:
    # Spreadsheets keep digits as text with a leading ' or as ="…".
    return _DRESSED.fullmatch(unicodedata.normalize("NFKC", cell).lstrip("'=").strip('" '))


def looks_numeric(cell: str) -> bool:
    found = _undress(cell.strip())
    # "SKU1" or "Q3" is a name: a currency code comes with a space or with decimals.
    return found is not None and not re.fullmatch(r"[A-Z]{3}-?\d+", cell.strip())


class _Amount(NamedTuple):
    """A distinct cell, taken apart, and the first row that has it."""

    cell: str
    row: int
    digits: str
    negative: bool
    currency: str | None

    def refusal(self, reason: str) -> InputError:
        return InputError(f"row {self.row}: {self.cell[:60]!r} {reason}")

    def fits(self, decimal: str) -> bool:
        return _GRAMMARS[decimal].fullmatch(self.digits) is not None

    def value(self, decimal: str) -> float:
        if not self.fits(decimal):
            raise self.refusal(f"is not a number with --decimal {decimal}")
        size = float(self.digits.translate(_TO_PLAIN[decimal]))
        return -size if self.negative else size


def _amount(cell: str, row: int) -> _Amount:
    if (found := _undress(cell)) is None:
        advice = "correct or empty it, or choose another --column"
        raise InputError(f"row {row}: {cell[:60]!r} is not a number: {advice}")
    currency = found["before"] or found["after"]
    negative = bool(found["open"] or found["minus"] or found["later_minus"] or found["last_minus"])
    return _Amount(cell, row, found["body"], negative, _CURRENCY_SIGNS.get(currency, currency))


class _Evidence:
    """What a column's text shows of its decimal mark and its currency."""

    def __init__(self, point_is_usual: bool) -> None:
        self.doubtful_marks = {","} if point_is_usual else {",", "."}
        self.against: dict[str, _Amount] = {}
        self.doubtful: _Amount | None = None
        self.priced: _Amount | None = None

    def add(self, amount: _Amount) -> None:
        self.priced = self.priced or (amount if amount.currency else None)
        if self.priced and amount.currency not in (None, self.priced.currency):
            raise amount.refusal(
                f"is in another currency than {self.priced.cell!r} in row {self.priced.row}"
            )
        for mark in {".", ","} - self.against.keys():
            self.against |= {} if amount.fits(mark) else {mark: amount}
        self.doubtful = self.doubtful or (
            amount if self.doubtful_marks & set(amount.digits) else None
        )

    def decimal_mark(self) -> str:
        """The one mark under which every cell is a number."""
        if len(self.against) == 2:
            early, late = self.against.values()
            clash = f" beside {early.cell!r} in row {early.row}, with its other decimal mark"
            raise late.refusal("is not a number" + clash * (early is not late) + ": correct it")
        if (
            not self.against
            and self.doubtful
            and not (self.priced and self.priced.currency in ("$", "£"))
        ):
            raise self.doubtful.refusal(
                "can have a decimal mark or a thousands separator: set --decimal . or --decimal ,"
            )
        return "," if "." in self.against else "."


def _plain(cells: Sequence[Any], mark: str) -> Floats | None:
    """The values, if all are typed, or are nothing but digits around this decimal mark."""
    with suppress(ValueError, OverflowError):
        kinds = set(map(type, cells))
        if kinds == {str} and not re.search(rf"[^\d{mark}eE+ -]", joined := " ".join(cells)):
            return np.array(joined.replace(",", ".").split(" "), dtype=float).reshape(len(cells))
        if kinds <= {float, int}:
            return np.array(cells, dtype=float)
    return None


def _texts(rows: Sequence[int], cells: Sequence[Any]) -> Iterator[_Amount]:
    """Each distinct text, at its first row. A typed cell must be a number."""
    seen = set()
    for cell, row in zip(cells, rows, strict=True):
        if isinstance(cell, str) and cell not in seen:
            seen.add(cell)
            yield _amount(cell, row)
        elif not isinstance(cell, str | Real | Decimal) or isinstance(cell, bool):
            raise InputError(
                f"row {row}: {str(cell)[:60]} is a {type(cell).__name__}, not a number"
            )


def parse_numbers(chunks: Chunks, count: int, decimal: str | None, point_is_usual: bool) -> Floats:
    """A number cell keeps its value. `point_is_usual` says that "1.234" needs no other evidence."""
    values, evidence, first = np.empty(count), _Evidence(point_is_usual), 0
    for rows, cells in chunks:
        # Once a column has shown its decimal mark, plain cells have nothing to add.
        known = next((it for it in ".," if set(evidence.against) == set(".,") - {it}), None)
        if _plain(cells, known or "") is None:
            for amount in _texts(rows, cells):
                evidence.add(amount)
    mark = decimal or evidence.decimal_mark()
    for rows, cells in chunks:
        if (plain := _plain(cells, mark)) is None:
            read = {amount.cell: amount.value(mark) for amount in _texts(rows, cells)}
            plain = np.array([read.get(cell, cell) for cell in cells], dtype=np.float64)
        values[first : first + len(cells)], first = plain, first + len(cells)
    return values
