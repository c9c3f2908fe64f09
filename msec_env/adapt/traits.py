"""What is known of a policy on a problem. It is found once, and everything else asks here."""

import copy
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from enum import Enum, auto
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar, cast

import gymnasium as gym
import numpy as np

from ..distributions.finite import Finite
from ..policy.base import CountPolicy, MemoryPolicy, Policy
from ..policy.calling import (
    AnyStates,
    asked,
    called,
    checked_probabilities,
    is_our_code,
    takes_arguments,
)
from ..policy.notes import Adapter
from ..policy.rule import RulePolicy
from ..policy.threshold import ThresholdPolicy, as_any_states
from ..problem import Problem
from ..utils.arrays import Array, Bools, Floats, Ints
from ..utils.random_state import own_random_state
from ..utils.threads import one_blas_thread
from ..views.view import View
from .functions import CountFunction, StateFunction
from .guard import running_user_code
from .perceptron import Perceptron
from .viewing import RememberingViewPolicy, ViewPolicy

AnyPolicy = Policy | MemoryPolicy
"""A policy in one of the two forms that the rest of the package works with."""
Deciding = TypeVar("Deciding", bound=AnyPolicy)


class Behaviour(Enum):
    """What a policy's answers depend on, beside the state."""

    STEADY = auto()
    """Nothing."""
    REMEMBERS = auto()
    """The states that came before."""
    TOSSES_COINS = auto()
    READS_ITS_BATCH = auto()


