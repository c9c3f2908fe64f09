"""The best non-adaptive policy that coordinate ascent finds: a local optimum."""

from functools import cached_property

import numpy as np

from msec_env import Finite, Problem, Ramps, RulePolicy
from msec_env.adapt.traits import for_real_requests
from msec_env.layouts import Stages
from msec_env.utils.arrays import Floats, Ints
from msec_env.utils.limits import check_work
from msec_env.utils.progress import tracked
from msec_env.utils.threads import run_kernel

from .horizons import require_known_horizon
from .non_adaptive import period_of
from .static_index import StaticIndex
from .zeros import refused_level

_MAX_ROUNDS = 500
_TYPICAL_ROUNDS = 50


class BestNonAdaptive(RulePolicy):
    """A local optimum among matrices of probabilities, and never worse than `StaticIndex`.

    The value is linear in each period's column, so the best column accepts exactly the levels worth
    more than the expected marginal value of budget. Swapping neighbours shows that choosier periods
    belong first in a stage. Rounds of both steps run until neither gains.

    Args:
        problem: the instance that the rule is made for.

    Raises:
        InputError: for a continuous distribution, a random horizon, or sizes past the limits.
    """

    accepts_zero = False

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        require_known_horizon(self, problem, "plans one choice for each candidate")
        horizon, budget = problem.horizon, problem.budget
        if 0 < budget < horizon:
            check_work("the best non-adaptive policy", _TYPICAL_ROUNDS * horizon * budget)

    @cached_property
    def levels_accepted(self) -> Ints:
        """How many of the best levels each period accepts, first arrival first."""
        law, horizon, budget = self.levels, self.problem.horizon, self.problem.budget
        if not 0 < budget < horizon:
            return np.full(horizon, len(law))
        results = [_ascend(law, self._stages, budget, rate) for rate in self._starts()]
        return max(results, key=lambda result: result[0])[1]

    @cached_property
    def _stages(self) -> Stages:
        """With a stage for every period, first arrival first."""
        stages, horizon = (self.schedule or self.levels).stages, self.problem.horizon
        by_period = stages.by_time[horizon:0:-1] if self.schedule else np.zeros(horizon, np.uint32)
        return stages._replace(by_time=by_period.copy())

    def _starts(self) -> list[Floats]:
        """The index policy; and its marginal level refused for a while, then always accepted."""
        if not self.schedule:
            law, horizon = self.levels, self.problem.horizon
            ratio = self.problem.budget / horizon
            level = int(law.at_least.searchsorted(ratio, side="right"))
            low, high = law.above[level], law.at_least[level]
            late = np.arange(horizon) >= horizon * (high - ratio) / (high - low)
            return [np.full(horizon, ratio), np.where(late, high, low)]
        stages, chances = self._stages, for_real_requests(StaticIndex(self.problem)).probabilities
        index = (stages.masses @ chances)[stages.by_time]
        low = (stages.masses @ (chances == 1))[stages.by_time]
        high = (stages.masses @ (chances > 0))[stages.by_time]
        late = np.cumsum((high - low)[::-1])[::-1] <= self.problem.budget - low.sum() + 1e-9
        return [index, np.where(late, high, low)]

    @property
    def probabilities(self) -> Floats:
        """The policy as the matrix that `NonAdaptive` takes."""
        level = np.arange(len(self.levels))[:, None]
        is_wanted = level != refused_level(self, self.levels)
        return np.where(is_wanted & (level < self.levels_accepted), 1.0, 0.0)

    def ramps(self, time_remaining: Ints, level: Ints) -> Ramps:
        accepted = self.levels_accepted[period_of(self.problem, time_remaining)]
        return Ramps(0.0, 1.0, 1.0 * (level < accepted))


def _ascend(law: Finite, stages: Stages, budget: int, rate: Floats) -> tuple[float, Ints]:
    """From these chances of accepting by period: the value reached, and the levels accepted."""
    from .kernels.best_non_adaptive import improve

    # Column j is for accepting the j best levels, so a column of zeros goes first.
    shares = np.pad(stages.at_least, ((0, 0), (1, 0)))
    gains = np.pad(np.cumsum(stages.masses * law.values, axis=1), ((0, 0), (1, 0)))
    horizon, stage = len(rate), stages.by_time
    accepted = np.zeros(horizon, dtype=np.int64)
    best = -1.0
    for _ in tracked(range(_MAX_ROUNDS), "The best non-adaptive policy", _TYPICAL_ROUNDS):
        arguments = rate, budget, law.values, stage, shares, gains, accepted
        value = run_kernel("one round", 2 * horizon, horizon * budget, improve, *arguments)
        choosiest_first = np.lexsort((accepted, -stage.astype(np.int64)))
        accepted = accepted[choosiest_first]
        if value <= best * (1 + 1e-13):
            break
        best, rate = value, shares[stage, accepted]
    return value, accepted
