"""The ways to a block's rates: the chance of accepting, and the expected gain, in each state."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..checks import NotExactError
from ..limits import FEWER_LEVELS, check_memory
from ..policy import Policy, RulePolicy
from ..policy.adapters import PolicyLike, as_rule, markov_policy, threshold_of
from ..policy.answers import checked_answer, checked_probabilities
from ..problem import Problem

_BLOCK_CELLS = 2**16


class Route(ABC):
    """How one policy's rates are found on one problem."""

    def __init__(self, policy: Policy, problem: Problem) -> None:
        self.policy, self.problem, self.law = policy, problem, problem.distribution

    @abstractmethod
    def fill(self, times: Ints, budgets: Ints, rate: Floats, gain: Floats) -> None:
        """Write both by (time, budget), for consecutive budgets. Budget 0 may be left as it is."""

    @abstractmethod
    def period_cost(self, width: float) -> float:
        """Roughly the nanoseconds that one period of this many budgets takes."""

    @abstractmethod
    def periods_per_block(self, width: int) -> int:
        """Long blocks save Python's overhead, but each period widens the block by a budget."""

    def typical_width(self) -> float:
        """Live budgets: up to 10√n, but far fewer for the kind of policy that an agent learns."""
        return min(self.problem.budget + 1, math.sqrt(self.problem.horizon))


class RampRoute(Route):
    """A kernel reads the rule's ramps."""

    policy: RulePolicy

    def fill(self, times: Ints, budgets: Ints, rate: Floats, gain: Floats) -> None:
        from ..kernels.chain import fill_from_ramps

        values, masses = self.law.marginal.values, self.law.period_masses(times)[0]
        start, end, height = ramp_tables(self.policy, times)
        fill_from_ramps(start, end, height, values, masses, int(budgets[0]), rate, gain)

    def period_cost(self, width: float) -> float:
        return width + 10 * len(self.policy.levels)

    def periods_per_block(self, width: int) -> int:
        return max(min(128, _BLOCK_CELLS // max(width, len(self.policy.levels))), 16)

    def typical_width(self) -> float:
        return min(self.problem.budget + 1, 10 * math.sqrt(self.problem.horizon))


class ThresholdRoute(Route):
    """The distribution gives its tail above the policy's threshold."""

    def __init__(self, policy: Policy, problem: Problem, threshold: Callable[..., Any]) -> None:
        super().__init__(policy, problem)
        self._threshold = threshold

    def fill(self, times: Ints, budgets: Ints, rate: Floats, gain: Floats) -> None:
        spent = int(budgets[0] == 0)
        time, budget = (it.flatten() for it in np.meshgrid(times, budgets[spent:], indexing="ij"))
        least = checked_answer(self._threshold(time, budget), time.shape).reshape(len(times), -1)
        rate[:, spent:], gain[:, spent:] = self.law.period_tail(times, least)

    def period_cost(self, width: float) -> float:
        return width * self.policy.cost / 5

    def periods_per_block(self, width: int) -> int:
        return max(min(16, _BLOCK_CELLS // width), 1)


class AskingRoute(Route):
    """The policy is asked about every level."""

    def fill(self, times: Ints, budgets: Ints, rate: Floats, gain: Floats) -> None:
        spent = int(budgets[0] == 0)
        chance, masses = self.chances(times, budgets[spent:]), self.law.period_masses(times)[0]
        rate[:, spent:] = np.einsum("j,jtb->tb", masses, chance)
        gain[:, spent:] = np.einsum("j,jtb->tb", masses * self.law.marginal.values, chance)

    def chances(self, times: Ints, budgets: Ints) -> Floats:
        """The chance of accepting, of shape (levels, times, budgets)."""
        law = self.law.marginal
        states = len(law) * len(times) * len(budgets)
        check_memory("asking the policy about every level", 16 * states, FEWER_LEVELS)
        pieces = -(-states // (2 * _BLOCK_CELLS))
        return np.concatenate(
            [
                checked_probabilities(self.policy, times[:, None], budgets, values[:, None, None])
                for values in np.array_split(law.values, min(max(pieces, 1), len(law)))
            ]
        )

    def period_cost(self, width: float) -> float:
        return width * len(self.law.marginal) * self.policy.cost / 5

    def periods_per_block(self, width: int) -> int:
        return max(min(16, _BLOCK_CELLS // (width * len(self.law.marginal))), 1)


def route_for(given: PolicyLike, problem: Problem) -> Route:
    """The quickest route, or the reason why there is none."""
    policy, law = markov_policy(given, problem), problem.distribution
    if not law.independent:
        raise NotExactError(
            f"exact results need a fixed distribution, but under {law} the candidates of an "
            "episode are dependent: use simulate"
        )
    if (threshold := threshold_of(policy, problem)) is not None:
        return ThresholdRoute(policy, problem, threshold)
    if not law.finite:
        raise NotExactError(
            f"on the continuous distribution {law}, exact results need a threshold policy: "
            "write it as ThresholdPolicy(lambda t, b: ...), or use simulate"
        )
    return (RampRoute if as_rule(policy, problem) else AskingRoute)(policy, problem)


def ramp_tables(rule: RulePolicy, times: Ints) -> list[Floats]:
    """The start, end and height of the rule's ramps, each of shape (times, levels)."""
    levels = np.arange(len(rule.levels))
    tables: list[Floats] = [np.empty((len(times), len(levels))) for _ in range(3)]
    for table, part in zip(tables, rule.ramps(times[:, None], levels), strict=True):
        table[:] = part
    return tables
