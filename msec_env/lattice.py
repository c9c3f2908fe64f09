"""The vectors of counts that an episode can reach, numbered. Under a prior they are its states."""

import math
from functools import cached_property
from itertools import chain, combinations_with_replacement, count

import numpy as np

from .utils.arrays import Array, Ints
from .utils.checks import NotExactError

MAX_LATTICE_CELLS, MAX_LATTICE_WORK = 5 * 10**7, 2 * 10**9


def lattice_fits(levels: int, horizon: int) -> bool:
    """Whether exact results under a prior are within the limit."""
    if levels * horizon > 10**4:
        return False
    vectors = math.comb(horizon + levels, levels)
    return vectors * levels <= MAX_LATTICE_CELLS and vectors * horizon <= MAX_LATTICE_WORK


def limit_under_a_prior(levels: int) -> str:
    """That limit, for a message."""
    longest = next(horizon for horizon in count() if not lattice_fits(levels, horizon + 1))
    return (
        "under a prior an episode's candidates are dependent, and exact results with "
        f"{levels} values go up to horizon {longest:,}"
    )


class Lattice:
    """A vector's rank depends on all its counts but the last, so a total's vectors come first
    among the next total's."""

    def __init__(self, levels: int, horizon: int) -> None:
        if not lattice_fits(levels, horizon):
            raise NotExactError(f"{limit_under_a_prior(levels)}: use simulate")
        self.levels, self.horizon = levels, horizon
        ranks = [
            [math.comb(total + i, i + 1) for total in range(horizon + 2)] for i in range(levels - 1)
        ]
        self.ranks = np.array(ranks, dtype=np.int64).reshape(levels - 1, horizon + 2)
        """Entry [i, s]: what it adds to a vector's rank that its first i + 1 counts sum to s."""

    def size(self, total: int) -> int:
        """How many vectors add up to `total`."""
        return math.comb(total + self.levels - 1, self.levels - 1)

    def rank(self, counts: Array) -> Ints:
        """Each row's place among the vectors of its own total."""
        running = counts[:, :-1].cumsum(axis=1)
        return np.asarray(self.ranks[np.arange(self.levels - 1), running].sum(axis=1))

    @cached_property
    def _leading(self) -> Ints:
        """All counts but the last, by rank."""
        falling = combinations_with_replacement(range(self.horizon, -1, -1), self.levels - 1)
        flat = np.fromiter(chain.from_iterable(falling), dtype=np.int64)
        running = flat.reshape(self.size(self.horizon), self.levels - 1)[::-1, ::-1]
        return np.diff(running, axis=1, prepend=0)

    def counts(self, total: int) -> Ints:
        """Every vector of this total, by rank."""
        leading = self._leading[: self.size(total)]
        return np.column_stack([leading, total - leading.sum(axis=1)])

    @cached_property
    def children(self) -> Ints:
        """Entry [rank, level]: the rank once a candidate of that level has come."""
        counts, unit = self.counts(self.horizon - 1), np.eye(self.levels, dtype=np.int64)
        return np.column_stack([self.rank(counts + step) for step in unit])
