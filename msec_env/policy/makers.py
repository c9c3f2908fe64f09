"""Tell a policy from a class or a function that makes one for a problem."""

import inspect
from collections.abc import Callable
from typing import Any

from ..checks import InputError
from ..problem import Problem
from .answers import ADAPTER, SLIPS
from .coerce import PolicyLike, is_network, takes_arguments

PolicyFactory = Callable[[Problem], PolicyLike]


def _asks_for_a_problem(function: Callable[..., Any]) -> bool:
    """A maker with optional arguments could be called with three, like a policy."""
    try:
        return list(inspect.signature(function).parameters)[:1] == ["problem"]
    except ValueError:
        return False


def policy_for(policy: PolicyLike | PolicyFactory, problem: Problem) -> PolicyLike:
    """The policy itself, or what a class or a function of one argument makes for `problem`."""
    given: Any = policy
    is_policy = not isinstance(given, type) and (
        hasattr(given, "accept_probability")
        or hasattr(given, "predict")
        or not callable(given)
        or (
            any(takes_arguments(given, count) for count in (3, 4))
            and not _asks_for_a_problem(given)
        )
        or is_network(given)
    )
    if is_policy or not takes_arguments(given, 1):
        return given
    try:
        return given(problem)
    except InputError:
        raise
    except SLIPS as error:
        raise InputError(
            "a function of one argument is given the Problem, to make a policy of it, but this "
            f"raised {type(error).__name__}: {error}. For a function of observations, use {ADAPTER}"
        ) from error
