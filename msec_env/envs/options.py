"""The options of `reset`: what a user may set for one episode, within the observation space."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..clock import checked_offsets
from ..distributions import Distribution, as_distribution, finite_part
from ..distributions.base import checked_abilities
from ..distributions.dealer import Dealer
from ..dynamics import Sizes
from ..problem import Problem
from ..utils.arrays import Floats
from ..utils.checks import InputError, one_of, whole_number
from ..utils.limits import MAX_BUDGET, MAX_HORIZON
from ..views import View


class Given(NamedTuple):
    """What the user chose for one episode. None is left to the env."""

    horizon: int | None = None
    budget: int | None = None
    dealer: Dealer | None = None
    abilities: Floats | None = None
    offsets: Floats | None = None
    """On a clock, when those came."""


NOTHING_GIVEN = Given()


def checked_options(
    options: Mapping[str, Any], problem: Problem, view: View, sizes: Sizes
) -> Given:
    """For an env of this largest problem, this view and these sizes."""
    on_a_clock = problem.distribution.clock is not None
    known = (
        ["abilities", "offsets", "budget"]
        if on_a_clock
        else ["abilities", "horizon", "budget", "distribution"]
    )
    for option in options:
        one_of("reset option", option, known)
    if on_a_clock and ("abilities" in options) != ("offsets" in options):
        raise InputError("on a clock, a given episode needs both abilities and offsets")

    given = Given()
    if "horizon" in options:
        given = given._replace(horizon=whole_number("horizon", options["horizon"], 1, MAX_HORIZON))
    if "budget" in options:
        given = given._replace(budget=whole_number("budget", options["budget"], 0, MAX_BUDGET))
    law = problem.distribution
    if "distribution" in options:
        law = as_distribution(options["distribution"])
        _check_view_serves(law, view)
        given = given._replace(dealer=Dealer(law))
    if options.keys() & {"horizon", "budget", "distribution"}:
        problem = _largest_problem(given, law, problem, sizes)
        _check_stays_in_the_space(problem, view)

    if "abilities" in options:
        abilities = checked_abilities("abilities", options["abilities"])
        _check_length(len(abilities), problem, given.horizon or sizes[0])
        _check_abilities(abilities, view)
        offsets = checked_offsets([options["offsets"]], [abilities])[0] if on_a_clock else None
        given = given._replace(abilities=abilities, offsets=offsets)
    return given


def _largest_problem(given: Given, law: Distribution, usual: Problem, sizes: Sizes) -> Problem:
    horizon, budget = given.horizon or usual.horizon, given.budget
    if budget is None:
        _, _, budget, _, greatest_ratio = sizes
        is_drawn = budget < 0
        budget = max(int(greatest_ratio * horizon + 0.5), 1) if is_drawn else budget
    return Problem(distribution=law, horizon=horizon, budget=budget)


def _check_view_serves(law: Distribution, view: View) -> None:
    if law.clock is not None:
        raise InputError(f"{law} has a clock, which needs an env of its own")
    view.kind.check_serves(law, counts=bool(view.counted))
    shown = view.counted or view.values
    if (
        shown
        and not np.isin(finite_part(law, f"this env's {view.name!r} view").values, shown).all()
    ):
        raise InputError(
            f"this env's {view.name!r} view has an entry or a level for each of its own values, "
            f"and {law} has others: use the 'quantile' view, which serves any"
        )


def _check_stays_in_the_space(problem: Problem, view: View) -> None:
    """Each entry is at its extremes in the corners of the states."""
    if view.kind.reads_the_distribution or view.kind.keeps_history:  # these scale themselves
        return
    law, space = problem.distribution, view.space()
    for name, state in (
        (f"horizon {problem.horizon:,}", (problem.horizon, 0, 0.0)),
        (f"budget {problem.budget:,}", (1, problem.budget, 0.0)),
        (f"distribution {law}, whose best ability is {law.highest:g},", (1, 0, law.highest)),
    ):
        counts = np.zeros(len(view.counted))
        counts[:1] = state[0]
        if not space.contains(view.observe(np.append(state, counts))):
            raise InputError(
                f"{name} would leave the observation space of this env's {view.name!r} view: make "
                "the env with the largest that it will play, or use the 'quantile' view"
            )


def _check_length(length: int, problem: Problem, shortest: int) -> None:
    law, longest = problem.distribution, problem.most_candidates
    if law.ending is not None or law.clock is not None:  # it may end early
        shortest = 1
    if not shortest <= length <= longest:
        allowed = longest if shortest == longest else f"{shortest} to {longest}"
        raise InputError(f"abilities has length {length}, but the horizon is {allowed}")


def _check_abilities(abilities: Floats, view: View) -> None:
    if abilities.max() > view.highest and not view.kind.reads_the_distribution:
        raise InputError(
            f"abilities must be at most {view.highest}, the best that the distribution "
            f"gives, got {abilities.max()}"
        )
    strangers = np.setdiff1d(abilities, view.counted or abilities)
    if len(strangers):
        raise InputError(f"abilities must be values of the distribution, got {strangers[0]}")
