"""One column of a file as abilities, with an account of what was left out."""

import tempfile
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from msec_env import InputError
from msec_env.arrays import Bools, Floats
from msec_env.checks import one_of
from msec_env.files import PathLike
from msec_env.limits import MAX_ABILITY

from .dates import DATE_ORDERS
from .grouping import group_numbers
from .header import text_in
from .numbers import is_missing, parse_numbers
from .ordering import needs_no_order, sort_keys
from .rows import EMPTY, Collector, Spool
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
    choices = {"decimal mark": (decimal, ".,"), "date order": (date_order, DATE_ORDERS)}
    for name, (choice, known) in (choices | {"totals": (totals, ("skip", "keep"))}).items():
        if choice is not None:
            one_of(name, choice, list(known))
    if (date_order or date_format) and (
        order_by is group_by is None or (date_order and date_format)
    ):
        raise InputError(
            "give one of --date-order and --date-format, and only with --order-by or --group-by"
        )
    columns = [None if column is None else str(column).strip()]
    columns += [str(key).strip() for key in (order_by, group_by) if key is not None]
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
            values += 0.0  # turns -0.0 into 0.0
            keys = [
                _only(it, kept, spare)
                for it, spare in zip(found.spools[1:], spools[::-1], strict=False)
            ]
            readers: list[Any] = (
                [partial(sort_keys, keys[0], len(values), decimal)] if order_by is not None else []
            )
            readers += [partial(group_numbers, keys[-1], decimal)] if group_by is not None else []
            read = _with_dates(readers, {"date_order": date_order, "date_format": date_format})
            if date_order and all(needs_no_order(next(iter(it))[1][0], date_order) for it in keys):
                notes.append("--date-order had no effect, since these dates show their own order")
            order = slice(None) if order_by is None else np.argsort(read.pop(0), kind="stable")
            values, groups = values[order], {}
            if group_by is not None:
                numbers, names = read[0][0][order], read[0][1]
                values = values[np.argsort(numbers, kind="stable")]
                groups = dict(
                    zip(names, np.split(values, np.bincount(numbers).cumsum()[:-1]), strict=True)
                )
                notes += _empty_groups(found, keys[-1])
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    skipped = dict(sorted(found.skipped.items(), key=lambda item: item[0] != EMPTY))
    counted = [
        f"skipped {count:,} row{'s' * (count > 1)} {reason}, first at row {first}"
        for reason, (count, first) in skipped.items()
    ]
    counts = {reason: count for reason, (count, _) in skipped.items()}
    return Column(
        values, counts.get(EMPTY, 0), [f"{name}: {it}" for it in counted + notes], counts, groups
    )


def _with_dates(readers: list[Any], options: dict[str, str | None]) -> list[Any]:
    """The options for dates must serve one of the key columns. Another may hold no dates."""
    read, refusals = [], []
    for reader in readers:
        try:
            read.append(reader(**options))
        except InputError as refusal:
            refusals.append(refusal)
            if len(refusals) == len(readers) or not any(options.values()):
                raise refusals[0] from None
            read.append(reader())
    return read


def _empty_groups(found: Collector, kept: Spool) -> list[str]:
    named, filled = (
        {text_in(it) for _, cells in spool for it in set(cells)}
        for spool in (found.spools[-1], kept)
    )
    empty = sorted(it for it in (named | found.keys_without_value) - filled if not is_missing(it))
    what = f"{len(empty):,} group{'s' * (len(empty) > 1)}"
    return [f"left out {what} with no values, such as {name!r}" for name in empty[:1]]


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
