"""From the rows of a log to whole episodes. A row that cannot be true is refused."""

from collections.abc import Iterator

import numpy as np

from msec_env import InputError, Problem
from msec_env.envs.decision_log import Decisions
from msec_env.play.episodes import Played, as_candidates, episodes_at_once
from msec_env.utils.arrays import Bools

from ..text import counted
from .log_file import UNKNOWN, Log

_ROUNDING = 1e-6  # as of a float32, or of a spreadsheet's digits


class LoggedEpisodes:
    """A log's decisions, an episode after another, in the order in which the episodes began.

    Attributes:
        decisions: those of the episodes that count.
        firsts: where each of those episodes begins among them.
        notes: what was left out, and why.
    """

    def __init__(self, log: Log, problem: Problem) -> None:
        if not len(log.rows):
            raise InputError("it holds no decisions")
        self._problem = problem
        self.notes: list[str] = []
        order = log.decisions.episode.argsort(stable=True)
        self._take(log.decisions.only(order))
        self._rows = log.rows[order]

        self._check_starts()
        self._check_steps()
        self._check_abilities()
        counts = self._episodes_that_count()
        are_kept = np.repeat(counts, self.lengths)
        self._take(self.decisions.only(are_kept))

    def _take(self, decisions: Decisions) -> None:
        self.decisions = decisions
        self.firsts = np.flatnonzero(np.diff(decisions.episode, prepend=-1))
        self.lengths = np.diff(self.firsts, append=len(decisions.episode))
        self._lasts = self.firsts + self.lengths - 1

    def batches(self) -> Iterator[Played]:
        """The episodes, as many at a time as fit."""
        size = episodes_at_once(self._problem)
        for first in range(0, len(self.firsts), size):
            lengths = self.lengths[first : first + size]
            own = slice(self.firsts[first], self.firsts[first] + lengths.sum())
            played = Played.blank(
                self._problem, range(first, first + len(lengths)), self._problem.horizon
            )
            came = np.arange(self._problem.horizon) < lengths[:, None]
            played.candidates[came] = as_candidates(self._problem, self.decisions.ability[own])
            played.accepted[came] = self.decisions.action[own]
            played.lengths[:] = lengths
            yield played

    def _refuse_the_first(self, at_fault: Bools, what: str) -> None:
        """`what` is filled in from the decision at fault."""
        if at_fault.any():
            first = int(at_fault.argmax())
            fields = {name: column[first] for name, column in self.decisions._asdict().items()}
            raise InputError(f"row {self._rows[first]} {what.format(**fields)}")

    def _check_starts(self) -> None:
        time, budget, problem = self.decisions.time, self.decisions.budget, self._problem
        is_first = np.zeros(len(time), dtype=bool)
        is_first[self.firsts] = True
        self._refuse_the_first(
            is_first & ((time != problem.horizon) | (budget != problem.budget)),
            "begins an episode at time {time} with budget {budget}, but the problem has horizon "
            f"{problem.horizon} and budget {problem.budget}: a row is missing, or the log is of "
            "another problem",
        )

    def _check_steps(self) -> None:
        episode, time, budget, _, action, done = self.decisions
        goes_on = np.diff(episode, prepend=-1) == 0
        elapsed = np.roll(time, 1) - time
        self._refuse_the_first(
            goes_on & (elapsed > 1),
            "has time {time}, so a row before it is missing from its episode",
        )
        self._refuse_the_first(
            goes_on & (elapsed < 1),
            "has time {time}, which is not one less than before: a row is repeated or out of "
            "order, or two episodes share a number",
        )
        self._refuse_the_first(
            goes_on & (budget != np.roll(budget - action, 1)),
            "has budget {budget}, which does not follow from the budget and the action before it",
        )
        self._refuse_the_first(
            goes_on & ((budget == 0) | (time == 0) | (np.roll(done, 1) == 1)),
            "comes after the end of its episode",
        )

    def _check_abilities(self) -> None:
        law, ability = self._problem.distribution, self.decisions.ability
        if law.finite:
            levels = law.marginal.level_of(ability)
            fits = np.isclose(ability, law.marginal.values[levels], rtol=_ROUNDING, atol=0)
            if law.independent and not law.steady:
                masses = law.period_masses(np.arange(1, self._problem.horizon + 1))
                fits &= masses[self.decisions.time - 1, levels] > 0
        else:
            lowest = getattr(law, "lowest", 0.0)
            fits = (ability >= lowest * (1 - _ROUNDING)) & (
                ability <= law.highest * (1 + _ROUNDING)
            )
        name = str(law).replace("{", "{{").replace("}", "}}")
        self._refuse_the_first(
            ~fits,
            f"has ability {{ability}}, which {name} does not give at time {{time}}: name the "
            "distribution that was played",
        )

    def _are_finished(self) -> Bools:
        _, time, budget, _, action, done = self.decisions.only(self._lasts)
        must_end = (time == 1) | (budget - action <= 0)
        may_end = self._problem.distribution.chance_to_go_on(time) < 1
        ends_too_soon = np.zeros(len(self._rows), dtype=bool)
        ends_too_soon[self._lasts] = (done == 1) & ~must_end & ~may_end
        self._refuse_the_first(
            ends_too_soon, "ends its episode at time {time}, where none of this problem can end"
        )
        return np.asarray(must_end | (may_end & np.isin(done, (1, UNKNOWN))))

    def _episodes_that_count(self) -> Bools:
        """The finished ones, but for those that began while an unfinished one was still running.

        Among episodes that are played side by side, the first to end are the short ones.
        """
        are_finished = self._are_finished()
        begins, ends = self._rows[self.firsts], self._rows[self._lasts]
        running_until = np.maximum.accumulate(np.where(are_finished, 0, ends))
        counts: Bools = are_finished & (begins > running_until)
        if not counts.any():
            raise InputError(
                f"the episode that begins at row {begins[0]} is unfinished, and no whole one can "
                "be counted without favouring the short ones: play on until it has ended"
            )
        if not counts.all():
            self._note_left_out(are_finished, counts)
        return counts

    def _note_left_out(self, are_finished: Bools, counts: Bools) -> None:
        unfinished = np.flatnonzero(~are_finished)
        note = (
            f"left out {counted(len(unfinished), 'unfinished episode')}, the first of which stops "
            f"at row {self._rows[self._lasts[unfinished[0]]]}"
        )
        overtaking = int(np.sum(are_finished & ~counts))
        if overtaking:
            note += (
                f"; and {overtaking:,} that began later, since the first to end are the short ones"
            )
        elif unfinished[0] < np.flatnonzero(counts)[-1]:
            note += ". If they were cut off for being long, the rest are no fair sample"
        self.notes.append(note)
