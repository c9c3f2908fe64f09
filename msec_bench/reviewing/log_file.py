"""Read a log of decisions from a file, also one that has been through a spreadsheet."""

import re
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from msec_env import InputError
from msec_env.envs.decision_log import FORMAT_VERSION, Decisions
from msec_env.utils.arrays import Array, Floats, Ints
from msec_env.utils.files import FormatVersionError, PathLike

from ..reading.cells import Cells, folded
from ..reading.numbers import parse_numbers
from ..reading.row_status import RowStatus
from ..reading.rows import Rows
from ..reading.sources import FormatOptions, open_table

_REQUIRED = ["episode", "time", "budget", "ability", "action"]
_OPTIONAL = ["done", "format_version"]
_NO_OPTIONS = FormatOptions(None, None, None, None)
_YES_AND_NO = {"1": 1, "true": 1, "accept": 1, "0": 0, "false": 0, "reject": 0}
UNKNOWN = -1
"""Stands in `done` where a log has no such column."""


class Log(NamedTuple):
    """Decisions, with the row of each as a spreadsheet would number it."""

    decisions: Decisions
    rows: Array

    @classmethod
    def of(cls, decisions: Decisions) -> "Log":
        """Those of a recorder, in the rows that its file would give them."""
        return cls(decisions, np.arange(len(decisions.time)) + 2)


def read_log(path: PathLike) -> Log:
    """The decisions in a file. Whether they make sense is not checked here."""
    with ExitStack() as stack:
        table, _ = open_table(path, list(_REQUIRED), _NO_OPTIONS, stack)
        names = _REQUIRED + [name for name in _OPTIONAL if name in map(folded, table.names)]
        if not table.header and names != _REQUIRED:  # such formats give only the columns asked for
            table, _ = open_table(path, list(names), _NO_OPTIONS, stack)
        places = {folded(name): place for place, name in enumerate(table.names)}
        positions = table.positions + [places[name] for name in names[len(table.positions) :]]
        rows = Rows(table, positions, stack)
        unlabelled = np.flatnonzero(rows.statuses == RowStatus.EMPTY)
        if len(unlabelled):
            raise InputError(f"row {unlabelled[0] + 1} has no episode")
        columns = dict(zip(names, map(rows.cells, positions), strict=True))
        if not len(columns["time"].rows):
            raise InputError("it holds no decisions")
        if "format_version" in columns:
            _check_version(columns["format_version"])
        return Log(_parsed(columns), columns["time"].rows)


def _parsed(columns: dict[str, Cells]) -> Decisions:
    labels = columns["episode"]
    _, episodes = labels._replace(each=labels.texts).distinct()
    actions = _yes_or_no(columns["action"])
    return Decisions(
        episode=episodes.astype(np.int64),
        time=_whole_numbers(columns["time"]),
        budget=_whole_numbers(columns["budget"]),
        ability=_abilities(columns["ability"]),
        action=actions,
        done=_yes_or_no(columns["done"]) if "done" in columns else np.full_like(actions, UNKNOWN),
    )


def _check_version(cells: Cells) -> None:
    newest = int(_whole_numbers(cells).max())
    if newest > FORMAT_VERSION:
        raise FormatVersionError(
            f"it has format version {newest}, and this release reads up to {FORMAT_VERSION}: "
            "upgrade msec-env"
        )


def _abilities(cells: Cells) -> Floats:
    distinct, places = cells.distinct()
    # An ability is never written with thousands, so a comma is a decimal mark.
    has_commas = any("," in text and "." not in text for text in distinct.texts())
    return parse_numbers(distinct, "," if has_commas else ".", point_is_usual=True)[places]


def _whole_numbers(cells: Cells) -> Ints:
    distinct, places = cells.distinct()
    numbers = _abilities(distinct)
    are_strange = (numbers % 1 != 0) | (numbers < 0) | (numbers > 2**53)
    if are_strange.any():
        raise distinct.refusal(int(are_strange.argmax()), "is no whole number from 0 up")
    return np.asarray(numbers[places], dtype=np.int64)


def _yes_or_no(cells: Cells) -> Ints:
    distinct, places = cells.distinct()
    numbers = []
    for index, text in enumerate(distinct.texts()):
        word = re.sub(r"[.,]0+$", "", text.lower())
        if word not in _YES_AND_NO:
            raise distinct.refusal(index, "is neither 1 nor 0")
        numbers.append(_YES_AND_NO[word])
    return np.asarray(np.array(numbers)[places], dtype=np.int64)
