"""The one way to an episode's candidates and times, for every env and every simulation."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ..layouts import Stages
from ..utils.arrays import Array, Floats, Ints
from ..utils.checks import InputError, brief
from .base import DEALING, TIMING, Distribution, checked_abilities, is_as_tested, ranked
from .parts import checked_marginal
from .recorded import Recorded


class Candidates(NamedTuple):
    """Candidate i has ability values[levels[i]]; values go best first."""

    values: Floats
    levels: Array
    times: Ints | None = None
    """The time shown at each candidate, and after the last; None where that is the truth."""


class Dealer:
    """Deals from one distribution. `candidates` defines an episode, and shortcuts must equal it.

    Attributes:
        stages: the probabilities by time, if kernels may draw the candidates from them.
        deals_in_bulk: whether `deal_many` may stand in, with each episode as long as was asked.
        deals_levels_in_bulk: whether one of those two gives whole episodes in `marginal`'s levels.
        has_its_own_timing: whether untested code decides an episode's length or the times shown.
        may_hide_the_time: whether the time shown can differ from the number of candidates left.
    """

    def __init__(self, law: Distribution) -> None:
        self.law = law
        self._is_believed = is_as_tested(law, DEALING)
        self.has_its_own_timing = not is_as_tested(law, TIMING)
        is_timed = law.ending is not None or law.clock is not None
        self.may_hide_the_time = is_timed or self.has_its_own_timing
        self.stages: Stages | None = law.stages if self._is_believed else None
        self.deals_in_bulk = self._is_believed and not is_timed and not isinstance(law, Recorded)
        self.deals_levels_in_bulk = self._is_believed and law.deals_its_own_levels

    def candidates(self, key: int, horizon: int) -> Candidates:
        """The episode with this key, where `horizon` was asked for."""
        count = self.law.own_horizon(key, horizon)
        if self._is_believed:
            return Candidates(*self.law.deal(key, count), self.law.shown_times(key, horizon))
        if not isinstance(count, int | np.integer) or count < 1:
            raise self.fault(
                "own_horizon", f"must give a whole number from 1 up, got {brief(count)}"
            )
        abilities = self.abilities_in(self.law.deal(key, int(count)))
        return Candidates(*self._as_levels(abilities), self._times(key, horizon, len(abilities)))

    def times_of_given(
        self, key: int, horizon: int, count: int, offsets: Any = None
    ) -> Ints | None:
        """The times to show for `count` candidates that the user chose for this episode."""
        law = self.law
        if law.clock is not None:
            if offsets is None:
                raise InputError(
                    "on a clock, abilities do not say when they came: use play_sequences, with "
                    "times=[clock.time_shown(offsets), ...]"
                )
            return np.append(law.clock.time_shown(offsets), 0)
        if self.has_its_own_timing:
            return self._times(key, count, count)
        return None if law.ending is None else horizon - np.arange(count + 1)

    def fault(self, member: str, what: str) -> InputError:
        """The error for a method or a flag of the distribution that breaks the contract."""
        return _fault(self.law, member, what)

    def abilities_in(self, dealt: Any) -> Floats:
        """The candidates in order, from what untested code has dealt."""
        try:
            values, levels = map(np.asarray, dealt)
            if levels.dtype.kind not in "iu" or levels.min() < 0:
                raise IndexError
            return checked_abilities("its values", values[levels])
        except InputError as error:
            raise self.fault("deal", f"is at fault: {error}") from None
        except (TypeError, ValueError, IndexError):
            what = "must give (values, levels), with a level of its values for each candidate"
            raise self.fault("deal", f"{what}, got {brief(dealt)}") from None

    def _as_levels(self, abilities: Floats) -> tuple[Floats, Array]:
        if not self.law.finite:
            return ranked(abilities)
        marginal = checked_marginal(self.law)
        levels = marginal.level_of(abilities)
        strangers = abilities[~np.isclose(marginal.values[levels], abilities, 1e-12, 0)]
        if len(strangers):
            raise self.fault(
                "deal",
                f"gave {strangers[0]}, which is no value of its marginal, yet finite is True",
            )
        return marginal.values, levels

    def _times(self, key: int, horizon: int, count: int) -> Ints | None:
        shown = self.law.shown_times(key, horizon)
        if shown is None:
            return None
        times = np.asarray(shown)
        are_whole = times.dtype.kind in "iuf" and (times % 1 == 0).all() and (times >= 0).all()
        if times.shape != (count + 1,) or not are_whole or times.max() >= 2**31:
            raise self.fault(
                "shown_times",
                f"must give {count + 1:,} whole numbers from 0 up, one for each of the episode's "
                f"candidates and one for after the last, got {brief(times.tolist())}",
            )
        return times.astype(np.int64)


def check_attributes(law: Distribution) -> None:
    """Refuse a kind that lacks what every caller needs, or whose flags contradict each other."""
    for name in ("mean", "std", "highest"):
        number = getattr(law, name, None)
        if not isinstance(number, Real) or not float(number) >= 0:
            raise _fault(law, name, f"must be a number from 0 up, got {brief(number)}")
    if law.finite or law.marginal is not None:
        checked_marginal(law)
    if law.finite and law.continuous:
        raise _fault(law, "continuous", "and finite cannot both be True")
    if law.hidden and not law.finite:
        raise _fault(law, "hidden", "is True, which needs finite = True and a marginal")


def _fault(law: Distribution, member: str, what: str) -> InputError:
    return InputError(f"{type(law).__name__}.{member} {what}")
