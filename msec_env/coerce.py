"""Turn what users call a policy (a function, an SB3 model, any object) into a `Player`."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from ..arrays import Floats, Ints
from ..checks import InputError, brief
from ..problem import Problem, checked_problem
from ..sb3.model import Model, model_policy
from .answers import ADAPTER, SLIPS, in_floats
from .base import CountPolicy, Policy
from .kinds import Kind, Player, PolicyFactory, PolicyLike, kind_of, takes_arguments
from .viewing import RememberingViewPolicy, ViewPolicy


class _Function(Policy):
    """An array function of (time remaining, budget, ability)."""

    borrowed = True

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__()
        self.function = in_floats(function)

    def accept_probability(
        self, time_remaining: ArrayLike, budget: ArrayLike, ability: ArrayLike
    ) -> Any:
        return self.function(time_remaining, budget, ability)


class _CountFunction(CountPolicy):
    """An array function of (time remaining, budget, ability, counts)."""

    borrowed = True

    def __init__(self, function: Callable[..., Any], problem: Problem) -> None:
        super().__init__(problem)
        self.function = function

    def accept_probability_given(
        self, time_remaining: Ints, budget: Ints, ability: Floats, counts: Ints
    ) -> Any:
        return self.function(time_remaining, budget, ability, counts)


def as_policy(policy: PolicyLike, problem: Problem) -> Player:
    """`policy` as a `Policy` if it depends on the state alone, or else as a `MemoryPolicy`."""
    checked_problem(problem)
    given: Any = policy
    match kind_of(given):
        case Kind.PLAYER:
            return _with_its_memory(given)
        case Kind.HAS_ACCEPT_PROBABILITY:
            return _Function(given.accept_probability)
        case Kind.MODEL:
            return _with_its_memory(model_policy(Model(given, problem)))
        case Kind.STATE_FUNCTION:
            return _Function(given)
        case Kind.COUNT_FUNCTION:
            return _CountFunction(given, problem)
        case Kind.CLASS:
            raise InputError(
                f"policy is a class: pass an instance, as in {given.__name__}(problem)"
            )
        case Kind.NETWORK:
            raise InputError(
                f"policy is a network of observations ({type(given).__name__}). Say what it sees "
                f"and what it returns: {ADAPTER}"
            )
        case Kind.FACTORY | Kind.UNKNOWN:
            raise InputError(
                "policy must be a function of (time_remaining, budget, ability), or have "
                f"accept_probability or predict, got {brief(given)}. For a function of "
                f"observations, use {ADAPTER}"
            )


def _with_its_memory(player: Player) -> Player:
    """A function of a view that remembers is a policy with memory."""
    if isinstance(player, ViewPolicy) and player.view.remembers:
        return RememberingViewPolicy(player)
    return player


def policy_for(policy: PolicyLike | PolicyFactory, problem: Problem) -> PolicyLike:
    """The policy itself, or what a class or a factory makes for `problem`."""
    maker: Any = policy
    if kind_of(maker) not in (Kind.CLASS, Kind.FACTORY):
        return policy
    made: PolicyLike
    try:
        if takes_arguments(maker, 1):
            made = maker(problem)
        else:
            made = maker() if takes_arguments(maker, 0) else policy
    except InputError:
        raise
    except SLIPS as error:
        raise InputError(
            "a function of one argument is given the Problem, to make a policy of it, but this "
            f"raised {type(error).__name__}: {error}. For a function of observations, use {ADAPTER}"
        ) from error
    return made
