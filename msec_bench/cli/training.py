"""`msec train`."""

import shlex
import tomllib
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

import msec_agents
from msec_agents.learners.options import SETTING_NAMES
from msec_agents.training import settings_to_resume
from msec_env import InputError, Problem
from msec_env.regret.exact import rounding_allowance

from ..text import format_number
from .messages import note, progress_lines
from .options import DistributionOptions, OrderOptions, Overwrite, Prior, Text

Count = int | None
_KEYS = ", ".join(SETTING_NAMES)


def train(
    *,
    out: Annotated[Path, Option(metavar="DIR", help="The agent's folder.")],
    algo: Annotated[
        Text, Option(metavar="NAME", help=f"{', '.join(msec_agents.ALGORITHMS)}. [default: ppo]")
    ] = None,
    steps: Annotated[Count, Option(metavar="N", help="How long to train.")] = None,
    seed: Annotated[Count, Option(metavar="S", help="The same seed gives the same agent.")] = None,
    resume: Annotated[bool, Option("--resume", help="Go on from the last checkpoint.")] = False,
    overwrite: Overwrite = False,
    horizon: Annotated[Count, Option(metavar="N", help="The learning curve's horizon.")] = None,
    budget: Annotated[
        Count, Option(metavar="K", help="The learning curve's budget; on the clock, the capacity.")
    ] = None,
    observation: Annotated[
        Text, Option(metavar="VIEW", help="ratio, season, history, scaled or raw.")
    ] = None,
    unknown: Annotated[
        bool, Option("--unknown", help="Hide the probabilities, and show the counts seen.")
    ] = False,
    prior: Prior = None,
    changes: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help=f"Any setting; repeatable: {_KEYS}."),
    ] = None,
    source: DistributionOptions,
    order: OrderOptions,
    fit_share: Annotated[
        float | None,
        Option(metavar="F", help="The earlier share of groups to train on. [default: 0.5]"),
    ] = None,
) -> None:
    """Train an agent with a tuned recipe, on one core.

    Episodes draw their horizon and budget, so one agent serves every size of its distribution
    (uniform5 unless you give one). Ctrl-C is safe: --resume goes on from the last checkpoint with
    the settings that the run began with.

    \b
    Examples:
      msec train --out runs/ppo && msec compare dp br runs/ppo
      msec train --out runs/long --algo dqn --set 'horizon_range=[4, 5000]' --set gamma=1
      msec train --out runs/mine --algo learned-dp --data stays.csv --column rate \\
          --group-by arrival --order-by booked --clock --budget 26
    """
    flags = {"algo": algo, "steps": steps, "seed": seed, "horizon": horizon, "budget": budget}
    flags |= {"observation": observation, "unknown": unknown or None}
    chosen = flags | {"prior": prior, "distribution": source.chosen(order, fit_share)}
    given: dict[str, Any] = {name: value for name, value in chosen.items() if value is not None}
    given |= dict(map(_parse_change, changes or ()))
    if resume:
        given = settings_to_resume(out) | given
    if order.clock and "budget" not in given:
        raise InputError("--clock needs --budget: the capacity of every group")
    settings = msec_agents.recipe(**given)
    show = progress_lines(f"Training {settings.algo}")

    def report(done: int, regret: float) -> None:
        show(done, settings.steps, _regret_text(regret, settings.problem))

    try:
        record = msec_agents.train(
            settings, out, resume=resume, overwrite=overwrite, on_progress=report
        )
        report(record.steps_done, record.curve[-1][1])
    except KeyboardInterrupt:
        note(f"Interrupted. {_how_to_go_on(out, settings)}")
        raise Exit(130) from None
    note(
        f"{out} holds the agent: {record.steps_done:,} steps in {record.seconds:.0f} s, "
        + _regret_text(record.curve[-1][1], settings.problem)
    )


def _how_to_go_on(out: Path, settings: msec_agents.Settings) -> str:
    """--resume is the advice only if it would go on with the run that was asked for."""
    stored = settings_to_resume(out) or msec_agents.recipe().to_json()
    if settings.to_json() | stored == settings.to_json():
        return f"To go on with this run: msec train --out {shlex.quote(str(out))} --resume"
    return "To go on with this run, give the same command again."


def _regret_text(regret: float, problem: Problem) -> str:
    """A point of the learning curve, without the digits that rounding or quadrature has lost."""
    law, horizon = problem.distribution, problem.horizon
    error_bound = rounding_allowance(horizon * law.mean, horizon) + 2 * horizon * law.excess_error
    return (
        f"regret {format_number(regret, error_bound=error_bound)} at ({horizon}, {problem.budget})"
    )


def _parse_change(change: str) -> tuple[str, Any]:
    name, equals, text = change.partition("=")
    if not equals:
        raise InputError(f"--set takes KEY=VALUE, got {change!r}")
    try:
        return name.strip(), tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return name.strip(), text.strip()  # a bare word
