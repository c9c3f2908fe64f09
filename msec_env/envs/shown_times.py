"""The time that each row of a batch shows, where that is not the truth."""

from collections.abc import Sequence

import numpy as np

from ..kernels.timetable import THE_TRUTH, Timetable
from ..utils.arrays import Ints
from .setup import Episode


class ShownTimes:
    """Keeps a `Timetable`. Its rows get a stretch each once any has times of its own."""

    def __init__(self, size: int, horizon: int, longest: int) -> None:
        countdown = np.arange(horizon, -1, -1, dtype=np.int32)
        self.table = Timetable(countdown, np.full(size, THE_TRUTH), np.zeros(size, dtype=np.int64))
        self._size, self._first_stretch, self._stretch = size, len(countdown), longest + 1

    @property
    def _has_stretches(self) -> bool:
        return len(self.table.entries) > self._first_stretch

    def show_the_truth(self, rows: Ints) -> None:
        """These rows show how many candidates are left."""
        self.table.starts[rows] = THE_TRUTH

    def store(self, rows: Ints, episodes: Sequence[Episode]) -> None:
        """Write each episode's times in its row's own stretch."""
        if not self._has_stretches:
            entries = np.pad(self.table.entries, (0, self._size * self._stretch))
            self.table = self.table._replace(entries=entries)
        for row, episode in zip(rows.tolist(), episodes, strict=True):
            start, times = self._first_stretch + row * self._stretch, episode.shown_times()
            self.table.entries[start : start + len(times)] = times
            self.table.starts[row] = start

    def lengthen(self, more: int) -> None:
        """Let every stretch hold the times of this many more candidates."""
        if self._has_stretches:
            countdown, stretches = np.split(self.table.entries, [self._first_stretch])
            stretches = np.pad(stretches.reshape(self._size, -1), ((0, 0), (0, more)))
            is_in_a_stretch = self.table.starts >= self._first_stretch
            self.table.starts[:] += is_in_a_stretch * more * np.arange(self._size)
            self.table = self.table._replace(entries=np.append(countdown, stretches))
        self._stretch += more
