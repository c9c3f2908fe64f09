"""A record of the decisions that reached our envs, in the order in which they were made."""

from array import array
from typing import Any, NamedTuple

import numpy as np

from ..utils.arrays import Array, Bools, Floats, Ints

FORMAT_VERSION = 1
"""Of the `msec-log` format, which every row of a saved log carries."""


class Decisions(NamedTuple):
    """The columns of a log, with an entry for each decision."""

    episode: Ints
    time: Ints
    budget: Ints
    ability: Floats
    action: Ints
    done: Ints
    """1 at an episode's last decision."""

    def only(self, which: Any) -> "Decisions":
        """Those that a mask, a slice or some indices pick."""
        columns: list[Any] = [column[which] for column in self]
        return Decisions(*columns)


class DecisionLog:
    """Many envs may write in one. Episodes are numbered from 0 as they begin."""

    def __init__(self) -> None:
        self._numbers = array("d")  # the rows, end to end
        self._episodes = 0
        self.cut_short = 0
        """How many episodes were left for a new one before their end."""

    def new_episodes(self, count: int) -> int:
        """The first of this many fresh numbers."""
        self._episodes += count
        return self._episodes - count

    def write(self, *row: float) -> None:
        """Add one decision."""
        self._numbers.extend(row)

    def write_many(self, rows: Array) -> None:
        """Add a decision for each row."""
        self._numbers.frombytes(rows.astype(np.float64).tobytes())

    def decisions(self) -> Decisions:
        """A copy of all that was written so far."""
        columns = np.array(self._numbers).reshape(-1, len(Decisions._fields)).T
        episode, time, budget, _, action, done = columns.astype(np.int64)
        return Decisions(episode, time, budget, columns[3].copy(), action, done)


class LogWriter:
    """What one env writes with. It leaves out the rest of an episode that had begun before it."""

    def __init__(self, log: DecisionLog) -> None:
        self._log = log
        self._episode = -1

    def give_up(self) -> None:
        """The user starts all envs afresh, which is no sign that episodes get cut short."""
        self._episode = -1

    def write(
        self, position: int, time: int, budget: int, ability: float, accepted: int, done: bool
    ) -> None:
        """Note the decision at this position of the env's episode."""
        if position == 0:
            self._log.cut_short += self._episode >= 0
            self._episode = self._log.new_episodes(1)
        if self._episode >= 0:
            self._log.write(self._episode, time, budget, ability, accepted, done)
        if done:
            self._episode = -1


class BatchLogWriter:
    """The same for the rows of a batch."""

    def __init__(self, log: DecisionLog, size: int) -> None:
        self._log = log
        self._episodes = np.full(size, -1)

    def give_up(self) -> None:
        """As in `LogWriter`."""
        self._episodes[:] = -1

    def write(
        self, running: Bools, position: Ints, states: Floats, actions: Ints, done: Bools
    ) -> None:
        """Note one step. `states` has each row's time, budget and ability before it."""
        beginning = np.flatnonzero(running & (position == 0))
        self._log.cut_short += int(np.sum(self._episodes[beginning] >= 0))
        self._episodes[beginning] = self._log.new_episodes(len(beginning)) + np.arange(
            len(beginning)
        )
        accepted = (actions == 1) & (states[:, 1] > 0)
        rows = np.column_stack([self._episodes, states[:, :3], accepted, done])
        self._log.write_many(rows[running & (self._episodes >= 0)])
        self._episodes[done] = -1
