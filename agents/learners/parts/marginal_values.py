"""Sample what a unit of budget is worth under a policy that is a least budget for each ability."""

import numpy as np

from msec_env.arrays import Array, Floats, Ints
from msec_env.distributions.base import ranked

from ...saved.boundary import coordinates
from ...settings import Settings
from .rollouts import sample_marginal_values

_ABILITY_KNOTS = 64
_TIME_KNOT_RATIO, _SEASON_KNOTS = 1.25, 60
_ROUND_STEPS = [digit * 10**power for digit in (1, 2, 4) for power in range(6)]
# Rollouts share an update's pool of candidates, so it must hold many of the longest.
_POOL_EPISODES = 24


class MarginalValues:
    """Paired rollouts on sampled candidates. A policy is given at the knots `times` × `abilities`.

    Attributes:
        spread: the candidates' standard deviation.
        decisions: how many the rollouts have simulated; None for a run begun without the count.
    """

    def __init__(self, settings: Settings, seed: int) -> None:
        law = self.law = settings.problem.distribution
        self.longest = settings.horizon_range[1]
        self.decisions: int | None = 0
        self._pool_size = max(_POOL_EPISODES * self.longest, 2**14)
        # Unless all periods are alike, a rollout must follow one whole episode.
        self._stride = 1 if law.independent and law.steady and not law.length else self.longest + 1
        count = int(np.log(self.longest) / np.log(_TIME_KNOT_RATIO)) + 2
        self.times = np.unique(np.geomspace(1, self.longest, count).round())
        if not law.steady:  # a boundary may bend anywhere in a season
            step = max(it for it in _ROUND_STEPS if it <= max(self.longest / _SEASON_KNOTS, 1))
            even = np.append(np.arange(0, self.longest, step), self.longest)[4:]
            self.times = np.union1d(self.times[self.times < 4 * step], even)
        self.random = np.random.default_rng(settings.seed)
        values, levels = self._candidates()
        self.abilities, self.spread = _ability_knots(values[levels]), values[levels].std() or 1.0
        self.random = np.random.default_rng(seed)

    def _candidates(self) -> tuple[Floats, Array]:
        """A pool in which a rollout finds, at its offset + t, the candidate with t remaining."""
        if self._stride == 1:
            return self.law.deal(int(self.random.integers(2**63)), self._pool_size + self.longest)
        keys = self.random.integers(2**63, size=self._pool_size // self._stride).tolist()
        pool = np.zeros((len(keys), self._stride))
        for row, key in zip(pool, keys, strict=True):
            values, levels = self.law.deal(key, self.law.own_horizon(key, self.longest))
            row[1 : len(levels) + 1] = values[levels[::-1]]
        pool[:, 0] = pool[:, 1]  # never played
        return ranked(pool.ravel())

    def refill(self) -> None:
        """Deal the candidates that the next rollouts play."""
        self._pool = self._candidates()

    def sample(self, least: Floats, times: Ints, budgets: Ints) -> Floats:
        """One draw for each state, in the states' shape."""
        (values, levels), samples = self._pool, np.empty(times.size)
        periods = sample_marginal_values(
            np.pad(least, ((0, 1), (0, 1)), mode="edge"),
            coordinates(np.arange(self.longest + 1), self.times),
            values,
            coordinates(values, self.abilities),
            levels,
            times.ravel(),
            budgets.ravel(),
            self.random.integers(self._pool_size // self._stride, size=times.size) * self._stride,
            samples,
        )
        if self.decisions is not None:
            self.decisions += 2 * periods
        samples[budgets.ravel() == 0] = self.abilities[-1]  # a unit that is not there is dearest
        return samples.reshape(times.shape)


def _ability_knots(candidates: Floats) -> Floats:
    """The values seen; or, if they are many, quantiles that crowd towards both tails."""
    distinct = np.unique(candidates)
    if len(distinct) <= _ABILITY_KNOTS:
        return distinct
    shares = np.sin(np.linspace(0, np.pi / 2, _ABILITY_KNOTS)) ** 2
    return np.unique(np.quantile(candidates, shares, method="nearest"))
