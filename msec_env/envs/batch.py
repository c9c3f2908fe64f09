"""Many episodes side by side: the core of the vector env, the SB3 adapter and `simulate`."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from ..arrays import Array, Bools, Floats, Ints, as_array
from ..checks import InputError, brief, whole_number
from ..distributions import Finite
from ..draws import branch, stream_of
from ..kernels import episodes as kernels
from ..limits import MAX_ENVS, check_memory, check_work
from ..progress import check_stop, tracked
from .rendering import render_episode
from .setup import Episode, Setup

_CANDIDATES_AT_ONCE = 2**27  # more would keep Ctrl-C waiting


def bytes_per_env(setup: Setup, stored_width: int = 0) -> int:
    """The memory of one episode; `stored_width` counts the distinct values of a given sequence."""
    law, horizon = setup.problem.distribution, setup.problem.horizon
    width = max(stored_width, len(law.marginal) if law.finite else horizon)
    stored = stored_width > 0 or law.stage_edges is None
    per_candidate = stored * np.min_scalar_type(width).itemsize + (setup.render_mode is not None)
    return horizon * per_candidate + (8 + 8 * stored) * width + 8 * len(setup.view.counted) + 128


class Batch:
    """The state of `size` episodes. It resets none by itself; a finished one ignores its action.

    Attributes:
        states: the raw observations, one row each, updated in place.
        finished: which episodes are over or not yet begun.
        offline, online: each episode's offline value, and what it has accepted so far.
        streams, episodes: row i next plays episode number episodes[i] of streams[i].
    """

    def __init__(self, setup: Setup, size: int) -> None:
        self.setup, self.size = setup, whole_number("num_envs", size, 1, MAX_ENVS)
        check_work(f"dealing num_envs {self.size:,} episodes", self.size * setup.problem.horizon)
        size, law = self.size, setup.problem.distribution
        self._check_memory()
        self.streams = np.random.default_rng().integers(2**64, size=size, dtype=np.uint64)
        self.episodes, self._keys, self._scratch = np.zeros((3, size), dtype=np.uint64)
        self.states = np.zeros((size, 3 + len(setup.view.counted)))
        self.finished = np.ones(size, dtype=bool)
        self.offline, self.online = np.zeros((2, size))
        self._horizon, self._budget = np.zeros((2, size), dtype=np.int64)
        self._search = np.zeros((size, 2), dtype=np.int64)
        self._decisions = np.zeros((size if setup.render_mode else 0, setup.problem.horizon), bool)
        # Until an episode has to be stored, all share one row of values and there are no levels.
        self._drawn = law.stage_edges is not None
        self._law = law.marginal if self._drawn else Finite([0], [1])
        self._edges, self._guide = self._law.bit_edges, kernels.level_guide(self._law)
        self._values = self._law.values[None, :].copy()
        self._counts = np.zeros((size, len(self._law)), dtype=np.int64)
        self._levels: Array = np.zeros((size, 0), dtype=np.uint8)

    def _check_memory(self, stored_width: int = 0) -> None:
        check_memory(
            f"num_envs {self.size:,} with horizon {self.setup.problem.horizon:,}",
            self.size * bytes_per_env(self.setup, stored_width),
            "Lower num_envs or the horizon",
        )

    def _make_room(self, width: int) -> None:
        """Let any row store an episode of `width` distinct values."""
        if self._levels.size and width <= self._values.shape[1]:
            return
        # Doubling keeps a run of ever longer episodes from copying each time.
        horizon, held = self.setup.problem.horizon, self._values.shape[1]
        width = max(width, held, min(2 * held, horizon) if self._levels.size else 0)
        self._check_memory(width)
        own_values = np.broadcast_to(self._values, self._counts.shape)
        self._values = np.pad(own_values.copy(), ((0, 0), (0, width - held)))
        self._counts = np.pad(self._counts, ((0, 0), (0, width - held)))
        levels = self._levels.astype(np.min_scalar_type(width))
        self._levels = np.pad(levels, ((0, 0), (0, horizon - levels.shape[1])))

    def _play_arrays(self) -> tuple[Array, Array, Array, Array, Floats, Ints, Bools, Floats]:
        """What every kernel that plays takes first."""
        return (
            self._keys, self._edges, self._guide, self._levels, self._values, self._horizon,
            self.finished, self.states,
        )  # fmt: skip

    def seed(self, seeds: Sequence[int | None]) -> None:
        """Row i will play the episodes of one env seeded seeds[i]; None leaves a row as it is."""
        if len(seeds) != self.size:
            raise InputError(f"seed has {len(seeds)} entries, but num_envs is {self.size}")
        rows = [row for row, seed in enumerate(seeds) if seed is not None]
        self.streams[rows] = [stream_of(whole_number("seed", seeds[row])) for row in rows]
        self.episodes[rows] = 0

    def start(self, rows: Ints, given: tuple[Floats, Array] | None = None) -> None:
        """Begin the next episode in each of these rows."""
        piece = max(_CANDIDATES_AT_ONCE // self.setup.problem.horizon, 1)
        if len(rows) > piece:
            firsts = range(0, len(rows), piece)
            for first in tracked(firsts, "Dealing", len(firsts)):
                self.start(rows[first : first + piece], given)
            return
        if self._drawn and given is None:
            kernels.deal_finite(
                rows, self.streams, self.episodes, self.setup.sizes, self._keys, self._edges,
                self._guide, self._counts, self._horizon, self._budget,
            )  # fmt: skip
            if self._levels.size:
                self._values[rows, : len(self._law)] = self._law.values
        else:
            for row in rows.tolist():
                check_stop()
                key = branch(int(self.streams[row]), int(self.episodes[row]))
                self._store(row, self.setup.deal(key, given))
        kernels.begin(
            rows, *self._play_arrays(), self._counts, self._budget, self.episodes, self._search,
            self.offline, self.online,
        )  # fmt: skip

    def _store(self, row: int, episode: Episode) -> None:
        self._make_room(len(episode.values))
        self._keys[row] = 0
        self._horizon[row], self._budget[row] = len(episode.levels), episode.budget
        self._values[row, : len(episode.values)] = episode.values
        self._levels[row, : len(episode.levels)] = episode.levels
        self._counts[row] = np.bincount(episode.levels, minlength=self._counts.shape[1])

    def step(self, actions: Any) -> tuple[Floats, Bools, int]:
        """Carry out one decision in each running episode: (rewards, terminated, how many did)."""
        actions, arrays = self._checked_actions(actions), self._play_arrays()
        rewards = gains = np.empty(self.size)
        terminated = np.empty(self.size, dtype=bool)
        if self._decisions.size:
            rows = np.flatnonzero(~self.finished)
            positions = self._horizon[rows] - self.states[rows, 0].astype(np.int64)
            self._decisions[rows, positions] = (actions[rows] == 1) & (self.states[rows, 1] > 0)
        if self.setup.pays_regret:
            rewards = np.empty(self.size)
            kernels.regret_rewards(actions, *arrays, self._counts, self._search, rewards)
        ended = kernels.advance(actions, *arrays, self.online, gains, terminated, self._scratch)
        return rewards, terminated, ended

    def _checked_actions(self, actions: Any) -> Ints:
        actions = actions if type(actions) is np.ndarray else as_array(actions)
        if actions.shape != (self.size,):
            raise InputError(f"actions must have shape ({self.size},), got {actions.shape}")
        if actions.dtype.kind in "biu":
            whole = np.ascontiguousarray(actions, dtype=np.int64)
            if kernels.all_binary(whole):
                return whole
        if wrong := [action for action in actions.tolist() if action not in (0, 1)]:
            raise InputError(f"actions must be 0 (reject) or 1 (accept), got {brief(wrong[0])}")
        return np.array(actions, dtype=np.int64)

    def observe(self) -> Array:
        """A new array of observations."""
        view = self.setup.view
        return self.states.copy() if view.name == "raw" else view.observe(self.states)

    @property
    def decided(self) -> Ints:
        """The steps taken in each episode."""
        return self._horizon - self.states[:, 0].astype(np.int64)

    def action_masks(self) -> Bools:
        """Which of (reject, accept) are available, one row each."""
        return np.column_stack([np.ones(self.size, dtype=bool), self.states[:, 1] > 0])

    def episode(self, row: int) -> Episode:
        """What this row was dealt."""
        if self._horizon[row] == 0:
            raise gym.error.ResetNeeded("no episode has begun: call reset() first")
        if self._keys[row]:
            return self.setup.deal(branch(int(self.streams[row]), int(self.episodes[row]) - 1))
        levels = self._levels[row, : self._horizon[row]]
        return Episode(int(self._budget[row]), self._values[row], levels)

    def render(self, row: int) -> str | Array | None:
        """The frame that a single env would show."""
        if self.setup.render_mode is None:
            return None
        decided = self._horizon[row] - int(self.states[row, 0])
        accepted = self._decisions[row, :decided]
        return render_episode(self.setup.render_mode, self.episode(row), accepted)
