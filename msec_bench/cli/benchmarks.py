"""`msec bench`, `msec sweep` and `msec paper`: commands that fill a folder with results."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from msec_env.utils.files import check_unused

from .. import suite, sweeps
from ..suite.instances import instances_of
from ..suite.scoring import DEFAULT_EPISODES
from .messages import check_plot, note, progress_lines, save_plot
from .options import DistributionOptions, Episodes, OutputOptions, Overwrite, Plot

Folder = Annotated[Path, Option(metavar="DIR", help="Where the results go.")]


def bench(
    policies: Annotated[list[str], Argument(metavar="POLICY", hidden=True)],
    *,
    out: Folder = Path("runs/bench"),
    overwrite: Overwrite = False,
    track: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="steady, shifting, hidden, uncertain, unseen or all. [default: steady]",
        ),
    ] = None,
    quick: Annotated[bool, Option("--quick", help="Only the horizons up to 1,000.")] = False,
    output: OutputOptions,
    plot: Plot = None,
    episodes: Episodes = DEFAULT_EPISODES,
    source: DistributionOptions,
) -> None:
    """Score policies on a track of the benchmark, by default the 16 steady instances.

    A score is (regret - DP's) / (BR's - DP's): 0 is optimal, and 1 is Budget-Ratio. On the hidden
    track, bayes and plugin take their places. Writes results.json, results.csv and report.html.

    A POLICY is anything that msec compare takes; a saved agent plays the distribution that it was
    trained on. Give a distribution to score on it alone.
    A module:name may hold a list of seeds, a mapping from distributions, or msec_bench.Trained.

    \b
    Example:
      msec bench br ai pretrained runs/ppo --out runs/bench
    """
    check_unused(out, overwrite, folder=True)
    check_plot(plot, overwrite)
    law = source.chosen()
    instances = None if law is None else instances_of(law)
    with redirect_stdout(sys.stderr):  # a user's policy may print
        results = suite.bench(
            policies,
            instances,
            track=track,
            quick=quick,
            episodes=episodes,
            on_progress=progress_lines("Scoring"),
        )
    output.show(results)
    results.save(out, overwrite)
    save_plot(results, plot, overwrite)
    note(f"Open {out / 'report.html'}")


def sweep(
    file: Annotated[Path, Argument(metavar="FILE.toml", hidden=True)],
    *,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where the results go. [default: runs/FILE]")
    ] = None,
    workers: Annotated[
        int | None, Option(metavar="N", help="Local processes. [default: one for each core]")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Use this existing Dask cluster instead.")
    ] = None,
) -> None:
    """Train and score algorithms x distributions x seeds.

    Finished runs are kept, so running it again does only what is missing or has changed. If a run
    fails the rest go on, and the exit status is 1.

    \b
    The smallest FILE.toml:
      algorithms = ["ppo", "dqn"]
      distributions = ["uniform5", "kleinberg"]
      seeds = [0, 1, 2]
    """
    out = out or Path("runs", file.stem)
    try:
        outcome = sweeps.sweep(file, out, scheduler=scheduler, workers=workers, notify=note)
    except KeyboardInterrupt:
        note("Interrupted. Finished runs are kept: run the same command to go on.")
        raise Exit(130) from None
    if outcome.results.scores:
        OutputOptions().show(outcome.results)
        note(f"Open {out / 'report.html'}")
    if outcome.failures:
        note(f"{len(outcome.failures)} of the runs failed; running again tries only those.")
        raise Exit(1)


def paper(
    *,
    out: Folder = Path("runs/paper"),
    quick: Annotated[bool, Option("--quick", help="Small sizes, in seconds.")] = False,
    overwrite: Overwrite = False,
) -> None:
    """Draw every figure of Arlotto and Gurvich's paper, and check its claims.

    Each figure is a PNG with its numbers beside it as CSV. The table of claims is printed, and
    saved as claims.csv.
    """
    from ..paper import print_claims, reproduce_paper

    check_unused(out, overwrite, folder=True)
    claims = reproduce_paper(
        out, quick=quick, overwrite=overwrite, on_progress=progress_lines("Reproducing")
    )
    print_claims(claims, quick)
    note(f"Saved the figures in {out}")
