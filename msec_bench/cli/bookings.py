"""`msec replay` and `msec table`: from a file of bookings to a policy that can be used."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from msec_baselines import DynamicProgram
from msec_env import Distribution, InputError, Problem
from msec_env.utils.files import check_unused, write_atomically

from .. import replaying
from ..replaying.policy_table import booking_table
from ..replaying.price_table import bid_price_table
from ..replaying.split import check_one_budget
from .messages import check_apart, check_plot, note, save_plot, write_document
from .options import (
    DistributionOptions,
    FileOptions,
    Horizon,
    OrderOptions,
    OutputOptions,
    Overwrite,
    Plot,
    PolicyNames,
)


def replay(
    path: Annotated[Path, Argument(metavar="FILE", hidden=True)],
    policies: PolicyNames = None,
    *,
    budget: Annotated[
        int | None, Option(metavar="K", help="How many may be accepted, in each group.")
    ] = None,
    budget_share: Annotated[
        float | None,
        Option(
            metavar="F",
            help="Instead, this share of each group's rows; on the clock, of the fit's mean.",
        ),
    ] = None,
    order: OrderOptions,
    fit_share: Annotated[
        float, Option(metavar="F", help="The share of rows, or groups, to fit on.")
    ] = 0.5,
    file: FileOptions,
    seed: Annotated[
        int, Option(metavar="S", help="The seed of learned-dp and of randomised policies.")
    ] = 0,
    output: OutputOptions,
    plot: Plot = None,
    decisions: Annotated[
        Path | None, Option(metavar="FILE", help="Write every decision as CSV.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Fit on a file's earlier rows, and play the rest in their real order.

    Shows what each POLICY (as in msec compare) earned beside the offline sort. This is what really
    came, not an expectation: DP is optimal for the fitted model, and can lose here.

    With --group-by each group is an episode. With --clock, a policy knows only its capacity and
    when each request came; without, it is told how many rows are still to come.

    \b
    Examples:
      msec replay stays.csv --column rate --group-by arrival --order-by booked --clock --budget 26
      msec replay sales.csv --column amount --order-by date --budget 500
    """
    check_apart(file=path, plot=plot, decisions=decisions)
    check_plot(plot, overwrite)
    if decisions is not None:
        check_unused(decisions, overwrite, folder=False)
    check_one_budget(budget, budget_share)

    column = file.read(path, **vars(order))
    if column.newest_first_by is not None:
        note(
            f"Note: {column.newest_first_by!r} starts newest first, so the fit may be on the "
            "future: name that column with --order-by"
        )
    with redirect_stdout(sys.stderr):  # a user's policy may print
        result = replaying.replay(
            column.groups or column.values,
            budget,
            policies,
            budget_share=budget_share,
            fit_share=fit_share,
            levels=file.levels,
            seed=seed,
            offsets=column.offsets or None,
            unit=column.unit,
            rows=column.group_rows or column.rows,
        )

    if column.groups and not order.clock:
        note(
            "Note: every policy is told how many rows its group will have. With --clock it knows "
            "only its capacity and the time, as in practice"
        )
    output.show(result)
    if decisions is not None:
        result.save_decisions(decisions, overwrite)
        note(f"Saved {decisions}")
    save_plot(result, plot, overwrite)


def table(
    *,
    horizon: Horizon = None,
    budget: Annotated[
        int | None,
        Option(
            metavar="K",
            help="On the clock, the greatest capacity. [default: a mean group's size] Otherwise "
            "one table serves every budget.",
        ),
    ] = None,
    source: DistributionOptions,
    order: OrderOptions,
    fit_share: Annotated[
        float | None,
        Option(metavar="F", help="On the clock, the earlier share of groups to fit. [default: 1]"),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write here, not to the screen.")
    ] = None,
    plot: Plot = None,
    overwrite: Overwrite = False,
) -> None:
    """Export the optimal policy as CSV.

    There is a row for each time remaining, which counts the current request, and a column for each
    value. Accept a request when the budget left is at least the number there.

    With --clock, there is a row for each time on the clock, and a column for each capacity left.
    Accept a request when its value is at least the bid price there.

    \b
    Examples:
      msec table --values 450 120 80 --probabilities 0.1 0.3 0.6 --horizon 200 --out limits.csv
      msec table --data stays.csv --column rate --group-by arrival --order-by booked --clock \\
          --budget 26 --plot prices.png
    """
    check_apart(data=source.data, out=out, plot=plot)
    check_plot(plot, overwrite)
    if out is not None:
        check_unused(out, overwrite, folder=False)
    if not order.clock and (fit_share is not None or any(vars(order).values())):
        raise InputError("a table uses groups and their order only with --clock")

    law = source.chosen(order, fit_share, usual_share=1.0) or "uniform5"
    if isinstance(law, Distribution) and law.clock is not None:
        capacity = law.clock.longest if budget is None else budget
        prices = bid_price_table(Problem(distribution=law, horizon=horizon, budget=capacity))
        for remark in [f"the prices are fitted to {law}", *prices.notes]:
            note(f"Note: {remark}")
        _write(prices.to_csv(), out)
        save_plot(prices, plot, overwrite)
    else:
        problem = Problem(
            distribution=law, horizon=horizon, budget=300 if budget is None else budget
        )
        _write(booking_table(problem), out)
        _save_decision_map(problem, plot, overwrite)


def _write(text: str, out: Path | None) -> None:
    if out is None:
        write_document(text)
    else:
        write_atomically(out, text)
        note(f"Saved {out}")


def _save_decision_map(problem: Problem, plot: Path | None, overwrite: bool) -> None:
    if plot is not None:
        from ..plots import plot_decision_map, save_figure

        save_figure(plot_decision_map(DynamicProgram(problem), problem), plot, overwrite)
        note(f"Saved {plot}")
