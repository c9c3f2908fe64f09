"""When the rows of each group came, and which groups to leave out as unfinished."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from msec_env import InputError
from msec_env.utils.arrays import Floats
from msec_env.utils.checks import argument

from ..text import counted, remedy
from .cells import Cells
from .keys.arranging import Arrangement
from .keys.checks import check_numbers_are_offsets, far_from_the_rest
from .keys.grouping import Groups
from .keys.offsets import Offsets, offsets_of
from .keys.options import KeyOptions
from .keys.unfinished import unfinished_groups
from .row_status import RowStatus
from .rows import Rows


class Timing(NamedTuple):
    """The offsets of each group, what they count, and the names of the groups to leave out."""

    offsets: dict[str, Floats]
    unit: str = ""
    left_out: frozenset[str] = frozenset()


def time_the_groups(
    rows: Rows,
    key_cells: list[Cells],
    arrangement: Arrangement,
    options: KeyOptions,
    clock: bool,
    keep_unfinished: bool,
) -> Timing:
    """On the clock, the offsets. Without it there are none, and only the notes."""
    keys, groups = arrangement.keys, arrangement.groups
    if keys is None or groups is None:
        return Timing({})
    order, due = key_cells
    if not clock:
        if groups.are_dates and options.per is None and (keys.are_dates or options.lead_time):
            with suppress(InputError):  # dates can sort the rows and still make no clock
                offsets = offsets_of(
                    order._replace(notes=[]), keys, due._replace(notes=[]), options
                )
                _note_kept(_unfinished(offsets, groups, order), rows)
        return Timing({})

    offsets = offsets_of(order, keys, due, options)
    by_group = arrangement.in_groups(arrangement.in_order(offsets.by_row))
    # When summer time ends, local times run back for an hour. The clock then stands still.
    by_group = {name: np.maximum.accumulate(group) for name, group in by_group.items()}
    if not offsets.unit:
        check_numbers_are_offsets(list(by_group.values()), order)

    unfinished = _unfinished(offsets, groups, order)
    if keep_unfinished or not unfinished:
        _note_kept(unfinished, rows)
        return Timing(by_group, offsets.unit)
    _leave_out(unfinished, groups, rows)
    return Timing(by_group, offsets.unit, frozenset(unfinished))


def _unfinished(offsets: Offsets, groups: Groups, order: Cells) -> list[str]:
    if offsets.due is None:
        return []
    usable = ~far_from_the_rest(offsets.by_row, order)
    are_unfinished = unfinished_groups(offsets.by_row, offsets.due, groups.of_row, usable)
    return [groups.names[group] for group in np.flatnonzero(are_unfinished)]


def _described(unfinished: list[str]) -> str:
    return (
        f"{counted(len(unfinished), 'unfinished group')}, from {unfinished[0]!r} on, still on "
        "sale when the file ends"
    )


def _note_kept(unfinished: list[str], rows: Rows) -> None:
    if unfinished:
        rows.notes.append(
            f"kept {_described(unfinished)}: without their late requests, they flatter a policy "
            "that accepts early"
        )


def _leave_out(unfinished: list[str], groups: Groups, rows: Rows) -> None:
    if len(groups.names) - len(unfinished) < 2:
        raise InputError(
            f"too few groups are left, only 1, without the {_described(unfinished)}: export "
            f"earlier dates too, or set {argument('keep_unfinished')}"
        )
    rows.skip(RowStatus.UNFINISHED, np.isin(groups.names, unfinished)[groups.of_row])
    rows.notes.append(f"left out {_described(unfinished)}: {remedy('keep_unfinished')} keeps them")
