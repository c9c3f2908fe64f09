"""The arrays in which a batch's kernels work, and how they grow when episodes are stored."""

import math

import numpy as np

from ..features import HISTORY_ENTRIES, RECENT
from ..kernels import Prepared, history
from ..kernels.dealing import FEW_LEVELS
from ..kernels.episodes import EpisodeArrays
from ..kernels.searching import Search
from ..kernels.storing import RUN, Stored
from ..utils.arrays import Array, Ints
from ..utils.limits import MAX_BYTES, check_memory
from .setup import Setup

_MOST_KEPT_ABILITIES = 2**23  # a second copy saves time, and is worth this much memory


def bytes_per_env(setup: Setup, stored_width: int = 0) -> int:
    """The memory of one episode; `stored_width` counts the distinct values of a given sequence."""
    law, horizon = setup.problem.distribution, setup.problem.most_candidates
    width = max(stored_width, law.most_values or horizon)
    size = 8 * width + 8 * setup.view.state_width + 128  # the counts, the state and the rest
    if stored_width > 0 or setup.dealer.stages is None:  # its values and levels are stored
        size += 8 * width + horizon * np.min_scalar_type(width).itemsize
    if setup.view.follows_each_episode and setup.dealer.deals_in_bulk:  # so is its view's table
        size += 16 * (law.most_values or 0)
    if setup.dealer.may_hide_the_time and setup.dealer.stages is None:  # so are its times
        size += 4 * horizon
    if setup.render_mode is not None:  # so are its decisions
        size += horizon
    return size


