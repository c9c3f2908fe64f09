"""Sort keys for a column of dates, numbers or codes, by one reading that fits every row."""

import re
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np

from msec_env import InputError
from msec_env.arrays import Array, Floats

from .dates import DATE_ORDERS, day_of, looks_like_a_date, split_moment, split_moments
from .header import text_in
from .numbers import Chunks, looks_numeric, parse_numbers

_WAY_OUT = "correct it, or give the column's format with --date-format, as in '%d/%m/%Y %H:%M'"
_MAYBE_A_DAY = re.compile(r"\d{5,8}|\d\d?\.(19|20)\d\d|(19|20)\d\d\.\d\d?|\d+\.\d+\.\d+\.?")
_YEAR = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)")
_EVIDENT = re.compile(r"\d{4}\D|.*[A-Za-z]{3}\W+(\d+\D+)?\d{4}$")
_PADDED = re.compile(r"0\d(\.|\d{6})")
# Q1 2024 and 3 mars 24 are dates that we cannot read, and no codes.
_FOREIGN_DATE = re.compile(r"(\d\D+|\w\.? +)(19|20)\d\d$|^\d\d?\W+[^\W\d]+\W+\d\d$")


def _cells(chunks: Chunks) -> Iterator[tuple[int, Any]]:
    return (pair for rows, cells in chunks for pair in zip(rows, cells, strict=True))


def _by_format(row: int, cell: Any, form: str) -> float:
    try:
        is_typed = isinstance(cell, date)
        moment = (
            datetime.fromisoformat(cell.isoformat())
            if is_typed
            else datetime.strptime(text_in(cell), form)
        )
    except (ValueError, re.error) as error:
        raise InputError(f"row {row} does not fit --date-format: {error}") from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _plausible(days: list[Any], readings: dict[str, Array]) -> dict[str, Array]:
    """Without the readings that nobody means."""
    texts = [day for day in days if isinstance(day, str) and day]
    years = {order: np.ptp(it) / 365.25 for order, it in readings.items()}
    if all("." in text for text in texts) and "dmy" in readings:
        readings.pop("mdy", None)  # dates with points are never month first
    if not texts or any(
        _YEAR.search(text) or len(text) == 8 == len(re.sub(r"\D", "", text)) for text in texts
    ):
        return readings
    if len(re.findall(r"\d+|[^\W\d_]{3,}", texts[0])) == 2:  # Jan-25 is a month only among months
        return {
            at: it
            for at, it in readings.items()
            if " " not in texts[0] and years[at] < 1 + len(days) / 6
        }
    if years.get("ymd", 0) > max(10, 2 * min(years.values(), default=0)):
        del readings["ymd"]  # its years would be the days of a month
    return {order: it for order, it in readings.items() if years[order] < 60}


def _readings(
    days: list[Any], date_order: str | None, as_numbers: Floats | None
) -> dict[str, Array]:
    """The days' numbers under each order that fits all of them, and that is not ruled out."""
    read = {order: [day_of(day, order) for day in days] for order in DATE_ORDERS}
    whole = {
        at: np.array([day.toordinal() for day in it if day]) for at, it in read.items() if all(it)
    }
    if as_numbers is not None:
        yyyymmdd = not date_order and "ymd" in whole and len(days[0]) == 8
        if date_order == "ymd" or yyyymmdd:
            return {"ymd": as_numbers}
    if date_order is not None:
        # A leading four-digit year, or a month's name, leaves no order to choose.
        evident = date_order not in whole and all(_EVIDENT.match(str(day)) for day in days)
        return {order: it for order, it in whole.items() if evident or order == date_order}
    readings = _plausible(days, whole)
    # No plain number is written 01.2025 or 02032024.
    if as_numbers is not None and not (readings and any(_PADDED.match(day) for day in days)):
        readings["ymd"] = as_numbers
    return readings


def _day_numbers(first_rows: dict[Any, int], date_order: str | None, may_be_numbers: bool) -> Array:
    """For each distinct day, if every reading of them puts them in the same order."""
    days, rows = list(first_rows), list(first_rows.values())
    readings = _readings(days, date_order, np.array(days, dtype=float) if may_be_numbers else None)
    if not readings:
        orders = [date_order] if date_order else DATE_ORDERS
        at = max(int(np.argmin([bool(day_of(day, order)) for day in days])) for order in orders)
        allowing = f"--date-order {date_order}" if date_order else "the whole column"
        raise InputError(
            f"row {rows[at]}: {text_in(days[at])[:60]!r} is no date in a format that {allowing} "
            f"allows: {_WAY_OUT}"
        )
    ranks = np.array([np.unique(it, return_inverse=True)[1] for it in readings.values()])
    if (differ := np.ptp(ranks, axis=0) > 0).any():
        raise InputError(
            f"row {rows[differ.argmax()]}: {days[differ.argmax()]!r} can be read in more than one "
            "order, and the rows then sort differently: set --date-order to "
            f"{' or '.join(readings)}, or give --date-format"
        )
    return next(iter(readings.values()))


