"""Fit on the earlier part of real data, then play the rest in its real order."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

import msec_baselines as baselines
from msec_env import Finite, InputError, Problem, Recorded, play_sequences
from msec_env.arrays import Floats
from msec_env.checks import real_number, whole_number
from msec_env.distributions.base import checked_abilities
from msec_env.distributions.recorded import checked_sequences
from msec_env.limits import MAX_BUDGET
from msec_env.policy.coerce import as_policy
from msec_env.policy.makers import policy_for
from msec_env.regret.simulation import check_simulation

from ..resolve.entries import Member, blamed_on
from ..resolve.policies import Policies, entries_of
from ..resolve.trained import Trained
from .earnings import Earnings, Replay

DEFAULT_POLICIES = ("dp", "br", "ai", "index", "emsr-b")
DEFAULT_ON_GROUPS = ("first", "dp", "emsr-b", "rank", "generalist")
# Every other baseline, made for the longest group, serves all the rest.
_MADE_FOR_ONE_SIZE = (baselines.StaticIndex, baselines.BestNonAdaptive, baselines.ExploreThenCommit)
_MOST_TABLE_CELLS, _TINY_GROUP, _LONG_GROUP = 5 * 10**7, 2, 10_000


def fitted_count(fit_share: float, count: int, unit: str, to_play: int = 1) -> int:
    """The earlier share of so many rows or groups, rounded down."""
    fitted = math.floor(real_number("fit_share", fit_share, 0, 1) * count + 1e-9)
    if not 0 < fitted <= count - to_play:
        raise InputError(
            f"fit_share {fit_share} of {count} {unit} leaves none to "
            + ("play" if fitted else "fit on")
        )
    return fitted


def _budgets(horizons: list[int], budget: int | None, share: float | None) -> list[int]:
    if (budget is None) == (share is None):
        raise InputError("give one of --budget and --budget-share")
    if budget is not None:
        return [whole_number("budget", budget, 0, MAX_BUDGET)] * len(horizons)
    exact = Fraction(repr(real_number("budget_share", share, 0, 1)))  # so that a half is a half
    return [max(math.floor(exact * horizon + Fraction(1, 2)), 1) for horizon in horizons]


def _groups_in(values: Any) -> dict[str, Floats] | None:
    """The groups by name, if `values` is more than one sequence."""
    if isinstance(values, Mapping):
        return dict(zip(map(str, values), checked_sequences(values.values()), strict=True))
    values = values.sequences if isinstance(values, Recorded) else values
    listed = isinstance(values, list | tuple | np.ndarray) and np.ndim(values[:1]) > 1
    return {str(at): it for at, it in enumerate(checked_sequences(values), 1)} if listed else None


@dataclass
class _Games:
    """The sequences to play, each with its budget, and the problem of the longest."""

    problem: Problem
    sequences: list[Floats]
    budgets: list[int]
    seed: int

    def players(self, member: Member) -> list[tuple[Any, Problem, list[int]]]:
        """Each policy that is needed, with its problem and the sequences that it plays."""
        kind, by_size = member.run.policy, defaultdict(list)
        made = policy_for(kind, self.problem)
        resized = kind in _MADE_FOR_ONE_SIZE if member.is_baseline else made is not kind
        for at, size in enumerate(zip(map(len, self.sequences), self.budgets, strict=True)):
            by_size[size if resized else (self.problem.horizon, self.problem.budget)].append(at)
        players = []
        for (horizon, budget), places in by_size.items():
            problem = replace(self.problem, horizon=horizon, budget=budget)
            policy = as_policy(made, problem) if problem == self.problem else member.policy(problem)
            check_simulation(policy, problem, 1)
            players.append((policy, problem, places))
        return players

    def earnings(self, players: list[tuple[Any, Problem, list[int]]]) -> tuple[Floats, int]:
        """What is earned on each sequence, and how many are accepted in all."""
        earned, accepted = np.zeros(len(self.sequences)), 0
        for policy, problem, places in players:
            sequences = [self.sequences[at] for at in places]
            budgets = [self.budgets[at] for at in places]
            choices = play_sequences(policy, problem, sequences, budgets, self.seed + places[0])
            earned[places] = [
                math.fsum(it[taken]) for it, taken in zip(sequences, choices, strict=True)
            ]
            accepted += sum(int(taken.sum()) for taken in choices)
        return earned, accepted


def replay(
    values: Any,
    budget: int | None = None,
    policies: Policies | None = None,
    *,
    budget_share: float | None = None,
    fit_share: float = 0.5,
    levels: int | None = None,
    seed: int = 0,
) -> Replay:
    """`msec replay`, from Python. Policies earn the real values, even if `levels` bins the fit.

    `values` is one sequence; or groups in order, each an episode: a list of sequences, a mapping
    from names, or a `Recorded`.
    """
    groups = _groups_in(values)
    notes: list[str] = []
    names: list[str] = []
    if groups is None:
        rows = checked_abilities("values", values)
        fitted = fitted_count(fit_share, len(rows), "rows")
        earlier, played = [rows[:fitted]], [rows[fitted:]]
    else:
        filled = {name: it for name, it in groups.items() if len(it)}
        fitted = fitted_count(fit_share, len(filled), "groups")
        earlier, played, names = (
            [*filled.values()][:fitted],
            [*filled.values()][fitted:],
            [*filled][fitted:],
        )
        notes = _notes_on_sizes(len(groups) - len(filled), played)
    horizons = list(map(len, played))
    law, budgets = (
        Finite.from_samples(np.concatenate(earlier), levels),
        _budgets(horizons, budget, budget_share),
    )
    if (
        names
        and levels is None
        and len(law) > (most := max(_MOST_TABLE_CELLS // max(horizons), 20))
    ):
        law = Finite.from_samples(np.concatenate(earlier), most)
        notes.append(
            f"the fit has {most:,} bins, so that the longest group's table fits: --levels sets that"
        )
    problem = Problem(distribution=law, horizon=max(horizons), budget=max(budgets))
    games, players = _Games(problem, played, budgets, whole_number("seed", seed)), {}
    optimum = None
    for entry in entries_of(policies or (DEFAULT_ON_GROUPS if names else DEFAULT_POLICIES)):
        for name, member in entry.rows_for(law):
            with blamed_on(name):
                players[name] = games.players(member)
            optimum = name if member.run.policy is baselines.DynamicProgram else optimum
            notes += [f"{name} {fact}" for fact in _caveats(member, earlier, played)]
    outcomes = {}
    for name, own in players.items():
        with blamed_on(name):
            outcomes[name] = games.earnings(own)
    by_dp = outcomes[optimum][0] if optimum else _earnings_of_dp(games) if names else None
    best = np.array(
        [math.fsum(np.sort(it)[::-1][:most]) for it, most in zip(played, budgets, strict=True)]
    )
    results = [
        Earnings.of(name, *outcome, best, by_dp if names else None)
        for name, outcome in outcomes.items()
    ]
    return Replay(
        problem,
        sum(map(len, earlier)),
        math.fsum(best),
        results,
        notes,
        names,
        horizons,
        budgets,
        len(earlier) if names else 0,
    )


def _earnings_of_dp(games: _Games) -> Floats | None:
    try:
        return games.earnings(games.players(Member(Trained(baselines.DynamicProgram))))[0]
    except InputError:  # past its limits, and not asked for
        return None


def _notes_on_sizes(empty: int, played: list[Floats]) -> list[str]:
    lengths = np.array(list(map(len, played)))
    counts = {
        "empty groups left out": empty,
        f"groups played with at most {_TINY_GROUP} rows": np.sum(lengths <= _TINY_GROUP),
        f"groups played with over {_LONG_GROUP:,} rows": np.sum(lengths > _LONG_GROUP),
    }
    notes = [f"{what}: {count:,}" for what, count in counts.items() if count]
    if len(lengths) > 4 and lengths.max() > lengths.sum() / 2:
        notes.append(
            f"the longest group has {lengths.max():,} rows, more than all the others together"
        )
    return notes


def _caveats(member: Member, earlier: list[Floats], played: list[Floats]) -> list[str]:
    """Whether a saved agent has seen what it is about to play."""
    if (record := member.record) is None:
        return []
    facts = [] if record.finished else [f"is an unfinished run, at {record.steps_done:,} steps"]
    form = record.settings["distribution"]
    if isinstance(form, dict) and "sequences" in form:
        known = {tuple(sorted(it)) for it in form["sequences"]}
        again = [it for it in played if tuple(sorted(it.tolist())) in known]
        # Two tiny groups are often alike by chance.
        if any(len(it) > _TINY_GROUP for it in again) or len(again) == len(played):
            facts.append(
                f"was trained on {len(again):,} of the {len(played):,} groups that it is playing"
            )
    elif isinstance(form, dict) and "probabilities" in form:
        rows, view = np.concatenate([*earlier, *played]), record.view
        if math.isclose(rows.mean(), view.mean, rel_tol=1e-12):
            facts.append("was trained on all the rows, and so on those that it is playing")
    return facts
