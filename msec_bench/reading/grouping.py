"""Number a column's groups: by their dates or numbers, or else as they first appear."""

from typing import Any

import numpy as np

from msec_env.arrays import Ints

from .header import text_in
from .numbers import Chunks, looks_numeric
from .ordering import share_of_dates, sort_keys


def group_numbers(
    chunks: Chunks, decimal: str | None, **dates: str | None
) -> tuple[Ints, list[str]]:
    """Each row's group, and each group's name. `dates` are the date order and format."""
    places: dict[Any, int] = {}
    first_rows, found = [], []
    for rows, cells in chunks:
        for row, cell in zip(rows, cells, strict=True) if not places.keys() >= set(cells) else ():
            if cell not in places:
                places[cell] = len(places)
                first_rows.append(row)
        found.append(np.array(list(map(places.__getitem__, cells))))
    names, numbers = list(map(text_in, places)), np.concatenate(found)
    if not (
        any(dates.values()) or all(map(looks_numeric, names)) or share_of_dates(names[:200]) > 0.5
    ):
        return numbers, names
    keys = sort_keys([(first_rows, list(places))], len(places), decimal, **dates)
    _, firsts, ranks = np.unique(keys, return_index=True, return_inverse=True)
    return ranks[numbers], [names[at] for at in firsts]
