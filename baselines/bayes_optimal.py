"""The optimal policy under a Dirichlet prior."""

from collections import deque
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from msec_env import InputError, Problem
from msec_env.lattice import Lattice, lattice_fits, limit_under_a_prior
from msec_env.utils.arrays import Array, Floats, Ints
from msec_env.utils.checks import argument
from msec_env.utils.progress import tracked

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
        levels = len(self.levels)
        if not lattice_fits(levels, problem.horizon):
            raise InputError(f"BayesOptimal is past its limit: {limit_under_a_prior(levels)}")
        self.lattice = Lattice(levels, problem.horizon)

    def price_layers(self, least: Array | None = None) -> Iterator[Floats]:
        """For t = 1, …, n + 1: h(c, b) with t candidates remaining, this one counted in c.

        Each has a row for each vector of counts, and a column for each budget from 1 to t − 1.
        The last is for before any candidate. `least` receives the least budgets.
        """
        from .kernels.bayes_optimal import step_back

        lattice, horizon = self.lattice, self.problem.horizon
        later = np.zeros((lattice.size(horizon), 0))
        unwanted = np.empty((len(later), lattice.levels), dtype=np.int16)
        yield later
        for seen in tracked(range(horizon - 1, -1, -1), "The Bayes-optimal policy", horizon):
            now = np.zeros((lattice.size(seen), horizon - seen))
            counts = lattice.counts(seen)
            masses = np.array(self.problem.distribution.next_masses(counts), dtype=np.float64)
            of_later = unwanted if least is None else least[self._starts[seen + 1] :]
            step_back(self.levels.values, masses, lattice.children, later, now, of_later)
            later = now
            yield later

    @cached_property
    def _starts(self) -> Ints:
        """Where each total's vectors of counts begin in `_least`."""
        return np.cumsum([0, *map(self.lattice.size, range(self.problem.horizon + 1))])

    @cached_property
    def _least(self) -> Array:
        """By (vector of counts, level), each total's vectors in turn."""
        least = np.ones((self._starts[-1], self.lattice.levels), dtype=np.int16)
        deque(self.price_layers(least), maxlen=0)
        return least

    def least_budget_given(self, time_remaining: Any, level: Any, counts: Ints) -> Ints:
        seen = counts.sum(axis=1)
        if (seen + time_remaining != self.problem.horizon + 1).any():
            raise InputError(
                f"BayesOptimal was made for whole episodes of horizon {self.problem.horizon}: make "
                "one for this horizon, and pass its state and episode_start back to predict"
            )
        rows = self._starts[seen] + self.lattice.rank(counts)
        return self.never_for_zero(self._least[rows, level].astype(np.int64), level)
