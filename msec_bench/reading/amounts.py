"""The values of the rows that count: without totals, unwanted rows, gaps and refunds."""

from collections.abc import Sequence

import numpy as np

from msec_env import InputError
from msec_env.utils.arrays import Bools, Floats
from msec_env.utils.checks import argument
from msec_env.utils.limits import MAX_ABILITY

from .cells import Cells
from .header import FileTable
from .numbers import is_missing, numbers_or_zeros, parse_numbers
from .row_status import RowStatus
from .rows import Rows
from .totals import find_totals


def read_amounts(
    table: FileTable,
    rows: Rows,
    wanted: Bools,
    key_positions: Sequence[int],
    *,
    decimal: str | None,
    totals: str | None,
    skip_negative: bool,
) -> Floats:
    """A value for each row that is still read afterwards. The others get their statuses in `rows`.

    `wanted` has an entry for every row of the file.
    """
    values = _without_totals(table, rows, wanted[rows.are_read], decimal, totals)
    values = values[rows.skip(RowStatus.UNWANTED, ~wanted[rows.are_read])]
    rows.statuses[(rows.statuses == RowStatus.EMPTY) & ~wanted] = RowStatus.UNWANTED
    for position in key_positions:
        lack_the_key = np.fromiter(map(is_missing, rows.cells(position).each()), bool)
        values = values[rows.skip(RowStatus.EMPTY, lack_the_key)]
    if skip_negative:
        values = values[rows.skip(RowStatus.NEGATIVE, values < 0)]
    _check_range(values, rows)
    return values + 0.0  # turns -0.0 into 0.0


def _without_totals(
    table: FileTable, rows: Rows, wanted: Bools, decimal: str | None, totals: str | None
) -> Floats:
    """Totals are found first, since they also count the rows that are left out later."""
    cells = rows.cells(table.positions[0])
    values = _numbers(cells, wanted, decimal, point_is_usual=table.separator == ",")
    if totals == "keep" or len(values) < 2:
        return values
    looks = rows.statuses[rows.are_read]
    are_totals = find_totals(values, looks, wanted, cells, skip_doubtful=totals == "skip")
    return values[rows.skip(RowStatus.TOTAL, are_totals)]


def _numbers(cells: Cells, wanted: Bools, decimal: str | None, point_is_usual: bool) -> Floats:
    """An unwanted row may help to show the decimal mark, but is never a reason to refuse."""
    try:
        return parse_numbers(cells, decimal, point_is_usual)
    except InputError:
        if wanted.all():
            raise
    values = np.empty(len(wanted))
    values[wanted] = parse_numbers(cells.where(wanted), decimal, point_is_usual)
    values[~wanted] = numbers_or_zeros(cells.where(~wanted), decimal)
    return values


def _check_range(values: Floats, rows: Rows) -> None:
    outside = (values < 0) | (values > MAX_ABILITY)
    if not outside.any():
        return
    first = outside.argmax()
    fault = f"above the limit of {MAX_ABILITY:g}"
    if values[first] < 0:
        fault = (
            f"negative: to leave out such rows, as refunds, set {argument('skip_negative', True)}"
        )
    row = np.flatnonzero(rows.are_read)[first] + 1
    raise InputError(f"row {row}: {values[first]:g} is {fault}")
