"""The episodes of a log that count, each with its label, its problem and its candidates."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from msec_env import InputError, Problem
from msec_env.envs.decision_log import Decisions
from msec_env.play.episodes import Played, as_candidates, episodes_at_once, runs
from msec_env.utils.arrays import Array, Bools, Floats, Ints, grouped, unrolled

from ..text import counted
from .log_file import Label, Log
from .log_rows import Checked, checked_episodes

_CANDIDATES_AT_ONCE = 2**19


@dataclass(frozen=True, eq=False)
class LoggedEpisodes:
    """In the order in which they began.

    Attributes:
        labels, candidates, problems: for each, as in `Log`.
        firsts, lengths: where each stands in `ability` and `action`.
        notes: what was left out, and why.
    """

    labels: list[Label]
    candidates: Array
    problems: list[Problem]
    firsts: Ints
    lengths: Ints
    ability: Floats
    action: Array
    notes: list[str]

    @classmethod
    def of(cls, log: Log) -> Self:
        """Read a log to its end, and check it."""
        checked = checked_episodes(log)
        firsts = np.cumsum(checked.lengths) - checked.lengths
        kept, notes = _episodes_that_count(checked)
        numbers = checked.numbers[kept]
        return cls(
            labels=[log.labels[number] for number in numbers],
            candidates=np.array(log.candidates, dtype=np.uint64)[numbers],
            problems=[log.problems[number] for number in numbers],
            firsts=firsts[kept],
            lengths=checked.lengths[kept],
            ability=checked.ability,
            action=checked.action,
            notes=notes,
        )

    @classmethod
    def joined(cls, logs: list[Self]) -> Self:
        """Those of several logs. Episode 7 of the second is then called "2:7"."""
        if len(logs) == 1:
            return logs[0]
        offsets = np.cumsum([0, *(len(log.ability) for log in logs)])
        numbered = list(enumerate(logs, 1))
        return cls(
            labels=[f"{number}:{label}" for number, log in numbered for label in log.labels],
            candidates=np.concatenate([log.candidates for log in logs]),
            problems=[problem for log in logs for problem in log.problems],
            firsts=np.concatenate([log.firsts + offsets[number - 1] for number, log in numbered]),
            lengths=np.concatenate([log.lengths for log in logs]),
            ability=np.concatenate([log.ability for log in logs]),
            action=np.concatenate([log.action for log in logs]),
            notes=[f"log {number}: {note}" for number, log in numbered for note in log.notes],
        )

    def __len__(self) -> int:
        return len(self.labels)

    @cached_property
    def by_problem(self) -> dict[Problem, Ints]:
        """The episodes of each."""
        alike: dict[Problem, list[Ints]] = {}
        for own in grouped(np.array(list(map(id, self.problems)))):  # quicker than comparing
            alike.setdefault(self.problems[own[0]], []).append(own)
        joined = ((problem, np.sort(np.concatenate(parts))) for problem, parts in alike.items())
        return dict(sorted(joined, key=lambda pair: pair[1][0]))

    def abilities_of(self, episode: int) -> Floats:
        """The candidates that it decided on."""
        return self.ability[self.firsts[episode] : self.firsts[episode] + self.lengths[episode]]

    def decisions_of(self, episodes: Ints) -> Decisions:
        """Those of some episodes, which are numbered afresh."""
        episode, position = unrolled(self.lengths[episodes])
        places = self.firsts[episodes][episode] + position
        sizes = [(self.problems[each].horizon, self.problems[each].budget) for each in episodes]
        horizon, budget = np.array(sizes)[episode].T
        action = self.action[places].astype(np.int64)
        spent = np.cumsum(action) - action
        spent -= spent[np.arange(len(spent)) - position]
        done = position == self.lengths[episodes][episode] - 1
        ability = self.ability[places]
        return Decisions(episode, horizon - position, budget - spent, ability, action, 1 * done)

    def batches(self, problem: Problem) -> Iterator[Played]:
        """The episodes of one problem, as many at a time as fit."""
        episodes = self.by_problem[problem]
        for own in (episodes[run] for run in runs(len(episodes), episodes_at_once(problem))):
            played = Played.blank(problem, own.tolist(), problem.horizon)
            played.lengths[:] = self.lengths[own]
            for run in runs(len(own), max(_CANDIDATES_AT_ONCE // problem.horizon, 1)):
                row, position = unrolled(self.lengths[own[run]])
                places = self.firsts[own[run]][row] + position
                played.candidates[run][row, position] = as_candidates(problem, self.ability[places])
                played.accepted[run][row, position] = self.action[places]
            yield played


def _episodes_that_count(checked: Checked) -> tuple[Ints, list[str]]:
    """The finished ones, but for those that began while an unfinished one was still running.

    Among episodes that are played side by side, the first to end are the short ones.
    """
    order = checked.first_rows.argsort()
    begins, ends = checked.first_rows[order], checked.last_rows[order]
    are_finished = checked.are_finished[order]
    running_until = np.maximum.accumulate(np.where(are_finished, 0, ends))
    counts = are_finished & (begins > running_until)
    if not counts.any():
        raise InputError(
            f"the episode that begins at row {begins[0]} is unfinished, and no whole one can "
            "be counted without favouring the short ones: play on until it has ended"
        )
    return order[counts], [] if counts.all() else [_on_those_left_out(are_finished, counts, ends)]


def _on_those_left_out(are_finished: Bools, counts: Bools, last_rows: Array) -> str:
    unfinished = np.flatnonzero(~are_finished)
    note = (
        f"left out {counted(len(unfinished), 'unfinished episode')}, the first of which stops "
        f"at row {last_rows[unfinished[0]]}"
    )
    overtaking = int(np.sum(are_finished & ~counts))
    if overtaking:
        note += f"; and {overtaking:,} that began later, since the first to end are the short ones"
    elif unfinished[0] < np.flatnonzero(counts)[-1]:
        note += ". If they were cut off for being long, the rest are no fair sample"
    return note
