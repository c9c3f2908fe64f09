"""A synthetic family of booking histories, on which an agent learns to need no fit."""

import numpy as np

from ..utils.arrays import Floats
from .sampler import Sampler

_HIGHEST = 1000.0


def drifting_episode(rng: np.random.Generator, horizon: int) -> Floats:
    """Each episode draws its own spread, shape, trend and runs of repeats."""
    spread, shape = np.exp(rng.uniform(np.log(0.1), np.log(1.3))), rng.random()
    scores = rng.standard_normal(horizon) if shape < 0.75 else rng.uniform(-1.7, 1.7, horizon)
    if rng.random() < 0.5:  # in deviations; prices rise a little more often than they fall
        scores += rng.normal(0.15, 0.5) * np.linspace(-1, 1, horizon)
    scores += rng.exponential(0.12) * rng.standard_normal(horizon).cumsum() / np.sqrt(horizon)
    prices = np.exp(spread * scores) if rng.random() < 0.6 else 1 + min(spread, 0.6) * scores
    if rng.random() < 0.3:  # a price list
        step = spread * rng.uniform(0.2, 1)
        prices = np.round(prices / step) * step
    prices /= spread  # so that narrow episodes weigh as much in regret as wide ones
    coins, chance_of_repeat = rng.random(horizon), rng.uniform(0, 0.7)
    has_repeats = rng.random() < 0.5
    repeats = has_repeats & (coins < chance_of_repeat)
    last_fresh = np.maximum.accumulate(np.where(repeats, 0, np.arange(horizon)))
    return np.asarray(np.clip(prices[last_fresh], 0, _HIGHEST))


class Drifting(Sampler):
    """`drifting_episode`, under a name that rebuilds it."""

    def __init__(self) -> None:
        super().__init__(drifting_episode, _HIGHEST, name="drifting")

    def to_json(self) -> str:
        return "drifting"
