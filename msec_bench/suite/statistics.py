"""Summaries of scores over seeds, after Agarwal et al., "Deep RL at the Edge of the
Statistical Precipice" (2021)."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from msec_env.utils.arrays import Floats

FEWEST_SEEDS_FOR_AN_INTERVAL = 10
"""A bootstrap from fewer seeds misses far more often than it says, so they show their range."""

Statistic = Callable[[Sequence[Floats]], float]


def interquartile_mean(tables: Sequence[Floats]) -> float:
    """The mean of the middle half of all scores. Each table is (seeds, instances)."""
    scores = np.sort(np.concatenate([table.ravel() for table in tables]))
    cut = len(scores) // 4
    return float(scores[cut : len(scores) - cut].mean())


def instance_medians(tables: Sequence[Floats]) -> Floats:
    """Each instance's median over seeds."""
    return np.concatenate([np.median(table, axis=0) for table in tables])


def median_of_medians(tables: Sequence[Floats]) -> float:
    """The median over instances, each at its median over seeds."""
    return float(np.median(instance_medians(tables)))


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
    draws = [
        statistic([table[picks[len(table)][draw]] for table in tables]) for draw in range(resamples)
    ]
    seeds = min(map(len, tables))
    tail = ndtr(math.sqrt(seeds / (seeds - 1)) * stdtrit(seeds - 1, 0.025))
    low, high = np.quantile(draws, [tail, 1 - tail])
    return float(low), float(high)


def range_over_seeds(statistic: Statistic, tables: Sequence[Floats]) -> tuple[float, float]:
    """The least and the greatest that one seed gives by itself, on all distributions."""
    by_seed = [
        statistic([table[[seed % len(table)]] for table in tables])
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
    return (higher - lower) / 2
