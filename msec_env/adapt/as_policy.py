"""Tell what kind of thing a user's policy is, and adapt it. Nothing else decides that."""

import inspect
from collections.abc import Callable
from enum import Enum, auto
from typing import Any, Protocol

import numpy as np

from ..policy.base import CountPolicy, MemoryPolicy, Policy
from ..policy.calling import ADAPTER, SLIPS, called, check_order, is_our_code, takes_arguments
from ..problem import Problem, checked_problem
from ..utils.checks import InputError, brief
from .functions import OwnPredict, counts_parameter, function_policy
from .traits import AdaptedPolicy, AnyPolicy, is_unchanged
from .viewing import RememberingViewPolicy, ViewPolicy


class HasAcceptProbability(Protocol):
    """Any object that gives its chance of accepting as `Policy` does."""

    def accept_probability(self, *args: Any, **kwargs: Any) -> Any:
        """The chances, from arrays of time remaining, budget and ability."""


class HasPredict(Protocol):
    """Any object that acts as a Stable-Baselines3 model does."""

    def predict(self, *args: Any, **kwargs: Any) -> Any:
        """(actions, state), from observations."""


PolicyLike = AnyPolicy | AdaptedPolicy | HasAcceptProbability | HasPredict | Callable[..., Any]
"""All that users may pass as a policy."""


PolicyFactory = Callable[[Problem], PolicyLike]


class Kind(Enum):
    """The things that users pass where a policy goes."""

    POLICY = auto()
    """A `Policy` or a `MemoryPolicy` already."""
    CLASS = auto()
    HAS_ACCEPT_PROBABILITY = auto()
    MODEL = auto()
    """It has Stable-Baselines3's `predict`."""
    NETWORK = auto()
    """A torch or flax module of observations, which does not say what it sees."""
    STATE_FUNCTION = auto()
    """A function of (time remaining, budget, ability), and perhaps of the counts seen."""
    FACTORY = auto()
    """A function that makes a policy from the problem."""
    UNKNOWN = auto()


def kind_of(thing: object) -> Kind:
    """The first kind that fits, in the order of `Kind`."""
    if isinstance(thing, Policy | MemoryPolicy):
        return Kind.POLICY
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
    if takes_arguments(thing, 3) or takes_arguments(thing, 4) or counts_parameter(thing):
        return Kind.STATE_FUNCTION
    return Kind.FACTORY if may_be_factory else Kind.UNKNOWN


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


def adapt(policy: PolicyLike, problem: Problem) -> AdaptedPolicy:
    """The way in for every policy. One that is adapted to this problem already stays as it is."""
    if not isinstance(policy, AdaptedPolicy):
        return AdaptedPolicy(as_policy(policy, problem), problem)
    return policy if policy.problem == problem else adapt(policy.policy, problem)


def as_policy(policy: PolicyLike, problem: Problem) -> AnyPolicy:
    """`policy` as a `Policy` if it depends on the state alone, or else as a `MemoryPolicy`."""
    checked_problem(problem)
    given: Any = policy
    match kind_of(given):
        case Kind.POLICY:
            fitted = _fitted(given, problem)
            return fitted if is_unchanged(given) else _as_it_plays(fitted, problem)
        case Kind.HAS_ACCEPT_PROBABILITY:
            return function_policy(given.accept_probability, problem, agent=given)
        case Kind.MODEL:
            return _fitted(_model_policy(given, problem), problem)
        case Kind.STATE_FUNCTION:
            return function_policy(given, problem, agent=given)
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


def _model_policy(model: Any, problem: Problem) -> AnyPolicy:
    from .sb3_model import Model, model_policy

    return model_policy(Model(model, problem))


def has_own_predict(policy: AnyPolicy) -> bool:
    """Whether a policy of the state has a `predict` that may not follow its chances."""
    return isinstance(policy, Policy) and not is_our_code(policy.predict)


def _as_it_plays(policy: AnyPolicy, problem: Problem) -> AnyPolicy:
    """Itself, unless a `predict` of its own decides what it does."""
    if isinstance(policy, CountPolicy):
        check_order(policy.accept_probability_given)
    if not isinstance(policy, Policy):
        return policy
    check_order(policy.accept_probability)
    law = problem.distribution
    if not has_own_predict(policy) or not law.finite:  # elsewhere only a threshold is exact
        return policy
    first_state = np.array([problem.horizon, max(problem.budget, 1), law.marginal.highest])
    _, memory = called(policy.predict, first_state)
    return OwnPredict(policy, problem) if memory is None else _model_policy(policy, problem)


def _fitted(policy: AnyPolicy, problem: Problem) -> AnyPolicy:
    """A view may read the problem's distribution, and may remember the episode."""
    if isinstance(policy, RememberingViewPolicy) and policy.view.follows_each_episode:
        policy = policy.inner
    return policy.facing(problem).with_its_memory() if isinstance(policy, ViewPolicy) else policy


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