class AdaptedPolicy:
    """A policy, a problem, and the policy's traits there. `adapt` makes one.

    A trait is None where the policy lacks it, or cannot be believed to have it.

    Attributes:
        decider: the policy; or the one inside it, if only its view remembers.
        is_ours: whether all the code that decides is this project's, so that it needs no checks.
        behaviour: what the probe or an audit found, once one has run.
    """

    def __init__(self, policy: AnyPolicy, problem: Problem) -> None:
        self.policy = policy
        self.problem = problem
        self.decider = policy.inner if isinstance(policy, RememberingViewPolicy) else policy
        self._is_unchanged = is_unchanged(self.decider)
        self.is_ours = self._is_unchanged and not self.decider.borrowed
        self.behaviour: Behaviour | None = None

    # What it is.

    @property
    def has_memory(self) -> bool:
        """Whether it may go by more than (time remaining, budget, ability)."""
        return isinstance(self.policy, MemoryPolicy)

    @cached_property
    def counted(self) -> Finite | None:
        """The values whose counts are all its memory."""
        policy = self.policy
        if isinstance(policy, CountPolicy) and is_our_code(policy.predict):
            return policy.levels
        if isinstance(policy, RememberingViewPolicy) and policy.view.counted:
            return Finite.from_samples(policy.view.counted)
        return None

    @property
    def gives_chances(self) -> bool:
        """Whether it can be asked about any state, as opposed to only played."""
        return not self.has_memory or self.counted is not None

    @property
    def view(self) -> View | None:
        """The observation view that it looks through."""
        return self.policy.view if isinstance(self.policy, ViewPolicy | MemoryPolicy) else None

    @property
    def view_shown(self) -> str | None:
        """That view in words, for a report."""
        if isinstance(self.policy, ViewPolicy | MemoryPolicy) and self.view is not None:
            return self.policy.describe_view()
        return None

    @property
    def is_safe_in_threads(self) -> bool:
        """Whether it is a baseline, which also leaves BLAS alone."""
        return self.is_ours and self.view is None

    # Quicker ways to its decisions than asking it.

    @cached_property
    def _rule(self) -> RulePolicy | None:
        policy = self.policy
        return policy if isinstance(policy, RulePolicy) and policy.follows_its_rule else None

    @cached_property
    def ramps(self) -> RulePolicy | None:
        """The policy, if it gives a ramp of budgets for each time and level of this problem."""
        rule, law = self._rule, self.problem.distribution
        if rule is None or rule.continuous or not law.finite:
            return None
        return rule if np.array_equal(rule.levels.values, law.marginal.values) else None

    @cached_property
    def threshold(self) -> AnyStates | None:
        """The function of (time remaining, budget) that it accepts from."""
        policy = self.policy
        if isinstance(policy, ThresholdPolicy) and is_our_code(policy.accept_probability):
            return as_any_states(policy.threshold)
        if self._rule is not None and self._rule.continuous:
            return as_any_states(self._rule.threshold)
        return None

    @cached_property
    def optimum(self) -> RulePolicy | None:
        """The policy, if it knows its value on this problem without playing."""
        policy = self.policy
        if not isinstance(policy, RulePolicy) or not self.is_ours:  # a subclass may play otherwise
            return None
        return policy if policy.knows_values(self.problem) else None

    @cached_property
    def perceptron(self) -> Perceptron | None:
        """The weights that it follows greedily, if it does no more."""
        decider = self.decider
        if isinstance(decider, ViewPolicy) and self._is_unchanged:
            return decider.perceptron()
        return None

    @cached_property
    def least_budgets(self) -> "HasLeastBudgets | None":
        """The policy, if it gives the least budget that accepts, for any counts."""
        return self.policy if isinstance(self.policy, HasLeastBudgets) and self.is_ours else None

    @cached_property
    def whole_episodes(self) -> "PlaysWholeEpisodes | None":
        """The policy, if a kernel can play its episodes."""
        policy = self.policy
        if not isinstance(policy, PlaysWholeEpisodes) or not self.is_ours:
            return None
        return policy if policy.takes_the_time_for_the_truth else None

    # Asking it. A state is (time, budget, ability), and then the counts if it has `counted`.

    @cached_property
    def function(self) -> AnyStates | None:
        """The user's own function of states, if one decides."""
        if self.is_ours or not self.gives_chances:
            return None
        if isinstance(self.policy, StateFunction | CountFunction):
            return self.policy.function
        if self.threshold is not None:
            return self.threshold
        return None if is_our_code(self._method) else AnyStates(self._method)

    @property
    def _method(self) -> Any:
        name = "accept_probability_given" if self.has_memory else "accept_probability"
        return getattr(self.policy, name)

    def chances(self, *states: Array) -> Floats:
        """The chance of accepting in each of some flat states."""
        if self.function is None:
            return checked_probabilities(self._method, *states)
        if self.function is self.threshold:
            time, budget, ability = states
            return np.asarray(ability >= asked(self.function, time, budget), dtype=np.float64)
        return checked_probabilities(self.function, *states)

    def chance(self, *state: Any) -> float:
        """The same for one state, as the user's own loop would ask."""
        if self.function is None:
            return float(self.chances(*(np.array([number]) for number in state))[0])
        if self.function is self.threshold:
            time, budget, ability = state
            return float(ability >= called(self.function.ask_one, time, budget))
        return float(called(self.function.ask_one, *state))

    def columns_for(self, abilities: Floats) -> list[Array]:
        """The parts of an episode's states that no decision changes: abilities, and any counts."""
        if self.counted is None:
            return [abilities]
        is_of_level = self.counted.level_of(abilities)[:, None] == np.arange(len(self.counted))
        return [abilities, is_of_level.cumsum(axis=0)]

    @cached_property
    def reset(self) -> Callable[[], object] | None:
        """The `reset()` of the user's agent, to call at each episode's start."""
        return None if self.is_ours else _reset_behind(self.decider)

    @contextmanager
    def playing(self) -> Iterator[None]:
        """Surrounds our calls to it: foreign code is guarded, and a network gets one thread."""
        with ExitStack() as stack:
            if not self.is_ours:
                stack.enter_context(running_user_code())
            elif not self.is_safe_in_threads:
                stack.enter_context(one_blas_thread())
            yield

    @contextmanager
    def asking(self) -> Iterator[None]:
        """As `playing`, for made-up states: the global generators are put back afterwards."""
        with self.playing(), nullcontext() if self.is_ours else own_random_state():
            yield


