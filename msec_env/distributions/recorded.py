"""Episodes that really happened."""

from collections.abc import Iterable, Sized
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, Floats
from ..checks import InputError, brief, whole_number
from ..draws import CANDIDATES, uniform
from ..limits import MAX_HORIZON, MAX_LEVELS
from .base import Distribution, checked_abilities, ranked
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


class Recorded(Distribution):
    """Each episode is one of `sequences`, chosen at random, and has that one's length.

    `horizon` is only a cap, by default the longest: a longer sequence plays its last candidates.
    Empty sequences drop. Baselines plan with the pooled values, in `levels` bins if that is given.
    """

    length: int

    def __init__(
        self, sequences: Iterable[ArrayLike], *, levels: int | None = None, name: str | None = None
    ) -> None:
        self.sequences = [sequence for sequence in checked_sequences(sequences) if len(sequence)]
        if not self.sequences:
            raise InputError("sequences must hold at least one candidate")
        longest = max(map(len, self.sequences))
        self.length = whole_number("the longest sequence", longest, 1, MAX_HORIZON)
        self.name = name
        self._levels = MAX_LEVELS if levels is None else whole_number("levels", levels, 1)
        self._pooled = np.concatenate(self.sequences)
        self.mean = float(self._pooled.mean())
        self.std = float(self._pooled.std())
        self.highest = float(self._pooled.max())
        self._dealt: dict[int, tuple[Floats, Array]] = {}

    @cached_property
    def marginal(self) -> Finite:
        return Finite.from_samples(self._pooled, self._levels)

    def _chosen(self, key: int) -> int:
        return int(uniform(key, CANDIDATES) * len(self.sequences))

    def own_horizon(self, key: int, horizon: int) -> int:
        return min(len(self.sequences[self._chosen(key)]), horizon)

    def deal(self, key: int, horizon: int) -> tuple[Floats, Array]:
        chosen = self._chosen(key)
        if chosen not in self._dealt:
            self._dealt[chosen] = ranked(self.sequences[chosen])
        values, levels = self._dealt[chosen]
        return (values, levels) if horizon >= len(levels) else ranked(values[levels[-horizon:]])

    def offline(self, horizon: int, budget: int) -> tuple[float, float]:
        best = [np.sort(sequence[-horizon:])[::-1][:budget].sum() for sequence in self.sequences]
        return float(np.mean(best)), 0.0

    def rare_variance(self, share: float) -> float:
        return 0.0

    def to_json(self) -> dict[str, Any]:
        return {"sequences": [sequence.tolist() for sequence in self.sequences]}

    def describe(self) -> str:
        return f"{len(self.sequences):,} recorded episodes of up to {self.length:,}"

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Recorded)
            and list(map(len, self.sequences)) == list(map(len, other.sequences))
            and np.array_equal(self._pooled, other._pooled)
        )

    def __hash__(self) -> int:
        return hash((len(self.sequences), self.mean))
