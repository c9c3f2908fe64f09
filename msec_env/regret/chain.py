"""A Markov policy's budget as a chain: its steps, and its distribution pushed forward in time."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..checks import NotExactError
from ..limits import check_work
from ..policy.adapters import PolicyLike
from ..problem import Problem
from .routes import route_for

NEGLIGIBLE_MASS = 1e-22


class Block(NamedTuple):
    """Some consecutive periods (rows) over the budgets that are live in them (columns)."""

    times: Ints
    budgets: Ints
    mass: Floats
    """The chance of each state. It has one row more: the distribution after the block.

    The next block overwrites it."""
    earned: Floats
    """The expected ability accepted in each period."""
    dropped: float
    """The mass cut from the edges after this block."""


def has_exact_regret(policy: PolicyLike, problem: Problem) -> bool:
    """Whether `exact_regret` applies, as opposed to `simulate` alone."""
    try:
        route_for(policy, problem)
    except NotExactError:
        return False
    return True


class BudgetChain:
    """Pushes the budget's distribution forward, or the value backward, along a route."""

    def __init__(self, policy: PolicyLike, problem: Problem) -> None:
        self.route, self.problem = route_for(policy, problem), problem
        self._buffers: dict[str, Floats] = {}

    def _reused(self, name: str, *shape: int) -> Floats:
        """An array that the next call overwrites: fresh pages would cost more than the work."""
        size = math.prod(shape)
        if len(self._buffers.get(name, ())) <= size:
            self._buffers[name] = np.empty(2 * size + 1)
        return self._buffers[name][:size].reshape(shape)

    def check_work(self, task: str, width: float) -> None:
        """Refuse `width` budgets a period if that is too much work."""
        steps = self.problem.horizon * self.route.period_cost(width)
        check_work(task, steps, "Lower the horizon, or use simulate")

    def steps(self, times: Ints, budgets: Ints) -> tuple[Floats, Floats]:
        """(rate, gain) by (time, budget), for consecutive budgets. Valid until the next call."""
        rate, gain = self._reused("steps", 2, len(times), len(budgets))
        self.route.fill(times, budgets, rate, gain)
        if budgets[0] == 0:
            rate[:, 0] = gain[:, 0] = 0.0
        return rate, gain

    def forward(self) -> Iterator[Block]:
        """The distribution of the budget, from the start until time or budget has run out."""
        from ..kernels.chain import push_forward

        problem = self.problem
        time, highest, live = problem.horizon, problem.budget, np.ones(1)
        self.check_work("the exact regret", self.route.typical_width())
        while time > 0 and highest > 0:
            times = np.arange(time, max(time - self.route.periods_per_block(len(live)), 0), -1)
            budgets = np.arange(max(highest + 1 - len(live) - len(times), 0), highest + 1)
            mass, earned = self._reused("mass", len(times) + 1, len(budgets)), np.empty(len(times))
            mass[0, : -len(live)], mass[0, -len(live) :] = 0.0, live
            push_forward(mass, *self.steps(times, budgets), earned)
            first, last = np.flatnonzero(mass[-1] > NEGLIGIBLE_MASS)[[0, -1]]
            dropped = float(mass[-1, :first].sum() + mass[-1, last + 1 :].sum())
            yield Block(times, budgets, mass, earned, dropped)
            # Rounding lets the total drift, which a value in the millions would magnify.
            live = mass[-1, first : last + 1] / mass[-1, first : last + 1].sum()
            time, highest = time - len(times), int(budgets[last])

    def backward(self, most: int) -> Floats:
        """The policy's value over the whole horizon from each budget 0, …, most."""
        from ..kernels.chain import pull_back

        budgets, value = np.arange(most + 1), np.zeros(most + 1)
        self.check_work("the regret over all budgets", len(budgets))
        periods, horizon = self.route.periods_per_block(len(budgets)), self.problem.horizon
        for first in range(1, horizon + 1, periods) if most else ():
            times = np.arange(first, min(first + periods, horizon + 1))
            pull_back(value, *self.steps(times, budgets))
        return value
