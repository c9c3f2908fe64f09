"""Options that several subcommands share, and their messages on standard error."""

import inspect
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from msec_env import Distribution, Finite, InputError, Recorded
from msec_env.distributions import DISTRIBUTIONS
from msec_env.files import to_json_text
from msec_env.progress import on_terminal

from ..reading import Column, read_column
from ..replaying.backtest import fitted_count
from ..resolve.distributions import distribution_named
from ..text import encodable, printable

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

    def read(self, file: Path, **ordering: Any) -> Column:
        options: dict[str, Any] = {name: it for name, it in vars(self).items() if name != "levels"}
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
    order_by: Annotated[
        Text, Option(metavar="C", help="Sort by this column of dates, numbers or codes.")
    ] = None
    date_order: Annotated[Text, Option(metavar="ORDER", help="dmy, mdy or ymd.")] = None
    date_format: Annotated[
        Text, Option(metavar="FORMAT", help="The dates' format, such as %d/%m/%Y.")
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
        self, order: OrderOptions | None = None, fit_share: float | None = None
    ) -> Distribution | None:
        """The distribution given, if any. With groups, it is the earlier `fit_share` of them."""
        listed = self.values is not None or self.probabilities is not None
        if listed + (self.distribution is not None) + (self.data is not None) > 1:
            raise InputError("give only one of --distribution, --values and --data")
        if (order and any(vars(order).values())) or fit_share is not None:
            if self.data is None or order is None or order.group_by is None:
                raise InputError(
                    "the options for groups and their order need --data and --group-by"
                )
            groups = list(self.file.read(self.data, **vars(order)).groups.values())
            fitted = fitted_count(0.5 if fit_share is None else fit_share, len(groups), "groups", 0)
            name = f"{self.data.name} (the first {fitted:,} of {len(groups):,} groups)"
            return Recorded(groups[:fitted], levels=self.file.levels, name=name)
        if self.data is not None:
            law: Finite = Finite.from_samples(self.file.read(self.data).values, self.file.levels)
            law.name = f"{self.data.name} ({len(law):,} values)"
            return law
        for name, value in vars(self.file).items():
            if value is not None and value is not False:
                raise InputError(
                    f"--{name.replace('_', '-')} applies to a file: give one with --data"
                )
        if not listed:
            return None if self.distribution is None else distribution_named(self.distribution)
        if self.values is None or self.probabilities is None:
            raise InputError("--values and --probabilities go together")
        return Finite(*(it.replace(",", " ").split() for it in (self.values, self.probabilities)))


def _flattened(parameters: Sequence[inspect.Parameter]) -> Iterator[inspect.Parameter]:
    for parameter in parameters:
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
            yield from _flattened(list(inspect.signature(parameter.annotation).parameters.values()))
        else:
            yield parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)


def _call(function: Callable[..., Any], flat: dict[str, Any]) -> Any:
    parameters = inspect.signature(function).parameters.items()
    return function(
        **{
            name: flat[name] if name in flat else _call(it.annotation, flat)
            for name, it in parameters
        }
    )


def expand_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter as options, which it cannot do itself."""

    @wraps(command)
    def expanded(**flat: Any) -> None:
        _call(command, flat)

    parameters = list(_flattened(list(inspect.signature(command).parameters.values())))
    expanded.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    expanded.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return expanded


def join_number_lists(arguments: Sequence[str]) -> list[str]:
    """Make `--values 1 2 3` one argument, since options take a fixed number of them."""
    joined: list[str] = []
    for argument in arguments:
        listing = joined[-2:-1] in (["--values"], ["--probabilities"])
        if listing and re.fullmatch(r"[-+]?(\.?\d[\d.,/eE+%-]*|nan|inf)", argument, re.IGNORECASE):
            joined[-1] += f" {argument}"
        else:
            joined.append(argument)
    return joined


def note(message: str) -> None:
    """One line on standard error."""
    print(encodable(printable(message), sys.stderr), file=sys.stderr, flush=True)


def show(result: Any, as_json: bool) -> None:
    """A result's notes on standard error, and its table or JSON on standard output."""
    for caveat in result.notes:
        note(f"Note: {caveat}")
    if as_json:
        sys.stdout.write(to_json_text(result.to_json()))
    else:
        result.print()


def progress_lines(label: str) -> Callable[..., None]:
    """`log(done, total, status="")`, which logs each tenth where no terminal shows a bar."""
    tenths = 0

    def log(done: int, total: int, status: str = "") -> None:
        nonlocal tenths
        if not on_terminal() and min(10 * done // total, 10) > tenths:
            tenths = min(10 * done // total, 10)
            note(f"{label} [{'#' * tenths:<10}] {10 * tenths:3}%  {status}".rstrip())

    return log
