"""Scores at fixed numbers of decisions, set beside the published ones."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from msec_env import InputError
from msec_env.utils.arrays import Floats

from ..tables import Table
from ..text import format_number, method_text
from .leaderboard import Standing, budget_text, listed, scale_of, standings_of
from .rows import Records, Score

PUBLISHED = " (published)"


def standings_by_budget(own: Records, published: Records) -> dict[str, list[Standing]]:
    """Each policy's rows, by rising budget. The published ones are taken on the same instances."""
    budgeted = [score for score in own.scores if score.decisions is not None]
    instances, known = {score.instance for score in budgeted}, set(budgeted)
    beside = [it for it in published.scores if it.instance in instances and it not in known]

    standings = standings_of(replace(own, scores=budgeted))
    for standing in standings_of(replace(published, scores=beside)):
        standings.append(replace(standing, policy=standing.policy + PUBLISHED))
    by_policy: dict[str, list[Standing]] = {standing.policy: [] for standing in standings}
    for standing in sorted(standings, key=lambda standing: standing.allowed or 0):
        by_policy[standing.policy].append(standing)
    return by_policy


def budget_table(own: Records, published: Records) -> Table | None:
    """A row for each policy and a column for each budget; None where no score has a budget."""
    by_policy = standings_by_budget(own, published)
    if not by_policy:
        return None
    standings = [standing for rows in by_policy.values() for standing in rows]
    budgets = sorted({standing.allowed for standing in standings if standing.allowed})
    instances = max(standing.instances for standing in standings)

    rows = []
    for policy, of_policy in by_policy.items():
        cells = {standing.allowed: _cell(standing, instances) for standing in of_policy}
        rows.append(
            [
                policy,
                *(cells.get(budget, format_number(None)) for budget in budgets),
                " / ".join(map(str, sorted({standing.seeds for standing in of_policy}))),
                _names(standing.view for standing in of_policy),
                _names(standing.reward for standing in of_policy),
            ]
        )
    title = f"{own.title}: median score by training decisions; {scale_of(standings[0].track)}"
    header = ["policy", *map(budget_text, budgets), "seeds", "view", "reward"]
    return Table(title, header, rows, left=(0, len(header) - 2, len(header) - 1))


def _names(names: Iterable[str | None]) -> str:
    return listed(names) or format_number(None)


def _cell(standing: Standing, instances: int) -> str:
    text = standing.median_text()
    if standing.assumed:
        text += f" ({method_text(standing.method, True)})"
    if standing.instances < instances:
        text += f" on {standing.instances} of {instances} instances"
    return text


def seeds_by_instances(scores: list[Score]) -> dict[str, Floats]:
    """For each policy, a row for each seed and a column for each instance, in one order for all."""
    instances = list(dict.fromkeys(score.instance for score in scores))
    by_policy: dict[str, dict[int | None, dict[tuple[str, int, int], float | None]]] = {}
    for score in sorted(scores, key=lambda score: score.seed or 0):
        by_seed = by_policy.setdefault(score.policy, defaultdict(dict))
        by_seed[score.seed][score.instance] = score.score

    matrices: dict[str, Floats] = {}
    for policy, by_seed in by_policy.items():
        for seed, row in by_seed.items():
            lacking = [instance for instance in instances if row.get(instance) is None]
            if lacking:
                name, horizon, budget = lacking[0]
                raise InputError(
                    f"rliable needs every seed on every instance, but {policy}, seed {seed}, has "
                    f"no score on {name} ({horizon}, {budget})"
                )
        rows = [[row[instance] for instance in instances] for row in by_seed.values()]
        matrices[policy] = np.array(rows, dtype=np.float64)
    return matrices
