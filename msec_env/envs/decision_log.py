"""A record of the decisions that reached our envs, in the order in which they were made."""

from array import array
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..distributions import Distribution
from ..problem import Problem
from ..utils.arrays import Array, Bools, Floats, Ints
from .setup import Episode, Setup

FORMAT_VERSION = 1
"""Of the `msec-log` format, which every row of a saved log carries."""
CANDIDATES_COLUMN = "episode_candidates"
PROBLEM_COLUMNS = ("episode_horizon", "episode_budget", "episode_distribution")
ROWS_IN_A_PART = 2**16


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

    def narrowed(self) -> "Decisions":
        """With its whole numbers in as few bytes as hold them: for keeping, not for arithmetic."""
        columns: list[Any] = [
            column.astype(np.min_scalar_type(-1 - int(column.max(initial=0))))
            for column in self[:3]
        ]
        flags: list[Any] = [column.astype(np.int8) for column in self[4:]]
        columns += [self.ability.copy(), *flags]
        return Decisions(*columns)

    def widened(self) -> "Decisions":
        """With its whole numbers as int64."""
        columns: list[Any] = [
            column.astype(np.promote_types(column.dtype, np.int64)) for column in self
        ]
        return Decisions(*columns)

    @staticmethod
    def joined(parts: list["Decisions"]) -> "Decisions":
        """One after the other."""
        return Decisions(*map(np.concatenate, zip(*parts, strict=True)))


class DecisionLog:
    """Many envs may write in one, while another thread reads. Episodes are numbered as they begin.

    Attributes:
        problem: that of the env.
        candidates: for each episode, the key that tells which candidates it was dealt.
        cut_short: how many episodes were left for a new one before their end.
        joined_late: how many decisions were left out, as their episodes had begun unrecorded.
    """

    def __init__(self, setup: Setup) -> None:
        self.problem = setup.problem
        self._draws_sizes = setup.draws_sizes
        self.candidates, self._horizons, self._budgets = array("Q"), array("q"), array("q")
        self._laws: list[Distribution] = []
        self.cut_short = self.joined_late = 0
        # The last part is still being written: its rows lie end to end.
        self._parts: list[Any] = [array("d")]

    def begin(self, law: Distribution, key: int, horizon: int, budget: int) -> int:
        """The number of a new episode. Under a law that varies, `key` tells the episode's own."""
        self.candidates.append(key)
        self._horizons.append(horizon)
        self._budgets.append(budget)
        self._laws.append(law)
        return len(self._laws) - 1

    def write(self, *row: float) -> None:
        """Add one decision."""
        self._parts[-1].extend(row)
        self._close_a_full_part()

    def write_many(self, rows: Array) -> None:
        """Add a decision for each row."""
        self._parts[-1].frombytes(rows.astype(np.float64).tobytes())
        self._close_a_full_part()

    def _close_a_full_part(self) -> None:
        if len(self._parts[-1]) >= ROWS_IN_A_PART * len(Decisions._fields):
            self._parts[-1:] = [_as_decisions(self._parts[-1]), array("d")]

    def parts(self) -> list[Decisions]:
        """All that was written so far, narrowed."""
        *closed, still_open = self._parts[:]
        # While NumPy looks at an array it cannot grow, so NumPy gets a copy.
        return [*closed, _as_decisions(still_open[:])]

    def decisions(self) -> Decisions:
        """A copy of all that was written so far."""
        return Decisions.joined(self.parts()).widened()

    def horizon_of(self, episodes: Ints) -> Ints:
        """The time shown at the start of each."""
        first = int(episodes.min())
        return np.array(self._horizons[first : int(episodes.max()) + 1])[episodes - first]

    def own_problem(self, episode: int) -> tuple[Distribution, int, int] | None:
        """An episode's distribution, horizon and budget; or None if they are simply the env's."""
        law, usual = self._laws[episode], self.problem
        sizes = self._horizons[episode], self._budgets[episode]
        if law.clock is not None:  # the time shown is only an estimate, and no horizon
            return None
        is_usual = law is usual.distribution or law == usual.distribution
        is_usual = is_usual and sizes == (usual.horizon, usual.budget)
        if is_usual and not (self._draws_sizes or law.varies):
            return None
        return law.of_episode(self.candidates[episode]), *sizes

    def own_problems(self) -> Iterator[Problem | None]:
        """The same for each episode. Those that are alike share one object."""
        made: dict[tuple[int, int, int], Problem] = {}
        for own in map(self.own_problem, range(len(self._laws))):
            if own is None:
                yield None
                continue
            law, horizon, budget = own
            if (id(law), horizon, budget) not in made:
                problem = Problem(distribution=law, horizon=horizon, budget=budget)
                made[id(law), horizon, budget] = problem
            yield made[id(law), horizon, budget]