class BatchArrays:
    """What a batch does not need is None, and its code is then never compiled.

    Attributes:
        game: the state of each row.
        stored: the rows' candidates, from the time that any episode has to be stored.
        counting, search: the regret reward has one of these; the first serves a few levels.
        history: what the history view keeps.
        call: calls kernels with these arrays.
    """

    def __init__(self, setup: Setup, size: int) -> None:
        self._setup, self._size = setup, size
        # With a power of two, all of a row's runs would compete for one place in the cache.
        self._ring_rows = size + size // 100
        self._check_memory()
        self._draws_any = setup.dealer.stages is not None
        values = setup.problem.distribution.marginal.values if self._draws_any else np.zeros(1)
        self.game = EpisodeArrays(
            streams=np.random.default_rng().integers(2**64, size=size, dtype=np.uint64),
            numbers=np.zeros(size, dtype=np.uint64),
            keys=np.zeros(size, dtype=np.uint64),
            horizon=np.zeros(size, dtype=np.int64),
            values=values.copy(),
            counts=np.zeros((size, len(values)), dtype=np.int32),
            time=np.zeros(size, dtype=np.int64),
            budget=np.zeros(size, dtype=np.int64),
            level=np.zeros(size, dtype=np.uint32),
            ability=np.zeros(size),
            seen=np.zeros((size, len(setup.view.counted))),
            finished=np.ones(size, dtype=bool),
            offline=np.zeros(size),
            online=np.zeros(size),
            prices=np.zeros(size),
            scratch=np.zeros(size, dtype=np.uint64),
        )
        self.stored: Stored | None = None
        self.counting: Array | None = None
        self.search: Search | None = None
        self.history: history.History | None = None
        if setup.view.kind.keeps_history:
            tree = np.zeros((size, len(values) + 1), dtype=np.int32)
            sums, summary = np.zeros((size, 3 + RECENT)), np.zeros((size, HISTORY_ENTRIES))
            self.history = history.History(tree, sums, summary)
        self._keep_counts(self.game.counts, are_few=len(values) <= FEW_LEVELS)

    def _check_memory(self, stored_width: int = 0) -> None:
        check_memory(
            f"num_envs {self._size:,} with horizon {self._setup.problem.horizon:,}",
            self._size * bytes_per_env(self._setup, stored_width),
            "Lower num_envs or the horizon",
        )

    def check_room(self, width: int) -> None:
        """Refuse now what `make_room` would, for episodes of this many distinct values."""
        self._check_memory(max(width, self.game.counts.shape[1]))

    def _keep_counts(self, counts: Array, are_few: bool) -> None:
        """Take these counts, and make what the regret reward needs to find a price in them."""
        # With few levels, the kernels go through one level of all episodes at a time.
        self.game = self.game._replace(counts=np.asarray(counts, order="F" if are_few else "C"))
        self.call = Prepared()  # the arrays' types may have changed
        if self._setup.pays_regret:
            self.counting = np.zeros((3, self._size), dtype=counts.dtype) if are_few else None
            self.search = None if are_few else self._search_among(counts.shape[1])

    def _search_among(self, levels: int) -> Search:
        """Running episodes keep their search. A new one starts at the best level."""
        search = self.search or Search(
            cuts=np.zeros(self._size, dtype=np.int64),
            above=np.zeros(self._size, dtype=np.int64),
            moves=np.zeros(self._size, dtype=np.int64),
            all_differ=np.zeros(self._size, dtype=bool),
            to_come=np.zeros((self._size, 0), dtype=np.uint64),
        )
        words = 0 if self.stored is None else levels // 64 + 1
        return search._replace(to_come=_with_columns(search.to_come, words))

    def make_room(self, width: int, longest: int) -> None:
        """Let any row store an episode of `width` distinct values and `longest` candidates."""
        held = self.game.counts.shape[1]
        most_values = self._setup.problem.distribution.most_values
        if self.stored is not None and width > held:
            # Doubling keeps a run of ever wider episodes from copying each time.
            doubled = max(width, min(2 * held, most_values or longest))
            if self._size * bytes_per_env(self._setup, doubled) <= MAX_BYTES:
                width = doubled
        width = max(width, held)
        self._check_memory(width)

        self.stored = self._stored_with_room(width, longest)
        if self.history is not None:
            self.history = self.history._replace(tree=history.widened(self.history.tree, width + 1))
        counts = self.game.counts.astype(np.int16 if longest < 2**15 else np.int32)
        are_few = most_values is not None and width <= FEW_LEVELS and not self._draws_any
        self._keep_counts(_with_columns(counts, width), are_few)

    def _stored_with_room(self, width: int, longest: int) -> Stored:
        """New tables that hold what is stored now, with the ring turned so that it is at slot 0."""
        is_continuous = self._setup.problem.distribution.continuous
        keeps_abilities = is_continuous and self._size * longest <= _MOST_KEPT_ABILITIES
        places = self._ring_rows * RUN * math.ceil(longest / RUN)
        larger = Stored(
            values=np.zeros((self._ring_rows, width)),
            levels=np.zeros(places, dtype=np.min_scalar_type(width)),
            abilities=_ring_of_abilities(places if keeps_abilities else 0),
            now=np.zeros(1, dtype=np.int64),
            tallies=np.zeros(width, dtype=np.int64),
        )
        old = self.stored
        values = self.game.values if old is None else old.values
        larger.values[:, : values.shape[-1]] = values
        if old is not None:
            larger.levels[: len(old.levels)] = self._turned(old.levels, old.now[0])
            if keeps_abilities:
                larger.abilities[: len(old.abilities)] = self._turned(old.abilities, old.now[0])
        return larger

    def _turned(self, ring: Array, now: int) -> Array:
        """A ring of `Stored`, turned so that the current slot is the first."""
        runs = ring.reshape(-1, self._ring_rows, RUN)
        rows = runs.swapaxes(0, 1).reshape(self._ring_rows, -1)
        turned = np.roll(rows, -now, axis=1)
        return turned.reshape(self._ring_rows, -1, RUN).swapaxes(0, 1).ravel()

    def share_values(self, rows: Ints) -> None:
        """Give these rows, which may have held a stored episode, the values of a drawn one."""
        if self.stored is not None:
            self.stored.values[rows, : len(self.game.values)] = self.game.values


def _with_columns(table: Array, columns: int) -> Array:
    return np.pad(table, ((0, 0), (0, columns - table.shape[1])))


def _ring_of_abilities(places: int) -> Array:
    """Zeros in which each run fills one line of the processor's cache, and straddles no two."""
    room = np.zeros(places + RUN)
    first = -(room.ctypes.data // room.itemsize) % RUN
    return room[first : first + places]
