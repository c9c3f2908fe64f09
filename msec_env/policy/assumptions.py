"""What a score rests on that could not be tried. It goes into the result's note."""

from abc import ABC, abstractmethod
from enum import Enum, auto
from typing import NamedTuple


class AssumptionWarning(UserWarning):
    """A score rests on an assumption about how the agent is run, and there are signs against it."""


class Doubt(Enum):
    """When an assumption is also given as a warning."""

    NEVER = auto()
    IF_CONSTANT = auto()
    """If the policy gives one answer everywhere, as most do that are shown the wrong thing."""
    ALWAYS = auto()


class Assumption(NamedTuple):
    """One thing taken on trust, and the way to check it."""

    text: str
    """The end of a sentence that begins with the policy's name."""
    doubt: Doubt = Doubt.NEVER


class MakesAssumptions(ABC):
    """An adapter that has to assume something of how its agent is run."""

    @abstractmethod
    def list_assumptions(self) -> list[Assumption]:
        """All that it assumes."""


def assumptions_of(player: object) -> list[Assumption]:
    """What any policy assumes: nothing, unless it is such an adapter."""
    return player.list_assumptions() if isinstance(player, MakesAssumptions) else []
