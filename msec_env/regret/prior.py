"""The exact value under a Dirichlet prior, where the counts seen and the budget are the state."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, cast

import numpy as np

from ..arrays import Array, Floats, Ints
from ..distributions import Dirichlet
from ..lattice import Lattice
from ..policy import CountPolicy, Policy, RulePolicy
from ..policy.answers import checked_probabilities
from ..policy.audit import Audit
from ..policy.guard import running_user_code
from ..policy.kinds import Player
from ..policy.trust import is_ours
from ..problem import Problem
from ..progress import check_stop, task
from ..random_state import own_random_state
from ..threads import one_blas_thread

_NEGLIGIBLE_MASS = 1e-18
_STATES_AT_ONCE = 2**15


class CountChain:
    """Pushes the joint law of the counts and the number accepted forward, a period at a time."""

    def __init__(self, policy: Player, problem: Problem) -> None:
        self.policy = policy
        self.problem = problem
        self.law = cast(Dirichlet, problem.distribution)
        self.lattice = Lattice(len(self.law.values), problem.horizon)
        self.audit = None
        if not is_ours(policy):
            names = ["time remaining", "budget", *["count"] * len(self.law.values), "ability"]
            self.audit = Audit(self._ask, ", ".join(names), 1e-4, self.law.std)

    @property
    def may_refuse(self) -> bool:
        """Whether the pass can still find that the policy has no exact regret."""
        return self.audit is not None

    def check_limits(self) -> None:
        """The lattice has checked them already."""

    def try_the_start(self) -> None:
        """Ask foreign code about the first period, where most of its faults show."""
        if self.audit is not None:
            with self._session():
                next(self._periods(), None)

    def value(self) -> tuple[float, float]:
        """The expected sum accepted, and a bound on its error."""
        lattice = self.lattice
        states = math.comb(lattice.horizon + lattice.levels - 1, lattice.levels)
        earned, dropped = [], 0.0
        with self._session(), task("Exact regret under the prior", states) as work:
            for seen, (earnings, lost) in enumerate(self._periods()):
                earned.append(earnings)
                dropped += lost
                work.done[0] += lattice.size(seen)
            if self.audit is not None:
                self.audit.finish()
        value = math.fsum(earned)
        # A period's sum runs over up to millions of states, each rounded.
        rounding = value * math.ulp(1.0) * math.sqrt(states)
        return value, dropped * self.problem.usable_budget * self.law.highest + rounding

    @contextmanager
    def _session(self) -> Iterator[None]:
        with ExitStack() as stack:
            if self.audit is not None:
                stack.enter_context(running_user_code())
                stack.enter_context(own_random_state())
            elif not isinstance(self.policy, CountPolicy | RulePolicy):  # baselines use no BLAS
                stack.enter_context(one_blas_thread())
            yield

    def _periods(self) -> Iterator[tuple[float, float]]:
        """Each period's expected earnings, and the mass dropped as negligible before it."""
        from ..kernels.chain import push_counts

        horizon, budget, lattice = self.problem.horizon, self.problem.budget, self.lattice
        mass = np.ones((1, 1))  # by the counts' rank, and by the number accepted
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
            for level, chance_of_level in enumerate(self.law.next_masses(counts).T):
                counts[:, level] += 1  # the policy's counts include the candidate
                chances = self._chances(horizon - seen, level, counts, ranks, budget - accepted)
                counts[:, level] -= 1
                children = lattice.children[: len(counts), level].copy()
                arriving = live * chance_of_level[ranks]
                taken = push_counts(ranks, accepted, arriving, chances, children, mass)
                earned += self.law.values[level] * taken
            yield earned, dropped

    def _chances(self, time: int, level: int, counts: Ints, ranks: Ints, budget: Ints) -> Floats:
        """The chance of accepting in each state, whose counts are counts[ranks]."""
        policy, ability = self.policy, self.law.values[level]
        if self.audit is None and hasattr(policy, "least_budget_given"):
            least = policy.least_budget_given(time, level, counts)
            return np.asarray(budget >= least[ranks], dtype=np.float64)
        if isinstance(policy, Policy):  # the counts make no difference, so ask once for each budget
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
        policy: Any = self.policy
        if isinstance(policy, Policy):
            return checked_probabilities(policy.accept_probability, time, budget, ability)
        return checked_probabilities(
            policy.accept_probability_given, time, budget, ability, np.column_stack(counts)
        )
