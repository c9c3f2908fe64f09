"""What a review found: as numbers, as tables and as a figure."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from msec_env import InputError, Problem
from msec_env.utils.arrays import Floats
from msec_env.utils.files import PathLike
from msec_env.version import VERSION_STAMP

from ..intervals import mean_cost, mean_difference
from ..tables import Table, Tabular
from ..text import counted, format_number, span
from .prices import Optimum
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


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


@dataclass(frozen=True, eq=False)
class Review(Tabular):
    """What `review` found.

    Attributes:
        name: what tables call the agent.
        problem: the instance.
        costs: the sum of each episode's costs, in the order played.
        gap: their mean, which estimates how much more regret the agent has than the optimum.
        regret: `optimum` plus `gap`.
        stderr: the standard error of both. With one episode it is infinite.
        interval: a 95% interval for the regret. It holds when mistakes are rare, as `stderr` does
            not.
        optimum: the optimal policy's exact regret.
        costliest: the ten decisions that cost most, each with its state.
        loss_by_time: entry t is the mean cost of the decision at time remaining t.
        loss_by_state: the same, in the bins of `loss_map`.
        notes: any caveats.
        openings, sharing_coins: what `minus` needs to pair two reviews.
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

    @classmethod
    def of(
        cls, name: str, optimum: Optimum, priced: Priced, notes: list[str], sharing_coins: int = 1
    ) -> Self:
        """From episodes that have been priced."""
        least = max(optimum.offline - optimum.value, 0.0)
        gap = mean_cost(priced.costs, optimum.problem.distribution.std, sharing_coins)
        return cls(
            name,
            optimum.problem,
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
        )

    def minus(self, other: "Review") -> Difference:
        """This agent's regret less the other's, over the episodes that both played.

        It is refused unless they met the same candidates, as they do with one seed.
        """
        both = slice(min(len(self.costs), len(other.costs)))
        are_paired = self.problem == other.problem and np.allclose(
            self.openings[both], other.openings[both], rtol=1e-5, atol=0
        )
        if not are_paired:
            raise InputError(
                f"{self.name} and {other.name} did not meet the same candidates: play both on one "
                "problem, with one seed"
            )
        sharing_coins = max(self.sharing_coins, other.sharing_coins)
        differences = self.costs[both] - other.costs[both]
        estimate = mean_difference(differences, self.problem.distribution.std, sharing_coins)
        return Difference(self.name, other.name, *estimate)

    def to_json(self) -> dict[str, Any]:
        """What `msec review --json` prints."""
        return {
            "problem": self.problem.to_json(),
            "episodes": len(self.costs),
            "gap": self.gap,
            "regret": self.regret,
            "stderr": _finite(self.stderr),
            "interval": self.interval,
            "optimum": self.optimum,
            "method": "simulated",
            "costliest": [decision._asdict() for decision in self.costliest],
            "notes": self.notes,
        } | VERSION_STAMP

    def tables(self) -> list[Table]:
        """The regret, and then the costliest decisions, if any lost value."""
        title = f"{self.problem}: the optimum's regret is {format_number(self.optimum)}"
        header = ["policy", "episodes", "regret", "95% interval", "gap to optimum", "method"]
        regret = format_number(self.regret)
        if math.isfinite(self.stderr):
            regret += f" ± {format_number(self.stderr)}"
        row = [
            self.name,
            f"{len(self.costs):,}",
            regret,
            span(self.interval),
            format_number(self.gap),
        ]
        summary = Table(title, header, [[*row, "simulated"]], left=(0, 5))
        return [summary, self.table_of_costliest()] if self.costliest else [summary]

    def table_of_costliest(self) -> Table:
        """The decisions that cost most. Episodes count from 1 here."""
        header = ["episode", "time", "budget", "ability", "was", "optimum accepts from", "cost"]
        rows = [
            [
                *(f"{number:,}" for number in (it.episode + 1, it.time, it.budget)),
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

        drawn = plot_review(self.name, self.problem, self.loss_by_state, self.loss_by_time)
        return saved(drawn, path, overwrite)
