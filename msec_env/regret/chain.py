"""A Markov policy's budget as a chain: its distribution pushed forward, its value pulled back."""

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..limits import check_work
from ..policy import RulePolicy
from ..policy.coerce import PolicyLike
from ..problem import Problem
from ..progress import check_stop, task
from .routes import Grid, route_for

NEGLIGIBLE_MASS = 1e-22


class Block(NamedTuple):
    """Some consecutive periods (rows) over the budgets that are live in them (columns).

    The next block overwrites its arrays.
    """

    grid: Grid
    rate: Floats
    gain: Floats
    mass: Floats
    """The chance of each state. It has one row more: the distribution after the block."""
    earned: Floats
    """The expected ability accepted in each period."""
    dropped: float
    """The mass cut from the edges after this block."""


class BudgetChain:
    """The passes over the horizon. A route gives them their rates."""

    def __init__(self, policy: PolicyLike, problem: Problem) -> None:
        self.route, self.problem = route_for(policy, problem), problem
        self.policy = self.route.policy
        self._buffers: dict[str, Floats] = {}

    def _reused(self, name: str, *shape: int) -> Floats:
        """An array that the next call overwrites: fresh pages would cost more than the work."""
        size = math.prod(shape)
        if len(self._buffers.get(name, ())) <= size:
            self._buffers[name] = np.empty(2 * size + 1)
        return self._buffers[name][:size].reshape(shape)

    def check_limits(self, work: str = "the exact regret", width: float | None = None) -> None:
        """Refuse a pass over `width` budgets a period, or a forward one, if that is too much."""
        route, problem = self.route, self.problem
        steps = problem.horizon * route.period_cost(width or route.typical_width())
        check_work(work, steps, "Lower the horizon, or use simulate")
        if isinstance(route.policy, RulePolicy) and problem.budget:
            route.policy.check_limits(problem, deciding=True)

    def steps(self, grid: Grid) -> tuple[Floats, Floats]:
        """(rate, gain) in each cell, valid until the next call. Call it in a route's session."""
        check_stop()
        rate, gain = self._reused("steps", 2, len(grid.times), len(grid.budgets))
        if grid.budgets[-1] > 0:
            self.route.fill(grid, rate, gain)
        if grid.budgets[0] == 0:
            rate[:, 0] = gain[:, 0] = 0.0
        return rate, gain

    def forward(self) -> Generator[Block, None, None]:
        """The distribution of the budget, from the start until time or budget has run out."""
        from ..kernels.chain import push_forward

        self.check_limits()
        time, highest, live = self.problem.horizon, self.problem.budget, np.ones(1)
        with self.route.session(), task("Exact regret", time) as work:
            while time > 0 and highest > 0:
                times = np.arange(time, max(time - self.route.periods_per_block(len(live)), 0), -1)
                lowest = highest + 1 - len(live)
                budgets = np.arange(max(lowest - len(times), 0), highest + 1)
                grid = Grid(times, budgets, np.maximum(lowest - (time - times), 1))
                mass, earned = (
                    self._reused("mass", len(times) + 1, len(budgets)),
                    np.empty(len(times)),
                )
                mass[0, : -len(live)], mass[0, -len(live) :] = 0.0, live
                rate, gain = self.steps(grid)
                push_forward(mass, rate, gain, earned)
                first, last = np.flatnonzero(mass[-1] > NEGLIGIBLE_MASS)[[0, -1]]
                dropped = float(mass[-1, :first].sum() + mass[-1, last + 1 :].sum())
                yield Block(grid, rate, gain, mass, earned, dropped)
                # Rounding lets the total drift, which a value in the millions would magnify.
                live = mass[-1, first : last + 1] / mass[-1, first : last + 1].sum()
                time, highest = time - len(times), int(budgets[last])
                work.done[0] += len(times)

    def backward_blocks(self, most: int) -> Iterator[tuple[Ints, Floats, Floats]]:
        """(times, rate, gain) for the budgets 0, …, most, from the last period to the first."""
        budgets, horizon = np.arange(most + 1), self.problem.horizon
        self.check_limits("the regret over all budgets", len(budgets))
        periods = self.route.periods_per_block(len(budgets))
        with self.route.session(), task("Exact values", horizon) as work:
            for first in range(1, horizon + 1, periods):
                times = np.arange(first, min(first + periods, horizon + 1))
                yield times, *self.steps(Grid(times, budgets))
                work.done[0] = times[-1]

    def backward(self, most: int) -> Floats:
        """The policy's value over the whole horizon from each budget 0, …, most."""
        from ..kernels.chain import pull_back

        value = np.zeros(most + 1)
        for _, rate, gain in self.backward_blocks(most) if most else ():
            pull_back(value, rate, gain)
        return value
