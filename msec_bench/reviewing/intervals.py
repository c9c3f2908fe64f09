"""95% intervals for a mean cost, which hold even when most episodes cost nothing.

They are the gamma intervals of Fay and Feuer, "Confidence intervals for directly standardized
rates" (1997). The upper end allows for one more episode, as costly as any that is plausible.
"""

import math
from typing import NamedTuple

import numpy as np

from msec_env.regret.simulate import standard_error
from msec_env.utils.arrays import Floats

_TAIL, _NORMAL_QUANTILE = 0.025, 1.959964


class Estimate(NamedTuple):
    """A mean over episodes, with its standard error and its 95% interval."""

    mean: float
    stderr: float
    interval: tuple[float, float]


def _variance_of_the_mean(numbers: Floats, sharing_coins: int) -> float:
    """Where each run of `sharing_coins` episodes is independent of the others."""
    return max(standard_error(numbers, group) for group in {1, sharing_coins}) ** 2


def mean_cost(costs: Floats, spread: float, sharing_coins: int = 1) -> Estimate:
    """`spread` is the abilities' deviation: what a mistake that was not seen might cost."""
    from scipy.special import stdtrit

    episodes, mean = len(costs), float(costs.mean())
    variance = _variance_of_the_mean(costs, sharing_coins)
    # Fay and Feuer take the costs for rare events. Where they are common that is too wide, and
    # the sample's own variance serves, with Student's allowance for its error.
    of_rare_events = sharing_coins * float(np.sum(costs**2)) / episodes**2
    allowance = (stdtrit(max(episodes - 1, 1), _TAIL) / _NORMAL_QUANTILE) ** 2
    allowed = min(of_rare_events, variance * allowance)

    one_more = max(float(costs.max()), spread) / episodes
    low = _gamma_quantile(mean, allowed, _TAIL)
    high = _gamma_quantile(mean + one_more, allowed + one_more**2, 1 - _TAIL)
    return Estimate(mean, math.sqrt(variance), (low, high))


def _gamma_quantile(mean: float, variance: float, share: float) -> float:
    from scipy.special import gammaincinv

    if mean == 0 or variance < (1e-9 * mean) ** 2:
        return mean
    return float(gammaincinv(mean**2 / variance, share) * variance / mean)


def mean_difference(differences: Floats, spread: float, sharing_coins: int = 1) -> Estimate:
    """Gains and losses each get an interval, and the two are joined as by Zou and Donner."""
    gains = mean_cost(np.maximum(differences, 0), spread, sharing_coins)
    losses = mean_cost(np.maximum(-differences, 0), spread, sharing_coins)
    mean = gains.mean - losses.mean
    # An episode is a gain or a loss, never both, so the two means move against each other.
    shared = 2 * _NORMAL_QUANTILE**2 * gains.mean * losses.mean / len(differences)
    below = (gains.mean - gains.interval[0]) ** 2 + (losses.interval[1] - losses.mean) ** 2
    above = (gains.interval[1] - gains.mean) ** 2 + (losses.mean - losses.interval[0]) ** 2
    interval = mean - math.sqrt(below + shared), mean + math.sqrt(above + shared)
    return Estimate(mean, math.sqrt(_variance_of_the_mean(differences, sharing_coins)), interval)
