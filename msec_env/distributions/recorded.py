"""Episodes that really happened."""

from collections.abc import Iterable, Sized
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..clock import Clock, checked_offsets
from ..draws import CANDIDATES, uniform
from ..utils.arrays import Array, Floats, Ints, standard_deviation
from ..utils.checks import InputError, brief, whole_number
from ..utils.limits import MAX_HORIZON, MAX_LEVELS
from .base import Distribution, checked_abilities, ranked, tested
from .finite import Finite


def checked_sequences(sequences: Any) -> list[Floats]:
    """Each as an array of abilities, which may be empty."""
    if isinstance(sequences, str) or not isinstance(sequences, Iterable):
        raise InputError(f"sequences must be a list of lists, got {brief(sequences)}")
    checked = []
    for number, sequence in enumerate(sequences, 1):
        is_empty = isinstance(sequence, Sized) and len(sequence) == 0
        checked.append(
            np.zeros(0) if is_empty else checked_abilities(f"sequence {number}", sequence)
        )
    return checked


@tested
class Recorded(Distribution):
    """Each episode is one of `sequences`, chosen at random, and has that one's length.

    Without offsets, a policy is told that length. `horizon` is then only a cap, by default the
    longest: a longer sequence plays its last candidates. With offsets, the episodes play on their
    `Clock`, whole: the time remaining is the clock's estimate, and `horizon` is its longest.

    Args:
        sequences: the abilities of each episode, in order. Empty ones drop.
        offsets: for each sequence, when its candidates came, less its deadline or start.
        unit: what the offsets count, such as "days".
        levels: baselines plan with the pooled values, in this many bins.
        name: what tables call it.

    Raises:
        InputError: if an ability is negative, all sequences are empty, or the offsets do not
            match them or run backwards.

    >>> Recorded([[80, 120], [95]], offsets=[[-9, -1], [-3]]).clock.time_shown(-9).item()
    2
    """

    length: int

    def __init__(
        self,
        sequences: Iterable[ArrayLike],
        *,
        offsets: Iterable[ArrayLike] | None = None,
        unit: str = "",
        levels: int | None = None,
        name: str | None = None,
    ) -> None:
        given = checked_sequences(sequences)
        self.sequences = [sequence for sequence in given if len(sequence)]
        if not self.sequences:
            raise InputError("sequences must hold at least one candidate")
        longest = max(map(len, self.sequences))
        self._longest = whole_number("the longest sequence", longest, 1, MAX_HORIZON)

        self.offsets: list[Floats] = []
        if offsets is not None:
            self.offsets = [group for group in checked_offsets(offsets, given) if len(group)]
            self.clock = Clock(self.offsets, unit)
        self.length = self._longest if self.clock is None else self.clock.longest

        self.name = name
        self._levels = MAX_LEVELS if levels is None else whole_number("levels", levels, 1)
        self._pooled = np.concatenate(self.sequences)
        self.mean = float(self._pooled.mean())
        self.std = standard_deviation(self._pooled)
        self.highest = float(self._pooled.max())
        self._dealt: dict[int, tuple[Floats, Array]] = {}
        self._shown: dict[int, Ints] = {}

    @cached_property
    def marginal(self) -> Finite:
        return Finite.from_samples(self._pooled, self._levels)

    def _chosen(self, key: int) -> int:
        return int(uniform(key, CANDIDATES) * len(self.sequences))

    def checked_horizon(self, horizon: int) -> int:
        if self.clock is not None and horizon != self.length:
            raise InputError(
                f"horizon is {horizon:,}, but episodes on a clock are played whole, and this "
                f"clock starts at {self.length:,}: leave the horizon and its range out"
            )
        return horizon

    def most_candidates(self, horizon: int) -> int:
        return horizon if self.clock is None else self._longest

    def own_horizon(self, key: int, horizon: int) -> int:
        return min(len(self.sequences[self._chosen(key)]), self.most_candidates(horizon))

    def shown_times(self, key: int, horizon: int) -> Ints | None:
        if self.clock is None:
            return None
        chosen = self._chosen(key)
        if chosen not in self._shown:
            self._shown[chosen] = np.append(self.clock.time_shown(self.offsets[chosen]), 0)
        return self._shown[chosen]

    def deal(self, key: int, horizon: int) -> tuple[Floats, Array]:
        chosen = self._chosen(key)
        if chosen not in self._dealt:
            self._dealt[chosen] = ranked(self.sequences[chosen])
        values, levels = self._dealt[chosen]
        return (values, levels) if horizon >= len(levels) else ranked(values[levels[-horizon:]])

    def offline(self, horizon: int, budget: int) -> tuple[float, float]:
        most = self.most_candidates(horizon)
        best = [np.sort(sequence[-most:])[::-1][:budget].sum() for sequence in self.sequences]
        return float(np.mean(best)), 0.0

    def rare_variance(self, share: float) -> float:
        return 0.0

    def to_json(self) -> dict[str, Any]:
        form: dict[str, Any] = {"sequences": [sequence.tolist() for sequence in self.sequences]}
        if self.clock is not None:
            form["offsets"] = [group.tolist() for group in self.offsets]
            form["unit"] = self.clock.unit
        return form

    def describe(self) -> str:
        text = f"{len(self.sequences):,} recorded episodes of up to {self._longest:,}"
        return text if self.clock is None else f"{text}, on their clock"

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Recorded)
            and list(map(len, self.sequences)) == list(map(len, other.sequences))
            and np.array_equal(self._pooled, other._pooled)
            and self.clock == other.clock
            and all(map(np.array_equal, self.offsets, other.offsets))
        )

    def __hash__(self) -> int:
        return hash((len(self.sequences), self.mean))
