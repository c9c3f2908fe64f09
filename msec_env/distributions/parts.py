"""What some callers need of a distribution: they get it, or a refusal that says what it lacks.

No code outside this folder takes a distribution for one of our kinds.
"""

from collections.abc import Callable, Iterable

import numpy as np

from ..clock import Clock
from ..utils.arrays import Floats
from ..utils.checks import InputError, NotExactError, whole_number
from ..utils.limits import MAX_SCHEDULE_CELLS
from .base import Distribution, is_as_tested
from .continuous import Continuous
from .dirichlet import Dirichlet
from .finite import Finite
from .forms import DistributionLike, as_distribution
from .recorded import Recorded
from .schedule import Schedule


def finite_part(distribution: Distribution, needed_by: str) -> Finite:
    """The finite law of one candidate, for something that cannot work without levels."""
    if not distribution.finite:
        kind = "is continuous" if distribution.continuous else "has no fixed set of them"
        if distribution.varies:
            kind = "has others in each episode: use one of its distributions"
        raise InputError(
            f"{needed_by} needs a distribution with finitely many values, but {distribution} {kind}"
        )
    return checked_marginal(distribution)


def checked_marginal(distribution: Distribution) -> Finite:
    """Its `marginal`, where it must have one."""
    if not isinstance(distribution.marginal, Finite):
        raise InputError(
            f"the marginal of {distribution} must be a Finite with the law of one candidate, "
            f"got {type(distribution.marginal).__name__}. With finite = True, one is needed"
        )
    return distribution.marginal


def continuous_part(distribution: Distribution, needed_by: str) -> Continuous:
    """The distribution with its quantiles and tails, for a rule that is a threshold."""
    if not isinstance(distribution, Continuous):
        raise InputError(
            f"{needed_by} has thresholds on continuous laws only, and needs the survival and "
            f"upper_quantile of a Continuous, which {distribution} is not"
        )
    return distribution


def schedule_part(distribution: Distribution, horizon: int) -> Schedule | None:
    """Its periods as a `Schedule`, if they differ and it says how."""
    if distribution.steady or not distribution.finite:
        return None
    if isinstance(distribution, Schedule) and is_as_tested(distribution):
        return distribution
    law, length = checked_marginal(distribution), distribution.length or horizon
    whole_number(
        f"the periods × values of {distribution}", length * len(law), 1, 20 * MAX_SCHEDULE_CELLS
    )
    try:
        masses = np.asarray(distribution.period_masses(np.arange(length, 0, -1)))
    except NotExactError:
        return None
    if masses.shape not in ((length, len(law)), (1, len(law))):
        raise InputError(
            f"period_masses of {distribution} must give a row for each time and a column for each "
            f"of its {len(law)} values, but gave shape {masses.shape}"
        )
    # One period of the marginal goes first, unplayed, so that the schedule keeps every value.
    masses = np.vstack([law.probabilities, np.broadcast_to(masses, (length, len(law)))])
    firsts = np.flatnonzero(np.append(True, np.diff(masses, axis=0).any(axis=1)))
    periods = np.diff(firsts, append=len(masses))
    schedule = Schedule(law.values, masses[firsts], periods, name=str(distribution))
    return None if schedule.steady else schedule


def excess_by_period(distribution: Distribution) -> Callable[[int, Floats], Floats]:
    """A function from a time remaining and some abilities y to E[(X − y)₊] in that period."""
    if distribution.steady and (distribution.finite or isinstance(distribution, Continuous)):
        law = distribution if isinstance(distribution, Continuous) else distribution.marginal
        return lambda time, abilities: law.excess(abilities)

    if isinstance(distribution, Schedule) and is_as_tested(distribution):
        return distribution.excess_by_stage()

    def excess(time: int, abilities: Floats) -> Floats:
        (share,), (gain,) = distribution.period_tail(np.array([time]), abilities[None])
        return np.asarray(gain - abilities * share)

    return excess


def clocked(distribution: Distribution, needed_by: str) -> tuple[Recorded, Clock]:
    """Recorded episodes and their clock, for something that cannot work without them."""
    if distribution.clock is None or not isinstance(distribution, Recorded):
        raise InputError(
            f"{needed_by} needs recorded episodes on a clock, as from --clock or "
            f"Recorded(sequences, offsets=...), but got {distribution}"
        )
    return distribution, distribution.clock


def under_prior(distribution: DistributionLike, prior: float | Iterable[float]) -> Dirichlet:
    """The values of `distribution` under a Dirichlet prior, whose entries go best value first."""
    law = as_distribution(distribution)
    if law.ending is not None:
        raise InputError(f"a prior needs a known horizon, but {law} hides its own")
    return Dirichlet(finite_part(law, "a prior").values, prior)
