"""The paper's closing proposal for an unknown distribution."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from msec_env import MemoryPolicy, Problem
from msec_env.arrays import Bools, Ints
from msec_env.checks import whole_number
from msec_env.distributions import finite_part
from msec_env.limits import MAX_HORIZON
from msec_env.policy.base import raw_columns, remembered_counts
from msec_env.problem import checked_problem

from .learning import budget_ratio_on


class ExploreThenCommit(MemoryPolicy):
    """Watch the first `exploration` candidates, then run Budget-Ratio on their frequencies.

    The paper asks for O(log n) periods; the default is 20 ln n, and at most half the horizon. While
    it watches it accepts nobody, unless the budget covers everyone left.
    """

    def __init__(self, problem: Problem, exploration: int | None = None) -> None:
        self.problem, horizon = checked_problem(problem), checked_problem(problem).horizon
        if exploration is None:
            exploration = min(math.ceil(20 * math.log(horizon)), horizon // 2)
        self.exploration = whole_number("exploration", exploration, 0, MAX_HORIZON)
        self._levels = finite_part(problem.distribution, type(self).__name__)
        self.cost = 20.0 + 2 * len(self._levels)

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Bools | None = None,
        deterministic: bool = False,
    ) -> tuple[Ints, tuple[Ints]]:
        time, budget, ability = (np.ravel(it) for it in raw_columns(observation))
        counts = remembered_counts(state, episode_start, len(time), len(self._levels))
        watching, level = counts.sum(axis=1) < self.exploration, self._levels.level_of(ability)
        counts[watching, level[watching]] += 1
        least = np.where(watching, np.maximum(time, 1), budget_ratio_on(counts, time, level))
        return (1 * (np.minimum(budget, time) >= least)).reshape(np.shape(observation)[:-1]), (
            counts,
        )
