"""What a replay found: printed, as JSON and as a figure."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from msec_env import Clock, Problem
from msec_env.utils.arrays import Bools, Floats, Ints
from msec_env.utils.files import PathLike, check_unused, write_atomically
from msec_env.version import VERSION_STAMP

from ..intervals import interval_of_total
from ..tables import Table, Tabular
from ..text import format_number, guarded_csv_text, span
from .split import Split

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Earnings:
    """One policy's row of a `Replay`.

    Attributes:
        policy: its name.
        value, regret, accepted: in all, what it earned, what it lost to the offline sort, and
            how many it accepted.
        difference, interval: with groups, its value less DP's, and a paired 95% interval for that.
        regrets: the regret of each group.
        decisions: for each group, which requests it accepted.
    """

    policy: str
    value: float
    regret: float
    accepted: int
    difference: float | None = None
    interval: tuple[float, float] | None = None
    regrets: Floats = field(default_factory=lambda: np.zeros(0), repr=False, compare=False)
    decisions: list[Bools] = field(default_factory=list, repr=False, compare=False)

    @classmethod
    def of(
        cls, policy: str, earned: Floats, decisions: list[Bools], best: Floats, by_dp: Floats | None
    ) -> Self:
        """From its decisions, and what it, the offline sort and DP earned on each group."""
        value = math.fsum(earned)
        return cls(
            policy,
            value,
            regret=math.fsum(best) - value,
            accepted=sum(int(taken.sum()) for taken in decisions),
            difference=None if by_dp is None else math.fsum(earned - by_dp),
            interval=None if by_dp is None else interval_of_total(earned - by_dp),
            regrets=best - earned,
            decisions=decisions,
        )


class BookingCurves(NamedTuple):
    """When the requests came in the fitting groups, whose clock is played on, and in the rest."""

    fitted: Clock
    played: Clock

    @classmethod
    def of(cls, data: Split) -> Self:
        """From data that has offsets."""
        return cls(Clock(data.fitting_offsets, data.unit), Clock(data.played_offsets, data.unit))


@dataclass(frozen=True)
class Replay(Tabular):
    """What `replay` found. Index it by a policy's name for that policy's `Earnings`.

    Attributes:
        problem: the distribution of the fitting rows, with the largest sizes played. On the clock
            its horizon is the longest time shown, and its budget the capacity.
        fitted, fitted_groups: how many rows and groups were for fitting.
        offline: what the offline sort earned.
        results: what each policy earned.
        notes: any caveats.
        groups: the names of the groups played, if the data had any.
        sequences, horizons, budgets: their values, sizes and budgets.
        curves: the booking curves, if it was played on the clock.
        rows: the row in the file of each value played, if `replay` was told.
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
    sequences: list[Floats] = field(default_factory=list, repr=False, compare=False)
    curves: BookingCurves | None = None
    rows: list[Ints] = field(default_factory=list, repr=False, compare=False)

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
        if self.curves is not None:
            plain |= {"clock": True, "capacity": self.problem.budget}
        plain |= {"offline": self.offline, "results": list(map(self._plain, self.results))}
        return plain | VERSION_STAMP

    def _plain(self, row: Earnings) -> dict[str, Any]:
        plain = {name: getattr(row, name) for name in ("policy", "value", "regret", "accepted")}
        if self.groups:
            plain["share"] = self.share(row.value)
            plain["difference"] = row.difference
            plain["interval"] = row.interval
        return plain

    def _cells(self, row: Earnings) -> list[str]:
        share = self.share(row.value)
        cells = [row.policy, format_number(row.value, 2), format_number(row.regret, 2)]
        cells += [format_number(None) if share is None else f"{share:.2%}", f"{row.accepted:,}"]
        if self.groups:
            cells += [format_number(row.difference, 2), span(row.interval, 2)]
        return cells

    def tables(self) -> list[Table]:
        """Each policy's earnings beside the offline sort's."""
        most_accepted = sum(map(min, self.horizons, self.budgets))
        sort = Earnings("offline sort", self.offline, 0.0, most_accepted)
        header = ["policy", "earned", "regret", "of offline", "accepted"]
        fitted, played = f"{self.fitted:,} rows", f"{sum(self.horizons):,}"
        if self.groups:
            header += ["beyond DP", "95% interval"]
            fitted = f"{self.fitted_groups:,} groups ({fitted})"
            played = f"{len(self.groups):,} ({played} rows)"
        budget = f"with budget {sum(self.budgets):,}"
        if self.curves is not None:
            budget = f"on the clock, with a capacity of {self.problem.budget:,} in each"
        title = f"Fitted on {fitted}, played the next {played} {budget}"
        return [Table(title, header, [self._cells(row) for row in (sort, *self.results)])]

    def plot(self, path: PathLike | None = None, overwrite: bool = False) -> "Figure":
        """The regret by group, and any booking curves. With a `path`, it is also saved."""
        from ..plots import saved
        from .figures import plot_replay

        regrets = {result.policy: result.regrets for result in self.results}
        return saved(plot_replay(regrets, self._group_names, self.curves), path, overwrite)

    def save_decisions(self, path: PathLike, overwrite: bool = False) -> None:
        """Write CSV with a row for each policy and request. A position counts from 1.

        The last column is the request's `row` in its file, where that is known.
        """
        check_unused(Path(path), overwrite, folder=False)
        header = ["policy", "group", "position", "value", "accepted"]
        if self.rows:
            header.append("row")
        write_atomically(Path(path), guarded_csv_text(header, self._decision_rows()))

    @property
    def _group_names(self) -> list[str]:
        return self.groups or ["all rows"]

    def _decision_rows(self) -> Iterator[tuple[Any, ...]]:
        for result in self.results:
            for group, name in enumerate(self._group_names):
                columns = [self.sequences[group], result.decisions[group].astype(int)]
                if self.rows:
                    columns.append(self.rows[group])
                requests = zip(*(column.tolist() for column in columns), strict=True)
                for position, request in enumerate(requests, 1):
                    yield result.policy, name, position, *request
