"""The optimal policy under a Dirichlet prior."""

from functools import cached_property
from typing import Any

import numpy as np

from msec_env import InputError, Problem
from msec_env.arrays import Array, Ints
from msec_env.checks import argument
from msec_env.edge.distributions import Lattice
from msec_env.progress import tracked

from .learning import CountRule


class BayesOptimal(CountRule):
    """Accept when the ability is at least the value of a unit of budget, given the counts seen.

    With c the counts and p(c) the posterior mean, that value obeys
    h(c, b) = Σⱼ pⱼ(c) clip(aⱼ, h(c + eⱼ, b), h(c + eⱼ, b − 1)). A tie accepts. It serves any
    budget, and the one horizon that it was made for.

    Args:
        problem: its distribution is a `Dirichlet`.

    Raises:
        InputError: for any other distribution, or a horizon past the limits.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        if not problem.distribution.hidden:
            raise InputError(
                f"BayesOptimal needs a {argument('prior')}, but {problem.distribution} is "
                "known: there the optimum is DynamicProgram"
            )
        try:
            self._lattice = Lattice(len(self.levels), problem.horizon)
        except InputError as error:
            raise InputError(
                f"BayesOptimal is past its limit: {str(error).partition(': use')[0]}"
            ) from None

    @cached_property
    def _least(self) -> tuple[Array, Ints]:
        """By (vector of counts, level), each total's vectors in turn; and where each begins."""
        from .kernels.bayes_optimal import step_back

        lattice, horizon = self._lattice, self.problem.horizon
        law = self.problem.distribution
        starts = np.cumsum([0, *map(lattice.size, range(horizon + 1))])
        least = np.ones((starts[-1], lattice.levels), dtype=np.int16)
        later = np.zeros((lattice.size(horizon), 0))
        for seen in tracked(range(horizon - 1, -1, -1), "The Bayes-optimal policy", horizon):
            now = np.zeros((lattice.size(seen), horizon - seen))
            masses = np.array(law.next_masses(lattice.counts(seen)), dtype=np.float64)
            after_one_more = least[starts[seen + 1] :]
            step_back(self.levels.values, masses, lattice.children, later, now, after_one_more)
            later = now
        return least, starts

    def least_budget_given(self, time_remaining: Any, level: Any, counts: Ints) -> Ints:
        seen = counts.sum(axis=1)
        if (seen + time_remaining != self.problem.horizon + 1).any():
            raise InputError(
                f"BayesOptimal was made for whole episodes of horizon {self.problem.horizon}: make "
                "one for this horizon, and pass its state and episode_start back to predict"
            )
        least, starts = self._least
        return np.asarray(least[starts[seen] + self._lattice.rank(counts), level], dtype=np.int64)
