"""One column of a file as abilities, with an account of what was left out."""

import tempfile
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import numpy as np

from msec_env import InputError
from msec_env.arrays import Bools, Floats
from msec_env.checks import one_of
from msec_env.files import PathLike
from msec_env.limits import MAX_ABILITY

from .dates import DATE_ORDERS
from .numbers import is_missing, parse_numbers
from .ordering import sort_keys
from .rows import EMPTY, Collector, Spool
from .sources import open_table
from .totals import find_totals


@dataclass(frozen=True)
class Column:
    """`skipped` counts the rows left out, by reason, and `notes` says so in words.

    `empty` is the count of those with an empty cell.
    """

    values: Floats
    empty: int
    notes: list[str]
    skipped: dict[str, int] = field(default_factory=dict)


def read_column(
    path: PathLike | Any,
    column: str | int | None = None,
    order_by: str | int | None = None,
    *,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    date_order: str | None = None,
    date_format: str | None = None,
    totals: str | None = None,
    skip_negative: bool = False,
) -> Column:
    """A column, by name or by number from 1, of a file or of a pandas DataFrame.

    With `order_by`, the values are sorted by that column of dates, numbers or codes. A file that
    is ambiguous without one of the keyword options is refused with that option's name.
    """
    choices = {"decimal mark": (decimal, ".,"), "date order": (date_order, DATE_ORDERS)}
    for name, (choice, known) in (choices | {"totals": (totals, ("skip", "keep"))}).items():
        if choice is not None:
            one_of(name, choice, list(known))
    if (date_order or date_format) and (order_by is None or (date_order and date_format)):
        raise InputError("give one of --date-order and --date-format, and only with --order-by")
    columns = [None if column is None else str(column).strip()]
    columns += [] if order_by is None else [str(order_by).strip()]
    name = "the DataFrame" if hasattr(path, "iloc") else str(path)
    try:
        with ExitStack() as stack:
            table = open_table(
                path, columns, decimal, stack, separator=separator, encoding=encoding, sheet=sheet
            )
            spools = [
                Spool(stack.enter_context(tempfile.TemporaryFile()))
                for _ in range(2 * len(columns))
            ]
            found = Collector(table, columns, spools[: len(columns)])
            point_is_usual = table.separator == "," or table.header is not None
            values = parse_numbers(spools[0], len(found.rows), decimal, point_is_usual)
            kept, notes = _records_among(values, found, totals, skip_negative)
            if not kept.any():
                raise InputError(f"column {columns[0] or 1!r} has no values")
            values = values if kept.all() else values[kept]
            if order_by is not None:
                chunks = _only(spools[1], kept, spools[-1])
                keys = sort_keys(chunks, len(values), decimal, date_order, date_format)
                values = values[np.argsort(keys, kind="stable")]
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    skipped = dict(sorted(found.skipped.items(), key=lambda item: item[0] != EMPTY))
    counted = [
        f"skipped {count:,} row{'s' * (count > 1)} {reason}, first at row {first}"
        for reason, (count, first) in skipped.items()
    ]
    counts = {reason: count for reason, (count, _) in skipped.items()}
    values += 0.0  # turns -0.0 into 0.0
    return Column(values, counts.get(EMPTY, 0), [f"{name}: {it}" for it in counted + notes], counts)


def _records_among(
    values: Floats, found: Collector, totals: str | None, skip_negative: bool
) -> tuple[Bools, list[str]]:
    """Which values count: not totals, not those without a key, and perhaps not the negative."""
    rows, kept = np.frombuffer(found.rows, np.int32), np.ones(len(values), dtype=bool)

    def leave_out(reason: str, which: Any) -> None:
        if len(left := np.array(which, dtype=int)[kept[which]]):
            found.skip(reason, int(rows[left[0]]), len(left))
            kept[left] = False

    sums, notes = find_totals(values, rows, np.frombuffer(found.labels, np.uint8), totals)
    leave_out("of totals", sums)
    for spool in found.spools[1:]:
        gaps = (is_missing(cell) for _, cells in spool for cell in cells)
        leave_out(EMPTY, np.flatnonzero(np.fromiter(gaps, bool, len(values))))
    if skip_negative:
        leave_out("with a negative value", np.flatnonzero(values < 0))
    for at in np.flatnonzero(kept & ~((values >= 0) & (values <= MAX_ABILITY)))[:1]:
        refund = "negative: to leave out such rows, as refunds, set --skip-negative"
        fault = refund if values[at] < 0 else f"above the limit of {MAX_ABILITY:g}"
        raise InputError(f"row {rows[at]}: {values[at]:g} is {fault}")
    return kept, notes


def _only(spool: Spool, kept: Bools, spare: Spool) -> Spool:
    first = 0
    for rows, cells in () if kept.all() else spool:
        chosen, first = kept[first : first + len(rows)].tolist(), first + len(rows)
        if any(chosen):
            spare.add(list(compress(rows, chosen)), list(compress(cells, chosen)))
    return spool if kept.all() else spare
