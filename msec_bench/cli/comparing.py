"""`msec compare`: several policies on one problem."""

import sys
from contextlib import redirect_stdout
from typing import Annotated

from typer import Option

from ..comparing import comparison
from .messages import check_plot, save_plot
from .options import (
    Budget,
    DistributionOptions,
    Episodes,
    Horizon,
    OutputOptions,
    Overwrite,
    Plot,
    PolicyNames,
    Prior,
)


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
    output: OutputOptions,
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
      dp              the optimal policy, by dynamic programming
      steady-dp       the optimum for a schedule's average, which ignores time
      br              Budget-Ratio: fixed thresholds on budget / time, with bounded regret
      discounted-br   Budget-Ratio for a random horizon: later values count for less
      ai              Adaptive-Index: re-solves the fluid relaxation each period
      index           solves that relaxation once, and never adapts
      top             accepts only the best value
      nonadaptive     the best policy found that never looks at its budget
      ce              accepts from the quantile 1 - budget / time
      hindsight       accepts from the expected b-th largest still to come
      emsr-b          the airlines' protection levels
      ball-queyranne  fixed booking limits, with the best worst case
      plugin          Budget-Ratio on the frequencies seen so far
      explore         watches for a while, then commits to Budget-Ratio
      bayes           the optimal policy under a prior
      first           first come, first served
      rank            accepts by the candidate's rank among those seen so far
      learned-dp      on a clock: dp, corrected by a network that is fitted on the spot
      pretrained      the shipped agent for a distribution of the benchmark
      portable        the shipped agent for any finite distribution or schedule
      generalist      the shipped agent for any data; it needs no fit
      DIR             an agent from msec train, or a folder with one for each distribution
      FILE.zip        an SB3 model; opening it runs its code, so name only files you trust
      module:name     a function of (time, budget, ability), a policy, or a maker of one

    \b
    Examples:
      msec compare
      msec compare dp br runs/ppo --plot regret.png
      msec compare --values 450 120 80 --probabilities 0.1 0.3 0.6 --horizon 200 --budget 50
      msec compare dp emsr-b --data bids.csv --column price --json
    """
    check_plot(plot, overwrite)
    problem = source.problem(horizon, budget, prior)
    with redirect_stdout(sys.stderr):  # a user's policy may print
        result = comparison.compare(
            policies, problem, episodes=episodes, seed=seed, worst_case=worst_case
        )
    output.show(result)
    save_plot(result, plot, overwrite)
