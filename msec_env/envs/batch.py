"""Many episodes side by side: the core of the vector env, the SB3 adapter and `simulate`."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from ..arrays import Array, Bools, Floats, Ints, as_array
from ..checks import InputError, brief, whole_number
from ..distributions import Distribution, Finite
from ..draws import branch, stream_of
from ..features import HISTORY_ENTRIES, RECENT
from ..kernels import Prepared, history, stepping, switch, timetable
from ..kernels import episodes as kernels
from ..kernels.dealing import FEW_LEVELS, draws_of
from ..layouts import Deals
from ..limits import MAX_ENVS, check_memory, check_work
from ..progress import tracked
from .fixed import FixedArguments, from_the_setup
from .journal import BatchPen
from .options import Given
from .own_views import OwnViews
from .rendering import render_episode
from .setup import Episode, Setup

# More at once would keep Ctrl-C waiting; or, for stored episodes, would spill out of the cache.
_DRAWN_AT_ONCE, _STORED_AT_ONCE = 2**27, 2**15
_NONE = np.zeros(0, dtype=np.int64)
_MOST_KEPT_ABILITIES = 2**23  # a second copy saves time, and is worth this much memory


def bytes_per_env(setup: Setup, stored_width: int = 0) -> int:
    """The memory of one episode; `stored_width` counts the distinct values of a given sequence."""
    law, horizon = setup.problem.distribution, setup.problem.most_candidates
    width = max(stored_width, law.most_values or horizon)
    size = 8 * width + 8 * setup.view.state_width + 128  # the counts, the state and the rest
    if stored_width > 0 or setup.dealer.stages is None:  # its values and levels are stored
        size += 8 * width + horizon * np.min_scalar_type(width).itemsize
    if setup.dealer.may_hide_the_time and setup.dealer.stages is None:  # so are its times
        size += 4 * horizon
    if setup.render_mode is not None:  # so are its decisions
        size += horizon
    return size


def _check_binary(actions: Array) -> None:
    if actions.dtype.kind == "f" and ((actions == 0) | (actions == 1)).all():
        return
    for action in actions.tolist():
        if action not in (0, 1):
            raise InputError(f"actions must be 0 (reject) or 1 (accept), got {brief(action)}")


class Batch:
    """The state of `size` episodes. It resets none by itself; a finished one ignores its action.

    Attributes:
        time, budget, ability: the state of each episode, as its agent is shown it.
        prices: with the regret reward, the hindsight price at the last decision.
        finished: which episodes are over or not yet begun.
        offline, online: each episode's offline value, and what it has accepted so far.
        streams, episodes: row i next plays episode number episodes[i] of streams[i].
        pens: one for each `RecordDecisions` around it.
    """

    def __init__(self, setup: Setup, size: int) -> None:
        self.setup, self.size = setup, whole_number("num_envs", size, 1, MAX_ENVS)
        self._longest = setup.problem.most_candidates
        check_work(f"dealing num_envs {self.size:,} episodes", self.size * self._longest)
        size, law = self.size, setup.problem.distribution
        self._check_memory()
        self.streams = np.random.default_rng().integers(2**64, size=size, dtype=np.uint64)
        self.episodes = np.zeros(size, dtype=np.uint64)
        self.finished = np.ones(size, dtype=bool)
        self.offline, self.online = np.zeros(size), np.zeros(size)
        self._decisions = np.zeros((size if setup.render_mode else 0, self._longest), bool)
        # Until an episode has to be stored, all share one row of values and there are no levels.
        self._drawn = setup.dealer.stages is not None
        self._law = law.marginal if self._drawn else Finite([0], [1])
        are_few = size * self._longest <= _DRAWN_AT_ONCE
        self._begins_in_the_step = self._drawn and law.ending is None
        self._quick_to_start = self._begins_in_the_step and are_few
        self._keeps_abilities = law.continuous and size * self._longest <= _MOST_KEPT_ABILITIES
        self._call = Prepared()
        self._switches = switch(setup.pays_regret), switch(len(self._law) > FEW_LEVELS)
        self._sizes = setup.sizes, switch(setup.draws_sizes)
        self._draws = draws_of(setup.dealer.stages or self._law.stages, setup.problem.horizon)
        # With few levels, the kernels go through one level of all episodes at a time.
        counts_order: Any = "F" if len(self._law) <= FEW_LEVELS else "C"
        self._game = kernels.Episodes(
            streams=self.streams,
            numbers=self.episodes,
            keys=np.zeros(size, dtype=np.uint64),
            horizon=np.zeros(size, dtype=np.int64),
            budget=np.zeros(size, dtype=np.int64),
            values=self._law.values[None, :].copy(),
            levels=np.zeros((size, 0), dtype=np.uint8),
            abilities=np.zeros((size, 0)),
            counts=np.zeros((size, len(self._law)), np.int32, counts_order),
            search=np.zeros((3, size), dtype=np.int64),
            all_differ=np.zeros(size, dtype=bool),
            to_come=np.zeros((size, 0), dtype=np.uint64),
            time=np.zeros(size, dtype=np.int64),
            level=np.zeros(size, dtype=np.uint32),
            ability=np.zeros(size),
            seen=np.zeros((size, len(setup.view.counted))),
            finished=self.finished,
            offline=self.offline,
            online=self.online,
            prices=np.zeros(size),
            scratch=np.zeros(size, dtype=np.uint64),
        )
        self._all_rows = np.arange(size)
        self.pens: list[BatchPen] = []
        self._compiled_observer = setup.view.kind.compiled_observer()
        self._own = OwnViews(setup, size)
        self._history = None
        if setup.view.kind.keeps_history:
            tree = np.zeros((size, len(self._law) + 1), dtype=np.int32)
            self._history = history.History(
                tree, np.zeros((size, 3 + RECENT)), np.zeros((size, HISTORY_ENTRIES))
            )
        self.prices = self._game.prices
        self.time = self._game.time
        self.budget = self._game.budget
        self.ability = self._game.ability

        self._timetable: timetable.Timetable | None = None
        if setup.dealer.may_hide_the_time:
            self._keep_a_timetable()

    def _keep_a_timetable(self) -> timetable.Timetable:
        """From now on, show each episode's time from a table, and not the truth."""
        countdown = np.arange(self.setup.problem.horizon, -1, -1, dtype=np.int32)
        starts = np.full(self.size, timetable.THE_TRUTH)
        self.time = np.zeros(self.size, dtype=np.int64)
        self._timetable = timetable.Timetable(countdown, starts, self.time)
        return self._timetable

    def _store_times(self, rows: Ints, episodes: Sequence[Episode]) -> None:
        """Write each episode's times in its row's own stretch of the timetable."""
        table = self._timetable or self._keep_a_timetable()
        countdown, stretch = self.setup.problem.horizon + 1, self._longest + 1
        if len(table.entries) == countdown:
            table = table._replace(entries=np.pad(table.entries, (0, self.size * stretch)))
            self._timetable = table
        for row, episode in zip(rows.tolist(), episodes, strict=True):
            start, times = countdown + row * stretch, episode.shown_times()
            table.entries[start : start + len(times)] = times
            table.starts[row] = start

    def _lengthen(self, longest: int) -> None:
        """Let any row hold an episode of this many candidates, which `reset` has asked for."""
        stretch, more = self._longest + 1, longest - self._longest
        check_memory(f"num_envs {self.size:,} with horizon {longest:,}", 14 * self.size * longest)
        self._longest = longest
        self._decisions = np.pad(self._decisions, ((0, 0), (0, more)))
        table, countdown = self._timetable, self.setup.problem.horizon + 1
        # Rows that have times of their own each keep a stretch after the countdown. Those grow too.
        if table is not None and len(table.entries) > countdown:
            stretches = np.pad(table.entries[countdown:].reshape(-1, stretch), ((0, 0), (0, more)))
            table.starts[:] += (table.starts >= countdown) * more * self._all_rows
            self._timetable = table._replace(
                entries=np.append(table.entries[:countdown], stretches)
            )

    def _check_memory(self, stored_width: int = 0) -> None:
        check_memory(
            f"num_envs {self.size:,} with horizon {self.setup.problem.horizon:,}",
            self.size * bytes_per_env(self.setup, stored_width),
            "Lower num_envs or the horizon",
        )

    def _make_room(self, width: int) -> None:
        """Let any row store an episode of `width` distinct values."""
        game, horizon = self._game, self._longest
        if game.levels.shape[1] == horizon and width <= game.values.shape[1]:
            return
        # Doubling keeps a run of ever longer episodes from copying each time.
        held = game.values.shape[1]
        most_needed = self.setup.problem.distribution.most_values or horizon
        width = max(width, held, min(2 * held, most_needed) if game.levels.size else 0)
        self._check_memory(width)
        levels = game.levels.astype(np.min_scalar_type(width))
        more = ((0, 0), (0, width - held))
        in_order = horizon if self._keeps_abilities else 0
        self._call = Prepared()  # the arrays' types change
        self._switches = switch(self.setup.pays_regret), switch(True)
        if self._history is not None:
            self._history = self._history._replace(
                tree=history.widened(self._history.tree, width + 1)
            )
        self._game = game._replace(
            values=np.pad(np.broadcast_to(game.values, game.counts.shape).copy(), more),
            counts=np.pad(game.counts.astype(np.int16 if horizon < 2**15 else np.int32, "C"), more),
            abilities=np.pad(game.abilities, ((0, 0), (0, in_order - game.abilities.shape[1]))),
            to_come=np.pad(game.to_come, ((0, 0), (0, width // 64 + 1 - game.to_come.shape[1]))),
            levels=np.pad(levels, ((0, 0), (0, horizon - levels.shape[1]))),
        )

    def seed(self, seeds: Sequence[int | None]) -> None:
        """Row i will play the episodes of one env seeded seeds[i]; None leaves a row as it is."""
        if len(seeds) != self.size:
            raise InputError(f"seed has {len(seeds)} entries, but num_envs is {self.size}")
        rows = [row for row, seed in enumerate(seeds) if seed is not None]
        self.streams[rows] = [stream_of(whole_number("seed", seeds[row])) for row in rows]
        self.episodes[rows] = 0

    def _next_keys(self, rows: Ints) -> list[int]:
        return list(branch(self.streams[rows], self.episodes[rows]).tolist())

    def start(self, rows: Ints, given: Given | None = None) -> None:
        """Begin the next episode in each of these rows, or else the `given` candidates."""
        rows = np.ascontiguousarray(rows, dtype=np.int64)
        are_drawn = self._drawn and given is None
        shortest, longest = self.setup.sizes[:2]
        typical_horizon = (3 * shortest + longest) // 4
        most_rows = max((_DRAWN_AT_ONCE if are_drawn else _STORED_AT_ONCE) // typical_horizon, 1)
        if len(rows) > most_rows:
            firsts = range(0, len(rows), most_rows)
            for first in tracked(firsts, "Dealing", len(firsts)) if len(firsts) > 8 else firsts:
                self.start(rows[first : first + most_rows], given)
        elif are_drawn:
            self._start_drawn(rows)
        elif len(rows):
            self._start_stored(rows, given)

    def _start_drawn(self, rows: Ints) -> None:
        if self._game.levels.size:  # these rows may hold the values of a given sequence
            self._game.values[rows, : len(self._law)] = self._law.values
        self._begin_as_usual(rows)
        ending = self.setup.problem.distribution.ending
        if ending is None:
            self._advance(_NONE, np.empty(0), np.empty(0, dtype=bool), rows)
        else:
            arguments = rows, self._game, self._draws, self.setup.sizes
            self._call(timetable.begin_with_hidden_ends, *arguments, ending.table, self._timetable)
        self._follow(rows)

    def _start_stored(self, rows: Ints, given: Given | None) -> None:
        law = self.setup.problem.distribution
        if given is not None or not self.setup.dealer.deals_in_bulk:
            episodes = [self.setup.deal(key, given) for key in self._next_keys(rows)]
            longest = max(len(episode.levels) for episode in episodes)
            if given is not None and longest > self._longest:
                self._lengthen(longest)
            self.start_with(rows, episodes)
        else:
            self._call(kernels.draw_sizes, rows, self._game, self.setup.sizes)
            keys = self._game.keys[rows]
            deals = law.deal_many(keys, self._game.horizon[rows])
            self._begin_as_usual(rows)
            self._own.keep_laws(rows, keys, deals)
            self._store(rows, deals)

    def _begin_as_usual(self, rows: Ints) -> None:
        """Forget what `reset` chose for the last episodes of these rows."""
        self._own.forget(rows)
        if self._timetable is not None:
            self._timetable.starts[rows] = timetable.THE_TRUTH

    def start_with(self, rows: Ints, episodes: Sequence[Episode]) -> None:
        """Begin these very episodes, one in each row."""
        rows = np.ascontiguousarray(rows, dtype=np.int64)
        lengths = [len(episode.levels) for episode in episodes]
        if max(lengths) > self._longest:
            what = f"is {self._longest:,}, but an episode has {max(lengths):,} candidates"
            raise self.setup.dealer.fault("most_candidates", what)
        self._game.horizon[rows] = lengths
        self._game.budget[rows] = [episode.budget for episode in episodes]
        if self._timetable is not None or any(episode.times is not None for episode in episodes):
            self._store_times(rows, episodes)
        self._own.keep_episodes(rows, episodes)
        self._store(rows, Deals.of([(episode.values, episode.levels) for episode in episodes]))

    def _store(self, rows: Ints, deals: Deals) -> None:
        self._make_room(max(deals.widths.tolist()))
        deals = Deals(
            np.ascontiguousarray(deals.values, dtype=np.float64),
            np.ascontiguousarray(deals.widths, dtype=np.int64),
            np.ascontiguousarray(deals.levels, dtype=np.int64),
            are_ranks=deals.are_ranks,
        )
        self._call(kernels.begin_stored, rows, self._game, deals)
        self._follow(rows)

    def _follow(self, rows: Ints) -> None:
        """Bring what these rows show up to date with their current candidates."""
        if self._timetable is not None:
            self._call(timetable.show_times, self._game, self._timetable)
            if self.setup.problem.distribution.clock is not None:
                self.time[self.finished] = 0  # the next request's time is not to be known
        if self._history is not None:
            self._call(history.follow, rows, self._game, self.time, self._history)

    def step(self, actions: Any, then_start: Ints | None = None) -> tuple[Floats, Bools, int]:
        """Carry out one decision in each running episode: (rewards, terminated, how many did).

        The rows in `then_start`, which were finished already, then begin their next episode.
        """
        actions = actions if type(actions) is np.ndarray else as_array(actions)
        if actions.shape != (self.size,):
            raise InputError(f"actions must have shape ({self.size},), got {actions.shape}")
        if actions.dtype.kind not in "biu":
            _check_binary(actions)
        whole = np.ascontiguousarray(actions, dtype=np.int64)
        rewards, terminated = np.empty(self.size), np.empty(self.size, dtype=bool)
        if self._decisions.size:
            rows = np.flatnonzero(~self.finished)
            self._decisions[rows, self.decided[rows]] = (whole[rows] == 1) & (self.budget[rows] > 0)
        before = (~self.finished, self.decided, self.states) if self.pens else None
        starting = _NONE
        if then_start is not None and self._quick_to_start and not self._game.levels.size:
            starting, then_start = np.ascontiguousarray(then_start), None
        ended = self._advance(whole, rewards, terminated, starting)
        if ended < 0:  # the kernel met an action that is neither 0 nor 1
            _check_binary(actions)
        if before is not None:
            for pen in self.pens:
                pen.write(*before, whole, terminated)
        self._follow(self._all_rows)
        if then_start is not None:
            self.start(then_start)
        return rewards, terminated, ended

    def _advance(self, actions: Ints, rewards: Floats, terminated: Bools, starting: Ints) -> int:
        """Carry out any actions, and then begin the `starting` rows. Returns how many ended."""
        rows = starting if self._begins_in_the_step else None  # None leaves that part uncompiled
        arguments = actions, self._game, self._draws, *self._switches, rewards, terminated, rows
        return int(self._call(stepping.advance, *arguments, *self._sizes))

    @property
    def states(self) -> Floats:
        """A new array of raw observations."""
        seen = self._game.seen if self._history is None else self._history.summary
        states = np.empty((self.size, 3 + seen.shape[1]))
        stepping.fill_raw_view(self.time, self.budget, self.ability, seen, states)
        return states

    def observe(self) -> Array:
        """A new array of observations."""
        if self._compiled_observer is not None:
            return self._compiled_observer(self.time, self.budget, self.ability, self._game.seen)
        if self.setup.view.law is not None:
            return self._own.observe(
                self.time, self.budget, self.ability, self._game.level, self.finished
            )
        return self.setup.view.observe(self.states)

    def last_observations(self, rows: Ints) -> Array:
        """Those of some rows whose episodes have just ended."""
        view = self.setup.view
        return view.observe(self.states[rows]) if view.law is None else self.observe()[rows]

    def _check_begun(self, row: int) -> None:
        if self._game.horizon[row] == 0:
            raise gym.error.ResetNeeded("no episode has begun: call reset() first")

    def distribution_of(self, row: int) -> Distribution:
        """That of this row's episode."""
        self._check_begun(row)
        return self._own.distribution_of(row)

    @property
    def decided(self) -> Ints:
        """The steps taken in each episode."""
        return self._game.horizon - self._game.time

    def action_masks(self) -> Bools:
        """Which of (reject, accept) are available, one row each."""
        return np.column_stack([np.ones(self.size, dtype=bool), self.budget > 0])

    def _episode(self, row: int) -> Episode:
        """What this row was dealt."""
        game = self._game
        self._check_begun(row)
        if game.keys[row]:
            return self.setup.deal(branch(int(self.streams[row]), int(self.episodes[row]) - 1))
        accepted = self._decisions[row, : self.decided[row]].sum()
        levels = game.levels[row, : game.horizon[row]]
        times = None
        if self._timetable is not None and self._timetable.starts[row] != timetable.THE_TRUTH:
            times = self._timetable.entries[self._timetable.starts[row] :][: len(levels) + 1]
        return Episode(int(game.budget[row] + accepted), game.values[row], levels, times)

    def render(self, row: int) -> str | Array | None:
        """The frame that a single env would show."""
        if self.setup.render_mode is None:
            return None
        accepted = self._decisions[row, : self.decided[row]]
        return render_episode(self.setup.render_mode, self._episode(row), accepted)


class OverBatch(FixedArguments):
    """What Gymnasium's vector env and SB3's both tell of their sub-environments."""

    batch: Batch
    render_mode: str | None = from_the_setup("render_mode", "How it draws its episodes.")

    @property
    def state(self) -> Array:
        """A row for each, as `MultiSecretaryEnv.state`."""
        return self.batch.states

    @property
    def episode_distribution(self) -> list[Distribution]:
        """That of each sub-environment's episode, as in `MultiSecretaryEnv`."""
        return [self.batch.distribution_of(row) for row in range(self.batch.size)]

    @property
    def candidates_decided(self) -> Array:
        """The steps taken in each sub-environment's episode."""
        return self.batch.decided

    def action_masks(self) -> Bools:
        """Which of (reject, accept) are available, one row for each sub-environment."""
        return self.batch.action_masks()
