"""The two quick ways to simulate, in which kernels both deal the candidates and decide on them.

Each returns two rows, with the offline and the online total of every episode.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from .. import draws
from ..policy.shortcuts import PlaysWholeEpisodes
from ..problem import Problem
from ..utils.arrays import Array, Floats, Ints
from ..utils.progress import check_stop, task
from ..utils.threads import in_threads, thread_count
from .routes import RampRoute

_RAMP_CELLS, _KERNEL_STEPS = 2**16, 2**26
CANDIDATES_AT_ONCE = 2**18  # they stay in the cache between dealing and playing


def episode_keys(stream: int, rows: slice) -> Array:
    """Those of some consecutive episodes of a stream."""
    keys: Array = draws.branch(stream, np.arange(rows.start, rows.stop, dtype=np.uint64))
    return keys


def pieces(episodes: int, size: int) -> Sequence[slice]:
    """The episodes in runs of at most this size."""
    return [slice(first, min(first + size, episodes)) for first in range(0, episodes, size)]


def _lengths(problem: Problem, keys: Array) -> Ints:
    """The number of candidates in each of these episodes."""
    from ..kernels.timetable import draw_lengths

    lengths = np.full(len(keys), problem.horizon)
    if problem.distribution.ending is not None:
        draw_lengths(keys, lengths.copy(), problem.distribution.ending.table, lengths)
    return lengths


def play_ramps(route: RampRoute, episodes: int, stream: int) -> Floats:
    """A rule of the state, a block of periods at a time."""
    from ..kernels import playing
    from ..kernels.dealing import draws_of

    problem, law = route.problem, route.law.marginal
    route.tables(np.array([problem.horizon]))  # or each thread would build the rule's table
    dealer = draws_of(route.law.stages or law.stages, problem.horizon)
    offline, online = totals = np.zeros((2, episodes))
    threads = thread_count() if route.audit is None else 1  # users' code may not be safe in threads
    size = min(math.ceil(episodes / threads), max(2**23 // len(law), 1), 2**16)
    periods = max(min(_RAMP_CELLS // len(law), _KERNEL_STEPS // size), 1)

    def play(rows: slice) -> None:
        keys = episode_keys(stream, rows)
        counts = np.zeros((len(keys), len(law)), dtype=np.int64)
        budgets = np.full(len(keys), problem.budget)
        played = playing.Played(keys, _lengths(problem, keys), budgets, online[rows], counts)
        for time in range(problem.horizon, 0, -periods):
            check_stop()
            ramps = route.tables(np.arange(time, max(time - periods, 0), -1))
            playing.play_ramps(played, dealer, law.values, ramps, time, problem.horizon - time)
            work.done[0] += len(keys) * ramps.shape[1]
        playing.offline_totals(law.values, counts, problem.budget, offline[rows])

    with task("Simulating", episodes * problem.horizon) as work:
        if threads > 1:
            in_threads(play, pieces(episodes, size))
        else:
            for rows in pieces(episodes, size):
                play(rows)
    return totals


def play_whole_episodes(
    player: PlaysWholeEpisodes, problem: Problem, episodes: int, stream: int
) -> Floats:
    """A baseline with memory, a few whole episodes at a time."""
    from ..kernels.playing import count_levels, offline_totals

    values = problem.distribution.marginal.values
    deal = dealer_of_levels(problem)
    offline, online = totals = np.zeros((2, episodes))
    size = max(CANDIDATES_AT_ONCE // max(problem.horizon, len(values)), 1)

    def play(rows: slice) -> None:
        check_stop()
        levels = deal(episode_keys(stream, rows))
        accepted = np.zeros(levels.shape, dtype=bool)
        online[rows] = player.earnings_on(values, levels, problem.budget, accepted)
        counts = np.zeros((len(levels), len(values)), dtype=np.int64)
        count_levels(levels, counts)
        offline_totals(values, counts, problem.budget, offline[rows])
        work.done[0] += len(levels)

    with task("Simulating", episodes) as work:
        in_threads(play, pieces(episodes, size))
    return totals


def dealer_of_levels(problem: Problem) -> Callable[[Array], Ints]:
    """A function from episodes' keys to a row of levels for each."""
    from ..kernels.dealing import draws_of
    from ..kernels.playing import deal_levels

    law, horizon = problem.distribution, problem.horizon
    dealer = None if law.stages is None else draws_of(law.stages, horizon)

    def deal(keys: Array) -> Ints:
        if dealer is None:
            return law.deal_many(keys, np.full(len(keys), horizon)).levels.reshape(-1, horizon)
        levels = np.empty((len(keys), horizon), dtype=np.int64)
        deal_levels(keys, dealer, levels)
        return levels

    return deal
