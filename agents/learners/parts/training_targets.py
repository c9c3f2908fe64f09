"""What accepting each request of some groups was worth, once the rest of its group is known.

A unit of capacity has two prices in hindsight. One is what the offline sort would get for it: that
has little noise, but is too high, since no policy sees ahead. The other is what the current policy
did get for it, which is right on average, and noisy. A target's price lies between the two.
"""

from typing import NamedTuple

import numpy as np

from msec_env.utils.arrays import Array, Floats, Ints

from ...policies.corrected_program import CorrectedProgram, logit_of_dp
from ...policies.episode_memory import Memory
from .variations import Group

_SHARE_OF_OWN_PRICE = 0.6
_BUDGET_SCATTER = 0.7  # in square roots of the budget
_BUDGETS_ASKED = 8


class TrainingTargets(NamedTuple):
    """A row for each request, at one budget."""

    inputs: Array
    logits_of_dp: Floats
    margins: Floats
    """By how much its value beat the price of the capacity that it would use."""


class _Position(NamedTuple):
    """One place in the groups. They go longest first, so those that reach it are the first few."""

    memory: Memory
    budget: Ints


def targets_from(
    groups: list[Group], policy: CorrectedProgram, random: np.random.Generator
) -> TrainingTargets:
    """Play the groups forward, then price each request from the end back."""
    capacity = policy.fit.prices.table.shape[1]
    positions = _played(sorted(groups, key=lambda group: -len(group.values)), policy, capacity)
    still_to_come = _StillToCome(len(groups), capacity, policy)

    targets = []
    for memory, reached in reversed(positions):
        budget = _budgets_to_teach(reached, capacity, random)
        price_of_dp = policy.fit.prices.at(memory.time, budget)
        target = TrainingTargets(
            inputs=memory.inputs(budget, policy.fit),
            logits_of_dp=logit_of_dp(memory.ability, price_of_dp),
            margins=memory.ability - still_to_come.price_of_a_unit(budget),
        )
        targets.append(target)
        still_to_come.put_first(memory)
    return TrainingTargets(*map(np.concatenate, zip(*targets, strict=True)))


def _played(groups: list[Group], policy: CorrectedProgram, capacity: int) -> list[_Position]:
    sizes = np.array([len(group.values) for group in groups])
    starts = np.cumsum(sizes) - sizes
    values, times = map(np.concatenate, zip(*groups, strict=True))

    memory, budget = Memory.blank(len(groups)), np.full(len(groups), capacity)
    positions = []
    for position in range(sizes[0]):
        running = slice(np.count_nonzero(sizes > position))
        requests = starts[running] + position
        memory = memory.rows(running).after(times[requests], values[requests], policy.fit)
        budget = budget[running]
        positions.append(_Position(memory, budget))
        budget = budget - policy.accepts(memory, budget)
    return positions


def _budgets_to_teach(reached: Ints, capacity: int, random: np.random.Generator) -> Ints:
    """Near the budget that the policy had; or anywhere, once it had none."""
    near = np.round(random.normal(reached, _BUDGET_SCATTER * np.sqrt(reached)))
    anywhere = random.integers(1, capacity + 1, len(reached))
    return np.where(reached > 0, np.clip(near, 1, capacity), anywhere).astype(np.int64)


class _StillToCome:
    """For each group and every budget, what the requests after some position are worth."""

    def __init__(self, groups: int, capacity: int, policy: CorrectedProgram) -> None:
        self._policy = policy
        self._budgets = np.arange(1, capacity + 1)
        self._best = np.zeros((groups, capacity))  # the b-th largest, in column b − 1
        self._earned = np.zeros((groups, capacity + 1))  # by the policy, from budget b

        # The correction is smooth in the budget, so the network is asked about a few only.
        roots = np.linspace(1, np.sqrt(capacity), _BUDGETS_ASKED)
        are_few = capacity <= _BUDGETS_ASKED
        self._asked = self._budgets if are_few else np.unique(np.round(roots**2).astype(np.int64))
        units = np.eye(len(self._asked))
        self._between = np.array([np.interp(self._budgets, self._asked, unit) for unit in units])

    def price_of_a_unit(self, budget: Ints) -> Floats:
        """For the first few groups, each at its own budget."""
        rows = np.arange(len(budget))
        of_sort = self._best[rows, budget - 1]
        of_policy = self._earned[rows, budget] - self._earned[rows, budget - 1]
        return np.asarray(of_sort + _SHARE_OF_OWN_PRICE * (of_policy - of_sort))

    def put_first(self, memory: Memory) -> None:
        """Put the current request of the first few groups before what was still to come."""
        ability = memory.ability[:, None]
        best, earned = self._best[: len(ability)], self._earned[: len(ability)]

        next_better = np.column_stack([ability, best[:, :-1]])
        best[:] = np.maximum(best, np.minimum(ability, next_better))
        earned[:, 1:] = np.where(self._logits(memory) >= 0, ability + earned[:, :-1], earned[:, 1:])

    def _logits(self, memory: Memory) -> Floats:
        """The policy's logit for each group and every budget."""
        groups, asked = len(memory.time), self._asked
        repeated = memory.rows(np.repeat(np.arange(groups), len(asked)))
        corrections = self._policy.correction(repeated, np.tile(asked, groups))
        prices = self._policy.fit.prices.at(memory.time[:, None], self._budgets)
        of_dp = logit_of_dp(memory.ability[:, None], prices)
        return np.asarray(of_dp + corrections.reshape(groups, -1) @ self._between)
