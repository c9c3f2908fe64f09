"""Every interval that a result shows.

- A review's mean cost has the gamma interval of Fay and Feuer, "Confidence intervals for directly
  standardized rates" (1997), which holds even when most episodes cost nothing. Its upper end allows
  for one more episode, as costly as any that is plausible.
- A backtest's difference from DP has a paired t-interval.
- Scores over seeds are summed up as in Agarwal et al., "Deep RL at the Edge of the Statistical
  Precipice" (2021).
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from msec_env.regret.simulate import standard_error
from msec_env.utils.arrays import Floats, Ints, unit_of

_TAIL, _NORMAL_QUANTILE = 0.025, 1.959964


class Estimate(NamedTuple):
    """A mean over episodes, with its standard error and its 95% interval."""

    mean: float
    stderr: float
    interval: tuple[float, float]

    def times(self, unit: float) -> "Estimate":
        """The same, in another unit."""
        low, high = self.interval
        return Estimate(unit * self.mean, unit * self.stderr, (unit * low, unit * high))


class Dependence(NamedTuple):
    """Which episodes are not independent of each other.

    Attributes:
        sharing_coins: each run of this many may have been decided by the same coins.
        clusters: for each, a number from 0 up that it shares with those of the same candidates.
    """

    sharing_coins: int = 1
    clusters: Ints | None = None

    def totals(self, numbers: Floats) -> Floats:
        """The sum of each cluster."""
        return numbers if self.clusters is None else 1.0 * np.bincount(self.clusters, numbers)

    def variance_of_the_mean(self, numbers: Floats) -> float:
        """The largest that any of the groupings gives."""
        errors = [standard_error(numbers, group) for group in {1, self.sharing_coins}]
        if self.clusters is not None:
            deviations = self.totals(numbers - numbers.mean())
            errors.append(standard_error(deviations, 1) * len(deviations) / len(numbers))
        return max(errors) ** 2


INDEPENDENT = Dependence()


def mean_cost(costs: Floats, spread: float, dependence: Dependence = INDEPENDENT) -> Estimate:
    """`spread` is the abilities' deviation: what a mistake that was not seen might cost."""
    from scipy.special import stdtrit

    unit = unit_of(max(float(costs.max()), spread))  # so that no square underflows
    costs, spread = costs / unit, spread / unit
    totals = dependence.totals(costs)
    episodes, clusters, mean = len(costs), len(totals), float(costs.mean())
    variance = dependence.variance_of_the_mean(costs)
    # Fay and Feuer take the costs for rare events. Where they are common that is too wide, and
    # the sample's own variance serves, with Student's allowance for its error.
    of_rare_events = dependence.sharing_coins * float(np.sum(totals**2)) / episodes**2
    allowance = (stdtrit(max(clusters - 1, 1), _TAIL) / _NORMAL_QUANTILE) ** 2
    allowed = min(of_rare_events, variance * allowance)

    one_more = max(float(totals.max()) / episodes, spread / clusters)
    low = _gamma_quantile(mean, allowed, _TAIL)
    high = _gamma_quantile(mean + one_more, allowed + one_more**2, 1 - _TAIL)
    return Estimate(mean, math.sqrt(variance), (low, high)).times(unit)


def unseen_share(clusters: int) -> float:
    """The largest share of episodes that this many independent ones miss once in 20 times."""
    return float(1 - (2 * _TAIL) ** (1 / clusters))


def _gamma_quantile(mean: float, variance: float, share: float) -> float:
    from scipy.special import gammaincinv

    if mean == 0 or variance < (1e-9 * mean) ** 2:
        return mean
    return float(gammaincinv(mean**2 / variance, share) * variance / mean)


def mean_difference(
    differences: Floats, spread: float, dependence: Dependence = INDEPENDENT
) -> Estimate:
    """Gains and losses each get an interval, and the two are joined as by Zou and Donner."""
    unit = unit_of(max(float(np.abs(differences).max()), spread))
    differences, spread = differences / unit, spread / unit
    gains = mean_cost(np.maximum(differences, 0), spread, dependence)
    losses = mean_cost(np.maximum(-differences, 0), spread, dependence)
    mean = gains.mean - losses.mean
    # An episode is a gain or a loss, never both, so the two means move against each other.
    shared = 2 * _NORMAL_QUANTILE**2 * gains.mean * losses.mean / len(differences)
    below = (gains.mean - gains.interval[0]) ** 2 + (losses.interval[1] - losses.mean) ** 2
    above = (gains.interval[1] - gains.mean) ** 2 + (losses.mean - losses.interval[0]) ** 2
    interval = mean - math.sqrt(below + shared), mean + math.sqrt(above + shared)
    stderr = math.sqrt(dependence.variance_of_the_mean(differences))
    return Estimate(mean, stderr, interval).times(unit)


