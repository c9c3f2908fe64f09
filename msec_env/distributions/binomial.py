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


def chance_of_at_least(chance: float, count: int) -> tuple[int, Floats]:
    """P(Bin(count, chance) ≥ b) as (s, tail): 1 for b ≤ s, then `tail`, then 0."""
    reach = 9.5 * math.sqrt(count * chance * (1 - chance)) + 30
    sure, last = max(int(count * chance - reach), 0), min(int(count * chance + reach), count)
    return sure, binomial_at_least(np.arange(sure + 1, last + 1), count, chance)
