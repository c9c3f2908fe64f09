"""A log of decisions as CSV, a part at a time: the format `msec-log`."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..distributions import DISTRIBUTIONS, Distribution, as_distribution
from ..envs.decision_log import (
    CANDIDATES_COLUMN,
    FORMAT_VERSION,
    PROBLEM_COLUMNS,
    DecisionLog,
    Decisions,
)
from ..problem import Problem
from ..utils.checks import InputError
from ..utils.files import csv_rows

UNWRITTEN = "unwritten"
"""Stands for a distribution that has no plain form, or one too long for a cell."""
_LONGEST_CELL = 30_000  # a spreadsheet's holds little more


def log_text(log: DecisionLog) -> Iterator[str]:
    """The header, and then the rows. What holds for a whole episode stands in its first row."""
    parts = [part for part in log.parts() if len(part.time)]
    has_problems = any(map(log.own_problem, range(len(log.candidates))))
    of_episodes = [CANDIDATES_COLUMN, *(PROBLEM_COLUMNS if has_problems else ())]
    yield csv_rows([[*Decisions._fields, "format_version", *of_episodes]])

    for part in map(Decisions.widened, parts):
        further = np.full((len(of_episodes), len(part.time)), "", dtype=object)
        for row in np.flatnonzero(part.time == log.horizon_of(part.episode)):
            cells = _cells_of(log, int(part.episode[row]))
            further[: len(cells), row] = cells
        columns = [column.tolist() for column in part]
        versions = [FORMAT_VERSION] * len(part.time)
        yield csv_rows(zip(*columns, versions, *further.tolist(), strict=True))


def _cells_of(log: DecisionLog, episode: int) -> list[Any]:
    key = f"key-{log.candidates[episode]:016x}"  # a spreadsheet would round a number
    own = log.own_problem(episode)
    if own is None:
        return [key]
    law, horizon, budget = own
    return [key, horizon, budget, _as_a_cell(law, law is log.problem.distribution)]


def _as_a_cell(law: Distribution, is_the_envs: bool) -> str:
    """Its name or its plain form. The env's own is otherwise left to the reader's problem."""
    if law.name in DISTRIBUTIONS and as_distribution(law.name) == law:
        return str(law.name)
    if is_the_envs:
        return ""
    try:
        form = Problem(distribution=law).to_json()["distribution"]
        text = json.dumps(form, separators=(",", ":"))
        is_whole = len(text) <= _LONGEST_CELL and as_distribution(form) == law
    except (InputError, TypeError):
        return UNWRITTEN
    return text if is_whole else UNWRITTEN
