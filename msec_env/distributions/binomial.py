"""How many of n candidates are above a level, and how many of those a budget can take."""

import math
from typing import Any

import numpy as np

from ..arrays import Floats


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
