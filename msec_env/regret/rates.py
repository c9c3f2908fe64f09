"""A policy's rates on a grid of states: its chance of accepting, and its expected gain."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..adapt.audit import Audit, RampTables
from ..adapt.traits import AdaptedPolicy
from ..play.probe import require_steady
from ..policy import RulePolicy
from ..policy.calling import AnyStates, asked
from ..utils.arrays import Floats, Ints
from ..utils.limits import FEWER_LEVELS, check_memory

BLOCK_CELLS = 2**16


class Grid(NamedTuple):
    """Some times (rows) by consecutive budgets (columns)."""

    times: Ints
    budgets: Ints
    least: Ints | int = 1
    """For each time, the lowest budget that matters. No policy is asked about a lower one."""

    def states(self) -> tuple[Ints, Ints]:
        """The time and the budget to ask about in each cell."""
        budget = np.maximum(self.budgets, np.reshape(self.least, (-1, 1)))
        time, budget = np.broadcast_arrays(self.times[:, None], budget)
        return time, budget


class Rates(ABC):
    """How one policy's rates are found on one problem."""

    audit: Audit | None = None
    """What checks the answers of a policy that this project does not vouch for."""
    asks_the_policy = True
    """Whether they come from its answers in states, which the probe must then have confirmed."""

    def __init__(self, adapted: AdaptedPolicy) -> None:
        self.adapted = adapted
        self.policy = adapted.policy
        self.problem = adapted.problem
        self.law = adapted.problem.distribution

    @abstractmethod
    def fill(self, grid: Grid, rate: Floats, gain: Floats) -> None:
        """Write both for each cell. Below `grid.least`, any chance will do."""

    @abstractmethod
    def period_cost(self, width: float) -> float:
        """Roughly the nanoseconds that one period of this many budgets takes."""

    @abstractmethod
    def periods_per_block(self, width: int) -> int:
        """Long blocks save Python's overhead, but each period widens the block by a budget."""

    def typical_width(self) -> float:
        """Live budgets: up to 10√n, but far fewer for the kind of policy that an agent learns."""
        return min(self.problem.budget + 1, math.sqrt(self.problem.horizon))

    @property
    def may_refuse(self) -> bool:
        """Whether a pass can still find that the policy has no exact regret."""
        return self.audit is not None

    @contextmanager
    def session(self) -> Iterator[None]:
        """Surrounds one pass. What was filled within it holds only if it ends without an error."""
        if self.asks_the_policy:
            require_steady(self.adapted)
        with self.adapted.asking():
            yield
            if self.audit is not None:
                self.audit.finish()

    def _answers(self, ask: Callable[..., Floats], *columns: Any) -> Floats:
        """`ask` about every state that the columns broadcast to, in that shape."""
        states = np.broadcast_arrays(*columns)
        shape = states[0].shape
        flat = [column.flatten() for column in states]
        answers = ask(*flat) if self.audit is None else self.audit.answers(flat, shape[-1])
        return answers.reshape(*shape, *answers.shape[1:])


class RampRates(Rates):
    """A kernel reads the rule's ramps."""

    asks_the_policy = False

    def __init__(self, adapted: AdaptedPolicy, rule: RulePolicy) -> None:
        super().__init__(adapted)
        self._tables = RampTables(rule, adapted.is_ours)
        self._levels = len(rule.levels)
        self.audit = self._tables.audit

    def fill(self, grid: Grid, rate: Floats, gain: Floats) -> None:
        from ..kernels.chain import fill_from_ramps

        values = self.law.marginal.values
        masses = np.atleast_2d(np.asarray(self.law.period_masses(grid.times), dtype=np.float64))
        start, end, height = self._tables(grid.times)
        fill_from_ramps(start, end, height, values, masses, int(grid.budgets[0]), rate, gain)

    def period_cost(self, width: float) -> float:
        return width + 10 * self._levels

    def periods_per_block(self, width: int) -> int:
        return max(min(128, BLOCK_CELLS // max(width, self._levels)), 16)

    def typical_width(self) -> float:
        return min(self.problem.budget + 1, 10 * math.sqrt(self.problem.horizon))


class ThresholdRates(Rates):
    """The distribution gives its tail above the policy's threshold."""

    def __init__(self, adapted: AdaptedPolicy, threshold: AnyStates) -> None:
        super().__init__(adapted)
        policy = adapted.policy
        self._ask = partial(asked, threshold)
        self._quantile_rule = None  # a baseline that may know the share which it accepts
        if not adapted.is_ours:
            self.audit = Audit(self._ask, 2e-5 * self.law.std if self.law.continuous else 0.0)
        elif isinstance(policy, RulePolicy) and policy.problem.distribution == self.law:
            self._quantile_rule = policy

    def fill(self, grid: Grid, rate: Floats, gain: Floats) -> None:
        least = self._answers(self._ask, *grid.states())
        rate[:], gain[:] = self.law.period_tail(grid.times, least)
        rule = self._quantile_rule
        share = None if rule is None else rule.accepted_share(*grid.states())
        if share is not None:  # give back what rounding the quantile took
            gain += (share - rate) * np.where(share > 0, least, 0.0)
            rate[:] = share

    def period_cost(self, width: float) -> float:
        return width * self.policy.cost / 5

    def periods_per_block(self, width: int) -> int:
        return max(min(16, BLOCK_CELLS // width), 1)


class AskedRates(Rates):
    """The policy is asked about every level."""

    def __init__(self, adapted: AdaptedPolicy) -> None:
        super().__init__(adapted)
        self._ask = adapted.chances
        self.audit = None if adapted.is_ours else Audit(self._ask, spread=self.law.std)

    def fill(self, grid: Grid, rate: Floats, gain: Floats) -> None:
        chance, masses = self.chances(grid), self.masses(grid.times)
        rate[:] = np.einsum("tj,jtb->tb", masses, chance)
        gain[:] = np.einsum("tj,jtb->tb", masses * self.law.marginal.values, chance)

    def masses(self, times: Ints) -> Floats:
        """Each level's mass, of shape (times, levels)."""
        return np.broadcast_to(self.law.period_masses(times), (len(times), len(self.law.marginal)))

    def chances(self, grid: Grid) -> Floats:
        """The chance of accepting, of shape (levels, times, budgets)."""
        values = self.law.marginal.values
        time, budget = grid.states()
        states = len(values) * time.size
        check_memory("asking the policy about every level", 16 * states, FEWER_LEVELS)
        batches = min(math.ceil(states / (2 * BLOCK_CELLS)), len(values))
        pieces = np.array_split(values, batches)
        return np.concatenate(
            [self._answers(self._ask, time, budget, piece[:, None, None]) for piece in pieces]
        )

    def period_cost(self, width: float) -> float:
        return width * len(self.law.marginal) * self.policy.cost / 5

    def periods_per_block(self, width: int) -> int:
        return max(min(16, BLOCK_CELLS // (width * len(self.law.marginal))), 1)
