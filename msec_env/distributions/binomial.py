"""How many of n candidates are above a level, and how many of those a budget can take."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..utils.arrays import Floats, Ints
from ..utils.progress import check_stop

FEW_TRIALS = 128


def binomial_at_least(count: Any, trials: Any, chance: Any) -> Floats:
    """P(Bin(trials, chance) ≥ count), for count ≥ 1."""
    from scipy.special import betainc

    tail = betainc(count, np.maximum(trials - count + 1, 1), chance)
    return np.where(count <= trials, tail, 0.0)


def shortfall(chance: Any, horizon: Any, budget: int) -> Floats:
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


class Counted(NamedTuple):
    """The law of a count: `masses[i]` is the chance of `first` + i."""

    first: int
    masses: Floats


def _trimmed(first: int, masses: Floats) -> Counted:
    kept = np.flatnonzero(masses > 1e-60)
    return Counted(first + int(kept[0]), masses[kept[0] : kept[-1] + 1] / masses.sum())


def beta_binomial(trials: int, hit_weight: float, miss_weight: float) -> Floats:
    """The masses of 0, …, trials hits, when the chance of a hit is Beta(hit_weight, miss_weight).

    They come from the ratios of neighbouring masses. The usual formula subtracts logarithms that
    grow with the weights, and so loses six digits or more where those are large.
    """
    hits = np.arange(trials)
    misses = trials - hits
    steps = np.log(misses / (hits + 1) * ((hits + hit_weight) / (misses - 1 + miss_weight)))
    return _masses_from(steps)


def _masses_from(steps: Floats) -> Floats:
    """Given the logarithm of each mass over the one before it."""
    # Summing outwards from the peak keeps the sums small wherever the masses are not.
    peak = int(np.append(0.0, np.cumsum(steps)).argmax())
    below = -np.cumsum(steps[:peak][::-1])[::-1]
    above = np.cumsum(steps[peak:])
    masses: Floats = np.exp(np.concatenate([below, [0.0], above]))
    masses /= masses.sum()
    return masses


def _binomial(chance: float, trials: int, digits: float) -> Counted:
    """From the ratios of neighbouring masses, summed outwards from the peak."""
    if not 0 < chance < 1:
        return Counted(trials if chance else 0, np.ones(1))
    first, last = _band(chance, chance, trials, digits)
    hits = np.arange(first, last)
    steps = np.log((trials - hits) / (hits + 1) * (chance / (1 - chance)))
    return Counted(first, _masses_from(steps))


def mixed_binomial(chance: float, trials: Ints, weights: Floats, digits: float) -> Floats:
    """The masses of 0, 1, … hits, when the number of trials is one of `trials`, which rise.

    A block of nearby numbers shares its first one's binomial, so it takes one convolution.
    """
    masses = np.zeros(trials[-1] + 1)
    blocks = np.split(np.arange(len(trials)), np.flatnonzero(np.diff(trials // FEW_TRIALS)) + 1)
    most_further = max(trials[block[-1]] - trials[block[0]] for block in blocks)
    by_further = np.zeros((most_further + 1, most_further + 1))  # row i is Bin(i, chance)
    by_further[0, 0] = 1.0
    for further in range(most_further):
        by_further[further + 1] = by_further[further] * (1 - chance)
        by_further[further + 1, 1:] += by_further[further, :-1] * chance

    for block in blocks:
        further_trials = trials[block] - trials[block[0]]
        further_hits = weights[block] @ by_further[further_trials, : further_trials[-1] + 1]
        shared = _binomial(chance, int(trials[block[0]]), digits)
        joined = np.convolve(shared.masses, further_hits)
        masses[shared.first : shared.first + len(joined)] += joined
    return masses


def poisson_binomial(chances: Floats, trials: Ints) -> Counted:
    """The law of Σ Bin(trials[i], chances[i]), by direct convolution.

    Every term is positive, so even the far tails keep their digits, which an FFT would lose.
    """
    from scipy.stats import binom

    chances, group = np.unique(chances, return_inverse=True)
    trials = np.bincount(group, trials).astype(np.int64)
    many = trials > FEW_TRIALS
    parts = []
    for chance, count in zip(chances[many].tolist(), trials[many].tolist(), strict=True):
        low, high = _band(chance, chance, count, 60)
        parts.append(_trimmed(low, binom.pmf(np.arange(low, high + 1), count, chance)))
    parts += _blocks_of_trials(chances[~many].repeat(trials[~many]))

    while len(parts) > 1:  # in pairs, so that the long convolutions are few
        check_stop()
        joined = [
            _trimmed(one.first + two.first, np.convolve(one.masses, two.masses))
            for one, two in zip(parts[::2], parts[1::2], strict=False)
        ]
        parts = joined + parts[2 * len(joined) :]
    return parts[0]


def _blocks_of_trials(chances: Floats) -> list[Counted]:
    """The law of the hits in each block of single trials. All blocks grow together."""
    padded = np.pad(chances, (0, -len(chances) % FEW_TRIALS))
    by_place = padded.reshape(-1, FEW_TRIALS).T
    masses = np.zeros((FEW_TRIALS + 1, by_place.shape[1]))
    masses[0] = 1.0
    for done, chance in enumerate(by_place, 1):
        hits = masses[:done] * chance
        masses[:done] *= 1 - chance
        masses[1 : done + 1] += hits
    return [Counted(0, block) for block in masses.T]
