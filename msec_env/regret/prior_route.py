"""A policy's chances of accepting under a prior, audited unless the policy is ours."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..policy.answers import checked_probabilities
from ..policy.audit import Audit
from ..policy.capabilities import Capabilities
from ..utils.arrays import Array, Floats, Ints
from ..utils.progress import check_stop

_STATES_AT_ONCE = 2**15


class CountRoute:
    """Asks a policy of the state, or of the state and the counts, as little as it can."""

    def __init__(self, can: Capabilities) -> None:
        self.can = can
        law = can.problem.distribution
        self._values = law.marginal.values
        self.audit = None
        if not can.is_ours:
            names = ["time remaining", "budget", *["count"] * len(self._values), "ability"]
            self.audit = Audit(self._ask, ", ".join(names), 1e-4, law.std)

    @contextmanager
    def session(self) -> Iterator[None]:
        """Surrounds one pass. Its answers hold only if it ends without an error."""
        with self.can.asking():
            yield
            if self.audit is not None:
                self.audit.finish()

    def chances(self, time: int, level: int, counts: Ints, ranks: Ints, budget: Ints) -> Floats:
        """The chance of accepting in each state, whose counts are counts[ranks]."""
        ability, rule = self._values[level], self.can.least_budgets
        if rule is not None:
            least = rule.least_budget_given(time, level, counts)
            return np.asarray(budget >= least[ranks], dtype=np.float64)
        if self.can.of_the_state is not None:  # it ignores the counts, so ask once for each budget
            budgets = np.arange(budget.min(), budget.max() + 1)
            any_counts = np.zeros((len(budgets), counts.shape[1]), dtype=np.int64)
            by_budget = self._answers(time, budgets, any_counts, ability)
            return np.asarray(by_budget[budget - budgets[0]])
        chances = np.empty(len(budget))
        for first in range(0, len(budget), _STATES_AT_ONCE):
            piece = slice(first, first + _STATES_AT_ONCE)
            chances[piece] = self._answers(time, budget[piece], counts[ranks[piece]], ability)
        return chances

    def _answers(self, time: int, budget: Ints, counts: Ints, ability: float) -> Floats:
        check_stop()
        states = [np.full(len(budget), time), budget, *counts.T, np.full(len(budget), ability)]
        return self._ask(*states) if self.audit is None else self.audit.answers(states, 1000)

    def _ask(self, time: Array, budget: Array, *rest: Array) -> Floats:
        *counts, ability = rest
        policy: Any = self.can.player
        if self.can.of_the_state is not None:
            return checked_probabilities(policy.accept_probability, time, budget, ability)
        return checked_probabilities(
            policy.accept_probability_given, time, budget, ability, np.column_stack(counts)
        )
