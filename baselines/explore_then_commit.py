"""The paper's closing proposal for an unknown distribution."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from msec_env import MemoryPolicy, Problem
from msec_env.adapt.traits import PlaysWholeEpisodes
from msec_env.distributions import finite_part
from msec_env.policy.base import raw_columns, remembered_counts
from msec_env.problem import checked_problem
from msec_env.utils.arrays import Bools, Floats, Ints
from msec_env.utils.checks import whole_number
from msec_env.utils.limits import MAX_HORIZON

from .horizons import require_known_horizon
from .learning import budget_ratio_on
from .zeros import refused_level


class ExploreThenCommit(MemoryPolicy, PlaysWholeEpisodes):
    """Watch the first `exploration` candidates, then run Budget-Ratio on their frequencies.

    The paper asks for O(log n) periods; the default is 20 ln n, and at most half the horizon. While
    it watches it accepts nobody, unless the budget covers everyone left.

    Args:
        problem: gives the values and the horizon, but not the probabilities.
        exploration: how many candidates to watch.

    Raises:
        InputError: unless the values are finitely many and known, or for a random horizon.
    """

    accepts_zero = False

    def __init__(self, problem: Problem, exploration: int | None = None) -> None:
        super().__init__(checked_problem(problem))
        require_known_horizon(self, problem, "shares its budget out over the candidates left")
        horizon = problem.horizon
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
        time, budget, ability = map(np.ravel, raw_columns(observation))
        level = self._levels.level_of(ability)
        counts = remembered_counts(state, episode_start, len(time), len(self._levels))
        watching = counts.sum(axis=1) < self.exploration
        counts[watching, level[watching]] += 1
        least = np.where(watching, np.maximum(time, 1), budget_ratio_on(counts, time, level))
        is_wanted = level != refused_level(self, self._levels)
        actions = (is_wanted & (np.minimum(budget, time) >= least)).astype(np.int64)
        return actions.reshape(np.shape(observation)[:-1]), (counts,)

    def earnings_on(self, values: Floats, levels: Ints, budget: int, accepted: Bools) -> Floats:
        from .kernels.learning import play_explore

        own_level, refused = self._levels.level_of(values), refused_level(self, self._levels)
        return play_explore(values, own_level, refused, levels, budget, self.exploration, accepted)
