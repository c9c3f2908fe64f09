"""One column of a file as abilities, with an account of what was left out."""

from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from msec_env import InputError
from msec_env.utils.arrays import Array, Floats
from msec_env.utils.checks import argument, one_of
from msec_env.utils.files import PathLike

from ..text import remedy
from .amounts import read_amounts
from .conditions import parse_conditions, wanted_rows
from .currencies import currency_position, note_mixed_currencies
from .keys.arranging import arrange, newest_first_column
from .keys.options import DATES_OPTION_SERVED, ZONE_OPTION_SERVED, IdleOptionNote, KeyOptions
from .row_status import RowStatus
from .rows import Rows
from .sources import FormatOptions, is_frame, open_table
from .timing import time_the_groups


@dataclass(frozen=True)
class Column:
    """What `read_column` found.

    Attributes:
        values: the abilities, in order.
        empty: how many rows were skipped for an empty cell.
        notes: what was skipped, assumed or doubted, in words.
        skipped: how many rows were left out, by reason.
        groups: with `group_by`, the values of each group by its name, in order.
        newest_first_by: without `order_by` or `group_by`, the name of any column whose first
            dates run backwards.
        offsets: with `clock`, when each group's rows came, less the group's date.
        unit: what the offsets count: "days", or "" where they are the file's own numbers.
        rows: the number of each value's row in the file.
        group_rows: the same for each of `groups`.
    """

    values: Floats
    empty: int
    notes: list[str]
    skipped: dict[str, int] = field(default_factory=dict)
    groups: dict[str, Floats] = field(default_factory=dict)
    newest_first_by: str | None = None
    offsets: dict[str, Floats] = field(default_factory=dict)
    unit: str = ""
    rows: Array = field(default_factory=lambda: np.zeros(0, np.int32))
    group_rows: dict[str, Array] = field(default_factory=dict)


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
    where: str | Iterable[str] | None = None,
    per: str | None = None,
    ties: str | None = None,
    clock: bool = False,
    keep_unfinished: bool = False,
    lead_time: bool = False,
    time_zone: str | None = None,
) -> Column:
    """Read the abilities in one column. A file that is ambiguous is refused, with the option.

    Args:
        path: a file, or a pandas DataFrame or Series.
        column: the values' column, by name or by number from 1. So are the next two.
        order_by: sort the rows by this column of dates, numbers or codes.
        group_by: make a group of each value in this column.
        per: "day", "week" or "month": group that column's timestamps by their local dates.
        ties: "reverse" takes rows with equal keys from the bottom up; "keep" is the default.
        clock: also read each row's offset, which needs `order_by` and `group_by`.
        keep_unfinished: on the clock, keep the groups that were still on sale when the file ends.
        lead_time: `order_by` counts the days left before the group's date: the most come first.
        time_zone: such as "Europe/London": take times that have an offset from UTC in this zone.
        where: conditions such as "status=paid" and "status!=cancelled", which must all hold.
        separator: a character, "tab", "space" or "none".
        decimal: the decimal mark, "." or ",".
        encoding: such as "utf-8" or "cp1251".
        sheet: a workbook's sheet, or a zip's file.
        date_order: "dmy", "mdy" or "ymd".
        date_format: the dates' format, as in `strptime`.
        totals: "skip" or "keep" the rows that may be totals.
        skip_negative: skip and count negative rows, such as refunds.

    Returns:
        The values, with an account of the rows that were left out.

    Raises:
        InputError: naming the row that cannot be read, or the argument that settles a doubt.

    >>> import pandas as pd
    >>> sales = pd.DataFrame({"amount": [30, 10, 20], "status": ["paid", "void", "Paid"]})
    >>> read_column(sales, "amount", where=["status=paid"]).values.tolist()
    [30.0, 20.0]
    """
    if totals is not None:
        one_of("totals", totals, ("skip", "keep"))
    keys = KeyOptions(decimal, date_order, date_format, per, ties, lead_time, time_zone)
    keys.check(is_ordered=order_by is not None, is_grouped=group_by is not None)
    if clock and (order_by is None or group_by is None):
        raise InputError(
            f"{argument('clock')} needs {argument('group_by')} for each request's deadline, and "
            f"{argument('order_by')} for when it came"
        )
    conditions = parse_conditions(where)
    key_columns = [str(key).strip() for key in (order_by, group_by) if key is not None]
    value_column = None if column is None else str(column).strip()
    columns = [value_column, *key_columns, *(condition.column for condition in conditions)]
    source = "the DataFrame" if is_frame(path) else path

    try:
        with ExitStack() as stack:
            formats = FormatOptions(separator, decimal, encoding, sheet)
            table, notes = open_table(path, columns, formats, stack)
            key_positions = table.positions[1 : 1 + len(key_columns)]
            currency_at = currency_position(table.names, table.first_records, table.positions[0])
            also_kept = [] if currency_at is None else [currency_at]
            rows = Rows(table, table.positions + also_kept, stack)

            wanted = wanted_rows(rows, conditions, table.positions[1 + len(key_columns) :])
            values = read_amounts(
                table,
                rows,
                wanted,
                key_positions,
                decimal=decimal,
                totals=totals,
                skip_negative=skip_negative,
            )
            if not len(values):
                raise InputError(f"column {value_column or 1!r} has no values")
            if currency_at is not None:
                note_mixed_currencies(rows.cells(currency_at), table.name_of(currency_at))

            order_at = None if order_by is None else key_positions[0]
            group_at = None if group_by is None else key_positions[-1]
            arrangement = arrange(rows, order_at, group_at, keys)
            key_cells = [rows.cells(position) for position in key_positions]
            numbers = rows.cells(table.positions[0]).rows
            timing = time_the_groups(rows, key_cells, arrangement, keys, clock, keep_unfinished)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None

    skipped, notes_on_skipped = rows.skipped()
    notes = _settled(list(dict.fromkeys(notes_on_skipped + notes + rows.notes)), keys)
    values, numbers = arrangement.in_order(values), arrangement.in_order(numbers)
    are_kept = rows.are_read[numbers - 1]

    def kept(by_group: dict[str, Array]) -> dict[str, Array]:
        return {name: group for name, group in by_group.items() if name not in timing.left_out}

    return Column(
        values[are_kept] if timing.left_out else values,
        empty=int(np.sum(rows.statuses == RowStatus.EMPTY)),
        notes=[f"{source}: {note}" for note in notes],
        skipped=skipped,
        groups=kept(arrangement.in_groups(values)),
        newest_first_by=None if key_columns else newest_first_column(table),
        offsets=kept(timing.offsets),
        unit=timing.unit,
        rows=numbers[are_kept] if timing.left_out else numbers,
        group_rows=kept(arrangement.in_groups(numbers)),
    )


def _settled(notes: list[str], keys: KeyOptions) -> list[str]:
    """An option had no effect only if it served neither key column."""
    if DATES_OPTION_SERVED in notes:
        notes = [note for note in notes if not isinstance(note, IdleOptionNote)]
    if keys.time_zone is not None and ZONE_OPTION_SERVED not in notes:
        notes.append(
            f"{remedy('time_zone')} had no effect: it is for times with an offset from UTC, with "
            f"{remedy('per')} or {remedy('clock')}"
        )
    return [str(note) for note in notes if note not in (DATES_OPTION_SERVED, ZONE_OPTION_SERVED)]
