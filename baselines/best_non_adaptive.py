"""The best non-adaptive policy that coordinate ascent finds: a local optimum."""

from functools import cached_property

import numpy as np

from msec_env import Finite, Problem, Ramps, RulePolicy
from msec_env.arrays import Floats, Ints
from msec_env.limits import check_work
from msec_env.progress import tracked
from msec_env.threads import run_kernel

from .non_adaptive import period_of

_MAX_ROUNDS = 500
_TYPICAL_ROUNDS = 50


class BestNonAdaptive(RulePolicy):
    """A local optimum among matrices of probabilities, and never worse than `StaticIndex`.

    The value is linear in each period's column, so the best column accepts exactly the levels worth
    more than the expected marginal value of budget. Swapping neighbours shows that choosier periods
    belong first. Rounds of both steps run until neither gains.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        horizon, budget = problem.horizon, problem.budget
        if 0 < budget < horizon:
            check_work("the best non-adaptive policy", _TYPICAL_ROUNDS * horizon * budget)

    @cached_property
    def levels_accepted(self) -> Ints:
        """How many of the best levels each period accepts, first arrival first."""
        law, horizon, budget = self.levels, self.problem.horizon, self.problem.budget
        if not 0 < budget < horizon:
            return np.full(horizon, len(law))
        results = [_ascend(law, budget, rate) for rate in _starts(law, horizon, budget)]
        return max(results, key=lambda result: result[0])[1]

    @property
    def probabilities(self) -> Floats:
        """The policy as the matrix that `NonAdaptive` takes."""
        return 1.0 * (np.arange(len(self.levels))[:, None] < self.levels_accepted)

    def ramps(self, time_remaining: Ints, level: Ints) -> Ramps:
        accepted = self.levels_accepted[period_of(self.problem, time_remaining)]
        return Ramps(0.0, 1.0, 1.0 * (level < accepted))


def _starts(law: Finite, horizon: int, budget: int) -> list[Floats]:
    """The index policy; and its marginal level refused for a while, then always accepted."""
    ratio = budget / horizon
    level = int(law.at_least.searchsorted(ratio, side="right"))
    low, high = law.above[level], law.at_least[level]
    late = np.arange(horizon) >= horizon * (high - ratio) / (high - low)
    return [np.full(horizon, ratio), np.where(late, high, low)]


def _ascend(law: Finite, budget: int, rate: Floats) -> tuple[float, Ints]:
    from .kernels.best_non_adaptive import improve

    shares, best = np.append(0.0, law.at_least), -1.0
    accepted = np.zeros(len(rate), dtype=np.int64)
    for _ in tracked(range(_MAX_ROUNDS), "The best non-adaptive policy", _TYPICAL_ROUNDS):
        value = run_kernel(
            "one round", 2 * len(rate), len(rate) * budget, improve,
            rate, budget, law.values, shares, law.gain_of_best, accepted,
        )  # fmt: skip
        accepted.sort()
        if value <= best * (1 + 1e-13):
            break
        best, rate = value, shares[accepted]
    return value, accepted
