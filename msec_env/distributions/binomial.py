"""How many of n candidates are above a level, and how many of those a budget can take."""

import math
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..progress import check_stop

_FEW_TRIALS = 128


def binomial_at_least(count: Any, trials: int, chance: Any) -> Floats:
    """P(Bin(trials, chance) ≥ count), for count ≥ 1."""
    from scipy.special import betainc

    tail = betainc(count, np.maximum(trials - count + 1, 1), chance)
    return np.where(count <= trials, tail, 0.0)


def shortfall(chance: Any, horizon: int, budget: int) -> Floats:
    """min(np, k) − E[min(Bin(n, p), k)], for 0 < k < n. It is large only near p = k/n."""
    # Above k/n, count the failures: the same formula then subtracts two small numbers.
    mirrored = horizon * chance > budget
    chance = np.where(mirrored, 1 - chance, chance)
    cap = np.where(mirrored, horizon - budget, budget)
    overshoot = horizon * chance * binomial_at_least(cap, horizon - 1, chance)
    overshoot -= cap * binomial_at_least(cap + 1, horizon, chance)
    return np.asarray(np.maximum(overshoot, 0.0))


def _band(least: float, most: float, count: int, digits: float) -> tuple[int, int]:
    """Counts outside which the tails are below 10^−digits, for any chance in this range."""
    middle = min(max(0.5, least), most)
    reach = math.sqrt(4.6 * digits * count * middle * (1 - middle)) + 1.6 * digits
    return max(int(count * least - reach), 0), min(int(count * most + reach), count)


def chance_of_at_least(chance: float, count: int, digits: float = 20) -> tuple[int, Floats]:
    """P(Bin(count, chance) ≥ b) as (s, tail): 1 for b ≤ s, then `tail`, then 0."""
    sure, last = _band(chance, chance, count, digits)
    return sure, binomial_at_least(np.arange(sure + 1, last + 1), count, chance)


def binomial_tails(chances: Floats, count: int) -> tuple[int, Floats]:
    """As `chance_of_at_least`, with a row for each of some nearby chances, from their masses."""
    chances = np.clip(chances, 1e-300, 1 - 1e-16)
    sure, last = _band(float(chances.min()), float(chances.max()), count, 30)
    hits = np.arange(sure, last)
    steps = np.log((count - hits) / (hits + 1)) + (np.log(chances) - np.log1p(-chances))[:, None]
    logs = np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0)))
    tails = np.cumsum(np.exp(logs - logs.max(axis=1, keepdims=True))[:, ::-1], axis=1)[:, ::-1]
    return sure, tails[:, 1:] / tails[:, :1]


def _trimmed(first: int, masses: Floats) -> tuple[int, Floats]:
    kept = np.flatnonzero(masses > 1e-60)
    return first + int(kept[0]), masses[kept[0] : kept[-1] + 1] / masses.sum()


def poisson_binomial(chances: Floats, trials: Ints) -> tuple[int, Floats]:
    """The masses of Σ Bin(trials[i], chances[i]) as (first count, masses), by direct convolution.

    Every term is positive, so even the far tails keep their digits, which an FFT would lose.
    """
    from scipy.stats import binom

    chances, group = np.unique(chances, return_inverse=True)
    trials = np.bincount(group, trials).astype(np.int64)
    many, parts = trials > _FEW_TRIALS, []
    for chance, count in zip(chances[many].tolist(), trials[many].tolist(), strict=True):
        low, high = _band(chance, chance, count, 60)
        parts.append(_trimmed(low, binom.pmf(np.arange(low, high + 1), count, chance)))
    few = chances[~many].repeat(trials[~many])
    singles = np.pad(few, (0, -len(few) % _FEW_TRIALS)).reshape(-1, _FEW_TRIALS).T
    blocks = np.zeros((_FEW_TRIALS + 1, singles.shape[1]))
    blocks[0] = 1.0
    for done, chance in enumerate(singles, 1):
        hits = blocks[:done] * chance
        blocks[:done] *= 1 - chance
        blocks[1 : done + 1] += hits
    parts += [(0, block) for block in blocks.T]
    while len(parts) > 1:
        check_stop()
        pairs = zip(parts[::2], parts[1::2], strict=False)
        joined = [_trimmed(one[0] + two[0], np.convolve(one[1], two[1])) for one, two in pairs]
        parts = joined + parts[2 * len(joined) :]
    return parts[0]
