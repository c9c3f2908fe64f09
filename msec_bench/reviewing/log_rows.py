"""From the rows of a log to whole episodes. A row that cannot be true is refused."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from msec_env import Distribution, InputError
from msec_env.distributions.parts import schedule_part
from msec_env.envs.decision_log import ROWS_IN_A_PART, Decisions
from msec_env.utils.arrays import Array, Bools, Floats, Ints, grouped, unrolled

from .log_file import UNKNOWN, Log
from .prices import check_has_an_optimum

_ROUNDING = 1e-6  # as of a float32, or of a spreadsheet's digits
_ROWS_AT_ONCE = 4 * ROWS_IN_A_PART


class Checked(NamedTuple):
    """The last two have an entry for each decision, and the others for each episode."""

    numbers: Ints
    lengths: Ints
    first_rows: Array
    last_rows: Array
    are_finished: Bools
    ability: Floats
    action: Array


def checked_episodes(log: Log) -> Checked:
    """All the log's episodes, in no set order. Of the rows, only a few are held at a time."""
    seen = np.zeros(0, dtype=bool)
    pieces = []
    for decisions, rows in _whole_episodes(log):
        seen = np.pad(seen, (0, len(log.labels) - len(seen)))
        pieces.append(_Rows(decisions, rows, log).checked(seen))
        seen[decisions.episode] = True
    if not pieces:
        raise InputError("it holds no decisions")
    return Checked(*map(np.concatenate, zip(*pieces, strict=True)))


