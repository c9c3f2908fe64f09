"""`where`: keep only the rows in which a column has, or has not, some value."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime, time
from typing import Any, NamedTuple

import numpy as np

from msec_env import InputError
from msec_env.utils.arrays import Bools
from msec_env.utils.checks import argument, brief

from .cells import folded
from .rows import Rows

_MOST_SHOWN = 20


class Condition(NamedTuple):
    """COLUMN=VALUE; or, if `is_negated`, COLUMN!=VALUE."""

    column: str
    value: str
    is_negated: bool

    def holds_for(self, cell: Any) -> bool:
        """Whether a row with this cell in the column is wanted."""
        return _has_value(cell, self.value) != self.is_negated

    def __str__(self) -> str:
        return f"{self.column}{'!=' if self.is_negated else '='}{self.value}"


def parse_conditions(where: str | Iterable[str] | None) -> list[Condition]:
    """From one text such as "status=paid", or from a list of them."""
    if where is None:
        return []
    is_one = isinstance(where, str | dict) or not isinstance(where, Iterable)
    return [_parse(text) for text in ([where] if is_one else where)]


def _parse(text: object) -> Condition:
    left, equals, value = text.partition("=") if isinstance(text, str) else ("", "", "")
    column = left.removesuffix("!").strip()
    if not equals or not column:
        raise InputError(
            f"{argument('where')} takes COLUMN=VALUE or COLUMN!=VALUE, got {brief(text)}"
        )
    return Condition(column, value.strip(), is_negated=left.endswith("!"))


def _has_value(cell: Any, value: str) -> bool:
    """Text is compared without its case. A typed cell also equals its other spellings."""
    if folded(cell) == folded(value):
        return True
    if isinstance(cell, datetime) and cell.time() == time():
        return value == cell.date().isoformat()
    if not isinstance(cell, str | bool):
        with suppress(TypeError, ValueError):
            return float(cell) == float(value) or _is_rounded(cell, float(value))
    return False


def _is_rounded(cell: Any, number: float) -> bool:
    """Whether the cell is what a column of 32-bit floats makes of a fraction such as 0.1."""
    is_a_fraction = isinstance(cell, float | np.floating) and not number.is_integer()
    return is_a_fraction and float(cell) == float(np.float32(number))


def wanted_rows(rows: Rows, conditions: Sequence[Condition], positions: Sequence[int]) -> Bools:
    """For each row of the file, whether it meets all conditions, whose columns stand there."""
    wanted = np.ones(len(rows.statuses), dtype=bool)
    for condition, position in zip(conditions, positions, strict=True):
        cells = rows.cells(position, with_empty=True)
        distinct, places = cells.distinct()
        holds = np.fromiter(map(condition.holds_for, distinct.each()), bool)
        were_any_left = wanted[cells.rows - 1].any()
        wanted[cells.rows - 1] &= holds[places]
        if were_any_left and not wanted[cells.rows - 1].any():
            others = " and the conditions before it" if holds.any() else ""
            raise InputError(
                f"no row meets {argument('where')} {str(condition)!r}{others}: column "
                f"{condition.column!r} has {_listed(distinct.texts())}"
            )
        # A slip in the value would otherwise leave in, unnoticed, the rows that were to go.
        if condition.is_negated and holds.all():
            rows.notes.append(
                f"{str(condition)!r} leaves out no row: column {condition.column!r} has "
                f"{_listed(distinct.texts())}"
            )
    return wanted


def _listed(texts: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(texts))
    shown = ", ".join(repr(text[:40]) for text in distinct[:_MOST_SHOWN])
    more = len(distinct) - _MOST_SHOWN
    return f"{shown} and {more:,} more" if more > 0 else shown
