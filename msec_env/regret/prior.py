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

from ..lattice import Lattice
from ..policy.capabilities import Capabilities
from ..utils.progress import check_stop, task
from .prior_route import CountRoute

_NEGLIGIBLE_MASS = 1e-18


class CountChain:
    """Pushes μ forward, a period at a time. A `CountRoute` gives it π."""

    def __init__(self, can: Capabilities) -> None:
        self.problem = can.problem
        self.law = can.problem.distribution
        self.lattice = Lattice(len(self.law.marginal), can.problem.horizon)
        self.route = CountRoute(can)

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
                accepting = self.route.chances(
                    horizon - seen, level, counts, ranks, budget - accepted
                )
                counts[:, level] -= 1
                children = lattice.children[: len(counts), level].copy()
                taken = push_counts(ranks, accepted, arriving, accepting, children, mass)
                earned += self.law.marginal.values[level] * taken
            yield earned, dropped

    def value(self) -> tuple[float, float]:
        """The expected sum accepted, and a bound on its error."""
        lattice = self.lattice
        states = math.comb(lattice.horizon + lattice.levels - 1, lattice.levels)
        earned, dropped = [], 0.0
        with self.route.session(), task("Exact regret under the prior", states) as work:
            for seen, (earnings, lost) in enumerate(self._periods()):
                earned.append(earnings)
                dropped += lost
                work.done[0] += lattice.size(seen)
        value = math.fsum(earned)
        # A period's sum runs over up to millions of states, each rounded.
        rounding = value * math.ulp(1.0) * math.sqrt(states)
        return value, dropped * self.problem.usable_budget * self.law.highest + rounding

    @property
    def may_refuse(self) -> bool:
        """Whether the pass can still find that the policy has no exact regret."""
        return self.route.audit is not None

    def check_limits(self) -> None:
        """The lattice has checked them already."""

    def try_the_start(self) -> None:
        """Ask foreign code about the first period, where most of its faults show."""
        if self.may_refuse:
            with self.route.can.asking():
                next(self._periods(), None)
