"""A log of decisions, a part at a time: from a recorder, or from a file as a user may save it."""

import json
import re
from array import array
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from msec_env import Distribution, InputError, Problem, as_distribution
from msec_env.draws import key_of
from msec_env.envs.decision_log import (
    CANDIDATES_COLUMN,
    FORMAT_VERSION,
    PROBLEM_COLUMNS,
    ROWS_IN_A_PART,
    Decisions,
)
from msec_env.problem import checked_problem
from msec_env.utils.arrays import Array, Floats, Ints
from msec_env.utils.files import FormatVersionError, PathLike
from msec_env.utils.progress import tracked
from msec_env.wrappers.log_text import UNWRITTEN
from msec_env.wrappers.record_decisions import Recorder

from ..reading.cells import Cells, folded, text_in
from ..reading.formats.text import text_table
from ..reading.header import FileTable
from ..reading.numbers import is_missing, parse_numbers
from ..reading.row_classifier import RowClassifier
from ..reading.row_status import RowStatus
from ..reading.sources import MAX_FILE_BYTES, FormatOptions, open_table

_REQUIRED = ["episode", "time", "budget", "ability", "action"]
_OPTIONAL = ["done", "format_version", CANDIDATES_COLUMN, *PROBLEM_COLUMNS]
_NO_OPTIONS = FormatOptions(None, None, None, None)
_YES_AND_NO = {"1": 1, "true": 1, "accept": 1, "0": 0, "false": 0, "reject": 0}
# Where the file reader's messages go on to options that a review does not have.
_ADVICE = re.compile(r": (?:set|choose|give the|correct or|quote any) |; if it is text")
UNKNOWN = -1
"""Stands in `done` where a log has no such column."""

Label = int | str


@dataclass
class Log:
    """The lists have an entry for each episode. A file's grow as its parts are read.

    Attributes:
        parts: narrowed decisions, with the row of each as a spreadsheet would number it.
        labels: what the log calls the episode.
        candidates: the key of those that it was dealt; 0 where the log does not say.
        problems: the one that it was played on.
    """

    parts: Iterator[tuple[Decisions, Array]]
    labels: list[Label] = field(default_factory=list)
    candidates: "array[int]" = field(default_factory=lambda: array("Q"))
    problems: list[Problem] = field(default_factory=list)


def recorded_log(recorder: Recorder, problem: Problem | None = None) -> Log:
    """A recorder's, in the rows that its file would give them. `problem` replaces its env's."""
    parts = recorder.log.parts()
    if not any(len(part.time) for part in parts):
        cause = "no step has passed through it. A fork has no wrappers, so its steps never do"
        if recorder.log.joined_late:
            cause = (
                "it saw only episodes that had begun before it, as a fork's has. Call reset() "
                "after you wrap the env"
            )
        raise InputError(f"the recorder holds no decisions: {cause}")
    problems = [own or problem or recorder.recorded_problem for own in recorder.log.own_problems()]

    def numbered() -> Iterator[tuple[Decisions, Array]]:
        row = 2
        for part in parts:
            yield part, np.arange(row, row + len(part.time), dtype=np.uint32)
            row += len(part.time)

    return Log(numbered(), list(range(len(problems))), recorder.log.candidates[:], problems)


@contextmanager
def opened_log(path: PathLike, problem: Problem | None) -> Iterator[Log]:
    """A file's. Episodes that state no problem are of this one. Their sense is not checked here."""
    try:
        with ExitStack() as stack:
            yield _LogReader(*_table_in(Path(path), stack), problem).log
    except InputError as error:
        cause, *advice = _ADVICE.split(str(error))
        if advice:
            cause += (
                ". A log is one table of plain numbers, under the header "
                f"{','.join(_REQUIRED)}: correct it, and save it as CSV in UTF-8"
            )
        raise type(error)(f"{path}: {cause}") from None


def _table_in(path: Path, stack: ExitStack) -> tuple[FileTable, dict[str, int]]:
    """The table, and where each of our columns stands in it."""
    if path.is_file() and path.stat().st_size > MAX_FILE_BYTES:  # it can only be read as a stream
        lines = stack.enter_context(path.open(encoding="utf-8", errors="replace", newline=""))
        table = text_table(lines, _REQUIRED, None, None)
    else:
        table, _ = open_table(path, list(_REQUIRED), _NO_OPTIONS, stack)
    names = _REQUIRED + [name for name in _OPTIONAL if name in map(folded, table.names)]
    if not table.header and names != _REQUIRED:  # such formats give only the columns asked for
        table, _ = open_table(path, list(names), _NO_OPTIONS, stack)
    places = {folded(name): place for place, name in enumerate(table.names)}
    positions = table.positions + [places[name] for name in names[len(table.positions) :]]
    return table, dict(zip(names, positions, strict=True))


