"""The exact value under a prior, where the counts seen and the budget are the state.

Let μ(c, i) be the chance of having seen the counts c and accepted i candidates, starting from
μ(0, 0) = 1. With pⱼ(c) the chance that the next candidate has level j, and π the policy's chance
of accepting it, each period moves the mass

    μ(c, i) × pⱼ(c) × π          to (c + eⱼ, i + 1), and earns aⱼ times that;
    μ(c, i) × pⱼ(c) × (1 − π)    to (c + eⱼ, i).

μ has a row for each vector of counts, numbered by `Lattice`, and a column for each i.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..adapt.audit import Audit
from ..adapt.traits import AdaptedPolicy
from ..lattice import Lattice
from ..play.probe import require_steady
from ..utils.arrays import Floats, Ints
from ..utils.progress import check_stop, task

_NEGLIGIBLE_MASS = 1e-18
_STATES_AT_ONCE = 2**15


class CountChain:
    """Pushes μ forward, a period at a time. It asks the policy for π as little as it can."""

    def __init__(self, adapted: AdaptedPolicy) -> None:
        self.problem = adapted.problem
        self.law = adapted.problem.distribution
        self.lattice = Lattice(len(self.law.marginal), adapted.problem.horizon)
        self._adapted = adapted
        self._audit = None if adapted.is_ours else Audit(adapted.chances, spread=self.law.std)

    def _periods(self) -> Iterator[tuple[float, float]]:
        """Each period's expected earnings, and the mass dropped as negligible before it."""
        from ..kernels.chain import push_counts

        horizon, budget, lattice = self.problem.horizon, self.problem.budget, self.lattice
        mass = np.ones((1, 1))
        for seen in range(horizon):
            check_stop()
            with_budget = mass[:, :budget]
            ranks, accepted = np.nonzero(with_budget > _NEGLIGIBLE_MASS)
            if not len(ranks):
                return
            live = with_budget[ranks, accepted]
            dropped = float(np.sum(with_budget, where=with_budget <= _NEGLIGIBLE_MASS))

            counts = lattice.counts(seen)
            mass = np.zeros((lattice.size(seen + 1), accepted.max() + 2))
            earned = 0.0
            for level, chance_of_level in enumerate(np.transpose(self.law.next_masses(counts))):
                arriving = live * chance_of_level[ranks]
                counts[:, level] += 1  # the policy's counts include the candidate
                accepting = self._chances(horizon - seen, level, counts, ranks, budget - accepted)
                counts[:, level] -= 1
                children = lattice.children[: len(counts), level].copy()
                taken = push_counts(ranks, accepted, arriving, accepting, children, mass)
                earned += self.law.marginal.values[level] * taken
            yield earned, dropped

    def _chances(self, time: int, level: int, counts: Ints, ranks: Ints, budget: Ints) -> Floats:
        """The chance of accepting in each state, whose counts are counts[ranks]."""
        ability, rule = self.law.marginal.values[level], self._adapted.least_budgets
        if rule is not None:
            least = rule.least_budget_given(time, level, counts)
            return np.asarray(budget >= least[ranks], dtype=np.float64)
        if not self._adapted.has_memory:  # it ignores the counts, so ask once for each budget
            budgets = np.arange(budget.min(), budget.max() + 1)
            return np.asarray(self._answers(time, budgets, ability)[budget - budgets[0]])
        chances = np.empty(len(budget))
        for first in range(0, len(budget), _STATES_AT_ONCE):
            piece = slice(first, first + _STATES_AT_ONCE)
            chances[piece] = self._answers(time, budget[piece], ability, counts[ranks[piece]])
        return chances

    def _answers(self, time: int, budget: Ints, ability: float, *counts: Ints) -> Floats:
        check_stop()
        states = [np.full(len(budget), time), budget, np.full(len(budget), ability), *counts]
        if self._audit is None:
            return self._adapted.chances(*states)
        return self._audit.answers(states, 1000)

    def value(self) -> tuple[float, float]:
        """The expected sum accepted, and a bound on its error."""
        lattice = self.lattice
        states = math.comb(lattice.horizon + lattice.levels - 1, lattice.levels)
        earned, dropped = [], 0.0
        require_steady(self._adapted)
        with self._adapted.asking(), task("Exact regret under the prior", states) as work:
            for seen, (earnings, lost) in enumerate(self._periods()):
                earned.append(earnings)
                dropped += lost
                work.done[0] += lattice.size(seen)
            if self._audit is not None:
                self._audit.finish()
        value = math.fsum(earned)
        # A period's sum runs over up to millions of states, each rounded.
        rounding = value * math.ulp(1.0) * math.sqrt(states)
        return value, dropped * self.problem.usable_budget * self.law.highest + rounding

    @property
    def may_refuse(self) -> bool:
        """Whether the pass can still find that the policy has no exact regret."""
        return self._audit is not None

    def check_limits(self) -> None:
        """The lattice has checked them already."""

    def try_the_start(self) -> None:
        """Ask foreign code about the first period, where most of its faults show."""
        if self.may_refuse:
            require_steady(self._adapted)
            with self._adapted.asking():
                next(self._periods(), None)
