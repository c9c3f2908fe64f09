"""`msec compare`, `msec replay` and `msec table`: one distribution, and what policies do on it."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from msec_env import Problem
from msec_env.distributions import under_prior
from msec_env.files import check_unused, write_atomically

from .. import policy_table, replaying
from ..comparing import comparison
from ..replaying.split import check_one_budget
from .messages import note, show
from .options import (
    AsJson,
    Budget,
    DistributionOptions,
    Episodes,
    FileOptions,
    Horizon,
    OrderOptions,
    Overwrite,
    PolicyNames,
    Prior,
)

Plot = Annotated[Path | None, Option(metavar="FILE", help="Save a PNG, SVG or PDF.")]


def _check_plot(plot: Path | None, overwrite: bool) -> None:
    if plot is not None:
        from ..plots import check_plot_path

        check_plot_path(plot, overwrite)


def _show(
    result: comparison.Comparison | replaying.Replay,
    as_json: bool,
    plot: Path | None,
    overwrite: bool,
) -> None:
    show(result, as_json)
    if plot is not None:
        result.plot(plot, overwrite)
        note(f"Saved {plot}")


def compare(
    policies: PolicyNames = None,
    *,
    horizon: Horizon = None,
    budget: Budget = 300,
    source: DistributionOptions,
    prior: Prior = None,
    worst_case: Annotated[
        bool, Option("--worst-case", help="Add the worst regret and ratio over all sequences.")
    ] = False,
    as_json: AsJson = False,
    plot: Plot = None,
    overwrite: Overwrite = False,
    episodes: Episodes = 10_000,
    seed: Annotated[int, Option(metavar="S", help="The seed of a simulation.")] = 0,
) -> None:
    """Show each policy's value, regret and gap to the optimum.

    Regret is the expected sum of the K best abilities minus the expected sum accepted. Even the
    optimal policy has some, since it cannot see ahead; the gap is the part that could be avoided.
    Figures are exact unless marked "simulated". The distribution is uniform5 unless you give one.

    \b
    A POLICY is one of these; with none, the usual baselines are shown.
      dp           the optimal policy, by dynamic programming
      steady-dp    the optimum for a schedule's average, which ignores time
      br           Budget-Ratio: fixed thresholds on budget / time, with bounded regret
      ai           Adaptive-Index: re-solves the fluid relaxation each period
      index        solves that relaxation once, and never adapts
      top          accepts only the best value
      nonadaptive  the best policy found that never looks at its budget
      ce           accepts from the quantile 1 - budget / time
      hindsight    accepts from the expected b-th largest still to come
      emsr-b       the airlines' protection levels
      ball-queyranne  fixed booking limits, with the best worst case
      plugin       Budget-Ratio on the frequencies seen so far
      explore      watches for a while, then commits to Budget-Ratio
      bayes        the optimal policy under a prior
      first        first come, first served
      rank         accepts by the candidate's rank among those seen so far
      pretrained   the shipped agent for a distribution of the benchmark
      generalist   the shipped agent for any data; it needs no fit
      DIR          an agent from msec train, or a folder with one for each distribution
      FILE.zip     an SB3 model; opening it runs its code, so name only files you trust
      module:name  a function of (time, budget, ability), a policy, or a maker of one

    \b
    Examples:
      msec compare
      msec compare dp br runs/ppo --plot regret.png
      msec compare --values 450 120 80 --probabilities 0.1 0.3 0.6 --horizon 200 --budget 50
      msec compare dp emsr-b --data bids.csv --column price --json
    """
    _check_plot(plot, overwrite)
    law = source.chosen() or "uniform5"
    law = law if prior is None else under_prior(law, prior)
    problem = Problem(distribution=law, horizon=horizon, budget=budget)
    with redirect_stdout(sys.stderr):  # a user's policy may print
        result = comparison.compare(
            policies, problem, episodes=episodes, seed=seed, worst_case=worst_case
        )
    _show(result, as_json, plot, overwrite)


def replay(
    path: Annotated[Path, Argument(metavar="FILE", hidden=True)],
    policies: PolicyNames = None,
    *,
    budget: Annotated[
        int | None, Option(metavar="K", help="How many may be accepted, in each group.")
    ] = None,
    budget_share: Annotated[
        float | None, Option(metavar="F", help="Instead, this share of each group's rows.")
    ] = None,
    order: OrderOptions,
    fit_share: Annotated[
        float, Option(metavar="F", help="The share of rows, or groups, to fit on.")
    ] = 0.5,
    file: FileOptions,
    seed: Annotated[int, Option(metavar="S", help="The seed of randomised policies.")] = 0,
    as_json: AsJson = False,
    plot: Plot = None,
    overwrite: Overwrite = False,
) -> None:
    """Fit on a file's earlier rows, and play the rest in their real order.

    Shows what each POLICY (as in msec compare) earned beside the offline sort. This is what really
    came, not an expectation: DP is optimal for the fitted distribution, and can lose here. With
    --group-by each group is an episode, whose number of rows is taken as known.

    \b
    Examples:
      msec replay sales.csv --column amount --order-by date --budget 500
      msec replay stays.csv --column rate --group-by arrival --order-by booked --budget-share 0.5
    """
    _check_plot(plot, overwrite)
    check_one_budget(budget, budget_share)
    column = file.read(path, **vars(order))
    if column.newest_first_by is not None:
        note(
            f"Note: {column.newest_first_by!r} starts newest first, so the fit may be on the "
            "future: name that column with --order-by"
        )
    with redirect_stdout(sys.stderr):
        result = replaying.replay(
            column.groups or column.values,
            budget,
            policies,
            budget_share=budget_share,
            fit_share=fit_share,
            levels=file.levels,
            seed=seed,
        )
    _show(result, as_json, plot, overwrite)


def table(
    *,
    horizon: Horizon = None,
    budget: Annotated[
        int, Option(metavar="K", help="Makes no difference: one table serves every budget.")
    ] = 300,
    source: DistributionOptions,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write here, not to the screen.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Export the optimal policy as CSV.

    There is a row for each time remaining, which counts the current request, and a column for each
    value. Accept a request when the budget left is at least the number there.

    \b
    Example:
      msec table --values 450 120 80 --probabilities 0.1 0.3 0.6 --horizon 200 --out limits.csv
    """
    if out is not None:
        check_unused(out, overwrite, folder=False)
    problem = Problem(distribution=source.chosen() or "uniform5", horizon=horizon, budget=budget)
    text = policy_table.booking_table(problem)
    if out is None:
        sys.stdout.write(text)
    else:
        write_atomically(out, text)
        note(f"Saved {out}")