def is_unchanged(policy: object) -> bool:
    """Whether a policy, or a class of them, is this project's, with no method replaced."""
    kind = policy if isinstance(policy, type) else type(policy)
    if not is_our_code(kind):
        return False
    methods = dict(inspect.getmembers(kind, inspect.isfunction))
    if policy is not kind and methods.keys() & vars(policy).keys():
        return False
    public = (method for name, method in methods.items() if not name.startswith("_"))
    return all(map(is_our_code, public))


def for_real_requests(policy: Deciding) -> Deciding:
    """The same policy where a 0 is a request like any other, and not a period with no arrival."""
    if getattr(policy, "accepts_zero", True):
        return policy
    twin = copy.copy(policy)
    vars(twin)["accepts_zero"] = True
    return twin


def _reset_behind(thing: Any) -> Callable[[], object] | None:
    """Look through our adapters, partial functions and bound methods for the user's agent."""
    while thing is not None and not isinstance(thing, type):
        if isinstance(thing, gym.Env | gym.vector.VectorEnv) or hasattr(thing, "step_async"):
            return None  # scoring never resets an env
        reset = getattr(thing, "reset", None)
        if callable(reset) and takes_arguments(reset, 0):
            return cast(Callable[[], object], reset)
        thing = _behind(thing)
    return None


def _behind(thing: Any) -> Any:
    if isinstance(thing, Adapter):
        return thing.agent
    if isinstance(thing, ThresholdPolicy) and isinstance(thing.threshold, AnyStates):
        return thing.threshold.function
    if isinstance(thing, partial):
        return thing.func
    return thing.__self__ if inspect.ismethod(thing) else None


# What a baseline says about itself. Saying nothing is always safe.


class HasLeastBudgets(ABC):
    """Under a prior, `exact_regret` asks it once for all budgets."""

    @abstractmethod
    def least_budget_given(self, time_remaining: Any, level: Any, counts: Ints) -> Ints:
        """For each row of counts. The time and the level are one number, or one for each row."""


class PlaysWholeEpisodes(ABC):
    """`simulate` and `review` use this in place of `predict`, on finite values."""

    @property
    def takes_the_time_for_the_truth(self) -> bool:
        """False if it was made for a random horizon, and so reads the time in its own way."""
        return True

    @abstractmethod
    def earnings_on(self, values: Floats, levels: Ints, budget: int, accepted: Bools) -> Floats:
        """What `predict` would earn in each episode. It is called from several threads.

        Args:
            values: the abilities, best first.
            levels: a row for each episode, whose candidate i has ability values[row[i]].
            budget: that of every episode.
            accepted: all False, in the shape of `levels`. It receives the decisions.
        """


Maker = TypeVar("Maker", bound=Callable[..., Any])


class MakerTraits(NamedTuple):
    """How a backtest may use a class, or a function, that makes a policy from a problem."""

    serves_every_size: bool = False
    """Whether one that is made for the largest horizon and budget serves all smaller ones."""
    knows_the_clock: bool = False
    """Whether, on a clock, it is made from the recorded episodes, not their pooled values."""
    on_a_clock: Callable[[Problem], Any] | None = None
    """The maker that takes its place on a clock."""
    check_fitting: Callable[[Problem, int], object] | None = None
    """If it is trained from (problem, seed): what refuses at once all that the training would."""


def with_traits(**traits: Any) -> Callable[[Maker], Maker]:
    """Declares some `MakerTraits` of a class or a function. A subclass does not inherit them."""

    def declare(maker: Maker) -> Maker:
        maker._traits = MakerTraits(**traits)  # type: ignore[attr-defined]
        return maker

    return declare


def traits_of(maker: object) -> MakerTraits:
    """Those that were declared of this very class or function."""
    traits = getattr(maker, "__dict__", {}).get("_traits")
    return traits if isinstance(traits, MakerTraits) else MakerTraits()
