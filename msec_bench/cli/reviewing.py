"""`msec review` and `msec play`: price the decisions in a log, or those of a person."""

import secrets
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from msec_env import InputError

from ..reviewing import reviewer
from ..reviewing.result import Review, table_of_differences
from ..reviewing.terminal_game import play_at_the_terminal
from ..tables import Table, Tabular
from .messages import check_apart, check_plot, save_plot
from .options import Budget, DistributionOptions, Horizon, OutputOptions, Overwrite, Plot, Prior

_SHORT_GAME, _LONGEST_WHOLE_GAME = 20, 60


@dataclass(frozen=True)
class _TwoReviews(Tabular):
    one: Review
    other: Review

    @property
    def notes(self) -> list[str]:
        return [f"{it.name}: {note}" for it in (self.one, self.other) for note in it.notes]

    def tables(self) -> list[Table]:
        first, second = self.one.tables()[0], self.other.tables()[0]
        both = first._replace(rows=[*first.rows, *second.rows])
        return [both, table_of_differences([self.one.minus(self.other)])]

    def to_json(self) -> dict[str, Any]:
        paired = self.one.minus(self.other).to_json()
        return self.one.to_json() | {"other": self.other.to_json(), "difference": paired}


def review(
    logs: Annotated[list[Path], Argument(metavar="FILE [OTHER]", hidden=True)],
    *,
    horizon: Horizon = None,
    budget: Budget = 300,
    source: DistributionOptions,
    prior: Prior = None,
    output: OutputOptions,
    plot: Plot = None,
    overwrite: Overwrite = False,
) -> None:
    """Score an agent on a log of what it did, and show which decisions cost it.

    Each decision is priced against the optimal policy in the same state. FILE is a CSV with the
    columns episode, time, budget, ability and action, as msec_env.RecordDecisions writes it. Give
    the problem as for msec compare. With an OTHER log on the same candidates, it also shows the
    difference between the two agents.

    \b
    Example:
      msec review log.csv --horizon 100 --budget 30 --plot losses.png
    """
    if len(logs) > 2:
        raise InputError(f"give one log, or two to compare, got {len(logs)}")
    for log in logs:
        check_apart(file=log, plot=plot)
    check_plot(plot, overwrite)
    problem = source.problem(horizon, budget, prior)
    first, *others = (reviewer.review(log, problem) for log in logs)
    output.show(_TwoReviews(first, others[0]) if others else first)
    save_plot(first, plot, overwrite)


def play(
    *,
    horizon: Annotated[
        int | None,
        Option(metavar="N", help=f"How many candidates arrive. [default: {_SHORT_GAME}]"),
    ] = None,
    budget: Annotated[
        int | None, Option(metavar="K", help="How many may be accepted. [default: 30% of them]")
    ] = None,
    seed: Annotated[
        int | None, Option(metavar="S", help="Fixes the candidates. [default: a new game]")
    ] = None,
    source: DistributionOptions,
    prior: Prior = None,
) -> None:
    """Play one game yourself, and see what each decision cost.

    Type a to accept a candidate or r to reject it, and then Enter. At the end, your game is set
    beside the optimal policy and the offline sort on the same candidates.

    \b
    Example:
      msec play --horizon 10 --budget 3 --seed 0
    """
    problem = source.problem(horizon, 0, prior)
    if (
        horizon is None
        and problem.horizon > _LONGEST_WHOLE_GAME
        and problem.distribution.clock is None
    ):
        problem = replace(problem, horizon=_SHORT_GAME)
    problem = replace(
        problem, budget=max(round(0.3 * problem.horizon), 1) if budget is None else budget
    )
    try:
        play_at_the_terminal(problem, secrets.randbelow(10_000) if seed is None else seed)
    except EOFError:
        print()
    except KeyboardInterrupt:
        print()
        raise Exit(130) from None
