"""Put the rows in their order of play, and say where the file's own order may mislead."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from msec_env import InputError
from msec_env.utils.arrays import Array

from ...text import counted, remedy
from ..cells import Cells, folded
from ..header import FileTable
from ..numbers import is_missing
from ..rows import Rows
from .grouping import Groups, groups_of
from .moments import ranks_of
from .options import KeyOptions
from .ordering import Keys, is_dated, order_keys, sort_keys


class Arrangement(NamedTuple):
    """`order` lists the rows as they play, or is None for the file's own order."""

    order: Array | None = None
    groups: Groups | None = None
    keys: Keys | None = None
    """Those that sorted the rows within their groups."""

    def in_order(self, by_row: Array) -> Array:
        """A number for each row, in the order of play."""
        return by_row if self.order is None else by_row[self.order]

    def in_groups(self, in_order: Array) -> dict[str, Array]:
        """What `in_order` gave, parted by the groups' names."""
        if self.groups is None:
            return {}
        ends = np.bincount(self.groups.of_row).cumsum()
        return dict(zip(self.groups.names, np.split(in_order, ends[:-1]), strict=True))


def arrange(
    rows: Rows, order_at: int | None, group_at: int | None, options: KeyOptions
) -> Arrangement:
    """By the group in the column at `group_at`, and within that by the column at `order_at`."""
    if group_at is not None:
        return _in_groups(rows, order_at, group_at, options)
    if order_at is None:
        return Arrangement()
    keys = order_keys(rows.cells(order_at), options).values
    if options.ties is None and _run_backwards(keys) and (keys[1:] == keys[:-1]).any():
        _note_ties(rows.notes)
    return Arrangement(_sorted_rows([keys], options.ties))


def _in_groups(rows: Rows, order_at: int | None, group_at: int, options: KeyOptions) -> Arrangement:
    group_cells, keys = rows.cells(group_at), None
    if order_at is None:
        groups = groups_of(group_cells, options)
        _note_unordered_groups(groups, options, rows.notes)
        sort_by = [groups.of_row]
    else:
        readers = partial(groups_of, group_cells), partial(order_keys, rows.cells(order_at))
        groups, keys = with_dates_for_either(options, *readers)
        if keys.are_dates and not groups.are_dates:
            groups = _by_their_dates(groups, keys, options, rows.notes)
        if options.ties is None and _has_ties_newest_first(groups, keys):
            _note_ties(rows.notes)
        sort_by = [keys.values, groups.of_row]
    if options.per is None:
        _note_empty_groups(group_cells, rows.cells(group_at, with_empty=True))
    return Arrangement(_sorted_rows(sort_by, options.ties), groups, keys)


def with_dates_for_either(options: KeyOptions, *readers: Callable[[KeyOptions], Any]) -> list[Any]:
    """The options for dates must serve one of the key columns. The other may hold no dates."""
    results, refusals = [], []
    for read in readers:
        try:
            results.append(read(options))
        except InputError as refusal:
            refusals.append(refusal)
            if len(refusals) == len(readers) or not options.say_dates:
                raise refusals[0] from None
            results.append(read(options.without_dates()))
    return results


def _sorted_rows(sort_by: list[Array], ties: str | None) -> Array:
    """The rows by the last of these keys, and then by the one before."""
    if ties == "reverse":
        from_the_bottom = _sorted_rows([keys[::-1] for keys in sort_by], "keep")
        return len(from_the_bottom) - 1 - from_the_bottom
    return sort_by[0].argsort(stable=True) if len(sort_by) == 1 else np.lexsort(sort_by)


def _by_their_dates(groups: Groups, keys: Keys, options: KeyOptions, notes: list[str]) -> Groups:
    """Named groups go by their earliest rows. Numbered ones keep their order, with a note."""
    by_date = groups.of_row[_sorted_rows([keys.values], options.ties)]
    _, first_places = np.unique(by_date, return_index=True)
    if not groups.have_own_order:
        return groups.reordered(first_places.argsort())
    earliest = np.sort(keys.values)[first_places]
    if (earliest[1:] < earliest[:-1]).any():
        notes.append("the groups go by their numbers, which is not the order of their first dates")
    return groups


def _run_backwards(keys: Array) -> bool:
    """Whether the keys fall, and never rise."""
    return bool(keys[0] > keys[-1] and (keys[1:] <= keys[:-1]).all())


def _steps_within_groups(groups: Groups, keys: Array) -> Array:
    """From each row to the next of its group in the file: above 0 where the key rises."""
    by_group = groups.of_row.argsort(stable=True)
    ranks = keys if keys.dtype.kind == "f" else ranks_of(keys)
    return np.asarray(np.diff(ranks[by_group])[np.diff(groups.of_row[by_group]) == 0])


def _has_ties_newest_first(groups: Groups, keys: Keys) -> bool:
    steps = _steps_within_groups(groups, keys.values)
    groups_run_backwards = (steps <= 0).all() and (steps < 0).any()
    return bool((steps == 0).any() and (groups_run_backwards or _run_backwards(keys.values)))


def _note_ties(notes: list[str]) -> None:
    notes.append(
        "the file runs newest first, but rows with equal keys play from the top down: "
        f"{remedy('ties', 'reverse')} plays them from the bottom up"
    )


def _note_unordered_groups(groups: Groups, options: KeyOptions, notes: list[str]) -> None:
    """Without a column to sort by, each group's rows play in the file's order."""
    if options.ties is not None or not groups.are_dates:
        return
    if groups.moments is not None and (_steps_within_groups(groups, groups.moments) < 0).any():
        notes.append(
            "each group's rows play in the file's order, which is not that of their times: name "
            f"that column with {remedy('order_by')} too"
        )
    elif _run_backwards(groups.of_row) and len(groups.names) < len(groups.of_row):
        _note_ties(notes)


def _note_empty_groups(with_values: Cells, all_cells: Cells) -> None:
    if len(all_cells.rows) == len(with_values.rows):
        return
    used = set(map(folded, set(with_values.texts())))
    names = set(all_cells.texts())
    empty = sorted(name for name in names if folded(name) not in used and not is_missing(name))
    if empty:
        all_cells.notes.append(
            f"left out {counted(len(empty), 'group')} with no values, such as {empty[0]!r}"
        )


def newest_first_column(table: FileTable) -> str | None:
    """The name of a column whose dates run backwards in the table's first records."""
    records = [row for row in table.first_records if len(row) >= table.width]
    for position in range(min(table.width, 50)):
        texts = [row[position] for row in records if row[position][:1].isdigit()]
        if position == table.positions[0] or len(texts) < 3 or not is_dated(texts[:5]):
            continue
        try:
            keys = sort_keys(Cells(texts.copy, np.arange(len(texts)), []), KeyOptions())
        except InputError:
            continue
        if keys.are_dates and _run_backwards(keys.values):
            return table.name_of(position)
    return None
