"""Options that several subcommands share."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from msec_env import Distribution, Finite, InputError, Problem, Recorded
from msec_env.distributions import DISTRIBUTIONS, under_prior
from msec_env.utils.checks import flag
from msec_env.utils.files import to_json_text

from ..reading import Column, read_column
from ..replaying import fitted_count
from ..replaying.clock_games import check_clock_moves
from ..resolve.distributions import distribution_named
from .messages import note, write_document

# Each command's own text explains its arguments, where Typer would list their Python types.
PolicyNames = Annotated[list[str] | None, Argument(metavar="POLICY", hidden=True)]
Horizon = Annotated[
    int | None,
    Option(metavar="N", help="How many candidates arrive. [default: 1000, or a schedule's length]"),
]
Budget = Annotated[int, Option(metavar="K", help="How many may be accepted.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace earlier output.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]
Episodes = Annotated[int, Option(metavar="N", help="Episodes for a policy that must be simulated.")]
Prior = Annotated[
    float | None,
    Option(metavar="A", help="Draw each episode's probabilities from Dirichlet(A, …, A)."),
]
Text = str | None
Plot = Annotated[Path | None, Option(metavar="FILE", help="Save a PNG, SVG or PDF.")]


@dataclass(frozen=True)
class OutputOptions:
    """The form in which a result goes to standard output."""

    as_json: AsJson = False
    markdown: Annotated[bool, Option("--markdown", help="Print the table as Markdown.")] = False
    latex: Annotated[bool, Option("--latex", help="Print the table as LaTeX, for booktabs.")] = (
        False
    )

    def __post_init__(self) -> None:
        if self.as_json + self.markdown + self.latex > 1:
            raise InputError("give only one of --json, --markdown and --latex")

    def show(self, result: Any) -> None:
        """The notes on standard error, and the tables or a whole document on standard output."""
        for caveat in result.shown_notes():
            note(f"Note: {caveat}")
        if self.as_json:
            sys.stdout.write(to_json_text(result.to_json()))
        elif self.markdown or self.latex:
            write_document(result.to_markdown() if self.markdown else result.to_latex())
        else:
            for table in result.tables():
                table.print()


@dataclass(frozen=True)
class FileOptions:
    """How to read a column. All but the column are detected unless the file is ambiguous."""

    column: Annotated[
        Text, Option(metavar="C", help="The values' column: name, or number from 1.")
    ] = None
    levels: Annotated[int | None, Option(metavar="M", help="Bin the values into M levels.")] = None
    separator: Annotated[Text, Option(metavar="S", help="A character, tab, space or none.")] = None
    decimal: Annotated[Text, Option(metavar="MARK", help="The decimal mark: . or ,")] = None
    encoding: Annotated[Text, Option(metavar="NAME", help="Such as utf-8 or cp1251.")] = None
    sheet: Annotated[Text, Option(metavar="NAME", help="A workbook's sheet, or a zip's file.")] = (
        None
    )
    totals: Annotated[Text, Option(metavar="HOW", help="skip or keep rows that may be totals.")] = (
        None
    )
    skip_negative: Annotated[
        bool, Option("--skip-negative", help="Skip and count negative rows, such as refunds.")
    ] = False
    where: Annotated[
        list[str] | None,
        Option(metavar="C=V", help="Keep only rows with C=V, or with C!=V. Repeatable."),
    ] = None

    def read(self, file: Path, **ordering: Any) -> Column:
        """The column, after saying what was skipped."""
        options: dict[str, Any] = dict(vars(self))
        del options["levels"]  # which is for the fit
        column = read_column(file, **options | ordering)
        for remark in column.notes:
            note(remark)
        return column


@dataclass(frozen=True)
class OrderOptions:
    """How a file's rows make episodes."""

    group_by: Annotated[
        Text, Option(metavar="C", help="Make an episode of each value in this column.")
    ] = None
    per: Annotated[
        Text, Option(metavar="PERIOD", help="Group that column's timestamps by day, week or month.")
    ] = None
    order_by: Annotated[
        Text, Option(metavar="C", help="Sort by this column of dates, numbers or codes.")
    ] = None
    ties: Annotated[
        Text, Option(metavar="HOW", help="keep the file's order among equal keys, or reverse it.")
    ] = None
    date_order: Annotated[Text, Option(metavar="ORDER", help="dmy, mdy or ymd.")] = None
    date_format: Annotated[
        Text, Option(metavar="FORMAT", help="The dates' format, such as %d/%m/%Y.")
    ] = None
    clock: Annotated[
        bool,
        Option("--clock", help="Use the real clock: no policy is told how many rows will come."),
    ] = False
    keep_unfinished: Annotated[
        bool,
        Option("--keep-unfinished", help="On the clock, keep groups that are still on sale."),
    ] = False
    lead_time: Annotated[
        bool, Option("--lead-time", help="The order column counts days before the group's date.")
    ] = False
    time_zone: Annotated[
        Text, Option(metavar="ZONE", help="Take times with a UTC offset in this zone: Europe/Rome.")
    ] = None


