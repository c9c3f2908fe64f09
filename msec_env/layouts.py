"""Plain arrays that distributions and kernels pass to each other."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .draws import BITS
from .utils.arrays import Array, Floats, Ints


class Deals(NamedTuple):
    """Episodes laid end to end: each has `widths[i]` values, and a level for each candidate."""

    values: Floats
    widths: Ints
    levels: Ints
    at_least: Floats = np.zeros(0)
    """Where each episode has a known law of its own: P(X ≥ each of `values`)."""
    are_ranks: bool = False
    """Whether each level of an episode comes exactly once."""

    @classmethod
    def of(cls, episodes: Sequence[tuple[Floats, Array]]) -> "Deals":
        """From what `Distribution.deal` gave for each episode."""
        values, levels = zip(*episodes, strict=True)
        widths = np.array(list(map(len, values)), dtype=np.int64)
        return cls(
            np.concatenate(values, dtype=float), widths, np.concatenate(levels, dtype=np.int64)
        )


class Stages(NamedTuple):
    """Independent periods as kernels read them: a row for each stage, the last to come first."""

    masses: Floats
    at_least: Floats
    edges: Array
    """A draw's random bits have level j when they are below edge j and no earlier edge."""
    by_time: Array
    """The row for each time remaining; empty if there is only one."""

    @classmethod
    def of(cls, masses: Floats, at_least: Floats, periods: Ints | None = None) -> "Stages":
        """From a row for each stage, and its number of `periods` if there are several."""
        rows = np.arange(len(masses), dtype=np.uint32)
        if periods is None or len(rows) == 1:
            by_time = rows[:0]
        else:
            by_time = np.append(rows[0], rows.repeat(periods))  # time 0 has no candidate
        edges = np.ceil(at_least * 2.0**BITS).astype(np.uint64)
        return cls(masses.copy(), at_least.copy(), edges, by_time)


class EndTable(NamedTuple):
    """What kernels need to draw a horizon: the possible ones, rising, and P(N ≥ each)."""

    horizons: Ints
    at_least: Floats