class _LogReader:
    def __init__(
        self, table: FileTable, positions: dict[str, int], problem: Problem | None
    ) -> None:
        self._table, self._positions, self._problem = table, positions, problem
        self._numbers: dict[str, int] = {}  # of the episodes, by their labels
        self._problem_in = lru_cache(maxsize=2**16)(self._stated_problem)
        self._law_in = lru_cache(maxsize=2**10)(_stated_law)
        self.log = Log(self._parts())

    def _records(self) -> Iterator[tuple[int, Sequence[Any]]]:
        classifier = RowClassifier(self._table)
        width = max(self._positions.values()) + 1
        no_record = int(RowStatus.EMPTY)
        for number, row in enumerate(self._table.rows, self._table.start + 1):
            status = classifier.fate_of(row, number, False)
            if status < no_record:
                yield number, row if len(row) >= width else [*row, *[""] * width]
            elif status is RowStatus.EMPTY:
                raise InputError(f"row {number} has no episode")

    def _parts(self) -> Iterator[tuple[Decisions, Array]]:
        records = self._records()
        # Few rows at a time spare Python's collector from going through them again and again.
        for part in tracked(
            iter(lambda: list(islice(records, ROWS_IN_A_PART // 16)), []), "Reading", 0
        ):
            numbers, rows = zip(*part, strict=True)
            row_numbers = np.array(numbers, dtype=np.uint32)
            by_position = list(zip(*rows, strict=False))
            columns = {
                name: Cells(by_position[position].__iter__, row_numbers, [])
                for name, position in self._positions.items()
            }
            yield self._parsed(columns, rows).narrowed(), row_numbers

    def _parsed(self, columns: dict[str, Cells], rows: Sequence[Sequence[Any]]) -> Decisions:
        if "format_version" in columns:
            _check_version(columns["format_version"])
        labels, places = columns["episode"].distinct()
        firsts = columns["episode"].rows.searchsorted(labels.rows)
        episodes = [
            self._number_of(label, rows[first], int(number))
            for label, first, number in zip(labels.texts(), firsts, labels.rows, strict=True)
        ]
        actions = _yes_or_no(columns["action"])
        return Decisions(
            episode=np.array(episodes)[places],
            time=_whole_numbers(columns["time"]),
            budget=_whole_numbers(columns["budget"]),
            ability=_abilities(columns["ability"]),
            action=actions,
            done=_yes_or_no(columns["done"])
            if "done" in columns
            else np.full_like(actions, UNKNOWN),
        )

    def _number_of(self, label: str, row: Sequence[Any], row_number: int) -> int:
        """An episode's. Its first row says what holds for all of it."""
        if label in self._numbers:
            return self._numbers[label]
        candidates, *stated = (
            self._cell(row, name) for name in (CANDIDATES_COLUMN, *PROBLEM_COLUMNS)
        )
        try:
            self.log.problems.append(self._problem_in(*stated))
        except InputError as error:
            raise InputError(f"row {row_number} begins an episode, but {error}") from None
        self.log.candidates.append(_key_in(candidates))
        is_a_number = re.fullmatch(r"0|[1-9][0-9]{0,14}", label)
        self.log.labels.append(int(label) if is_a_number else label)
        return self._numbers.setdefault(label, len(self._numbers))

    def _cell(self, row: Sequence[Any], name: str) -> str:
        text = text_in(row[self._positions[name]]) if name in self._positions else ""
        return "" if not text or is_missing(text) else text

    def _stated_problem(self, horizon: str, budget: str, distribution: str) -> Problem:
        if not (horizon and budget and distribution):
            given = checked_problem(self._problem)
            if not (horizon or budget or distribution):
                return given
        return Problem(
            distribution=self._law_in(distribution) if distribution else given.distribution,
            horizon=_size_in(horizon) if horizon else given.horizon,
            budget=_size_in(budget) if budget else given.budget,
        )


def _key_in(cell: str) -> int:
    """Another program may write any label there, such as a seed."""
    ours = re.fullmatch(r"key-([0-9a-f]{16})", cell.lower())
    if ours:
        return int(ours[1], 16)
    return key_of(cell.encode(errors="replace")) if cell else 0


def _size_in(cell: str) -> Any:
    digits = re.sub(r"[.,]0+$", "", cell)
    return int(digits) if digits.isdecimal() else cell  # which `Problem` refuses


def _stated_law(cell: str) -> Distribution:
    if cell.lower() == UNWRITTEN:
        raise InputError("its distribution could not be written in a cell: review the recorder")
    if not cell.startswith("{"):
        return as_distribution(cell.lower())
    try:
        form = json.loads(cell.lower())
    except (ValueError, RecursionError) as error:
        raise InputError(f"its distribution is not valid JSON ({error})") from None
    return as_distribution(form)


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
