"""Numbers and names for the terminal and for spreadsheets, where users' text stays text."""

import math
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

from msec_env.utils.checks import argument, flag
from msec_env.utils.files import csv_text

DECIMALS = 4
_FORMULA_STARTS = ("=", "+", "-", "@")
_MAGNITUDES = ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k"))
_PLAIN_SYMBOLS = str.maketrans(
    {"–": "-", "−": "-", "≤": "<=", "≥": ">=", "√": "sqrt ", "ε": "eps", "τ": "tau", "δ": "delta"}
    | {"…": "..."}
    | {low: str(digit) for digit, low in enumerate("₀₁₂₃₄₅₆₇₈₉")}
)


def printable(text: object) -> str:
    """`text` with control characters spelled out, so that it cannot steer a terminal."""
    return "".join(
        repr(letter)[1:-1] if unicodedata.category(letter) in ("Cc", "Cf", "Cs") else letter
        for letter in str(text)
    )


def format_number(number: float | None, digits: int = DECIMALS, error_bound: float = 0.0) -> str:
    """A number for a table, or a dash. It has `digits` decimals, or as many as its error allows."""
    if number is None:
        return "–"
    decimals = supported_decimals(error_bound, digits)
    if decimals >= 0:
        return f"{number:z,.{decimals}f}"
    significant = math.floor(math.log10(abs(number))) + 1 + decimals if number else 0
    if significant < 1:
        return f"0 ± {10.0**-decimals:.0e}"
    return f"{number:.{significant - 1}e}"


def span(interval: tuple[float, float] | None, digits: int = DECIMALS) -> str:
    """An interval for a table, or a dash."""
    return " to ".join(format_number(end, digits) for end in interval or [None])


def supported_decimals(error_bound: float, most: int = DECIMALS) -> int:
    """The decimals whose last is off by at most half a unit. Below 0, whole digits are in doubt."""
    return min(math.floor(-math.log10(2 * error_bound)), most) if error_bound > 0 else most


def counted(count: int, noun: str) -> str:
    """As in "1 row" and "1,200 rows"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def rough_count(count: int | None) -> str:
    """A large count to three digits, as in 5.01M."""
    if count is None:
        return format_number(None)
    rounded = float(f"{count:.3g}")
    for size, letter in _MAGNITUDES:
        if rounded >= size:
            return f"{rounded / size:g}{letter}"
    return f"{rounded:g}"


def encodable(text: str, stream: Any) -> str:
    """`text`, with whatever the stream's encoding lacks spelled out."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    if not encoding.lower().startswith("utf"):
        text = text.translate(_PLAIN_SYMBOLS)
    return text.encode(encoding, "backslashreplace").decode(encoding)


@lru_cache(maxsize=1024)  # names repeat from row to row
def _as_text_in_a_spreadsheet(cell: str) -> str:
    text = printable(cell)
    return "'" + text if text.lstrip().startswith(_FORMULA_STARTS) else text


def guarded_csv_text(header: Sequence[object], rows: Iterable[Iterable[object]]) -> str:
    """CSV in which no text can run as a spreadsheet formula."""

    def guarded(cell: object) -> object:
        return _as_text_in_a_spreadsheet(cell) if isinstance(cell, str) else cell

    return csv_text(map(guarded, header), (map(guarded, row) for row in rows))


def remedy(name: str, value: object = None) -> str:
    """The command's flag. In Python the argument comes first, since notes get passed on as text."""
    own, as_flag = argument(name, value), flag(name, value)
    return own if own == as_flag else f"{own} ({as_flag})"


def method_text(method: str, is_assumed: bool) -> str:
    """How a figure was found, for a table. A note says what any assumption is."""
    return f"{method}, unverified" if is_assumed else method
