"""The compiled forms of the rollout, in which kernels both deal the candidates and decide."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..adapt.audit import RampTables
from ..adapt.traits import AdaptedPolicy, PlaysWholeEpisodes
from ..distributions.dealer import Dealer
from ..problem import Problem
from ..utils.arrays import Array, Ints
from ..utils.limits import check_work
from ..utils.progress import check_stop, task
from ..utils.threads import in_threads, thread_count
from .episodes import Episodes, GivenEpisodes, Played, runs

_RAMP_CELLS, _KERNEL_STEPS = 2**16, 2**26
_CANDIDATES_AT_ONCE = 2**18  # they stay in the cache between dealing and playing
_WHOLE_EPISODE_COST = 20  # roughly the nanoseconds of one candidate
FEWER_EPISODES = "Lower episodes or the horizon"

CompiledForm = Callable[[Episodes, Played], None]


def compiled_form(adapted: AdaptedPolicy, episodes: Episodes) -> CompiledForm | None:
    """The one that can play these episodes, if any. It refuses what would be too much work."""
    problem, law = adapted.problem, adapted.problem.distribution
    if isinstance(episodes, GivenEpisodes) or episodes.epsilon:
        return None
    dealer = Dealer(law)
    if adapted.ramps is not None and dealer.stages is not None:
        steps = problem.horizon + len(law.marginal)
        check_work("the simulation", len(episodes) * steps, FEWER_EPISODES)
        adapted.ramps.check_limits(problem, deciding=True)
        return partial(_play_ramps, RampTables(adapted.ramps, adapted.is_ours))
    if adapted.whole_episodes is not None and dealer.deals_levels_in_bulk:
        steps = _WHOLE_EPISODE_COST * problem.horizon + len(law.marginal)
        dealing = law.dealing_cost(problem.horizon)
        check_work("the simulation", len(episodes) * (dealing + steps), FEWER_EPISODES)
        return partial(_play_whole_episodes, adapted.whole_episodes)
    return None


def _play_ramps(tables: RampTables, episodes: Episodes, played: Played) -> None:
    """A rule of the state, a block of periods at a time. A user's rule is audited meanwhile."""
    from ..kernels import playing
    from ..kernels.dealing import draws_of

    problem, law = episodes.problem, episodes.problem.distribution
    values = law.marginal.values
    tables(np.array([problem.horizon]))  # or each thread would build the rule's own table
    dealer = draws_of(law.stages or law.marginal.stages, problem.horizon)
    threads = 1 if tables.audit else thread_count()  # users' code may not be safe in threads
    size = min(math.ceil(len(episodes) / threads), max(2**23 // len(values), 1), 2**16)
    periods = max(min(_RAMP_CELLS // len(values), _KERNEL_STEPS // size), 1)

    def play(rows: slice) -> None:
        keys, own = episodes.only(rows).keys(), played.rows(rows)
        _draw_lengths(problem, keys, own.lengths)
        counts = np.zeros((len(keys), len(values)), dtype=np.int64)
        budgets = np.full(len(keys), problem.budget)
        state = playing.Underway(
            keys, own.lengths, budgets, own.online, counts, own.candidates, own.accepted
        )
        for time in range(problem.horizon, 0, -periods):
            check_stop()
            ramps = tables(np.arange(time, max(time - periods, 0), -1))
            playing.play_ramps(state, dealer, values, ramps, time, problem.horizon - time)
        playing.offline_totals(values, counts, problem.budget, own.offline)
        work.done[0] += len(keys)

    with task("Simulating", len(episodes)) as work:
        if tables.audit is None:
            in_threads(play, runs(len(episodes), size))
        else:
            for rows in runs(len(episodes), size):
                play(rows)
            tables.audit.finish()


def _draw_lengths(problem: Problem, keys: Array, lengths: Ints) -> None:
    """Write the number of candidates in each of these episodes."""
    from ..kernels.timetable import draw_lengths

    lengths[:] = problem.horizon
    if problem.distribution.ending is not None:
        draw_lengths(keys, lengths.copy(), problem.distribution.ending.table, lengths)


def _play_whole_episodes(policy: PlaysWholeEpisodes, episodes: Episodes, played: Played) -> None:
    """A baseline with memory, a few whole episodes at a time."""
    from ..kernels import playing
    from ..kernels.dealing import draws_of

    law, horizon = episodes.problem.distribution, episodes.problem.horizon
    values, budget = law.marginal.values, episodes.problem.budget
    dealer = None if law.stages is None else draws_of(law.stages, horizon)
    size = max(_CANDIDATES_AT_ONCE // max(horizon, len(values)), 1)

    def deal(keys: Array) -> Ints:
        if dealer is None:
            return law.deal_many(keys, np.full(len(keys), horizon)).levels.reshape(-1, horizon)
        levels = np.empty((len(keys), horizon), dtype=np.int64)
        playing.deal_levels(keys, dealer, levels)
        return levels

    def play(rows: slice) -> None:
        check_stop()
        levels, own = deal(episodes.only(rows).keys()), played.rows(rows)
        accepted = own.accepted if own.keeps_decisions else np.zeros(levels.shape, dtype=bool)
        own.online[:] = policy.earnings_on(values, levels, budget, accepted)
        own.lengths[:] = horizon
        if own.keeps_decisions:
            own.candidates[:] = levels
        counts = np.zeros((len(levels), len(values)), dtype=np.int64)
        playing.count_levels(levels, counts)
        playing.offline_totals(values, counts, budget, own.offline)
        work.done[0] += len(levels)

    with task("Simulating", len(episodes)) as work:
        in_threads(play, runs(len(episodes), size))
