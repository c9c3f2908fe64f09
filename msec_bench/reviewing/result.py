"""What a review found: as numbers, as tables and as a figure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from msec_env import InputError, Problem
from msec_env.utils.arrays import Floats
from msec_env.utils.files import PathLike
from msec_env.version import VERSION_STAMP

from ..intervals import Dependence, mean_cost, mean_difference, unseen_share
from ..tables import Table, Tabular
from ..text import counted, format_number, span
from .identities import Identities, clusters_of, pairs
from .log_file import Label
from .pricing import Decision, Priced

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Difference(NamedTuple):
    """One agent's regret less another's, paired on the same candidates.

    Attributes:
        policy, other: their names.
        difference: below 0 if `policy` is the better one.
        stderr, interval: its standard error, and its 95% interval.
    """

    policy: str
    other: str
    difference: float
    stderr: float
    interval: tuple[float, float]

    def to_json(self) -> dict[str, Any]:
        """Its fields."""
        return self._asdict() | {"stderr": _finite(self.stderr)}


def table_of_differences(differences: list[Difference]) -> Table:
    """A row for each pair."""
    rows = [
        [row.policy, row.other, format_number(row.difference), span(row.interval), "simulated"]
        for row in differences
    ]
    header = ["policy", "less", "difference in regret", "95% interval", "method"]
    return Table("Paired on the same candidates", header, rows, left=(0, 1, 4))


def _spread(problems: Sequence[Problem]) -> float:
    return max(problem.distribution.std for problem in problems)


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


@dataclass(frozen=True, eq=False)
class Review(Tabular):
    """What `review` found.

    Attributes:
        name: what tables call the agent.
        problem: the instance; if the episodes have several, the largest.
        costs: the sum of each episode's costs, in the order played.
        gap: their mean, which estimates how much more regret the agent has than the optimum.
        regret: `optimum` plus `gap`.
        stderr: the standard error of both. With one episode it is infinite.
        interval: a 95% interval for the regret. It holds when mistakes are rare, as `stderr` does
            not.
        optimum: the optimal policy's exact regret, averaged over the episodes' problems.
        costliest: the ten decisions that cost most, each with its state.
        loss_by_time: entry t is the mean cost of the decision at time remaining t.
        loss_by_state: the same, in the bins of `loss_map`.
        notes: any caveats.
        regret_with_unseen_failures: the interval's upper end, if the agent also loses a whole
            episode's value so seldom that these episodes could have missed it, once in 20 times.
        problems: the distinct problems that were played.
        openings, sharing_coins, identities: what `minus` needs to pair two reviews.
    """

    name: str
    problem: Problem
    costs: Floats = field(repr=False)
    gap: float
    regret: float
    stderr: float
    interval: tuple[float, float]
    optimum: float
    costliest: list[Decision] = field(repr=False)
    loss_by_time: Floats = field(repr=False)
    loss_by_state: Floats = field(repr=False)
    notes: list[str]
    openings: Floats = field(repr=False)
    sharing_coins: int = field(default=1, repr=False)
    regret_with_unseen_failures: float = math.inf
    problems: Sequence[Problem] = field(default=(), repr=False)
    identities: Identities | None = field(default=None, repr=False)

    @classmethod
    def of(
        cls,
        name: str,
        problems: Sequence[Problem],
        priced: Priced,
        identities: Identities,
        notes: list[str],
        sharing_coins: int = 1,
    ) -> Self:
        """From episodes that have been priced."""
        regrets = priced.optimal_regrets
        least = float(regrets[0] if len(problems) == 1 else regrets.mean())
        dependence = Dependence(sharing_coins, identities.clusters)
        gap = mean_cost(priced.costs, _spread(problems), dependence)
        independent = math.ceil(len(dependence.totals(priced.costs)) / sharing_coins)
        left_to_lose = max(float(priced.optimal_values.mean()) - gap.interval[1], 0.0)
        unseen_loss = unseen_share(independent) * left_to_lose
        return cls(
            name,
            max(problems, key=lambda problem: (problem.horizon, problem.budget)),
            priced.costs,
            gap.mean,
            regret=least + gap.mean,
            stderr=gap.stderr,
            interval=(least + gap.interval[0], least + gap.interval[1]),
            optimum=least,
            costliest=priced.costliest,
            loss_by_time=priced.loss_by_time,
            loss_by_state=priced.loss_by_state,
            notes=notes,
            openings=priced.openings,
            sharing_coins=sharing_coins,
            regret_with_unseen_failures=least + gap.interval[1] + unseen_loss,
            problems=problems,
            identities=identities,
        )

    @property
    def _identities(self) -> Identities:
        if self.identities is not None:
            return self.identities
        count = len(self.costs)
        return Identities(range(count), [self.problem] * count, np.zeros(count), None)

    @property
    def _where(self) -> str:
        if len(self.problems) <= 1:
            return str(self.problem)
        laws = {problem.distribution for problem in self.problems}
        name = self.problem.distribution if len(laws) == 1 else f"{len(laws):,} distributions"
        return f"{len(self.problems):,} problems of {name}, horizons up to {self.problem.horizon:,}"

    @property
    def labels(self) -> Sequence[Label]:
        """What the log calls each episode of `costs`. Tables and JSON go by these."""
        return self._identities.labels

    def minus(self, other: "Review") -> Difference:
        """This agent's regret less the other's, over the episodes that both finished.

        It is refused unless they met the same candidates, in any order, as they do with one seed.
        """
        identities = self._identities
        own, others = pairs(identities, other._identities, (self.openings, other.openings))
        if not len(own):
            raise InputError(
                f"{self.name} and {other.name} did not meet the same candidates: play both on one "
                "problem, with one seed"
            )
        clusters = None if identities.clusters is None else clusters_of(identities.clusters[own])
        dependence = Dependence(max(self.sharing_coins, other.sharing_coins), clusters)
        differences = self.costs[own] - other.costs[others]
        estimate = mean_difference(
            differences, _spread(self.problems or [self.problem]), dependence
        )
        return Difference(self.name, other.name, *estimate)

    def to_json(self) -> dict[str, Any]:
        """What `msec review --json` prints."""
        return {
            "problem": self.problem.to_json(),
            "problems": max(len(self.problems), 1),
            "episodes": len(self.costs),
            "gap": self.gap,
            "regret": self.regret,
            "stderr": _finite(self.stderr),
            "interval": self.interval,
            "regret_with_unseen_failures": _finite(self.regret_with_unseen_failures),
            "optimum": self.optimum,
            "method": "simulated",
            "costliest": [
                it._asdict() | {"episode": self.labels[it.episode]} for it in self.costliest
            ],
            "notes": self.notes,
        } | VERSION_STAMP

    def tables(self) -> list[Table]:
        """The regret, and then the costliest decisions, if any lost value."""
        title = f"{self._where}: the optimum's regret is {format_number(self.optimum)}"
        header = ["policy", "episodes", "regret", "95% interval", "gap to optimum", "method"]
        header.append("if whole episodes fail unseen")
        regret = format_number(self.regret)
        if math.isfinite(self.stderr):
            regret += f" ± {format_number(self.stderr)}"
        row = [
            self.name,
            f"{len(self.costs):,}",
            regret,
            span(self.interval),
            format_number(self.gap),
            "simulated",
            f"up to {format_number(self.regret_with_unseen_failures)}",
        ]
        summary = Table(title, header, [row], left=(0, 5))
        return [summary, self.table_of_costliest()] if self.costliest else [summary]

    def table_of_costliest(self) -> Table:
        """The decisions that cost most."""
        header = ["episode", "time", "budget", "ability", "was", "optimum accepts from", "cost"]
        rows = [
            [
                str(self.labels[it.episode]),
                f"{it.time:,}",
                f"{it.budget:,}",
                f"{it.ability:.6g}",
                "accepted" if it.action else "rejected",
                format_number(it.price),
                format_number(it.cost),
            ]
            for it in self.costliest
        ]
        return Table(f"The {counted(len(rows), 'decision')} that cost most", header, rows, (4,))

    def plot(self, path: PathLike | None = None, overwrite: bool = False) -> "Figure":
        """Where the value is lost, by state and by time. With a `path`, it is also saved."""
        from ..plots import saved
        from .figure import plot_review

        title = f"{self.name} on {self._where}"
        one_law = all(it.distribution == self.problem.distribution for it in self.problems)
        drawn = plot_review(title, self.problem, self.loss_by_state, self.loss_by_time, one_law)
        return saved(drawn, path, overwrite)