@dataclass(frozen=True)
class DistributionOptions:
    """The three ways to give a distribution."""

    distribution: Annotated[
        Text,
        Option(
            metavar="NAME|FILE",
            help=f"One of {', '.join(DISTRIBUTIONS)}; a JSON or TOML file; or module:name.",
        ),
    ] = None
    values: Annotated[Text, Option(metavar="X...", help="Your own abilities: 120 450 80")] = None
    probabilities: Annotated[Text, Option(metavar="P...", help="Their masses: 0.3 10% 3/5")] = None
    data: Annotated[
        Path | None, Option(metavar="FILE", help="A table of samples: CSV, Excel, Parquet...")
    ] = None
    file: FileOptions = FileOptions()

    def chosen(
        self,
        order: OrderOptions | None = None,
        fit_share: float | None = None,
        usual_share: float = 0.5,
    ) -> Distribution | None:
        """The distribution given, if any. With groups, it is the earlier `fit_share` of them.

        `usual_share` stands in where that was not given.
        """
        is_listed = self.values is not None or self.probabilities is not None
        if [is_listed, self.distribution is not None, self.data is not None].count(True) > 1:
            raise InputError("give only one of --distribution, --values and --data")
        if fit_share is not None or (order is not None and any(vars(order).values())):
            return self._from_groups(order, usual_share if fit_share is None else fit_share)
        if self.data is not None:
            law = Finite.from_samples(self.file.read(self.data).values, self.file.levels)
            law.name = f"{self.data.name} ({len(law):,} values)"
            return law
        for name, value in vars(self.file).items():
            if value not in (None, []) and value is not False:
                raise InputError(f"{flag(name)} applies to a file: give one with --data")
        if is_listed:
            return self._from_lists()
        return None if self.distribution is None else distribution_named(self.distribution)

    def problem(self, horizon: int | None, budget: int, prior: float | None) -> Problem:
        """The instance of these sizes, on uniform5 unless a distribution was given."""
        law = self.chosen() or "uniform5"
        law = law if prior is None else under_prior(law, prior)
        return Problem(distribution=law, horizon=horizon, budget=budget)

    def _from_groups(self, order: OrderOptions | None, fit_share: float) -> Recorded:
        if self.data is None or order is None or order.group_by is None:
            raise InputError(
                "the options for groups, their order and their --clock need --data and --group-by"
            )
        column = self.file.read(self.data, **vars(order))
        groups = list(column.groups.values())
        fitted = fitted_count(fit_share, len(groups), "groups", to_play=0)
        name = f"{self.data.name} (the first {fitted:,} of {len(groups):,} groups)"
        offsets = list(column.offsets.values())[:fitted] if order.clock else None
        history = Recorded(
            groups[:fitted], offsets=offsets, unit=column.unit, levels=self.file.levels, name=name
        )
        if history.clock is not None:
            check_clock_moves(history.clock)
        return history

    def _from_lists(self) -> Finite:
        if self.values is None or self.probabilities is None:
            raise InputError("--values and --probabilities go together")
        values = self.values.replace(",", " ").split()
        return Finite(values, self.probabilities.replace(",", " ").split())
