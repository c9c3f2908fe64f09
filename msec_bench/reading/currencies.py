"""The signs and codes of currencies, and a column that says which one each row is in."""

import re
from collections.abc import Sequence

from ..text import remedy
from .cells import Cells, folded

_SYMBOL = r"[A-Z]{0,3}[$¢-¥\u20a0-\u20c1฿֏؋៛﷼元円圆圓원]U?"
_ABBREVIATIONS = """
    Bs Dh Dhs Dkr Fr Ft Gs Kc Kč kn Kr kr KSh Ksh lei Lei Nkr R RM Rp Rs S/ SFr Skr Tk TL TSh USh
    zl zł đ ден дин грн лв р руб сом сум тг د.إ ر.س
"""
_LETTERS = "|".join(map(re.escape, _ABBREVIATIONS.split()))
SIGN = rf"(?:{_SYMBOL}|[A-Z]{{3}}|(?:{_LETTERS})\.?|(?i:euros?|eur|usd|gbp))"
"""A pattern for what may stand before or after an amount."""

WRITTEN_WITH_A_POINT = ("$", "£")
"""After these, a lone point is a decimal point."""
WITHOUT_DECIMALS = ("Rp", "Rp.", "đ", "₫", "Gs", "Gs.")
"""After these, a lone point usually parts thousands, even in a comma-separated file."""

_SIGN_OF_CODE = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£", "JPY": "¥", "INR": "₹", "ZAR": "R"}
_SIGN_OF_CODE |= {"EURO": "€", "EUROS": "€"}
_CODES = """
    AED ARS AUD BDT BGN BHD BOB BRL CAD CHF CLP CNY COP CRC CZK DKK DOP DZD EGP ETB EUR GBP GEL GHS
    GTQ HKD HRK HUF IDR ILS INR IQD ISK JMD JOD JPY KES KRW KWD KZT LKR MAD MUR MXN MYR NGN NOK NPR
    NZD OMR PEN PHP PKR PLN QAR RMB RON RSD RUB SAR SEK SGD THB TND TRY TWD TZS UAH UGX USD UYU VND
    XAF XOF ZAR
"""
_CODE = "|".join(_CODES.split())
_NAMES_A_CURRENCY = re.compile(rf"{_SYMBOL}|(?i:{_CODE})")
_HEADING = re.compile(
    r"currency|\b(ccy|curr|devise)\b|w(ä|ae)hrung|moneda|moeda|valuta|waluta|валюта"
)
# As in amount_usd or "price (€)": such values have been converted.
_IN_ONE_CURRENCY = re.compile(rf"(?<![a-z])(?:{_CODE})(?![a-z])|[$€£¥]", re.IGNORECASE)


def usual_sign(sign: str) -> str:
    """One spelling for each currency that has several."""
    return _SIGN_OF_CODE.get(sign.upper(), sign)


def is_currency_heading(name: str) -> bool:
    """Whether a column of this name says which currency a row is in."""
    return _HEADING.search(folded(name).replace("_", " ")) is not None


def currency_position(
    names: Sequence[str], records: Sequence[Sequence[str]], value_position: int
) -> int | None:
    """The column that gives each row's currency, by its name or by its first cells."""
    if value_position < len(names) and _IN_ONE_CURRENCY.search(names[value_position]):
        return None
    for position in range(max(map(len, records), default=0)):
        cells = [row[position] for row in records if position < len(row) and row[position]]
        if position == value_position or any(cell[0].isdigit() for cell in cells):
            continue
        is_named_so = position < len(names) and is_currency_heading(names[position])
        if is_named_so or 2 * sum(map(bool, map(_NAMES_A_CURRENCY.fullmatch, cells))) > len(cells):
            return position
    return None


def note_mixed_currencies(cells: Cells, column: str) -> None:
    """Say so if the rows that are read are in more than one currency."""
    spellings = {usual_sign(text).upper(): text for text in cells.distinct()[0].texts() if text}
    if len(spellings) > 1:
        listed = list(spellings.values())
        example = remedy("where", f"{column}={listed[0]}")
        cells.notes.append(
            f"column {column!r} has {len(listed)} currencies ({', '.join(listed[:5])}), and their "
            f"amounts are ranked as if in one: choose one, as with {example}"
        )
