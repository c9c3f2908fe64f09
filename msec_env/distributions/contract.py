"""Which distributions are believed: our own kinds, as their tests know them.

Any other is dealt through its own `deal`, `own_horizon` and `shown_times` alone, and its claims
are checked before a result is called exact. That holds for a subclass of ours too, once it
overrides something that its parent's shortcuts or closed forms rest on.
"""

from collections.abc import Collection
from typing import TypeVar

from .base import Distribution

DistributionKind = TypeVar("DistributionKind", bound=type[Distribution])

TIMING = frozenset({"own_horizon", "shown_times", "most_candidates", "clock"})
DEALING = TIMING | {"deal", "deal_many", "stages", "deals_its_own_levels", "ending", "of_episode"}
_OF_NO_CONSEQUENCE = {"name", "describe", "to_json", "dealing_cost", "checked_horizon", "length"}
_ALL = {name for name in vars(Distribution) if not name.startswith("_")} - _OF_NO_CONSEQUENCE
_TESTED: set[type] = {Distribution}


def tested(kind: DistributionKind) -> DistributionKind:
    """Marks a kind whose shortcuts and closed forms are tested against its `deal`."""
    _TESTED.add(kind)
    return kind


def is_as_tested(law: Distribution, members: Collection[str] | None = None) -> bool:
    """Whether no untested code defines any of these members; by default, any that matters."""
    names = _ALL if members is None else members
    is_overridden = not _untested_members(type(law)).isdisjoint(names)
    is_patched = any(callable(vars(law)[name]) for name in vars(law).keys() & names)
    return not (is_overridden or is_patched)


def _untested_members(kind: type) -> set[str]:
    return {name for base in kind.__mro__ if base not in _TESTED for name in vars(base)}
