"""A rule that needs no fit, and no unit of money."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from msec_env import MemoryPolicy, Problem
from msec_env.arrays import Bools, Floats, Ints
from msec_env.limits import check_memory
from msec_env.policy.base import raw_columns, remembered_counts


class RunningRank(MemoryPolicy):
    """Accept when the share of those seen so far that beat this one is at most budget / time.

    Ties, and the candidate itself, count half. It plays the raw view, and its state holds the
    abilities seen, which each call extends in place.
    """

    def __init__(self, problem: Problem | None = None) -> None:
        self.cost = 30.0 + (
            0 if problem is None else min(problem.horizon / 8, 50 * problem.horizon**0.5)
        )

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Bools | None = None,
        deterministic: bool = False,
    ) -> tuple[Ints, tuple[Ints, Floats]]:
        from .kernels.learning import note_and_rank

        time, budget, ability = (np.ravel(it) for it in raw_columns(observation))
        counts = remembered_counts(state, episode_start, len(time), 2)
        seen = np.empty((len(time), 0)) if state is None else state[1]
        if (room := int((counts[:, 0] + np.maximum(time, 1)).max())) > seen.shape[1]:
            room = max(room, 2 * seen.shape[1])
            check_memory("the abilities that RunningRank remembers", 8 * room * len(time))
            seen = np.pad(seen, ((0, 0), (0, room - seen.shape[1])))
        halves = np.empty(len(time), dtype=np.int64)
        note_and_rank(ability.astype(np.float64), seen, counts, halves)
        accepts = (halves * time <= 2 * counts[:, 0] * np.minimum(budget, time)) & (budget > 0)
        return (1 * accepts).reshape(np.shape(observation)[:-1]), (counts, seen)
