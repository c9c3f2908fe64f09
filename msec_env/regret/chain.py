"""A Markov policy's budget as a chain: its distribution pushed forward, its value pulled back."""

import math
from collections.abc import Generator, Iterator
from contextlib import closing
from typing import NamedTuple

import numpy as np

from ..policy import RulePolicy
from ..utils.arrays import Floats, Ints
from ..utils.limits import check_work
from ..utils.progress import check_stop, task
from .rates import Grid, Rates

NEGLIGIBLE_MASS = 1e-22


class Block(NamedTuple):
    """Some consecutive periods (rows) over the budgets that are live in them (columns).

    The next block overwrites its arrays.
    """

    grid: Grid
    rate: Floats
    gain: Floats
    mass: Floats
    """The chance of each budget, if the episode lasts. One more row is for after the block."""
    lasting: Floats
    """The chance that the episode lasts to each period: 1, but under a random horizon."""
    earned: Floats
    """The expected ability accepted in each period."""
    dropped: float
    """The mass cut from the edges after this block."""


class BudgetChain:
    """The passes over the horizon. A rates gives them their rates."""

    def __init__(self, rates: Rates) -> None:
        self.rates = rates
        self.problem = rates.problem
        self._buffers: dict[str, Floats] = {}

    @property
    def may_refuse(self) -> bool:
        """Whether a pass can still find that the policy has no exact regret."""
        return self.rates.may_refuse

    def try_the_start(self) -> None:
        """Ask foreign code about the first block, where most of its faults show."""
        if self.rates.audit is not None:
            with closing(self.forward()) as blocks:
                next(blocks, None)

    def value(self) -> tuple[float, float]:
        """The expected sum accepted, and a bound on its error."""
        earned, dropped = [], 0.0
        for block in self.forward():
            earned.append(float(block.earned.sum()))
            dropped += block.dropped
        law = self.problem.distribution
        most_a_period_pays = law.mean if law.steady else law.highest
        error_a_period = dropped * most_a_period_pays + law.excess_error
        return math.fsum(earned), self.problem.horizon * error_a_period

    def values_by_budget(self) -> tuple[Floats, float]:
        """The value from each budget 0, …, min(k, n). No state is dropped, so the error is 0."""
        from ..kernels.chain import pull_back

        values = np.zeros(self.problem.usable_budget + 1)
        if self.problem.usable_budget:
            for times, rate, gain in self.backward_blocks(self.problem.usable_budget):
                pull_back(values, rate, gain, self.problem.distribution.chance_to_go_on(times))
        return values, 0.0

    def _reused(self, name: str, *shape: int) -> Floats:
        """An array that the next call overwrites: fresh pages would cost more than the work."""
        size = math.prod(shape)
        if len(self._buffers.get(name, ())) <= size:
            self._buffers[name] = np.empty(2 * size + 1)
        return self._buffers[name][:size].reshape(shape)

    def check_limits(self, work: str = "the exact regret", width: float | None = None) -> None:
        """Refuse a pass over `width` budgets a period, or a forward one, if that is too much."""
        rates, problem = self.rates, self.problem
        steps = problem.horizon * rates.period_cost(width or rates.typical_width())
        check_work(work, steps, "Lower the horizon, or use review or simulate")
        if isinstance(rates.policy, RulePolicy) and problem.budget:
            rates.policy.check_limits(problem, deciding=True)

    def check_limits_by_budget(self) -> None:
        """Refuse now what `values_by_budget` would."""
        self.check_limits("the regret over all budgets", self.problem.usable_budget + 1)

    def steps(self, grid: Grid) -> tuple[Floats, Floats]:
        """(rate, gain) in each cell, valid until the next call. Call it in a rates's session."""
        check_stop()
        rate, gain = self._reused("steps", 2, len(grid.times), len(grid.budgets))
        if grid.budgets[-1] > 0:
            self.rates.fill(grid, rate, gain)
        if grid.budgets[0] == 0:
            rate[:, 0] = gain[:, 0] = 0.0
        return rate, gain

    def forward(self) -> Generator[Block, None, None]:
        """The distribution of the budget, from the start until time or budget has run out."""
        from ..kernels.chain import push_forward

        self.check_limits()
        time = self.problem.horizon
        # `live` has the chances of some consecutive budgets, of which `highest` is the last.
        live, highest = np.ones(1), self.problem.budget
        with self.rates.session(), task("Exact regret", time) as work:
            while time > 0 and highest > 0:
                grid = self._next_grid(time, highest + 1 - len(live), highest)
                periods = len(grid.times)
                mass = self._reused("mass", periods + 1, len(grid.budgets))
                mass[0, : -len(live)] = 0.0
                mass[0, -len(live) :] = live
                earned = np.empty(periods)
                rate, gain = self.steps(grid)
                push_forward(mass, rate, gain, earned)
                # When the candidates end has nothing to do with the budget, so it only weighs.
                lasting = self.rates.law.chance_to_last(self.problem.horizon, grid.times)
                earned *= lasting

                after = mass[-1]
                first, last = np.flatnonzero(after > NEGLIGIBLE_MASS)[[0, -1]]
                dropped = float(after[:first].sum() + after[last + 1 :].sum())
                yield Block(grid, rate, gain, mass, lasting, earned, dropped)

                # Rounding lets the total drift, which a value in the millions would magnify.
                live = after[first : last + 1] / after[first : last + 1].sum()
                highest = int(grid.budgets[last])
                time -= periods
                work.done[0] += periods

    def _next_grid(self, time: int, lowest: int, highest: int) -> Grid:
        """The next periods, and every budget that can be reached in them from the live ones."""
        periods = min(self.rates.periods_per_block(highest + 1 - lowest), time)
        elapsed = np.arange(periods)
        budgets = np.arange(max(lowest - periods, 0), highest + 1)
        return Grid(time - elapsed, budgets, least=np.maximum(lowest - elapsed, 1))

    def backward_blocks(self, most: int) -> Iterator[tuple[Ints, Floats, Floats]]:
        """(times, rate, gain) for the budgets 0, …, most, from the last period to the first."""
        budgets, horizon = np.arange(most + 1), self.problem.horizon
        self.check_limits("the regret over all budgets", len(budgets))
        periods = self.rates.periods_per_block(len(budgets))
        with self.rates.session(), task("Exact values", horizon) as work:
            for first in range(1, horizon + 1, periods):
                times = np.arange(first, min(first + periods, horizon + 1))
                yield times, *self.steps(Grid(times, budgets))
                work.done[0] = times[-1]
