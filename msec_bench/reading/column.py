"""One column of a file as abilities, with an account of what was left out."""

from contextlib import ExitStack
from dataclasses import dataclass, field
from tempfile import TemporaryFile
from typing import Any

import numpy as np

from msec_env import InputError
from msec_env.arrays import Floats
from msec_env.checks import one_of
from msec_env.files import PathLike
from msec_env.limits import MAX_ABILITY

from .dates import DATE_ORDERS
from .grouping import in_groups
from .numbers import is_missing, parse_numbers
from .ordering import sort_keys
from .rows import EMPTY, NEGATIVE, REASONS, TOTAL, Rows
from .sources import open_table
from .totals import find_totals


@dataclass(frozen=True)
class Column:
    """`skipped` counts the rows left out, by reason, and `notes` says so in words.

    `empty` is the count of those with an empty cell. With `group_by`, `groups` has the values of
    each group by its name, in order.
    """

    values: Floats
    empty: int
    notes: list[str]
    skipped: dict[str, int] = field(default_factory=dict)
    groups: dict[str, Floats] = field(default_factory=dict)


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
    group_by: str | int | None = None,
) -> Column:
    """A column, by name or by number from 1, of a file or of a pandas DataFrame.

    With `order_by`, the values are sorted by that column of dates, numbers or codes. A file that
    is ambiguous without one of the keyword options is refused with that option's name.
    """
    one_of("decimal mark", "." if decimal is None else decimal, (".", ","))
    one_of("date order", "dmy" if date_order is None else date_order, DATE_ORDERS)
    one_of("totals", "keep" if totals is None else totals, ("skip", "keep"))
    keys = [str(key).strip() for key in (order_by, group_by) if key is not None]
    if bool(date_order) + bool(date_format) > bool(keys):
        raise InputError("give one of --date-order and --date-format, and a column to sort by")
    name, groups = "the DataFrame" if hasattr(path, "iloc") else path, dict[str, Floats]()
    columns = [None if column is None else str(column).strip(), *keys]
    try:
        with ExitStack() as stack:
            table = open_table(
                path, columns, stack, decimal, separator=separator, encoding=encoding, sheet=sheet
            )
            rows = Rows(table, [stack.enter_context(TemporaryFile()) for _ in columns])
            values = parse_numbers(rows.cells(0), decimal, table.separator == ",")
            values = _abilities(values, rows, len(keys), totals, skip_negative)
            if not len(values):
                raise InputError(f"column {columns[0] or 1!r} has no values")
            if group_by is not None:
                groups = in_groups(values, rows, len(keys) > 1, decimal, date_order, date_format)
                values = np.concatenate([*groups.values()])
            elif order_by is not None:
                moments = sort_keys(rows.cells(1), decimal, date_order, date_format)
                values = values[moments.argsort(stable=True)]
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    skipped, notes = {}, []
    for fate, reason in enumerate(REASONS, EMPTY):
        if len(these := np.flatnonzero(rows.fates == fate) + 1):
            skipped[reason], counted = len(these), f"{len(these):,} row{'s' * (len(these) > 1)}"
            notes.append(f"skipped {counted} {reason}, first at row {these[0]}")
    notes = [f"{name}: {note}" for note in notes + rows.notes]
    return Column(values, int(np.sum(rows.fates == EMPTY)), notes, skipped, groups)


def _abilities(values: Floats, rows: Rows, keys: int, totals: str | None, refunds: bool) -> Floats:
    """Without totals, the rows that lack a key, and perhaps refunds. Totals count the others."""
    if totals != "keep" and len(values) > 1:
        labels = rows.fates[rows.fates < EMPTY]
        values = values[rows.skip(TOTAL, find_totals(values, labels, rows.cells(0), totals))]
    for key in range(1, 1 + keys):
        values = values[
            rows.skip(EMPTY, np.fromiter(map(is_missing, rows.cells(key).each()), bool))
        ]
    values = values[rows.skip(NEGATIVE, (values < 0) & refunds)]
    for at in np.flatnonzero((values < 0) | (values > MAX_ABILITY)):
        refund = "negative: to leave out such rows, as refunds, set --skip-negative"
        fault = refund if values[at] < 0 else f"above the limit of {MAX_ABILITY:g}"
        raise InputError(f"row {rows.cells(0).rows[at]}: {values[at]:g} is {fault}")
    return values + 0.0  # turns -0.0 into 0.0