def _whole_episodes(log: Log) -> Iterator[tuple[Decisions, Array]]:
    """Pieces with an episode after another. Rows wait until their episode has ended."""
    waiting: list[tuple[Decisions, Array]] = []
    count, enough = 0, _ROWS_AT_ONCE
    has_ended = np.zeros(0, dtype=bool)
    for part, rows in log.parts:
        has_ended = np.pad(has_ended, (0, len(log.labels) - len(has_ended)))
        is_last = (part.done == 1) | (part.time <= 1) | (part.budget <= part.action)
        has_ended[part.episode[is_last]] = True
        waiting.append((part, rows))
        count += len(rows)
        if count >= enough:
            yield from _taken_from(waiting, np.flatnonzero(has_ended))
            count = sum(len(rows) for _, rows in waiting)
            enough = count + max(count // 4, _ROWS_AT_ONCE)
    yield from _taken_from(waiting, np.arange(len(log.labels)))


def _taken_from(
    waiting: list[tuple[Decisions, Array]], episodes: Ints
) -> Iterator[tuple[Decisions, Array]]:
    """Remove the rows of these episodes, and give them in pieces of a bounded size."""
    if not (waiting and len(episodes)):
        return
    lengths = np.zeros(max(int(part.episode.max(initial=0)) for part, _ in waiting) + 1, np.int64)
    for part, _ in waiting:
        np.add.at(lengths, part.episode, 1)
    episodes = episodes[episodes < len(lengths)]
    episodes = episodes[lengths[episodes] > 0]
    for piece in grouped(np.cumsum(lengths[episodes]) // _ROWS_AT_ONCE):
        is_wanted = np.zeros(len(lengths), dtype=bool)
        is_wanted[episodes[piece]] = True
        taken, taken_rows = [], []
        for place, (part, rows) in enumerate(waiting):
            wanted = is_wanted[part.episode]
            if wanted.any():
                taken.append(part.only(wanted))
                taken_rows.append(rows[wanted])
                waiting[place] = part.only(~wanted), rows[~wanted]
        waiting[:] = [(part, rows) for part, rows in waiting if len(rows)]
        decisions = Decisions.joined(taken)
        order = decisions.episode.argsort(stable=True)
        yield decisions.only(order).widened(), np.concatenate(taken_rows)[order]


class _Rows:
    """Those of some whole episodes, an episode after another."""

    def __init__(self, decisions: Decisions, rows: Array, log: Log) -> None:
        self._decisions, self._rows = decisions, rows
        self._firsts = np.flatnonzero(np.diff(decisions.episode, prepend=-1))
        self._lengths = np.diff(self._firsts, append=len(rows))
        self._lasts = self._firsts + self._lengths - 1
        self._numbers = decisions.episode[self._firsts]
        self._problems = [log.problems[number] for number in self._numbers]

    def checked(self, seen_before: Bools) -> Checked:
        """`seen_before` marks the episodes that have had rows in an earlier piece."""
        by_law = grouped(np.array([id(problem.distribution) for problem in self._problems]))
        for own in by_law:
            check_has_an_optimum(self._problems[own[0]].distribution)
        self._refuse(self._firsts[seen_before[self._numbers]], "comes after the end of its episode")
        self._check_starts()
        self._check_steps()

        may_end = np.zeros(len(self._firsts), dtype=bool)
        for own in by_law:
            law = self._problems[own[0]].distribution
            episode, position = unrolled(self._lengths[own])
            self._check_abilities(law, self._firsts[own][episode] + position)
            may_end[own] = law.chance_to_go_on(self._decisions.time[self._lasts[own]]) < 1
        return Checked(
            self._numbers,
            self._lengths,
            self._rows[self._firsts],
            self._rows[self._lasts],
            self._are_finished(may_end),
            self._decisions.ability,
            self._decisions.action.astype(np.int8),
        )

    def _refuse(self, at_fault: Ints, what: str) -> None:
        """The first of these places, if there is any. `what` is filled in from its decision."""
        if len(at_fault):
            first = at_fault[0]
            fields = {name: column[first] for name, column in self._decisions._asdict().items()}
            raise InputError(f"row {self._rows[first]} {what.format(**fields)}")

    def _check_starts(self) -> None:
        starts = np.column_stack([self._decisions.time, self._decisions.budget])[self._firsts]
        sizes = np.array([(problem.horizon, problem.budget) for problem in self._problems])
        for episode in np.flatnonzero((starts != sizes).any(axis=1)):
            horizon, budget = sizes[episode]
            self._refuse(
                self._firsts[episode:],
                "begins an episode at time {time} with budget {budget}, but the problem has "
                f"horizon {horizon} and budget {budget}: a row is missing, or the log is of "
                "another problem",
            )

    def _check_steps(self) -> None:
        episode, time, budget, _, action, done = self._decisions
        goes_on = np.diff(episode, prepend=-1) == 0
        elapsed = np.roll(time, 1) - time
        faults = {
            "has time {time}, so a row before it is missing from its episode": elapsed > 1,
            "has time {time}, which is not one less than before: a row is repeated or out of "
            "order, or two episodes share a number": elapsed < 1,
            "has budget {budget}, which does not follow from the budget and the action before it": (
                budget != np.roll(budget - action, 1)
            ),
            "comes after the end of its episode": (
                (budget == 0) | (time == 0) | (np.roll(done, 1) == 1)
            ),
        }
        for what, is_at_fault in faults.items():
            self._refuse(np.flatnonzero(goes_on & is_at_fault), what)

    def _check_abilities(self, law: Distribution, places: Ints) -> None:
        ability, time = self._decisions.ability[places], self._decisions.time[places]
        if law.finite:
            levels = law.marginal.level_of(ability)
            fits = np.isclose(ability, law.marginal.values[levels], rtol=_ROUNDING, atol=0)
            schedule = schedule_part(law, int(time.max())) if law.independent else None
            if schedule is not None:
                fits &= schedule.mass_at(time, schedule.marginal.level_of(ability)) > 0
        else:
            lowest = getattr(law, "lowest", 0.0) * (1 - _ROUNDING)
            fits = (ability >= lowest) & (ability <= law.highest * (1 + _ROUNDING))
        if not fits.all():
            name = str(law).replace("{", "{{").replace("}", "}}")
            self._refuse(
                places[~fits],
                f"has ability {{ability}}, which {name} does not give at time {{time}}: name the "
                "distribution that was played",
            )

    def _are_finished(self, may_end: Bools) -> Bools:
        _, time, budget, _, action, done = self._decisions.only(self._lasts)
        must_end = (time == 1) | (budget - action <= 0)
        self._refuse(
            self._lasts[(done == 1) & ~must_end & ~may_end],
            "ends its episode at time {time}, where none of this problem can end",
        )
        return np.asarray(must_end | (may_end & np.isin(done, (1, UNKNOWN))))
