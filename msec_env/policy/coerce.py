"""Turn what users call a policy (a function, an SB3 model, any object) into a `Policy`."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints
from ..checks import InputError, NotExactError, brief
from ..problem import Problem, checked_problem
from ..sb3.model import Model, model_policy
from ..views import View
from .answers import ADAPTER, in_floats
from .base import CountPolicy, MemoryPolicy, Policy
from .rule import RulePolicy
from .threshold import ThresholdPolicy
from .viewing import RememberingViewPolicy, ViewPolicy

PolicyLike = Policy | MemoryPolicy | Callable[[Ints, Ints, Floats], ArrayLike] | Any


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


def as_policy(policy: PolicyLike, problem: Problem) -> Policy | MemoryPolicy:
    """`policy` as a `Policy` if it depends on the state alone, or else as a `MemoryPolicy`."""
    checked_problem(problem)
    if isinstance(policy, ViewPolicy) and policy.view.remembers:
        return RememberingViewPolicy(policy)
    if isinstance(policy, Policy | MemoryPolicy):
        return policy
    if inspect.isclass(policy):
        raise InputError(f"policy is a class: pass an instance, as in {policy.__name__}(problem)")
    if hasattr(policy, "accept_probability"):
        return _Function(policy.accept_probability)
    if hasattr(policy, "predict"):
        return as_policy(model_policy(Model(policy, problem)), problem)
    if is_network(policy):
        raise InputError(
            f"policy is a network of observations ({type(policy).__name__}). Say what it sees and "
            f"what it returns: {ADAPTER}"
        )
    if callable(policy) and takes_arguments(policy, 3):
        return _Function(policy)
    if callable(policy) and takes_arguments(policy, 4):
        return _CountFunction(policy, problem)
    raise InputError(
        "policy must be a function of (time_remaining, budget, ability), or have "
        f"accept_probability or predict, got {brief(policy)}. For a function of observations, "
        f"use {ADAPTER}"
    )


def is_network(policy: Any) -> bool:
    """Whether this is a torch or flax module, unless it takes (time, budget, ability)."""
    if hasattr(policy, "init") and hasattr(policy, "apply"):
        return True
    if not (hasattr(policy, "forward") and hasattr(policy, "parameters")):
        return False
    return takes_arguments(policy.forward, 2) or not takes_arguments(policy.forward, 3)


def takes_arguments(function: Callable[..., Any], count: int) -> bool:
    """Whether `function` can be called with this many positional arguments."""
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # compiled callables often have no signature
        pass
    return True


def markov_policy(policy: PolicyLike, problem: Problem) -> Policy:
    """`policy` as a `Policy`, for work that cannot follow a memory."""
    adapted = as_policy(policy, problem)
    if isinstance(adapted, MemoryPolicy):
        raise NotExactError(
            f"policy {type(policy).__name__} has memory, or no accept_probability to show that it "
            "has none, and exact results need a policy of (time, budget, ability) alone: "
            "use simulate"
        )
    return adapted


def as_rule(policy: Policy | MemoryPolicy, problem: Problem) -> RulePolicy | None:
    """The policy, if its ramps or thresholds are the whole truth about it on this problem."""
    if isinstance(policy, RulePolicy) and policy.follows_its_rule:
        law = problem.distribution
        if policy.continuous or (
            law.finite and np.array_equal(policy.levels.values, law.marginal.values)
        ):
            return policy
    return None


def threshold_of(policy: Policy | MemoryPolicy, problem: Problem) -> Callable[..., Any] | None:
    """The function of (time remaining, budget) that the policy accepts above, if it has one."""
    if isinstance(policy, ThresholdPolicy):
        method = getattr(policy.accept_probability, "__func__", None)
        return policy.threshold if method is ThresholdPolicy.accept_probability else None
    rule = as_rule(policy, problem)
    return rule.threshold if rule is not None and rule.continuous else None


def view_shown(policy: Policy | MemoryPolicy) -> str | None:
    """The observation view that a network or a model is scored on; None for a rule."""
    if hasattr(policy, "describe_view"):
        return str(policy.describe_view())
    view = getattr(policy, "view", None)
    return view.name if isinstance(view, View) else None
