"""`replay`: split the data, fit, play every policy, and set each beside the offline sort."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from msec_agents.training import learned_dp_settings
from msec_baselines import DynamicProgram
from msec_env import Finite, InputError, Problem, Recorded
from msec_env.distributions.parts import clocked
from msec_env.utils.arrays import Bools, Floats
from msec_env.utils.checks import whole_number
from msec_env.utils.extras import MissingExtraError

from ..intervals import why_too_narrow
from ..resolve.entries import Member, blamed_on
from ..resolve.policies import Policies, entries_of
from ..resolve.trained import Trained
from ..text import remedy
from .clock_games import ClockGames, check_clock_moves, notes_on_binning
from .earnings import BookingCurves, Earnings, Replay
from .games import Games
from .leaks import leak_in
from .shifts import notes_on_shifts
from .split import Split, budget_for, played_rows, split

DEFAULT_POLICIES = ("dp", "br", "ai", "index", "emsr-b")
DEFAULT_ON_GROUPS = ("first", "dp", "emsr-b", "rank", "generalist")
DEFAULT_ON_THE_CLOCK = ("first", "rank", "dp")
_MOST_TABLE_CELLS = 5 * 10**7
_TINY_GROUP, _LONG_GROUP = 2, 10_000


class _Request(NamedTuple):
    """The arguments of `replay` that set up its games."""

    budget: int | None
    budget_share: float | None
    levels: int | None
    seed: int


def replay(
    values: Any,
    budget: int | None = None,
    policies: Policies | None = None,
    *,
    budget_share: float | None = None,
    fit_share: float = 0.5,
    levels: int | None = None,
    seed: int = 0,
    offsets: Any = None,
    unit: str = "",
    rows: Any = None,
) -> Replay:
    """`msec replay`, from Python: fit on the earlier part of real data, and play the rest.

    Args:
        values: one sequence; or groups in order, each an episode: a list of sequences, a mapping
            from names, or a `Recorded`.
        budget: how many may be accepted, in each group.
        policies: whatever `compare` takes.
        budget_share: in place of `budget`, this share of each group's rows; on the clock, of
            the fitting groups' mean size.
        fit_share: the share of the rows, or of the groups, to fit on.
        levels: bin the fit into this many values. Policies still earn the real ones.
        seed: fixes `learned-dp`, and the coins of randomised policies.
        offsets: play on the real clock. For each group, when its rows came, less its deadline or
            start, as `read_column(..., clock=True).offsets`. Without them, a policy is told how
            many rows are still to come.
        unit: what the offsets count, such as "days".
        rows: each value's row in its file, in the shape of `values`, for `save_decisions`:
            `read_column`'s `group_rows` or `rows`.

    Returns:
        What each policy earned, beside the offline sort.

    Raises:
        InputError: unless exactly one budget is given, there is data both to fit and to play,
            and any offsets make a clock.

    >>> replay([3, 1, 1, 3, 1, 3], budget=1, policies=["dp"])["dp"].value
    3.0
    """
    data = split(values, fit_share, offsets, unit)
    notes = _notes_on_sizes(data) if data.has_groups else []
    request = _Request(budget, budget_share, levels, whole_number("seed", seed))
    set_up = _games_on_the_clock if data.played_offsets else _games_of_known_size
    games = set_up(data, request, notes)
    law, budgets = games.problem.distribution, games.budgets

    entries = entries_of(policies or _default_policies(data, games, notes))
    members = dict(row for entry in entries for row in entry.rows_for(law))
    accepted = _play_all(games, members)
    for name, member in members.items():
        notes += [f"{name} {fact}" for fact in games.caveats(member) + _caveats(member, data)]

    best = np.array(list(map(_best_total, data.played, budgets)))
    by_dp = _earnings_of_dp(games, members, accepted) if data.has_groups else None
    results = []
    for name, choices in accepted.items():
        results.append(Earnings.of(name, _earned(data.played, choices), choices, best, by_dp))
    if by_dp is not None:
        others = [it for it in results if members[it.policy].run.policy is not DynamicProgram]
        notes += _notes_on_intervals(others, regrets_of_dp=best - by_dp)
    return Replay(
        games.problem,
        fitted=sum(map(len, data.fitting)),
        offline=math.fsum(best),
        results=results,
        notes=notes,
        groups=data.played_names,
        horizons=[len(sequence) for sequence in data.played],
        budgets=budgets,
        fitted_groups=len(data.fitting) if data.has_groups else 0,
        sequences=data.played,
        rows=[] if rows is None else played_rows(rows, data),
        curves=BookingCurves.of(data) if data.played_offsets else None,
    )


def _games_of_known_size(data: Split, request: _Request, notes: list[str]) -> Games:
    horizons = [len(sequence) for sequence in data.played]
    budgets = [budget_for(horizon, request.budget, request.budget_share) for horizon in horizons]
    law = _fit(data, max(horizons), request.levels, notes)
    problem = Problem(distribution=law, horizon=max(horizons), budget=max(budgets))
    return Games(problem, data.played, budgets, request.seed)


def _games_on_the_clock(data: Split, request: _Request, notes: list[str]) -> ClockGames:
    recorded = Recorded(data.fitting, offsets=data.fitting_offsets, unit=data.unit)
    _, clock = clocked(recorded, "a replay on the clock")
    check_clock_moves(clock)
    capacity = budget_for(clock.mean_size, request.budget, request.budget_share)
    notes += notes_on_shifts(data) + notes_on_binning(clock, capacity)

    law = _fit(data, clock.longest, request.levels, notes)
    history = Problem(distribution=recorded, budget=capacity)
    problem = Problem(distribution=law, horizon=clock.longest, budget=capacity)
    return ClockGames(history, problem, data.played, data.played_offsets, request.seed)


def _default_policies(data: Split, games: Games | ClockGames, notes: list[str]) -> tuple[str, ...]:
    if not isinstance(games, ClockGames):
        return DEFAULT_ON_GROUPS if data.has_groups else DEFAULT_POLICIES
    try:
        learned_dp_settings(games.history, games.seed)
    except (InputError, MissingExtraError) as reason:
        notes.append(f"learned-dp is left out: {reason}")
        return DEFAULT_ON_THE_CLOCK
    return (*DEFAULT_ON_THE_CLOCK, "learned-dp")


def _fit(data: Split, horizon: int, levels: int | None, notes: list[str]) -> Finite:
    """The law of the fitting rows, in bins if a table for this horizon would be too large."""
    rows = np.concatenate(data.fitting)
    law = Finite.from_samples(rows, levels)
    most = max(_MOST_TABLE_CELLS // horizon, 20)
    if data.has_groups and levels is None and len(law) > most:
        notes.append(
            f"the fit has {most:,} bins, so that the longest group's table fits: "
            f"{remedy('levels')} sets that"
        )
        return Finite.from_samples(rows, most)
    return law


def _play_all(games: Games | ClockGames, members: dict[str, Member]) -> dict[str, list[Bools]]:
    """Which rows each policy accepts. Any refusal comes before the first of them plays."""
    plays, accepted = {}, {}
    for name, member in members.items():
        with blamed_on(name):
            plays[name] = games.prepare(member)
    for name, play in plays.items():
        with blamed_on(name):
            accepted[name] = play()
    return accepted


def _best_total(sequence: Floats, budget: int) -> float:
    return math.fsum(np.sort(sequence)[::-1][:budget])


def _earned(sequences: list[Floats], accepted: list[Bools]) -> Floats:
    pairs = zip(sequences, accepted, strict=True)
    return np.array([math.fsum(sequence[taken]) for sequence, taken in pairs])


def _earnings_of_dp(
    games: Games | ClockGames, members: dict[str, Member], accepted: dict[str, list[Bools]]
) -> Floats | None:
    """By group. DP plays for this even if it was not asked for, unless it is past its limits."""
    for name, member in members.items():
        if member.run.policy is DynamicProgram:
            return _earned(games.sequences, accepted[name])
    try:
        return _earned(games.sequences, games.prepare(Member(Trained(DynamicProgram)))())
    except InputError:
        return None


def _caveats(member: Member, data: Split) -> list[str]:
    leak = None if member.record is None else leak_in(member.record, data)
    return [*member.remarks, leak] if leak else [*member.remarks]


def _notes_on_sizes(data: Split) -> list[str]:
    lengths = np.array(list(map(len, data.played)))
    counts = {
        "empty groups left out": data.empty_groups,
        f"groups played with at most {_TINY_GROUP} rows": np.sum(lengths <= _TINY_GROUP),
        f"groups played with over {_LONG_GROUP:,} rows": np.sum(lengths > _LONG_GROUP),
    }
    notes = [f"{what}: {count:,}" for what, count in counts.items() if count]
    if len(lengths) > 4 and lengths.max() > lengths.sum() / 2:
        notes.append(
            f"the longest group has {lengths.max():,} rows, more than all the others together"
        )
    return notes


def _notes_on_intervals(results: list[Earnings], regrets_of_dp: Floats) -> list[str]:
    names_by_reason = defaultdict(list)
    for result in results:
        reason = why_too_narrow(regrets_of_dp - result.regrets)
        if reason is not None:
            names_by_reason[reason].append(result.policy)
    return [
        f"the 95% interval may be too narrow for {', '.join(names)}: {reason}"
        for reason, names in names_by_reason.items()
    ]