_FEWEST_DIFFERING = 30


def interval_of_total(differences: Floats) -> tuple[float, float] | None:
    """A paired 95% t-interval for the sum over the groups. One group has none."""
    from scipy.special import stdtrit

    groups = len(differences)
    if groups < 2:
        return None
    total = math.fsum(differences)
    margin = float(stdtrit(groups - 1, 0.975) * np.std(differences, ddof=1) * groups**0.5)
    return total - margin, total + margin


def why_too_narrow(differences: Floats) -> str | None:
    """Why that interval may cover the truth less than 95 times in 100, if there is a reason."""
    groups = len(differences)
    deviations = differences - differences.mean()
    variance = np.mean(deviations**2)
    if groups < 2:
        return None
    differing = np.count_nonzero(differences)
    if differing < min(groups, _FEWEST_DIFFERING):
        return f"few groups differ from DP, fewer than {_FEWEST_DIFFERING}"
    if variance == 0:
        return "every group differs by the same amount"
    # Cochran's rule for the size of a sample, as sharpened by Sugden, Smith and Jones (2000).
    skewness = np.mean(deviations**3) / variance**1.5
    if groups < 28 + 25 * skewness**2:
        return "the groups are too few for how unevenly they differ"
    neighbours_correlation = np.mean(deviations[1:] * deviations[:-1]) / variance
    if neighbours_correlation > max(2 / math.sqrt(groups), 0.1):
        return "neighbouring groups are alike"
    return None


FEWEST_SEEDS_FOR_AN_INTERVAL = 10
"""A bootstrap from fewer seeds misses far more often than it says, so they show their range."""

Statistic = Callable[[Sequence[Floats]], Floats]
"""Each table is (seeds, instances). With a further axis in front, it gives a figure for each."""


def interquartile_mean(tables: Sequence[Floats]) -> Floats:
    """The mean of the middle half of all scores."""
    flat = [table.reshape(*table.shape[:-2], -1) for table in tables]
    scores = np.sort(np.concatenate(flat, axis=-1))
    count = scores.shape[-1]
    return np.asarray(scores[..., count // 4 : count - count // 4].mean(axis=-1))


def instance_medians(tables: Sequence[Floats]) -> Floats:
    """Each instance's median over seeds."""
    return np.concatenate([np.median(table, axis=-2) for table in tables], axis=-1)


def median_of_medians(tables: Sequence[Floats]) -> Floats:
    """The median over instances, each at its median over seeds."""
    return np.asarray(np.median(instance_medians(tables), axis=-1))


def bootstrap_interval(
    statistic: Statistic, tables: Sequence[Floats], resamples: int = 2000
) -> tuple[float, float]:
    """A 95% interval. A seed is resampled with all its instances and distributions.

    One agent made all of a row's scores, and a seed can be lucky on several distributions at once.
    So tables of the same length must list their seeds in the same order.

    Plain percentiles are too narrow for a small sample. They are widened as a t-interval widens a
    normal one, after Hesterberg, "What Teachers Should Know about the Bootstrap" (2015).
    """
    from scipy.special import ndtr, stdtrit

    random = np.random.default_rng(0)
    lengths = sorted(set(map(len, tables)))
    picks = {seeds: random.integers(seeds, size=(resamples, seeds)) for seeds in lengths}
    draws = statistic([table[picks[len(table)]] for table in tables])
    seeds = min(map(len, tables))
    tail = ndtr(math.sqrt(seeds / (seeds - 1)) * stdtrit(seeds - 1, 0.025))
    low, high = np.quantile(draws, [tail, 1 - tail])
    return float(low), float(high)


def range_over_seeds(statistic: Statistic, tables: Sequence[Floats]) -> tuple[float, float]:
    """The least and the greatest that one seed gives by itself, on all distributions."""
    by_seed = [
        float(statistic([table[[seed % len(table)]] for table in tables]))
        for seed in range(max(map(len, tables)))
    ]
    return min(by_seed), max(by_seed)


def sampling_error(
    statistic: Statistic, tables: Sequence[Floats], errors: Sequence[Floats]
) -> float:
    """How far the statistic moves if every simulated score is off by its standard error.

    All instances are played with one seed, so their errors need not cancel, and are not taken to.
    """
    pairs = list(zip(tables, errors, strict=True))
    higher = statistic([table + error for table, error in pairs])
    lower = statistic([table - error for table, error in pairs])
    return float(higher - lower) / 2
