"""Many episodes side by side: the core of the vector env, the SB3 adapter and `simulate`."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from ..distributions import Distribution
from ..draws import branch
from ..kernels import history, observing, stepping, storing, switch, timetable
from ..kernels.dealing import draws_of
from ..kernels.episodes import draw_sizes
from ..layouts import Deals
from ..utils.arrays import Array, Bools, Floats, Ints, as_array
from ..utils.checks import InputError, brief, whole_number
from ..utils.limits import MAX_ENVS, check_memory, check_work
from ..utils.progress import tracked
from . import meter
from .batch_arrays import BatchArrays
from .decision_log import BatchLogWriter
from .fixed import FixedArguments, from_the_setup
from .options import Given
from .own_views import OwnViews
from .rendering import render_episode
from .setup import Episode, Setup
from .shown_times import ShownTimes

# More at once would keep Ctrl-C waiting; or, for stored episodes, would spill out of the cache.
_DRAWN_AT_ONCE, _STORED_AT_ONCE = 2**27, 2**15
_EMPTY = np.zeros(0, dtype=np.int64)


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
        log_writers: one for each `RecordDecisions` around it.
    """

    def __init__(self, setup: Setup, size: int) -> None:
        self.setup, self.size = setup, whole_number("num_envs", size, 1, MAX_ENVS)
        self._longest = setup.problem.most_candidates
        check_work(f"dealing num_envs {self.size:,} episodes", self.size * self._longest)
        self._arrays = BatchArrays(setup, self.size)
        game = self._arrays.game
        self.streams, self.episodes, self.finished = game.streams, game.numbers, game.finished
        self.time, self.budget, self.ability = game.time, game.budget, game.ability
        self.offline, self.online, self.prices = game.offline, game.online, game.prices
        self.log_writers: list[BatchLogWriter] = []

        stages = setup.dealer.stages
        self._draws = None if stages is None else draws_of(stages, setup.problem.horizon)
        self._begins_in_the_step = stages is not None and setup.problem.distribution.ending is None
        are_few = self.size * self._longest <= _DRAWN_AT_ONCE
        self._quick_to_start = self._begins_in_the_step and are_few
        shortest, longest = setup.sizes[:2]
        self._typical_horizon = (3 * shortest + longest) // 4  # drawn horizons lean to the short

        self._all_rows = np.arange(self.size)
        self._keys_at_seeding = np.zeros(self.size, dtype=np.uint64)
        self._decisions = np.zeros((self.size if setup.render_mode else 0, self._longest), bool)
        self._to_render: dict[int, Episode] = {}  # by row, those that their key may not give
        self._compiled_observer = setup.view.kind.compiled_observer()
        self._own = OwnViews(setup, self.size)
        self._times: ShownTimes | None = None
        if setup.dealer.may_hide_the_time:
            self._keep_a_timetable()

    def _keep_a_timetable(self) -> ShownTimes:
        """From now on, show each episode's time from a table, and not the truth."""
        self._times = ShownTimes(self.size, self.setup.problem.horizon, self._longest)
        self.time = self._times.table.shown
        return self._times

    def _lengthen(self, longest: int) -> None:
        """Let any row hold an episode of this many candidates, which `reset` has asked for."""
        check_memory(f"num_envs {self.size:,} with horizon {longest:,}", 14 * self.size * longest)
        more, self._longest = longest - self._longest, longest
        self._decisions = np.pad(self._decisions, ((0, 0), (0, more)))
        self._arrays.make_room(1, longest)
        if self._times is not None:
            self._times.lengthen(more)

    def seed(self, seeds: Sequence[int | None]) -> None:
        """Row i will play the episodes of one env seeded seeds[i]; None leaves a row as it is."""
        if len(seeds) != self.size:
            raise InputError(f"seed has {len(seeds)} entries, but num_envs is {self.size}")
        rows = [row for row, seed in enumerate(seeds) if seed is not None]
        streams = [meter.env_stream(whole_number("seed", seeds[row])) for row in rows]
        self._keys_at_seeding[rows] = self.current_keys(rows)
        self.streams[rows], self.episodes[rows] = streams, 0

    def current_keys(self, rows: list[int] | slice = slice(None)) -> Array:
        """The keys of these rows' episodes, which may have begun before the last seed."""
        begun = self.episodes[rows]
        from_the_stream = branch(self.streams[rows], begun - np.uint64(1))
        return np.where(begun > 0, from_the_stream, self._keys_at_seeding[rows])

    def _next_keys(self, rows: Ints) -> list[int]:
        return list(branch(self.streams[rows], self.episodes[rows]).tolist())

    def start(self, rows: Ints, given: Given | None = None) -> None:
        """Begin the next episode in each of these rows, or else the `given` candidates."""
        rows = np.ascontiguousarray(rows, dtype=np.int64)
        are_drawn = self._draws is not None and given is None
        most_rows = (_DRAWN_AT_ONCE if are_drawn else _STORED_AT_ONCE) // self._typical_horizon or 1
        if len(rows) > most_rows:
            firsts = range(0, len(rows), most_rows)
            for first in tracked(firsts, "Dealing", len(firsts)) if len(firsts) > 8 else firsts:
                self.start(rows[first : first + most_rows], given)
        elif are_drawn:
            self._start_drawn(rows)
        elif len(rows):
            self._start_stored(rows, given)

    def _start_drawn(self, rows: Ints) -> None:
        arrays, ending = self._arrays, self.setup.problem.distribution.ending
        arrays.share_values(rows)
        self._begin_as_usual(rows)
        if ending is None:
            self._advance(_EMPTY, np.empty(0), np.empty(0, dtype=bool), rows)
        else:
            assert self._times is not None
            arguments = rows, arrays.game, self._draws, arrays.search, self.setup.sizes
            arrays.call(
                timetable.begin_with_hidden_ends, *arguments, ending.table, self._times.table
            )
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
            keys, horizons = np.empty(len(rows), np.uint64), np.empty(len(rows), np.int64)
            self._arrays.call(draw_sizes, rows, self._arrays.game, self.setup.sizes, keys, horizons)
            deals = law.deal_many(keys, horizons)
            self._begin_as_usual(rows)
            self._own.keep_laws(rows, deals)
            self._store(rows, deals)

    def _begin_as_usual(self, rows: Ints) -> None:
        """Forget what `reset` chose for the last episodes of these rows."""
        self._own.forget(rows)
        if self._to_render:
            for row in rows.tolist():
                self._to_render.pop(row, None)
        if self._times is not None:
            self._times.show_the_truth(rows)

    def start_with(self, rows: Ints, episodes: Sequence[Episode]) -> None:
        """Begin these very episodes, one in each row."""
        rows = np.ascontiguousarray(rows, dtype=np.int64)
        lengths = [len(episode.levels) for episode in episodes]
        if max(lengths) > self._longest:
            what = f"is {self._longest:,}, but an episode has {max(lengths):,} candidates"
            raise self.setup.dealer.fault("most_candidates", what)
        self._arrays.game.horizon[rows] = lengths
        self.budget[rows] = [episode.budget for episode in episodes]
        if self._times is not None or any(episode.times is not None for episode in episodes):
            times = self._times or self._keep_a_timetable()
            times.store(rows, episodes)
        if self.setup.render_mode is not None:
            self._to_render.update(zip(rows.tolist(), episodes, strict=True))
        self._own.keep_episodes(rows, episodes)
        deals = Deals.of([(episode.values, episode.levels) for episode in episodes])
        self._store(rows, deals)

    def _store(self, rows: Ints, deals: Deals) -> None:
        arrays = self._arrays
        while arrays.stored is None or not arrays.call(
            storing.begin_stored, rows, arrays.game, arrays.stored, arrays.search, deals
        ):
            arrays.make_room(int(deals.widths.max()), self._longest)
        self._follow(rows)

    def _follow(self, rows: Ints) -> None:
        """Bring what these rows show up to date with their current candidates."""
        arrays = self._arrays
        if self._times is not None:
            arrays.call(timetable.show_times, arrays.game, self._times.table)
            if self.setup.problem.distribution.clock is not None:
                self.time[self.finished] = 0  # the next request's time is not to be known
        if arrays.history is not None:
            arrays.call(history.follow, rows, arrays.game, self.time, arrays.history)

    def count_a_step(self) -> None:
        """Tell a benchmark's run of the next step. Learners do, and scoring does not."""
        if meter.running is not None:
            meter.running.add(int(np.count_nonzero(~self.finished)), self.setup)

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
        before = (~self.finished, self.decided, self.states) if self.log_writers else None
        starting = _EMPTY
        if then_start is not None and self._quick_to_start and self._arrays.stored is None:
            starting, then_start = np.ascontiguousarray(then_start), None
        ended = self._advance(whole, rewards, terminated, starting)
        if ended < 0:  # the kernel met an action that is neither 0 nor 1
            _check_binary(actions)
        if before is not None:
            for writer in self.log_writers:
                writer.write(*before, whole, terminated)
        self._follow(self._all_rows)
        if then_start is not None:
            self.start(then_start)
        return rewards, terminated, ended

    def _advance(self, actions: Ints, rewards: Floats, terminated: Bools, starting: Ints) -> int:
        """Carry out any actions, and then begin the `starting` rows. Returns how many ended."""
        rows = starting if self._begins_in_the_step else None  # None leaves that part uncompiled
        arrays, draws = self._arrays, self._draws
        # The way without the guide writes every row, and would overwrite the stored ones.
        guided = switch(
            draws is not None and (draws.needs_its_guide() or arrays.stored is not None)
        )
        # Only the plainest envs get a form without ranges, so that there are few to compile.
        in_ranges = switch(rows is not None and (self.setup.draws_sizes or guided is not None))
        sizes = self.setup.sizes, in_ranges
        state = arrays.game, draws, guided, arrays.stored, arrays.counting, arrays.search
        return int(
            arrays.call(stepping.advance, actions, rewards, terminated, rows, *state, *sizes)
        )

    @property
    def states(self) -> Floats:
        """A new array of raw observations."""
        arrays = self._arrays
        seen = arrays.game.seen if arrays.history is None else arrays.history.summary
        states = np.empty((self.size, 3 + seen.shape[1]))
        further_columns = seen if seen.size else None  # None leaves their loop uncompiled
        observing.fill_raw_view(self.time, self.budget, self.ability, further_columns, states)
        return states

    def observe(self) -> Array:
        """A new array of observations."""
        game = self._arrays.game
        if self._compiled_observer is not None:
            return self._compiled_observer(self.time, self.budget, self.ability, game.seen)
        if self.setup.view.law is not None:
            return self._own.observe(
                self.time, self.budget, self.ability, game.level, self.finished
            )
        return self.setup.view.observe(self.states)

    def last_observations(self, rows: Ints) -> Array:
        """Those of some rows whose episodes have just ended."""
        view = self.setup.view
        return view.observe(self.states[rows]) if view.law is None else self.observe()[rows]

    def _key_of(self, row: int) -> int:
        """That of this row's episode."""
        if self._arrays.game.horizon[row] == 0:
            raise gym.error.ResetNeeded("no episode has begun: call reset() first")
        return int(self.current_keys([row])[0])

    def distribution_of(self, row: int) -> Distribution:
        """That of this row's episode."""
        return self._own.distribution_of(row, self._key_of(row))

    @property
    def decided(self) -> Ints:
        """The steps taken in each episode."""
        return self._arrays.game.horizon - self._arrays.game.time

    def action_masks(self) -> Bools:
        """Which of (reject, accept) are available, one row each."""
        return np.column_stack([np.ones(self.size, dtype=bool), self.budget > 0])

    def _episode(self, row: int) -> Episode:
        """What this row was dealt."""
        key = self._key_of(row)
        return self._to_render[row] if row in self._to_render else self.setup.deal(key)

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
