"""The base of the baselines: a policy made for a problem."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..distributions import Continuous, Finite, finite_part
from ..distributions.parts import continuous_part, schedule_part
from ..problem import Problem, checked_problem
from ..utils.arrays import Bools, Floats, Ints
from ..utils.checks import InputError
from ..utils.limits import MAX_HORIZON
from .base import Policy, observation_array
from .calling import called, is_our_code, numbers_in
from .ramps import Ramps, checked_ramps


def _whole_numbers(name: str, given: ArrayLike, most: float) -> Ints:
    array = np.asarray(given)
    valid = (array >= 0) & (array <= most)
    if array.dtype.kind == "f":
        valid &= array == np.floor(array)
    if not valid.all():
        raise InputError(
            f"{name} must be a whole number from 0 to {most:,.0f}, got {array[~valid].flat[0]}"
        )
    return array.astype(np.int64, copy=False)


class RulePolicy(Policy):
    """A policy made for a problem, in a form that the compiled evaluation reads directly.

    Subclasses define `ramps` for finite distributions, `threshold` for continuous ones, or both.
    An ability off a finite support is treated as the nearest value on it. `levels` is the law of
    one candidate, `schedule` is set where that changes over time, and `ending` where the horizon
    is random.

    Args:
        problem: the instance that the rule is made for, kept as `self.problem`.
        seed: fixes the coins that `predict` tosses.

    Raises:
        InputError: if the subclass has no rule for this kind of distribution.
    """

    has_bid_prices: ClassVar[bool] = False
    """Whether `threshold` serves on finitely many values too, as DP's does."""
    accepts_zero = True
    """With False, the value 0 is rejected whatever `ramps` says, as a period with no arrival."""

    def __init__(self, problem: Problem, seed: int | None = None) -> None:
        super().__init__(checked_problem(problem), seed)
        law = problem.distribution
        self.continuous = law.continuous
        has_thresholds = type(self).threshold is not RulePolicy.threshold
        if not (self.continuous and has_thresholds):
            self.levels: Finite = law.marginal or finite_part(law, type(self).__name__)
        self.schedule = schedule_part(law, problem.horizon)
        self.ending = law.ending

    @property
    def smooth_law(self) -> Continuous:
        """The distribution that `threshold` is for."""
        return continuous_part(self.problem.distribution, type(self).__name__)

    def ramps(self, time_remaining: Ints, level: Ints) -> Ramps:
        """The rule at these times (≥ 1) and levels (0 is the best). Broadcasts."""
        raise InputError(f"{type(self).__name__} has no rule for a finite distribution")

    def threshold(self, time_remaining: Ints, budget: Ints) -> Floats:
        """The least ability accepted at these times and budgets (both ≥ 1). Broadcasts."""
        raise InputError(f"{type(self).__name__} has no rule for a continuous distribution")

    def valid_ramps(self, time_remaining: Ints, level: Ints) -> Ramps:
        """`ramps`, checked unless they are a baseline's own, and with `accepts_zero` applied."""
        if is_our_code(self.ramps):
            ramps = self.ramps(time_remaining, level)
        else:
            given = called(self.ramps, time_remaining.copy(), level.copy())
            ramps = checked_ramps(given, time_remaining, level)
        if self.accepts_zero or self.levels.values[-1] > 0:
            return ramps
        return ramps._replace(height=ramps.height * (self.levels.values[level] > 0))

    def accepted_share(self, time_remaining: Ints, budget: Ints) -> Floats | None:
        """P(X ≥ threshold) before rounding, if the threshold is defined as that quantile."""
        return None

    def knows_values(self, problem: Problem) -> bool:
        """Whether `known_values` has an answer. Only a baseline, as shipped, is believed."""
        return False

    def known_values(self, problem: Problem) -> tuple[Floats, float] | None:
        """The value from each budget 0, …, k and its error bound, if known without playing."""
        return None

    def check_limits(self, problem: Problem, deciding: bool) -> None:
        """Refuse now what working out the decisions, or else `known_values`, would refuse."""

    def accept_probability(
        self, time_remaining: ArrayLike, budget: ArrayLike, ability: ArrayLike
    ) -> Floats:
        time = np.maximum(_whole_numbers("time_remaining", time_remaining, MAX_HORIZON), 1)
        left = _whole_numbers("budget", budget, 2.0**62)
        ability = np.asarray(ability, dtype=np.float64)
        if not (ability >= 0).all():
            raise InputError("ability must not be negative or NaN")
        if self.continuous:
            least = numbers_in(called(self.threshold, time, np.maximum(left, 1)))
            chance = 1.0 * ((ability >= least) & (left > 0))
        else:
            chance = self.valid_ramps(time, self.levels.level_of(ability)).at(left) * (left > 0)
        # A rule that ignores the time or the level must still broadcast over it.
        return np.asarray(chance + np.zeros(np.broadcast(time, left, ability).shape))[()]

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Bools | None = None,
        deterministic: bool = False,
    ) -> tuple[Ints, None]:
        row = observation_array(observation)
        if row.dtype.kind == "i" and isinstance(observation, np.ndarray) and not self.continuous:
            self._refuse_levels(row)
        if row.shape == (3,) and self.follows_its_rule and not self.continuous:
            # A loop over one env comes here each step, and numbers are quicker than arrays.
            time, budget, ability = row.tolist()
            are_whole = time % 1 == 0 and budget % 1 == 0
            if are_whole and 1 <= time <= MAX_HORIZON and budget > 0 and ability >= 0:
                ramps = self.valid_ramps(np.array(int(time)), self.levels.level_of(ability))
                return np.array(int(self._coins.random() < ramps.at(budget))), None
        return super().predict(row)

    def _refuse_levels(self, observations: Ints) -> None:
        """Whole numbers that are levels and not values come from the 'discrete' view."""
        third = observations[..., 2:3]
        may_be_level = (third > 0) & (third < len(self.levels))
        if (may_be_level & ~np.isin(third, self.levels.values)).any():
            raise InputError(
                "observation has a level where the 'raw' view has an ability: in an env of "
                "another view, act through Demonstrator(policy, env)"
            )

    @property
    def follows_its_rule(self) -> bool:
        """False once a subclass overrides `accept_probability`, which then has the last word."""
        return getattr(self.accept_probability, "__func__", None) is RulePolicy.accept_probability

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.problem})"