def _as_decisions(numbers: "array[float]") -> Decisions:
    columns: list[Any] = list(np.frombuffer(numbers).reshape(-1, len(Decisions._fields)).T)
    return Decisions(*columns).narrowed()


class LogWriter:
    """What one env writes with. It leaves out the rest of an episode whose start it did not see."""

    def __init__(self, log: DecisionLog) -> None:
        self._log = log
        self._number = -1
        self._is_given_up = False
        self._next: tuple[int, int] | None = None  # the key and the position that it expects

    def give_up(self) -> None:
        """The user starts all envs afresh, which is no sign that episodes get cut short."""
        self._is_given_up = True

    def write(
        self,
        episode: Episode,
        position: int,
        state: tuple[int, int, float],
        action: int,
        done: bool,
    ) -> None:
        """Note the decision at this position of the env's episode."""
        if position == 0:
            self._log.cut_short += self._next is not None and not self._is_given_up
            law = episode.law or self._log.problem.distribution
            self._number = self._log.begin(law, episode.key, *state[:2])
        elif self._next != (episode.key, position):
            self._log.joined_late += 1
            return
        self._is_given_up = False
        self._log.write(self._number, *state, action, done)
        self._next = None if done else (episode.key, position + 1)


class BatchLogWriter:
    """The same for the rows of a batch."""

    def __init__(self, log: DecisionLog, size: int) -> None:
        self._log = log
        self._numbers = np.zeros(size, dtype=np.int64)
        self._keys = np.zeros(size, dtype=np.uint64)
        self._next_positions = np.full(size, -1)
        self._is_given_up = False

    def give_up(self) -> None:
        """As in `LogWriter`."""
        self._is_given_up = True

    def before_a_step(self, batch: Any, actions: Ints) -> Array:
        """The rows of the log that these actions make in a `Batch`, but for how they end."""
        running, positions, keys = ~batch.finished, batch.decided, batch.candidate_keys()
        beginning = np.flatnonzero(running & (positions == 0))
        if not self._is_given_up:
            self._log.cut_short += int(np.sum(self._next_positions[beginning] >= 0))
        self._is_given_up = False
        starts = (column[beginning].tolist() for column in (keys, batch.time, batch.budget))
        for row, *start in zip(beginning.tolist(), *starts, strict=True):
            self._numbers[row] = self._log.begin(batch.law_of(row), *start)
        self._keys[beginning], self._next_positions[beginning] = keys[beginning], 0

        is_followed = running & (self._keys == keys) & (self._next_positions == positions)
        self._log.joined_late += int(np.sum(running & ~is_followed))
        self._next_positions[~is_followed] = -1
        accepted = (actions == 1) & (batch.budget > 0)
        return np.column_stack([self._numbers, batch.time, batch.budget, batch.ability, accepted])

    def after_the_step(self, rows: Array, done: Bools) -> None:
        """Write what `before_a_step` gave."""
        is_followed = self._next_positions >= 0
        self._log.write_many(np.column_stack([rows, done])[is_followed])
        self._next_positions[is_followed] += 1
        self._next_positions[done] = -1
