"""What kind of policy a thing is. Nothing else decides that."""

import inspect
from collections.abc import Callable
from enum import Enum, auto
from typing import Any, Protocol

from ..problem import Problem
from .base import MemoryPolicy, Policy


class HasAcceptProbability(Protocol):
    """Any object that gives its chance of accepting as `Policy` does."""

    def accept_probability(self, *args: Any, **kwargs: Any) -> Any:
        """The chances, from arrays of time remaining, budget and ability."""


class HasPredict(Protocol):
    """Any object that acts as a Stable-Baselines3 model does."""

    def predict(self, *args: Any, **kwargs: Any) -> Any:
        """(actions, state), from observations."""


Player = Policy | MemoryPolicy
"""A policy in one of the two forms that the rest of the package works with."""

PolicyLike = Player | HasAcceptProbability | HasPredict | Callable[..., Any]
"""All that users may pass as a policy."""

PolicyFactory = Callable[[Problem], PolicyLike]


class Kind(Enum):
    """The things that users pass where a policy goes."""

    PLAYER = auto()
    """A `Policy` or a `MemoryPolicy` already."""
    CLASS = auto()
    HAS_ACCEPT_PROBABILITY = auto()
    MODEL = auto()
    """It has Stable-Baselines3's `predict`."""
    NETWORK = auto()
    """A torch or flax module of observations, which does not say what it sees."""
    STATE_FUNCTION = auto()
    """A function of (time remaining, budget, ability)."""
    COUNT_FUNCTION = auto()
    """A function of those and the counts seen."""
    FACTORY = auto()
    """A function that makes a policy from the problem."""
    UNKNOWN = auto()


def kind_of(thing: object) -> Kind:
    """The first kind that fits, in the order of `Kind`."""
    if isinstance(thing, Policy | MemoryPolicy):
        return Kind.PLAYER
    if isinstance(thing, type):
        return Kind.CLASS
    if hasattr(thing, "accept_probability"):
        return Kind.HAS_ACCEPT_PROBABILITY
    if hasattr(thing, "predict"):
        return Kind.MODEL
    if _is_network(thing):
        return Kind.NETWORK
    if not callable(thing):
        return Kind.UNKNOWN
    may_be_factory = takes_arguments(thing, 1)
    # A factory with optional arguments could be called with three, so its first name decides.
    if may_be_factory and _first_parameter(thing) == "problem":
        return Kind.FACTORY
    if takes_arguments(thing, 3):
        return Kind.STATE_FUNCTION
    if takes_arguments(thing, 4):
        return Kind.COUNT_FUNCTION
    return Kind.FACTORY if may_be_factory else Kind.UNKNOWN


def takes_arguments(function: Callable[..., Any], count: int) -> bool:
    """Whether `function` can be called with this many positional arguments."""
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # compiled callables often have no signature
        pass
    return True


def _first_parameter(function: Callable[..., Any]) -> str | None:
    try:
        return next(iter(inspect.signature(function).parameters), None)
    except ValueError:
        return None


def _is_network(thing: Any) -> bool:
    """Whether this is a flax or torch module, unless it takes (time, budget, ability)."""
    if hasattr(thing, "init") and hasattr(thing, "apply"):
        return True
    if not (hasattr(thing, "forward") and hasattr(thing, "parameters")):
        return False
    return takes_arguments(thing.forward, 2) or not takes_arguments(thing.forward, 3)
