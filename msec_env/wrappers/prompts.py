"""The rules, and all that an agent may know of the distribution, in words."""

from itertools import pairwise

import numpy as np

from ..distributions import Distribution, Finite
from ..distributions.horizon_distribution import HorizonDistribution
from ..distributions.parts import continuous_part, schedule_part
from ..utils.arrays import Floats
from ..utils.checks import InputError

_MOST_LISTED, _MOST_STAGES = 30, 12
_TENTHS = np.arange(9, 0, -1) / 10


def number(ability: float) -> str:
    """An ability or a sum, without the digits that are only rounding."""
    return f"{ability:.10g}"


def rules(law: Distribution, time: int, budget: int) -> str:
    """What the game is, for an episode that starts with this time shown and this budget."""
    if law.ending is not None:
        arrivals = f"Up to {time} candidates arrive one by one. {_horizons(law.ending, time)}"
    elif law.clock is not None:
        arrivals = f"About {time} candidates arrive one by one. The number left is an estimate."
    else:
        arrivals = f"{time} candidates arrive one by one."
    return (
        f"{arrivals} You may accept at most {budget} of them. Each has a value, which you earn if "
        "you accept. You must decide on each at once, and cannot go back. Earn as much as you can."
    )


def _horizons(ending: HorizonDistribution, time: int) -> str:
    counts, chances = ending.outcomes(time)
    if len(counts) <= _MOST_LISTED:
        return f"Their number is hidden: it is {_listed(counts.astype(float), chances)}."
    tenths = counts[np.cumsum(chances).searchsorted(_TENTHS[::-1])]
    return f"Their number is hidden. It is at least {counts[0]}, {_deciles(tenths.astype(float))}."


def what_is_known(law: Distribution, time: int, hides_probabilities: bool) -> str:
    """What the values are like. Probabilities that the env hides are never given."""
    if law.hidden:
        return (
            f"{_values(law.marginal)} Their probabilities are hidden, and are drawn anew for each "
            f"game from {law.describe().partition(' on ')[0]}, best value first. You can learn "
            "them from the candidates that you see."
        )
    if hides_probabilities:
        return f"{_values(law.marginal)} Their probabilities are hidden."
    if law.finite and law.independent:
        return _independent_values(law, time)
    try:
        tenths = continuous_part(law, "deciles").upper_quantile(_TENTHS)
    except InputError:
        return (
            f"Values are at most {number(law.highest)}, with a mean of {law.mean:.4g} and a "
            f"standard deviation of {law.std:.4g}. Those of one game may depend on each other."
        )
    return f"Values are independent, and have a mean of {law.mean:.4g}, {_deciles(tenths)}."


def _values(law: Finite) -> str:
    if len(law) > _MOST_LISTED:
        return (
            f"There are {len(law)} values, from {number(law.values[-1])} to {number(law.highest)}."
        )
    return f"The possible values are {', '.join(map(number, law.values))}."


def _independent_values(law: Distribution, time: int) -> str:
    schedule = schedule_part(law, time)
    if schedule is None:
        return (
            "Values are independent. Each is "
            f"{_masses(law.marginal.values, law.marginal.probabilities)}."
        )

    periods = schedule.periods_played(time)
    periods, masses = periods[periods > 0], schedule.probabilities[periods > 0]
    stage_starts = np.cumsum(periods) - periods
    starts = stage_starts[np.append(True, np.diff(masses, axis=0).any(axis=1))]
    lines = ["Values are independent, and their probabilities change over time."]
    if len(starts) > _MOST_STAGES:
        starts = np.linspace(0, time, _MOST_STAGES, endpoint=False).astype(int)
        lines[0] += " These are averages."
    for start, stop in pairwise([*starts, time]):
        overlaps = np.minimum(stage_starts + periods, stop) - np.maximum(stage_starts, start)
        shares = np.maximum(overlaps, 0) / (stop - start)
        described = _masses(schedule.values, shares @ masses)
        lines.append(
            f"With {time - start} to {time - stop + 1} candidates left, each is {described}."
        )
    return "\n".join(lines)


def _masses(values: Floats, masses: Floats) -> str:
    if np.count_nonzero(masses) <= _MOST_LISTED:
        return _listed(values[masses > 0], masses[masses > 0])
    tenths = values[np.cumsum(masses).searchsorted(_TENTHS)]
    return f"at most {number(values[0])}, {_deciles(tenths)}"


def _listed(outcomes: Floats, chances: Floats) -> str:
    pairs = zip(outcomes, chances, strict=True)
    return ", or ".join(
        f"{number(outcome)} with probability {chance:.4g}" for outcome, chance in pairs
    )


def _deciles(tenths: Floats) -> str:
    return f"with deciles {', '.join(f'{tenth:.4g}' for tenth in tenths)}"
