"""A rule that needs no fit, and no unit of money."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from msec_env import MemoryPolicy, Problem
from msec_env.adapt.traits import PlaysWholeEpisodes, with_traits
from msec_env.distributions.horizon_distribution import HorizonDistribution
from msec_env.policy.base import raw_columns, remembered_counts
from msec_env.utils.arrays import Array, Bools, Floats, Ints
from msec_env.utils.limits import check_memory

from .horizons import expected_to_come


@with_traits(serves_every_size=True)
class RunningRank(MemoryPolicy, PlaysWholeEpisodes):
    """Accept when the share of those seen so far that beat this one is at most budget / time.

    Ties, and the candidate itself, count half. It plays the raw view, and its state holds the
    abilities seen, which each call extends in place. Under a random horizon, the time is the
    expected number still to come.

    Args:
        problem: is needed only under a random horizon.
    """

    ending: HorizonDistribution | None = None
    accepts_zero = False

    def __init__(self, problem: Problem | None = None) -> None:
        horizon = 0 if problem is None else problem.horizon
        self.ending = None if problem is None else problem.distribution.ending
        self.cost = 30.0 + min(horizon / 8, 50 * horizon**0.5)

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Bools | None = None,
        deterministic: bool = False,
    ) -> tuple[Ints, tuple[Ints, Floats]]:
        from .kernels.learning import note_and_rank

        time, budget, ability = map(np.ravel, raw_columns(observation))
        counts = remembered_counts(state, episode_start, len(time), 2)  # seen, and of those sorted
        abilities = np.empty((len(time), 0)) if state is None else state[1]
        abilities = _with_room(abilities, int((counts[:, 0] + np.maximum(time, 1)).max()))
        halves = np.empty(len(time), dtype=np.int64)
        note_and_rank(ability.astype(np.float64), abilities, counts, halves)
        accepts = self._is_good_enough(halves, counts[:, 0], time, budget) & (budget > 0)
        accepts &= (ability > 0) | self.accepts_zero
        return accepts.astype(np.int64).reshape(np.shape(observation)[:-1]), (counts, abilities)

    def _is_good_enough(self, halves: Ints, seen: Ints, time: Array, budget: Array) -> Bools:
        """Whether halves / (2 × seen) ≤ budget / the number to come. A tie accepts."""
        to_come = expected_to_come(self.ending, time)
        needed, at_hand = halves * to_come, 2 * seen * np.minimum(budget, to_come)
        is_enough: Bools = needed <= at_hand
        if self.ending is not None:  # the number to come is rounded, so integers settle near-ties
            close = np.flatnonzero(~is_enough & (needed <= at_hand * (1 + 1e-12)))
            candidates, weights = self.ending.exact_to_come(np.maximum(time[close], 1))
            exactly_at_hand = weights * (2 * seen[close]) * budget[close]
            is_enough[close] = candidates * halves[close] <= exactly_at_hand
        return is_enough

    @property
    def takes_the_time_for_the_truth(self) -> bool:
        return self.ending is None

    def earnings_on(self, values: Floats, levels: Ints, budget: int, accepted: Bools) -> Floats:
        from .kernels.learning import play_rank

        return play_rank(values, self.accepts_zero, levels, budget, accepted)


def _with_room(abilities: Floats, needed: int) -> Floats:
    """The rows of abilities seen, at least this wide. Doubling keeps the copies few."""
    rows, width = abilities.shape
    if needed <= width:
        return abilities
    room = max(needed, 2 * width)
    check_memory("the abilities that RunningRank remembers", 8 * room * rows)
    return np.pad(abilities, ((0, 0), (0, room - width)))
