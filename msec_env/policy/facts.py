"""What the maker of a baseline says about itself. Saying nothing is always safe."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from ..problem import Problem

Maker = TypeVar("Maker", bound=Callable[..., Any])


class Facts(NamedTuple):
    """How a backtest may use a class, or a function, that makes a policy from a problem."""

    serves_every_size: bool = False
    """Whether one that is made for the largest horizon and budget serves all smaller ones."""
    knows_the_clock: bool = False
    """Whether, on a clock, it is made from the recorded episodes, not their pooled values."""
    on_a_clock: Callable[[Problem], Any] | None = None
    """The maker that takes its place on a clock."""
    check_fitting: Callable[[Problem, int], object] | None = None
    """If it is trained from (problem, seed): what refuses at once all that the training would."""


def with_facts(**facts: Any) -> Callable[[Maker], Maker]:
    """Declares some `Facts` of a class or a function. A subclass does not inherit them."""

    def declare(maker: Maker) -> Maker:
        maker._facts = Facts(**facts)  # type: ignore[attr-defined]
        return maker

    return declare


def facts_of(maker: object) -> Facts:
    """Those that were declared of this very class or function."""
    facts = getattr(maker, "__dict__", {}).get("_facts")
    return facts if isinstance(facts, Facts) else Facts()
