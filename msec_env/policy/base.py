"""The two protocols: a policy of the state alone, and one with memory."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..distributions import finite_part
from ..problem import Problem, checked_problem
from ..utils.arrays import Array, Bools, Floats, Ints, as_array
from ..utils.checks import InputError, brief
from ..views import View
from .calling import AnyStates, checked_probabilities


def observation_array(observation: Any) -> Array:
    """What `predict` was given, as an array of numbers."""
    if isinstance(observation, tuple) and observation and isinstance(observation[-1], dict):
        raise InputError(
            "predict takes the observation alone, but got all that the env returned: "
            "write observation, info = env.reset()"
        )
    try:
        array = as_array(observation)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "biuf":
        raise InputError(f"observation must be an array of numbers, got {brief(observation)}")
    return array


def raw_columns(observation: ArrayLike) -> tuple[Ints, Ints, Floats]:
    """(time remaining, budget, ability) from one raw observation, or from a batch of them."""
    array = observation_array(observation)
    if array.ndim not in (1, 2) or array.shape[-1] < 3:
        raise InputError(f"observation must have shape (3,) or (batch, 3), got {array.shape}")
    time, budget = array[..., 0].astype(np.int64), array[..., 1].astype(np.int64)
    if ((time != array[..., 0]) | (budget != array[..., 1])).any():
        raise InputError(
            "observation must be the 'raw' view, which starts with a whole time and budget: "
            "make the env with observation='raw', or act through Demonstrator(policy, env)"
        )
    return time, budget, array[..., 2].astype(np.float64)


def toss(coins: np.random.Generator, chance: Array) -> Ints:
    """An action for each chance of accepting, in the same shape."""
    return np.asarray(coins.random(chance.shape) < chance, dtype=np.int64)


class Policy(ABC):
    """A policy of the state alone, whose regret can be computed exactly.

    Subclasses define `accept_probability`, and are made as the baselines are: `Mine(problem)`.

    Args:
        problem: kept as `self.problem`, if given. A number in its place is the seed.
        seed: fixes the coins that `predict` tosses.

    >>> import numpy as np
    >>> from msec_env import Problem, exact_regret
    >>> class Choosy(Policy):
    ...     def accept_probability(self, time_remaining, budget, ability):
    ...         return np.where((ability > 1.1) | (budget >= time_remaining), 1.0, 0.0)
    >>> problem = Problem(horizon=2, budget=1)
    >>> round(exact_regret(Choosy(problem), problem).regret, 6)
    0.09
    """

    cost: float = 10.0
    """Roughly the nanoseconds that one probability takes; the work limit goes by it."""

    borrowed: ClassVar[bool] = False
    """Whether it only passes on the answers of a function or a model from elsewhere."""

    def __init__(self, problem: Problem | int | None = None, seed: int | None = None) -> None:
        if isinstance(problem, Problem):
            self.problem = problem
        elif problem is not None:
            seed = problem
        try:
            self._coins = np.random.default_rng(seed)
        except (TypeError, ValueError):
            raise InputError(
                f"{type(self).__name__} takes a Problem and a whole-number seed, got {brief(seed)}"
            ) from None

    @abstractmethod
    def accept_probability(
        self, time_remaining: ArrayLike, budget: ArrayLike, ability: ArrayLike
    ) -> Floats:
        """The chance of accepting. The time counts the current candidate. Broadcasts."""

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Bools | None = None,
        deterministic: bool = False,
    ) -> tuple[Ints, None]:
        """Actions for raw observations, as SB3's `predict` gives them.

        A randomised policy samples whatever `deterministic` says: rounded, it is another policy.
        """
        chance = np.asarray(self.accept_probability(*raw_columns(observation)))
        if not hasattr(self, "_coins"):  # a subclass need not call __init__
            self._coins = np.random.default_rng()
        return toss(self._coins, chance), None


class MemoryPolicy(ABC):
    """A policy that depends on the episode so far. It can be simulated, not evaluated exactly.

    Subclasses define `predict`. Its batch has a row for each episode, and a finished one stays in
    it, with its last time, until all are over. So read the time from each row, and never from row 0
    for all. A row is still running where its time and its budget are both above 0.

    Args:
        problem: kept as `self.problem`, if given.
    """

    view: View | None = None
    """What `simulate` shows it; None is the raw view without counts."""

    cost: float = 20.0
    """Roughly the nanoseconds that one decision in a batch takes; the work limit goes by it."""

    borrowed: ClassVar[bool] = False
    """Whether it only passes on the answers of a function or a model from elsewhere."""

    def __init__(self, problem: Problem | None = None) -> None:
        if problem is not None:
            self.problem = checked_problem(problem)

    @abstractmethod
    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Bools | None = None,
        deterministic: bool = False,
    ) -> tuple[Ints, Any]:
        """(actions, state), as in SB3: pass the state back, and flag the episodes that begin."""

    def describe_view(self) -> str:
        """What the policy is shown, for a report."""
        return "raw" if self.view is None else self.view.name


class CountPolicy(MemoryPolicy):
    """A policy whose only memory is how often each value has come. Under a prior it is exact.

    Subclasses define `accept_probability_given`. `predict` keeps the counts itself, so it plays the
    raw view of either environment.

    Args:
        problem: gives the values that are counted.
        seed: fixes the coins that `predict` tosses.

    Raises:
        InputError: if the distribution does not have finitely many values.
    """

    def __init__(self, problem: Problem, seed: int | None = None) -> None:
        super().__init__(checked_problem(problem))
        self._coins = np.random.default_rng(seed)
        self.levels = finite_part(problem.distribution, type(self).__name__)
        self.cost = 20.0 + 2 * len(self.levels)

    @abstractmethod
    def accept_probability_given(
        self, time_remaining: Ints, budget: Ints, ability: Floats, counts: Ints
    ) -> Floats:
        """For flat states. `counts` has a row each: best value first, this candidate included."""

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Bools | None = None,
        deterministic: bool = False,
    ) -> tuple[Ints, tuple[Ints]]:
        time, budget, ability = map(np.ravel, raw_columns(observation))
        counts = remembered_counts(state, episode_start, len(time), len(self.levels))
        counts[np.arange(len(time)), self.levels.level_of(ability)] += 1
        chance = np.zeros(len(time))
        live = (time > 0) & (budget > 0)
        if live.any():
            chance[live] = checked_probabilities(
                AnyStates(self.accept_probability_given),
                time[live],
                budget[live],
                ability[live],
                counts[live],
            )
        return toss(self._coins, chance.reshape(np.shape(observation)[:-1])), (counts,)


def remembered_counts(state: Any, episode_start: Bools | None, rows: int, levels: int) -> Ints:
    """A copy of the counts in `predict`'s state, with 0 in the episodes that begin."""
    counts = np.zeros((rows, levels), dtype=np.int64)
    if state is not None:
        counts[:] = state[0]
        if episode_start is not None:
            counts[np.flatnonzero(episode_start)] = 0
    return counts
