"""Play a policy and keep its decisions, asking it no more often than it has to decide."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import draws
from ..envs.setup import Setup
from ..policy import MemoryPolicy, Policy
from ..policy.audit import LastLook
from ..policy.capabilities import Capabilities
from ..policy.shortcuts import PlaysWholeEpisodes
from ..problem import Problem
from ..utils.arrays import Array, Bools, Floats, Ints
from ..utils.limits import MAX_EPISODES
from ..utils.progress import task, tracked
from ..utils.threads import in_threads
from .alone import decide_alone, is_best_played_alone, takes_single_states
from .compiled_play import CANDIDATES_AT_ONCE, dealer_of_levels, episode_keys, pieces
from .playing import dealt_batches, play
from .ways import AS_COINS, SEPARATE_BATCHES, ByWholeEpisodes, choose_way, rehearse

_BYTES_AT_ONCE = 2**27
_FEW_DECISIONS = 50_000


class Played(NamedTuple):
    """Some episodes, a row each. Column i is the decision with horizon − i candidates remaining."""

    candidates: Array
    """Levels, on a finite distribution; and otherwise abilities."""
    accepted: Bools
    lengths: Ints
    """How many candidates of each are known. Those after its budget ran out need not be."""

    @classmethod
    def blank(cls, problem: Problem, episodes: int) -> "Played":
        """Room for this many episodes."""
        shape = episodes, problem.horizon
        candidates = np.zeros(shape, _candidate_type(problem))
        return cls(candidates, np.zeros(shape, dtype=bool), np.zeros(episodes, dtype=np.int64))


def _candidate_type(problem: Problem) -> np.dtype[np.generic]:
    law = problem.distribution
    return np.min_scalar_type(len(law.marginal)) if law.finite else np.dtype(np.float64)


def as_candidates(problem: Problem, abilities: Floats) -> Array:
    """Abilities in the form that `Played` keeps."""
    law = problem.distribution
    return np.asarray(law.marginal.level_of(abilities)) if law.finite else abilities


def episodes_at_once(problem: Problem) -> int:
    """How many episodes one `Played` holds."""
    return max(_BYTES_AT_ONCE // ((_candidate_type(problem).itemsize + 1) * problem.horizon), 1)


class Playthrough:
    """Plays the episodes that `simulate` would, with the same coins.

    Attributes:
        sharing_coins: how many consecutive episodes may have been decided by the same coins.
        notes: anything doubtful in how the policy was played.
    """

    def __init__(self, can: Capabilities, episodes: int, stream: int) -> None:
        self._can, self._problem = can, can.problem
        self._episodes, self._stream = episodes, stream
        self._way = choose_way(can)
        self._way.check_limits(episodes)
        self._are_few = episodes * can.problem.horizon <= _FEW_DECISIONS
        self._plays_alone: bool | None = None
        self._most_together = MAX_EPISODES
        self.sharing_coins = 1
        self.notes: list[str] = []

    def __iter__(self) -> Iterator[Played]:
        for rows in pieces(self._episodes, episodes_at_once(self._problem)):
            played = Played.blank(self._problem, rows.stop - rows.start)
            with self._can.playing():
                self._play(played, rows.start)
            yield played

    def _play(self, played: Played, first: int) -> None:
        player = self._can.player
        if isinstance(self._way, ByWholeEpisodes):
            self._play_whole_episodes(self._way.player, played, first)
        elif self._can.is_ours:
            self._play_together(played, first)
        elif isinstance(player, MemoryPolicy):
            if first == 0:
                self._choose_batches_for(player)
            self._play_together(played, first)
        else:
            self._play_a_function(player, played, first)

    def _choose_batches_for(self, player: MemoryPolicy) -> None:
        if self._can.counted_values is not None:  # we keep its memory for it
            return
        if self._are_few:  # in a batch, it would also be asked about episodes that have ended
            self._most_together = 1
        elif not rehearse(player, self._problem, self._episodes, self._stream):
            self._keep_coins_apart()

    def _keep_coins_apart(self) -> None:
        """It may toss one coin for a whole batch, so only separate batches are independent."""
        self._most_together = self.sharing_coins = math.ceil(self._episodes / SEPARATE_BATCHES)

    def _play_a_function(self, policy: Policy, played: Played, first: int) -> None:
        """Alone is right even if it keeps a memory of its own. Together is quicker."""
        if self._plays_alone is None:
            self._plays_alone = takes_single_states(policy, self._problem)
        if not self._plays_alone:
            look = LastLook(policy)
            self._play_together(played, first, look)
            if self.sharing_coins > 1 or look.agrees():
                return
            if not self._are_few and not is_best_played_alone(policy, self._problem, self._stream):
                self.notes.append(AS_COINS)
                self._keep_coins_apart()
                self._play_together(played, first)
                return
            self._plays_alone = True
        self._play_alone(policy, played, first)

    def _play_alone(self, policy: Policy, played: Played, first: int) -> None:
        problem = self._problem
        setup = Setup(problem.distribution, problem.horizon, problem.budget)
        for row in tracked(range(len(played.lengths)), "Episodes", len(played.lengths)):
            key = draws.branch(self._stream, first + row)
            episode = setup.deal(key)
            abilities = episode.values[episode.levels]
            accepted = decide_alone(policy, abilities, episode.shown_times(), episode.budget, key)
            played.candidates[row, : len(abilities)] = as_candidates(problem, abilities)
            played.accepted[row] = np.pad(accepted, (0, problem.horizon - len(accepted)))
            played.lengths[row] = len(abilities)

    def _play_together(self, played: Played, first: int, look: LastLook | None = None) -> None:
        player, problem, done = self._can.player, self._problem, 0
        played.accepted[:] = played.lengths[:] = 0
        episodes = len(played.lengths)
        for batch in dealt_batches(
            player, problem, episodes, self._stream, self._most_together, first
        ):
            rows = slice(done, done + batch.size)
            ability, budget, running = batch.ability.copy(), batch.budget.copy(), ~batch.finished
            for decided in play(player, batch, look):
                played.candidates[rows, decided - 1] = as_candidates(problem, ability)
                played.accepted[rows, decided - 1] = batch.budget < budget
                played.lengths[rows] += running
                ability, budget, running = (
                    batch.ability.copy(),
                    batch.budget.copy(),
                    ~batch.finished,
                )
            done += batch.size

    def _play_whole_episodes(self, player: PlaysWholeEpisodes, played: Played, first: int) -> None:
        problem = self._problem
        values, deal = problem.distribution.marginal.values, dealer_of_levels(problem)

        def play_some(rows: slice) -> None:
            levels = deal(episode_keys(self._stream, slice(first + rows.start, first + rows.stop)))
            player.earnings_on(values, levels, problem.budget, played.accepted[rows])
            played.candidates[rows] = levels
            work.done[0] += len(levels)

        played.lengths[:] = problem.horizon
        with task("Playing", len(played.lengths)) as work:
            size = max(CANDIDATES_AT_ONCE // max(problem.horizon, len(values)), 1)
            in_threads(play_some, pieces(len(played.lengths), size))
