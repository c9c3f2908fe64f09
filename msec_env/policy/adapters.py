"""Turn what users call a policy (a function, an SB3 model, any object) into a `Policy`."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, Bools, Floats, Ints
from ..checks import InputError, NotExactError, brief
from ..problem import Problem, checked_problem
from ..views import View
from .base import MemoryPolicy, Policy
from .rule import RulePolicy
from .threshold import ThresholdPolicy

PolicyLike = Policy | MemoryPolicy | Callable[[Ints, Ints, Floats], ArrayLike] | Any


class _Function(Policy):
    """An array function of (time remaining, budget, ability)."""

    def __init__(self, function: Callable[..., Any], cost: float = Policy.cost) -> None:
        super().__init__()
        self.function, self.cost = function, cost

    def accept_probability(
        self, time_remaining: ArrayLike, budget: ArrayLike, ability: ArrayLike
    ) -> Any:
        try:
            return self.function(time_remaining, budget, ability)
        except ValueError as error:
            if "truth value of an array" not in str(error):
                raise
            raise InputError(
                "policy is called with arrays of states: write & and | for 'and' and 'or', "
                "and np.where for 'if', or wrap it in np.vectorize"
            ) from error


def as_trained(model: Any, observations: Array) -> Any:
    """Observations as an SB3 model saw them: through its VecNormalize, if it has one."""
    normalizer = getattr(model, "get_vec_normalize_env", lambda: None)()
    return observations if normalizer is None else normalizer.normalize_obs(observations)


class _Predictor(MemoryPolicy):
    """Someone else's object with SB3's `predict`."""

    def __init__(self, model: Any, view: View) -> None:
        self.model, self.view = model, view

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Bools | None = None,
        deterministic: bool = False,
    ) -> Any:
        inputs = as_trained(self.model, np.asarray(observation))
        return self.model.predict(
            inputs, state=state, episode_start=episode_start, deterministic=deterministic
        )


def _from_predictor(model: Any, problem: Problem) -> Policy | MemoryPolicy:
    space = getattr(model, "observation_space", None)
    view = View.of(problem) if space is None else View.matching(space, problem)
    predictor = _Predictor(model, view)
    # Without a space it is no SB3 model, and nothing says that it neither samples nor remembers.
    if space is None or view.counted:
        return predictor
    if predictor.predict(np.zeros((1, 3), view.dtype), deterministic=True)[1] is not None:
        return predictor

    def actions(*state: Array) -> Any:
        observations = view.observe(np.stack(state, axis=-1, dtype=np.float64))
        return predictor.predict(observations, deterministic=True)[0]

    return _Function(actions, cost=50.0)


def as_policy(policy: PolicyLike, problem: Problem) -> Policy | MemoryPolicy:
    """`policy` as a `Policy` if it depends on the state alone, or else as a `MemoryPolicy`."""
    checked_problem(problem)
    if isinstance(policy, Policy | MemoryPolicy):
        return policy
    if inspect.isclass(policy):
        raise InputError(f"policy is a class: pass an instance, as in {policy.__name__}(problem)")
    if hasattr(policy, "accept_probability"):
        return _Function(policy.accept_probability)
    if hasattr(policy, "predict"):
        return _from_predictor(policy, problem)
    if callable(policy) and takes_arguments(policy, 3):
        return _Function(policy)
    raise InputError(
        "policy must be a function of (time_remaining, budget, ability), or have "
        f"accept_probability or predict, got {brief(policy)}"
    )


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
        overridden = type(policy).accept_probability is not ThresholdPolicy.accept_probability
        return None if overridden else policy.threshold
    rule = as_rule(policy, problem)
    return rule.threshold if rule is not None and rule.continuous else None