def _by_dates(chunks: Chunks, count: int, date_order: str | None, digits: int | None) -> Floats:
    """`digits` is given if the cells may be plain numbers, which lose their leading zeros."""
    moments, codes, first = np.empty(count), np.empty(count, np.int32), 0
    first_rows: dict[Any, int] = {}
    places: dict[Any, int] = {}
    zones: dict[str, tuple[int, Any]] = {}
    for rows, cells in chunks:
        texts = cells if digits is None else [text_in(cell).zfill(digits) for cell in cells]
        days, seconds, zoned = split_moments(texts)
        if not places.keys() >= set(days):
            for day, row in zip(days, rows, strict=True):
                places.setdefault(day, len(places))
                first_rows.setdefault(day, row)
        for zone in dict.fromkeys(zoned):
            zones.setdefault(zone, (rows[zoned.index(zone)], cells[zoned.index(zone)]))
        codes[first : first + len(rows)] = list(map(places.__getitem__, days))
        moments[first : first + len(rows)], first = seconds, first + len(rows)
    for row, cell in list(zones.values())[1:]:
        raise InputError(
            f"row {row}: {text_in(cell)!r} cannot be compared with the rows before it, since one "
            f"of them has no time zone, or an unknown one: {_WAY_OUT}"
        )
    numbers = 86_400.0 * _day_numbers(first_rows, date_order, digits is not None)
    for at in range(0, count, 2**16):
        moments[at : at + 2**16] += numbers[codes[at : at + 2**16]]
    return moments


def _natural(row: int, cell: Any) -> bytes:
    """Bytes that sort as people do: each number by its size."""
    if not re.search(r"\d", text := text_in(cell).casefold()):
        raise InputError(f"row {row}: {text[:60]!r} is no date, number or code: {_WAY_OUT}")
    return re.sub(r"0*(\d+)", lambda it: f"\x01{chr(len(it[1]))}{it[1]}", text[:100]).encode()


def needs_no_order(cell: Any, date_order: str) -> bool:
    """Whether this is a date that shows its own order, which is not the one given."""
    day = split_moment(cell)[0]
    return isinstance(day, date) or bool(_EVIDENT.match(str(day)) and not day_of(day, date_order))


def share_of_dates(texts: list[str]) -> float:
    """How many of the texts are a date in some order."""
    padded = (text.zfill(len(text) + len(text) % 2 * text.isdigit()) for text in texts)
    days = (split_moment(text)[0] for text in padded)
    return sum(any(day_of(day, order) for order in DATE_ORDERS) for day in days) / len(texts)


def sort_keys(
    chunks: Chunks,
    count: int,
    decimal: str | None,
    date_order: str | None = None,
    date_format: str | None = None,
) -> Array:
    """A key for each cell, least for the earliest."""
    if date_format is not None:
        return np.fromiter((_by_format(*it, date_format) for it in _cells(chunks)), float, count)
    rows, head = next(iter(chunks))
    texts = [text_in(cell) for cell in head[:200]]
    if all(isinstance(cell, timedelta) for _, cell in _cells(chunks)):
        return np.fromiter((cell.total_seconds() for _, cell in _cells(chunks)), float, count)
    mostly_dates = share_of_dates(texts) > 0.5
    if all(looks_numeric(it) and not looks_like_a_date(it) for it in texts):
        if date_order or (
            mostly_dates and all(_MAYBE_A_DAY.fullmatch(text_in(it)) for _, it in _cells(chunks))
        ):
            widest = max(map(len, texts))
            return _by_dates(
                chunks, count, date_order, widest + widest % 2 if texts[0].isdigit() else 0
            )
        if not all(text.isdigit() and len(text) > 15 for text in texts):  # past a float's digits
            return parse_numbers(chunks, count, decimal, True)
    elif date_order or mostly_dates or any(map(looks_like_a_date, texts)):
        return _by_dates(chunks, count, date_order, None)
    unknown_dates = all(_FOREIGN_DATE.search(it) and not _YEAR.search(it[:-4]) for it in texts)
    if unknown_dates and len({re.sub(r"\d+(?=\D)", "", text) for text in texts}) > 1:
        raise InputError(f"row {rows[0]}: {texts[0][:60]!r} is in no known format: {_WAY_OUT}")
    return np.concatenate([np.array(list(map(_natural, *chunk))) for chunk in chunks])
