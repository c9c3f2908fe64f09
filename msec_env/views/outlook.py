"""What a known distribution says of the candidates after this one, beside its ability.

Line up the candidates that are expected, best first, and let G(u) be the sum of the first u. G is
concave, with a straight piece for each value. Over a stretch of w candidates next to this value's
piece, the mean gap to this value is (this piece's line − G) / w, at the stretch's far end. Past
either end of the line, the end's value goes on.
"""

from typing import Any, NamedTuple

import numpy as np

from ..distributions import Distribution, Finite, Schedule, finite_part
from ..distributions.parts import schedule_part
from ..features import FAR, NEAR, count_deviation
from ..utils.arrays import Floats


class Outlook(NamedTuple):
    """Of numbers or of arrays. Gaps are shares of the distance from the worst value to the best."""

    better: Any
    at_least: Any
    """The expected numbers to come that are better, and that are at least as good."""
    sd_better: Any
    sd_at_least: Any
    up_near: Any
    up_far: Any
    """The mean gap to the nearest better ones, over NEAR and FAR deviations of their number."""
    down_near: Any
    down_far: Any


def _heights(law: Finite) -> Floats:
    """The values without their unit or origin, which change no decision."""
    return np.asarray((law.values - law.values[-1]) / (law.values[0] - law.values[-1] or 1.0))


class SteadyOutlooks:
    """For one law in every period, where G only grows in proportion to the time."""

    def __init__(self, law: Finite) -> None:
        self._law = law
        self._slopes = _heights(law)
        self._intercepts = np.append(0.0, np.cumsum(law.at_least[:-1] * -np.diff(self._slopes)))

    def __call__(self, time: Any, ability: Any) -> Outlook:
        level, to_come = self._law.level_of(ability), np.maximum(time - 1, 0)
        above, at_least = self._law.above[level], self._law.at_least[level]
        sd_better = count_deviation(to_come * above * (1 - above))
        sd_at_least = count_deviation(to_come * at_least * (1 - at_least))
        one_candidate = 1 / np.maximum(to_come, 1)  # the last decision needs no true gaps

        def gap(edge: Any, reach: Any) -> Any:
            share = edge + reach * one_candidate
            piece = self._law.at_least[:-1].searchsorted(share)
            own = self._intercepts[level] + self._slopes[level] * share
            of_piece = self._intercepts[piece] + self._slopes[piece] * share
            return np.maximum(own - of_piece, 0) / abs(reach * one_candidate)

        gaps_up = gap(above, -NEAR * sd_better), gap(above, -FAR * sd_better)
        gaps_down = gap(at_least, NEAR * sd_at_least), gap(at_least, FAR * sd_at_least)
        return Outlook(
            to_come * above, to_come * at_least, sd_better, sd_at_least, *gaps_up, *gaps_down
        )


class ScheduledOutlooks:
    """For a schedule. Each table has a row for each stage, the last to come first."""

    def __init__(self, law: Finite, schedule: Schedule) -> None:
        self._law, self._schedule = law, schedule
        self._slopes = _heights(law)
        at_least = np.pad(schedule.stages.at_least, ((0, 0), (1, 0)))  # column 0 is for no level
        intercepts = np.cumsum(at_least[:, :-1] * -np.diff(self._slopes, prepend=1.0), axis=1)
        self._counts, self._variances, self._intercepts = (
            self._summed(table) for table in (at_least, at_least * (1 - at_least), intercepts)
        )

    def _summed(self, by_period: Floats) -> tuple[Floats, Floats]:
        """(a, b), such that the sum over the last t periods is a + b × t, in t's stage."""
        periods = self._schedule.periods[::-1, None]
        return np.cumsum(by_period * periods, axis=0) - by_period * periods.cumsum(
            axis=0
        ), by_period

    def __call__(self, time: Any, ability: Any) -> Outlook:
        self._schedule.checked_horizon(int(np.max(time, initial=0)))
        level, to_come = self._law.level_of(ability), np.maximum(time - 1, 0)
        stage = self._schedule.stages.by_time[np.asarray(to_come, dtype=np.int64)]
        last_level = len(self._law) - 1

        def total(table: tuple[Floats, Floats], column: Any) -> Any:
            return np.maximum(table[0][stage, column] + table[1][stage, column] * to_come, 0)

        def gap(edge: Any, reach: Any) -> Any:
            count, piece = edge + reach, 0 * level
            for power in reversed(range(last_level.bit_length())):  # a binary search
                further = np.minimum(piece + 2**power, last_level)
                piece = np.where(total(self._counts, further) < count, further, piece)
            own = total(self._intercepts, level) + self._slopes[level] * count
            of_piece = total(self._intercepts, piece) + self._slopes[piece] * count
            return np.maximum(own - of_piece, 0) / abs(reach)

        better, at_least = total(self._counts, level), total(self._counts, level + 1)
        sd_better = count_deviation(total(self._variances, level))
        sd_at_least = count_deviation(total(self._variances, level + 1))
        gaps_up = gap(better, -NEAR * sd_better), gap(better, -FAR * sd_better)
        gaps_down = gap(at_least, NEAR * sd_at_least), gap(at_least, FAR * sd_at_least)
        return Outlook(better, at_least, sd_better, sd_at_least, *gaps_up, *gaps_down)


def outlooks_of(law: Distribution, horizon: int) -> SteadyOutlooks | ScheduledOutlooks:
    """A function from the time remaining and the ability to their `Outlook`."""
    levels, schedule = finite_part(law, "the 'quantile' view"), schedule_part(law, horizon)
    return SteadyOutlooks(levels) if schedule is None else ScheduledOutlooks(levels, schedule)
