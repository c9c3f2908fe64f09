"""The exact value under a Dirichlet prior, where the counts seen and the budget are the state."""

import math
from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any, cast

import numpy as np

from ..arrays import Array, Floats, Ints
from ..checks import InputError, NotExactError, brief
from ..distributions import Dirichlet
from ..lattice import Lattice
from ..policy import CountPolicy, MemoryPolicy, Policy, RulePolicy
from ..policy.answers import checked_probabilities
from ..policy.audit import Audit
from ..policy.base import vouched_for
from ..policy.viewing import RememberingViewPolicy
from ..problem import Problem
from ..progress import check_stop, task
from ..threads import one_blas_thread

_NEGLIGIBLE_MASS = 1e-18
_STATES_AT_ONCE = 2**15


class CountChain:
    """Pushes the joint law of the counts and the number accepted forward, a period at a time."""

    def __init__(self, policy: Policy | MemoryPolicy, problem: Problem) -> None:
        self.policy, self.problem = policy, problem
        self.law = cast(Dirichlet, problem.distribution)
        self._check_memory_is_counts()
        self.lattice = Lattice(len(self.law.values), problem.horizon)
        self.audit = None
        if not vouched_for(policy):
            names = ["time remaining", "budget", *["count"] * len(self.law.values), "ability"]
            self.audit = Audit(self._ask, ", ".join(names), 1e-4, self.law.std)

    def _check_memory_is_counts(self) -> None:
        policy = self.policy
        if isinstance(policy, CountPolicy):
            counted = policy.levels.values
        elif isinstance(policy, RememberingViewPolicy) and policy.view.counted:
            counted = np.array(policy.view.counted)
        elif isinstance(policy, Policy):
            return
        else:
            raise NotExactError(
                f"policy {type(policy).__name__} has memory beyond the counts seen, or does not "
                "show that it has none: use simulate"
            )
        if not np.array_equal(counted, self.law.values):
            raise InputError(
                f"policy counts the values {brief(counted.tolist())}, not those of {self.law}"
            )
        if isinstance(policy, CountPolicy) and type(policy).predict is not CountPolicy.predict:
            raise NotExactError(
                f"policy {type(policy).__name__} has a predict of its own: use simulate"
            )

    def _ask(self, time: Array, budget: Array, *rest: Array) -> Floats:
        *counts, ability = rest
        policy: Any = self.policy
        if isinstance(policy, Policy):
            return checked_probabilities(policy.accept_probability, time, budget, ability)
        return checked_probabilities(
            policy.accept_probability_given, time, budget, ability, np.column_stack(counts)
        )

    def _chances(self, time: int, level: int, counts: Ints, vectors: Ints, budget: Ints) -> Floats:
        """For the states with these rows of `counts`, which include the candidate."""
        policy, ability = self.policy, self.law.values[level]
        if self.audit is None and hasattr(policy, "least_budget_given"):
            return np.asarray(
                1.0 * (budget >= policy.least_budget_given(time, level, counts)[vectors])
            )
        if isinstance(policy, Policy):  # the counts make no difference, so ask once for each budget
            budgets = np.arange(budget.min(), budget.max() + 1)
            any_counts = np.zeros((len(budgets), counts.shape[1]), dtype=np.int64)
            return np.asarray(
                self._answers(time, budgets, any_counts, ability)[budget - budgets[0]]
            )
        pieces = (slice(at, at + _STATES_AT_ONCE) for at in range(0, len(budget), _STATES_AT_ONCE))
        return np.concatenate(
            [self._answers(time, budget[it], counts[vectors[it]], ability) for it in pieces]
        )

    def _answers(self, time: int, budget: Ints, counts: Ints, ability: float) -> Floats:
        check_stop()
        states = [np.full(len(budget), time), budget, *counts.T, np.full(len(budget), ability)]
        return self._ask(*states) if self.audit is None else self.audit.answers(states, 1000)

    def periods(self) -> Iterator[tuple[float, float]]:
        """Each period's expected earnings, and the mass dropped as negligible before it."""
        from ..kernels.chain import push_counts

        horizon, budget, lattice = self.problem.horizon, self.problem.budget, self.lattice
        mass = np.ones((1, 1))  # by the counts' rank and the number accepted
        for seen in range(horizon if budget else 0):
            check_stop()
            open_ = mass[:, :budget]
            vectors, accepted = np.nonzero(open_ > _NEGLIGIBLE_MASS)
            if not len(vectors):
                return
            live, counts = open_[vectors, accepted], lattice.counts(seen)
            dropped = float(np.sum(open_, where=open_ <= _NEGLIGIBLE_MASS))
            mass, earned = np.zeros((lattice.size(seen + 1), accepted.max() + 2)), 0.0
            for level, share in enumerate(self.law.next_masses(counts).T):
                counts[:, level] += 1
                chance = self._chances(horizon - seen, level, counts, vectors, budget - accepted)
                counts[:, level] -= 1
                children = lattice.children[: len(counts), level].copy()
                taken = push_counts(
                    vectors, accepted, live * share[vectors], chance, children, mass
                )
                earned += self.law.values[level] * taken
            yield earned, dropped

    def value(self) -> tuple[float, float]:
        """The expected sum accepted, and a bound on its error."""
        earned, dropped, lattice = [], 0.0, self.lattice
        states = math.comb(lattice.horizon + lattice.levels - 1, lattice.levels)
        ours = isinstance(self.policy, CountPolicy | RulePolicy) and self.audit is None
        with (
            nullcontext() if ours else one_blas_thread(),
            task("Exact regret under the prior", states) as work,
        ):
            for seen, (earnings, lost) in enumerate(self.periods()):
                earned.append(earnings)
                dropped += lost
                work.done[0] += lattice.size(seen)
            if self.audit is not None:
                self.audit.finish()
        # A period's sum runs over up to millions of states, each rounded.
        rounding = math.fsum(earned) * math.ulp(1.0) * math.sqrt(states)
        return math.fsum(earned), dropped * self.problem.usable_budget * self.law.highest + rounding
