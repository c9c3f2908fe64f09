"""Part real data into the earlier rows or groups, to fit on, and the later ones, to play."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from msec_env import InputError, Recorded
from msec_env.arrays import Floats
from msec_env.checks import argument, real_number, whole_number
from msec_env.distributions.base import checked_abilities
from msec_env.distributions.recorded import checked_sequences
from msec_env.limits import MAX_BUDGET


@dataclass(frozen=True)
class Split:
    """Data without groups is one sequence on each side, and has no names.

    Attributes:
        fitting, played: the sequences on each side, in order.
        played_names: the names of the groups played.
        empty_groups: how many groups were left out for having no rows.
    """

    fitting: list[Floats]
    played: list[Floats]
    played_names: list[str]
    empty_groups: int = 0

    @property
    def has_groups(self) -> bool:
        """Whether the data came in groups."""
        return bool(self.played_names)


def split(values: Any, fit_share: float) -> Split:
    """The earlier `fit_share` of the rows, or of the groups if `values` has any, and the rest."""
    groups = _groups_in(values)
    if groups is None:
        rows = checked_abilities("values", values)
        fitted = fitted_count(fit_share, len(rows), "rows")
        return Split([rows[:fitted]], [rows[fitted:]], [])
    names = [name for name, rows in groups.items() if len(rows)]
    sequences = [groups[name] for name in names]
    fitted = fitted_count(fit_share, len(names), "groups")
    return Split(sequences[:fitted], sequences[fitted:], names[fitted:], len(groups) - len(names))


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
