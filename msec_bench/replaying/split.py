"""Part real data into the earlier rows or groups, to fit on, and the later ones, to play."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from msec_env import InputError, Recorded
from msec_env.clock import checked_offsets
from msec_env.distributions.base import checked_abilities
from msec_env.distributions.recorded import checked_sequences
from msec_env.utils.arrays import Floats, Ints
from msec_env.utils.checks import argument, real_number, whole_number
from msec_env.utils.limits import MAX_BUDGET


@dataclass(frozen=True)
class Split:
    """Data without groups is one sequence on each side, and has no names.

    Attributes:
        fitting, played: the sequences on each side, in order.
        played_names: the names of the groups played.
        empty_groups: how many groups were left out for having no rows.
        fitting_offsets, played_offsets: on a clock, when each row of each group came.
        unit: what those count.
    """

    fitting: list[Floats]
    played: list[Floats]
    played_names: list[str]
    empty_groups: int = 0
    fitting_offsets: list[Floats] = field(default_factory=list)
    played_offsets: list[Floats] = field(default_factory=list)
    unit: str = ""

    @property
    def has_groups(self) -> bool:
        """Whether the data came in groups."""
        return bool(self.played_names)


def split(values: Any, fit_share: float, offsets: Any = None, unit: str = "") -> Split:
    """The earlier `fit_share` of the rows, or of the groups if `values` has any, and the rest."""
    if isinstance(values, Recorded) and values.clock is not None and offsets is None:
        offsets, unit = values.offsets, values.clock.unit
    groups = _groups_in(values)
    if groups is None:
        if offsets is not None:
            raise InputError("a clock needs groups: give values and offsets as lists of lists")
        rows = checked_abilities("values", values)
        fitted = fitted_count(fit_share, len(rows), "rows")
        return Split([rows[:fitted]], [rows[fitted:]], [])

    names = [name for name, rows in groups.items() if len(rows)]
    sequences = [groups[name] for name in names]
    timings = [] if offsets is None else _offsets_of_groups(offsets, groups)
    fitted = fitted_count(fit_share, len(names), "groups")
    return Split(
        fitting=sequences[:fitted],
        played=sequences[fitted:],
        played_names=names[fitted:],
        empty_groups=len(groups) - len(names),
        fitting_offsets=timings[:fitted],
        played_offsets=timings[fitted:],
        unit=unit,
    )


def played_rows(rows: Any, data: Split) -> list[Ints]:
    """The row numbers of each sequence played, from those of all the data."""
    groups = _groups_in(rows)
    numbers = np.concatenate(list(groups.values())) if groups else checked_abilities("rows", rows)
    lengths = [len(sequence) for sequence in data.fitting + data.played]
    if len(numbers) != sum(lengths):
        raise InputError(f"rows has {len(numbers):,} numbers for {sum(lengths):,} values")
    return np.split(numbers.astype(np.int64), np.cumsum(lengths)[:-1])[len(data.fitting) :]


def _offsets_of_groups(offsets: Any, groups: dict[str, Floats]) -> list[Floats]:
    """For each group that has rows, from a list in the groups' order or a mapping by name."""
    if isinstance(offsets, Mapping):
        by_name = {str(name): group for name, group in offsets.items()}
        lacking = [name for name in groups if name not in by_name]
        if lacking:
            raise InputError(
                f"offsets has nothing for group {lacking[0]!r}: read_column gives them with "
                "clock=True"
            )
        offsets = [by_name[name] for name in groups]
    return [group for group in checked_offsets(offsets, list(groups.values())) if len(group)]


def fitted_count(fit_share: float, count: int, unit: str, to_play: int = 1) -> int:
    """The earlier `fit_share` of `count` rows or groups (the `unit`), rounded down.

    It is refused unless there is at least one to fit on, and `to_play` are left.
    """
    fitted = math.floor(real_number("fit_share", fit_share, 0, 1) * count + 1e-9)
    if not 0 < fitted <= count - to_play:
        lacking = "play" if fitted else "fit on"
        raise InputError(
            f"{argument('fit_share')} {fit_share} of {count} {unit} leaves none to {lacking}"
        )
    return fitted


def check_one_budget(budget: int | None, budget_share: float | None) -> None:
    """Refuse both ways to give the budget, or neither."""
    if (budget is None) == (budget_share is None):
        raise InputError(f"give one of {argument('budget')} and {argument('budget_share')}")


def budget_for(size: Fraction | int, budget: int | None, budget_share: float | None) -> int:
    """`budget`; or else that share of `size`, with halves rounded up, and at least 1."""
    check_one_budget(budget, budget_share)
    if budget is not None:
        return whole_number("budget", budget, 0, MAX_BUDGET)
    share = Fraction(repr(real_number("budget_share", budget_share, 0, 1)))  # a half is a half
    return max(math.floor(share * size + Fraction(1, 2)), 1)


def _groups_in(values: Any) -> dict[str, Floats] | None:
    """The groups by name, if `values` is more than one sequence."""
    if isinstance(values, Mapping):
        return dict(zip(map(str, values), checked_sequences(values.values()), strict=True))
    if isinstance(values, Recorded):
        values = values.sequences
    is_nested = isinstance(values, list | tuple | np.ndarray) and np.ndim(values[:1]) > 1
    if not is_nested:
        return None
    return {str(number): rows for number, rows in enumerate(checked_sequences(values), 1)}
