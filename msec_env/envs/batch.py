"""Many episodes side by side: the core of the vector env, the SB3 adapter and `simulate`."""

from collections.abc import Sequence
from operator import attrgetter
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
    if actions.dtype.kind in "biuf" and ((actions == 0) | (actions == 1)).all():
        return
    for action in actions.tolist():
        if np.ndim(action) or action not in (0, 1):
            raise InputError(f"actions must be 0 (reject) or 1 (accept), got {brief(action)}")


def _of_the_game(name: str) -> Any:
    return property(attrgetter(f"_arrays.game.{name}"))


class Batch:
    """The state of `size` episodes. It resets none by itself; a finished one ignores its action.

    Each array is held in one place, so that no way of copying a batch can part two names for it.
    """

    budget: Ints = _of_the_game("budget")
    ability: Floats = _of_the_game("ability")
    prices: Floats = _of_the_game("prices")
    """With the regret reward, the hindsight price at the last decision."""
    finished: Bools = _of_the_game("finished")
    """Which episodes are over or not yet begun."""
    offline: Floats = _of_the_game("offline")
    online: Floats = _of_the_game("online")
    """What each episode has accepted so far."""
    streams: Array = _of_the_game("streams")
    episodes: Array = _of_the_game("numbers")
    """Row i next plays episode number episodes[i] of streams[i]."""

    def __init__(self, setup: Setup, size: int) -> None:
        self.setup, self.size = setup, whole_number("num_envs", size, 1, MAX_ENVS)
        self._longest = setup.problem.most_candidates
        check_work(f"dealing num_envs {self.size:,} episodes", self.size * self._longest)
        self._arrays = BatchArrays(setup, self.size)
        self._is_half_changed = False
        self._log_writers: tuple[BatchLogWriter, ...] = ()  # as in `MultiSecretaryEnv`

        stages = setup.dealer.stages
        self._draws = None if stages is None else draws_of(stages, setup.problem.horizon)
        self._begins_in_the_step = stages is not None and setup.problem.distribution.ending is None
        are_few = self.size * self._longest <= _DRAWN_AT_ONCE
        self._quick_to_start = self._begins_in_the_step and are_few
        shortest, longest = setup.sizes[:2]
        self._typical_horizon = (3 * shortest + longest) // 4  # drawn horizons lean to the short

        self._all_rows = np.arange(self.size)
        self._keys_at_seeding = np.zeros(self.size, dtype=np.uint64)
        self._own_keys = np.zeros(self.size, dtype=np.uint64)  # of episodes that were handed in
        self._decisions = np.zeros((self.size if setup.render_mode else 0, self._longest), bool)
        self._to_render: dict[int, Episode] = {}  # by row, those that their key may not give
        self._compiled_observer = setup.view.kind.compiled_observer()
        self._own = OwnViews(setup, self.size)
        self._times: ShownTimes | None = None
        if setup.dealer.may_hide_the_time:
            self._keep_a_timetable()

    @property
    def time(self) -> Ints:
        """The time remaining in each episode, as its agent is shown it."""
        return self._arrays.game.time if self._times is None else self._times.table.shown

    def begin_a_change(self, renews_all: bool = False) -> None:
        """An env calls this once a step or a reset can no longer be refused.

        If `end_the_change` does not follow, as after Ctrl-C, only a whole reset makes it sound.
        """
        if self._is_half_changed and not renews_all:
            raise gym.error.ResetNeeded(
                "an earlier step or reset was interrupted: call reset() for all sub-environments"
            )
        self._is_half_changed = True

    def end_the_change(self) -> None:
        """The step or the reset is whole."""
        self._is_half_changed = False

    def _keep_a_timetable(self) -> ShownTimes:
        """From now on, show each episode's time from a table, and not the truth."""
        self._times = ShownTimes(self.size, self.setup.problem.horizon, self._longest)
        return self._times

    def _lengthen(self, longest: int) -> None:
        """Let any row hold an episode of this many candidates, which `reset` has asked for."""
        more, self._longest = longest - self._longest, longest
        self._decisions = np.pad(self._decisions, ((0, 0), (0, more)))
        self._arrays.make_room(1, longest)
        if self._times is not None:
            self._times.lengthen(more)

    def checked_options(self, options: Any) -> Given | None:
        """What `reset`'s options set. All that can refuse them does so here, before any change."""
        given = self.setup.given_by(options)
        if given is None:
            return None
        law = (given.dealer or self.setup.dealer).law
        longest = max(
            law.most_candidates(given.horizon or self.setup.problem.horizon), self._longest
        )
        if longest > self._longest:
            check_memory(
                f"num_envs {self.size:,} with horizon {longest:,}", 14 * self.size * longest
            )
        trial = self.setup.deal(0, given)
        self.setup.view_of(trial)
        is_drawn = given.abilities is None
        self._arrays.check_room(law.most_values or longest if is_drawn else len(trial.values))
        return given

    def checked_seeds(self, seeds: Sequence[Any]) -> list[int | None]:
        """One for each row, or None."""
        if len(seeds) != self.size:
            raise InputError(f"seed has {len(seeds)} entries, but num_envs is {self.size}")
        return [None if seed is None else whole_number("seed", seed) for seed in seeds]

    def checked_actions(self, actions: Any) -> Ints:
        """As a vector of int64. Whole numbers are left to the kernel, which is quicker."""
        if type(actions) is not np.ndarray:
            try:
                actions = as_array(actions)
            except (TypeError, ValueError):
                raise InputError(
                    f"actions must be {self.size} numbers, one for each env, got {brief(actions)}"
                ) from None
        if actions.shape != (self.size,):
            raise InputError(f"actions must have shape ({self.size},), got {actions.shape}")
        if actions.dtype.kind not in "biu" or self._log_writers or meter.running is not None:
            _check_binary(actions)
        return np.ascontiguousarray(actions, dtype=np.int64)

    def seed(self, seeds: Sequence[int | None]) -> None:
        """Row i will play the episodes of one env seeded seeds[i]; None leaves a row as it is."""
        seeds = self.checked_seeds(seeds)
        rows = [row for row, seed in enumerate(seeds) if seed is not None]
        streams = [meter.env_stream(seed) for seed in seeds if seed is not None]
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
        self._own_keys[rows] = 0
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
        self._own_keys[rows] = np.array([episode.key for episode in episodes], dtype=np.uint64)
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

    def begin_a_step(self, actions: Any) -> Ints:
        """The checked actions. An env's step starts with this, and ends with `end_the_change`."""
        whole = self.checked_actions(actions)
        self.count_a_step()
        self.begin_a_change()
        return whole

    def count_a_step(self) -> None:
        """Tell a benchmark's run of the next step. Learners do, and scoring does not."""
        if meter.running is not None:
            meter.running.add(int(np.count_nonzero(~self.finished)), self.setup)

    def step(self, actions: Ints, then_start: Ints | None = None) -> tuple[Floats, Bools, int]:
        """Carry out one decision in each running episode: (rewards, terminated, how many did).

        The actions are checked ones. The rows in `then_start`, which were finished already, then
        begin their next episode.
        """
        rewards, terminated = np.empty(self.size), np.empty(self.size, dtype=bool)
        if self._decisions.size:
            rows = np.flatnonzero(~self.finished)
            self._decisions[rows, self.decided[rows]] = (actions[rows] == 1) & (
                self.budget[rows] > 0
            )
        logged = [(writer, writer.before_a_step(self, actions)) for writer in self._log_writers]
        starting = _EMPTY
        if then_start is not None and self._quick_to_start and self._arrays.stored is None:
            starting, then_start = np.ascontiguousarray(then_start), None
        ended = self._advance(actions, rewards, terminated, starting)
        if ended < 0:  # the kernel met an action that is neither 0 nor 1
            self.end_the_change()  # and so it changed nothing
            _check_binary(actions)
        for writer, rows in logged:
            writer.after_the_step(rows, terminated)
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

    def law_of(self, row: int) -> Distribution:
        """The env's distribution, unless `reset` chose another for this row's episode."""
        return self._own.law_of(row)

    def candidate_keys(self) -> Array:
        """For each row, its `Episode.key`."""
        return np.where(self._own_keys > 0, self._own_keys, self.current_keys())

    def distribution_of(self, row: int) -> Distribution:
        """That of this row's episode."""
        return self.law_of(row).of_episode(self._key_of(row))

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
