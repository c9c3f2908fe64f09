"""The real clock: what a request's place in time says about the requests still to come."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .utils.arrays import Array, Floats, Ints
from .utils.checks import InputError, brief


class Clock:
    """The booking curve of some past groups, which turns an offset into a time remaining.

    A request's offset is when it came, less its group's deadline or start. D is the number of
    past requests with a later offset, plus half of those with an equal one, for each past group.
    The time shown is 1 + D, rounded with halves up.

    Args:
        offsets: for each past group, the offsets of its requests.
        unit: what the offsets count, such as "days"; empty if that is not known.

    Attributes:
        offsets: the distinct offsets, rising.
        counts: how many past requests had each.
        groups: the number of past groups.

    Raises:
        InputError: if there is no request, or an offset is not a finite number.

    >>> clock = Clock([[-9, -2, -2, 0], [-5, 0]], unit="days")
    >>> clock.time_shown([-30, -2, 0]).tolist()
    [4, 3, 2]
    """

    def __init__(self, offsets: Iterable[ArrayLike], unit: str = "") -> None:
        by_group = [group for group in checked_offsets(offsets) if len(group)]
        if not by_group:
            raise InputError("offsets must hold at least one request")
        if not isinstance(unit, str):
            raise InputError(f"unit must be a word such as 'days', got {brief(unit)}")
        self.unit = unit
        self.groups = len(by_group)
        self.offsets, self.counts = np.unique(np.concatenate(by_group), return_counts=True)
        self._from_each_on = np.append(np.cumsum(self.counts[::-1])[::-1], 0)

    @property
    def mean_size(self) -> Fraction:
        """The past groups' mean number of requests."""
        return Fraction(int(self._from_each_on[0]), self.groups)

    @property
    def longest(self) -> int:
        """The time shown before any past request had come, which no other exceeds."""
        return int(self._rounded(2 * self._from_each_on[0]))

    def still_to_come(self, offset: ArrayLike) -> Floats:
        """D for each offset: the requests that a group expects after it."""
        return np.asarray(self._half_requests(offset) / (2 * self.groups))

    def time_shown(self, offset: ArrayLike) -> Ints:
        """The time remaining that a policy is shown at each offset."""
        return self._rounded(self._half_requests(offset))

    def _half_requests(self, offset: ArrayLike) -> Ints:
        """The later requests twice and the equal ones once, so that rounding is exact."""
        offset = _finite_numbers("offset", offset)
        equal_or_later = self._from_each_on[self.offsets.searchsorted(offset, side="left")]
        later = self._from_each_on[self.offsets.searchsorted(offset, side="right")]
        return np.asarray(equal_or_later + later)

    def _rounded(self, half_requests: Array) -> Ints:
        return np.asarray((half_requests + 3 * self.groups) // (2 * self.groups), dtype=np.int64)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Clock)
            and (self.groups, self.unit) == (other.groups, other.unit)
            and np.array_equal(self.offsets, other.offsets)
            and np.array_equal(self.counts, other.counts)
        )

    def __hash__(self) -> int:
        return hash((self.groups, self.offsets.tobytes()))

    def __repr__(self) -> str:
        span = f"{self.offsets[0]:g} to {self.offsets[-1]:g} {self.unit}".rstrip()
        return f"<Clock: {self.groups:,} groups, with offsets from {span}>"


def checked_offsets(offsets: Any, sequences: Sequence[Floats] | None = None) -> list[Floats]:
    """A vector for each group. Given its `sequences`, each must fit one, in order of arrival."""
    if isinstance(offsets, str) or not isinstance(offsets, Iterable):
        raise InputError(f"offsets must be a list of lists, got {brief(offsets)}")
    checked = []
    for number, given in enumerate(offsets, 1):
        group = _finite_numbers(f"the offsets of group {number}", given)
        if group.ndim != 1:
            raise InputError(f"offsets must be a list of lists, but it holds {brief(given)}")
        checked.append(group)
    if sequences is not None:
        _check_fit(checked, sequences)
    return checked


def _check_fit(offsets: list[Floats], sequences: Sequence[Floats]) -> None:
    if len(offsets) != len(sequences):
        raise InputError(f"there are offsets for {len(offsets)} groups, not {len(sequences)}")
    for number, (group, sequence) in enumerate(zip(offsets, sequences, strict=True), 1):
        if len(group) != len(sequence):
            raise InputError(f"group {number} has {len(sequence)} values, but {len(group)} offsets")
        if (np.diff(group) < 0).any():
            raise InputError(
                f"the offsets of group {number} fall, but they must go in order of arrival: "
                "7 days before a deadline is the offset -7"
            )


def _finite_numbers(name: str, given: Any) -> Floats:
    try:
        if np.asarray(given).dtype.kind in "mMUS":  # these would turn into numbers of some unit
            raise TypeError
        numbers = np.array(given, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be in numbers, got {brief(given)}") from None
    if not np.isfinite(numbers).all():
        raise InputError(f"{name} must be finite, and not NaN or missing")
    return numbers + 0.0  # turns -0.0 into 0.0
