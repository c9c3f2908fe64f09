"""Turn what users call a policy (a function, an SB3 model, any object) into a `Player`."""

from typing import Any

from .policy.answers import ADAPTER, SLIPS
from .policy.base import CountPolicy, Policy
from .policy.functions import CountFunction, function_policy
from .policy.kinds import Kind, Player, PolicyFactory, PolicyLike, kind_of, takes_arguments
from .policy.parameters import check_order
from .policy.viewing import RememberingViewPolicy, ViewPolicy
from .problem import Problem, checked_problem
from .utils.checks import InputError, brief


def as_policy(policy: PolicyLike, problem: Problem) -> Player:
    """`policy` as a `Policy` if it depends on the state alone, or else as a `MemoryPolicy`."""
    checked_problem(problem)
    given: Any = policy
    match kind_of(given):
        case Kind.PLAYER:
            _check_its_parameters(given)
            return _fitted(given, problem)
        case Kind.HAS_ACCEPT_PROBABILITY:
            return function_policy(given.accept_probability, problem)
        case Kind.MODEL:
            from .sb3.model import Model, model_policy

            return _fitted(model_policy(Model(given, problem)), problem)
        case Kind.STATE_FUNCTION:
            return function_policy(given, problem)
        case Kind.COUNT_FUNCTION:
            check_order(given)
            return CountFunction(given, problem)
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


def _check_its_parameters(player: Player) -> None:
    if isinstance(player, Policy):
        check_order(player.accept_probability)
    elif isinstance(player, CountPolicy):
        check_order(player.accept_probability_given)


def _fitted(player: Player, problem: Problem) -> Player:
    """A view may read the problem's distribution, and may remember the episode."""
    if isinstance(player, RememberingViewPolicy) and player.view.follows_each_episode:
        player = player.inner
    return player.facing(problem).with_its_memory() if isinstance(player, ViewPolicy) else player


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
