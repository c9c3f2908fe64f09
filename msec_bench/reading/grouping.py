"""Part a column's values into groups: by their dates or numbers, or else as they first appear."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from msec_env import InputError
from msec_env.arrays import Array, Floats

from .cells import Cells
from .numbers import is_missing, looks_numeric
from .ordering import is_dated, sort_keys
from .rows import BLANK, Rows


def in_groups(
    values: Floats, rows: Rows, ordered: bool, decimal: str | None, *dates: str | None
) -> dict[str, Floats]:
    """By the last wanted column, and within that by the second. `dates` are order and format."""
    cells = rows.cells(-1)
    bare = cells._replace(
        each=lambda: (it.strip() if type(it) is str else it for it in cells.each())
    )
    labels, places = bare.distinct()
    readers = [partial(_label_keys, labels, decimal)]
    readers += [partial(sort_keys, rows.cells(1), decimal)] * ordered
    keys, *within = _with_dates(readers, dates)
    _, firsts, ranks = np.unique(keys, return_index=True, return_inverse=True)
    values = values[np.lexsort([*within, ranks[places]])]
    parts = np.split(values, np.bincount(ranks[places]).cumsum()[:-1])
    names = list(labels.texts())
    unused = set(rows.cells(-1, below=BLANK).texts()).difference(names)
    if empty := sorted(name for name in unused if not is_missing(name)):
        counted = f"{len(empty):,} group{'s' * (len(empty) > 1)}"
        rows.notes.append(f"left out {counted} with no values, such as {empty[0]!r}")
    return {names[at]: part for at, part in zip(firsts, parts, strict=True)}


def _label_keys(labels: Cells, decimal: str | None, *dates: str | None) -> Array:
    names = list(labels.texts())
    if any(dates) or all(map(looks_numeric, names)) or is_dated(names[:200]):
        return sort_keys(labels, decimal, *dates)
    _, firsts, places = np.unique(names, return_index=True, return_inverse=True)
    return firsts[places]


def _with_dates(readers: Sequence[Callable[..., Array]], dates: Sequence[Any]) -> list[Array]:
    """The options for dates must serve one of the key columns. The other may hold no dates."""
    keys, refusals = [], []
    for reader in readers:
        try:
            keys.append(reader(*dates))
        except InputError as refusal:
            refusals.append(refusal)
            if len(refusals) == len(readers) or not any(dates):
                raise refusals[0] from None
            keys.append(reader())
    return keys
