"""What a replay found: printed, as JSON and as a figure."""

import math
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from msec_env import Problem
from msec_env.arrays import Floats
from msec_env.files import PathLike

from ..text import figure, print_table
from .intervals import interval_of_total


@dataclass(frozen=True)
class Earnings:
    """What one policy did in all. `regrets` has an entry for each group.

    With groups, `difference` is its value less DP's, and `interval` a paired 95% interval for that.
    """

    policy: str
    value: float
    regret: float
    accepted: int
    difference: float | None = None
    interval: tuple[float, float] | None = None
    regrets: Floats = field(default_factory=lambda: np.zeros(0), repr=False, compare=False)

    @classmethod
    def of(
        cls, policy: str, earned: Floats, accepted: int, best: Floats, by_dp: Floats | None
    ) -> Self:
        """From what the policy, the offline sort and DP earned on each group."""
        value = math.fsum(earned)
        return cls(
            policy,
            value,
            regret=math.fsum(best) - value,
            accepted=accepted,
            difference=None if by_dp is None else math.fsum(earned - by_dp),
            interval=None if by_dp is None else interval_of_total(earned - by_dp),
            regrets=best - earned,
        )


@dataclass(frozen=True)
class Replay:
    """`problem` has the distribution of the `fitted` rows, and the largest sizes played.

    `groups` names the groups played, if the data had any; `horizons` and `budgets` are theirs.
    """

    problem: Problem
    fitted: int
    offline: float
    results: list[Earnings]
    notes: list[str] = field(default_factory=list)
    groups: list[str] = field(default_factory=list)
    horizons: list[int] = field(default_factory=list)
    budgets: list[int] = field(default_factory=list)
    fitted_groups: int = 0

    def __getitem__(self, policy: str) -> Earnings:
        return {result.policy: result for result in self.results}[policy]

    def share(self, value: float) -> float | None:
        """Of the offline sort's earnings."""
        return value / self.offline if self.offline else None

    def to_json(self) -> dict[str, Any]:
        """What `msec replay --json` prints. The sizes are totals over the groups."""
        plain: dict[str, Any] = {
            "fitted": self.fitted,
            "horizon": sum(self.horizons),
            "budget": sum(self.budgets),
        }
        if self.groups:
            plain |= {"fitted_groups": self.fitted_groups, "groups": len(self.groups)}
        return plain | {"offline": self.offline, "results": list(map(self._plain, self.results))}

    def _plain(self, row: Earnings) -> dict[str, Any]:
        plain = {name: getattr(row, name) for name in ("policy", "value", "regret", "accepted")}
        if self.groups:
            plain["share"] = self.share(row.value)
            plain["difference"] = row.difference
            plain["interval"] = row.interval
        return plain

    def _cells(self, row: Earnings) -> list[str]:
        share = self.share(row.value)
        cells = [row.policy, figure(row.value, 2), figure(row.regret, 2)]
        cells += [figure(None) if share is None else f"{share:.2%}", f"{row.accepted:,}"]
        if self.groups:
            span = " to ".join(figure(end, 2) for end in row.interval or [None])
            cells += [figure(row.difference, 2), span]
        return cells

    def print(self) -> None:
        """Print each policy's earnings beside the offline sort's."""
        most_accepted = sum(map(min, self.horizons, self.budgets))
        sort = Earnings("offline sort", self.offline, 0.0, most_accepted)
        header = ["policy", "earned", "regret", "of offline", "accepted"]
        fitted, played = f"{self.fitted:,} rows", f"{sum(self.horizons):,}"
        if self.groups:
            header += ["beyond DP", "95% interval"]
            fitted = f"{self.fitted_groups:,} groups ({fitted})"
            played = f"{len(self.groups):,} ({played} rows)"
        title = f"Fitted on {fitted}, played the next {played} with budget {sum(self.budgets):,}"
        print_table(title, header, map(self._cells, (sort, *self.results)))

    def plot(self, path: PathLike, overwrite: bool = False) -> None:
        """Save the regret by group, as PNG, SVG or PDF."""
        from ..plots import plot_regret_by_group, save_figure

        regrets = {result.policy: result.regrets for result in self.results}
        save_figure(plot_regret_by_group(regrets, self.groups or ["all rows"]), path, overwrite)
