"""Sample what a unit of budget is worth under a policy that is a least budget for each ability."""

import numpy as np

from msec_env.distributions.base import ranked
from msec_env.utils.arrays import Array, Bools, Floats, Ints

from ...policies.boundary import coordinates
from ..options import TrainingOptions

_ABILITY_KNOTS = 64
_TIME_KNOT_RATIO, _SEASON_KNOTS = 1.25, 60
_ROUND_STEPS = [digit * 10**power for digit in (1, 2, 4) for power in range(6)]
# Rollouts share an update's pool of candidates, so it must hold many of the longest.
_POOL_EPISODES = 24
_EPISODES_FOR_ENDS, _COMMON_END = 4000, 0.03


class MarginalValues:
    """Paired rollouts on sampled candidates. A policy is given at the knots `times` × `abilities`.

    Attributes:
        spread: the candidates' standard deviation.
        decisions: how many the rollouts have simulated; None for a run begun without the count.
    """

    def __init__(self, options: TrainingOptions, seed: int) -> None:
        law = self.law = options.problem.distribution
        self.longest = options.horizon_range[1]
        self.decisions: int | None = 0
        self.times = _time_knots(self.longest, steady=not law.has_a_season)
        self._pool_size = max(_POOL_EPISODES * self.longest, 2**14)
        # Unless all periods are alike, a rollout must follow one whole episode.
        periods_are_alike = law.independent and law.steady and (not law.length or law.ending)
        self._stride = 1 if periods_are_alike else self.longest + 1

        # The knots go by the run's own seed, so that a resumed run finds the same ones.
        self.random = np.random.default_rng(options.seed)
        values, levels = self._candidates()
        self.abilities = _ability_knots(values[levels])
        self.spread = values[levels].std() or 1.0
        if law.ending is not None:
            self.times = np.union1d(self.times, self._knots_at_common_ends())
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

    def _last_times(self, times: Ints) -> Ints:
        """For episodes that have lasted to these times, a draw of when the last candidate comes."""
        from msec_env.kernels.timetable import draw_lengths

        if self.law.ending is None:
            return np.ones_like(times)
        keys = self.random.integers(2**63, size=len(times), dtype=np.uint64)
        lengths = np.empty_like(times)
        draw_lengths(keys, times, self.law.ending.table, lengths)
        return times - lengths + 1

    def _knots_at_common_ends(self) -> Floats:
        """Where many sampled episodes end, the worth of budget jumps. Both sides need a knot."""
        ends = self._last_times(np.full(_EPISODES_FOR_ENDS, self.longest))
        times, counts = np.unique(ends, return_counts=True)
        common = times[(counts > _COMMON_END * len(ends)) & (times > 1)]
        return np.concatenate([common - 1, common]).astype(np.float64)

    def refill(self) -> None:
        """Deal the candidates that the next rollouts play."""
        self._pool = self._candidates()

    def abilities_seen_at(self, times: Ints) -> Bools:
        """For each time and knot of ability, whether a schedule's pool has that ability then."""
        values, levels = self._pool
        knot_of_level = coordinates(values, self.abilities).round().astype(np.int64)
        knots = knot_of_level[levels.reshape(-1, self._stride)[:, times]]
        seen = np.zeros((len(times), len(self.abilities)), dtype=bool)
        seen[np.arange(len(times)), knots] = True
        return seen

    def sample(self, least: Floats, times: Ints, budgets: Ints) -> Floats:
        """One draw for each state, in the states' shape."""
        from .rollouts import sample_marginal_values

        values, levels = self._pool
        samples = np.empty(times.size)
        periods = sample_marginal_values(
            np.pad(least, ((0, 1), (0, 1)), mode="edge"),
            coordinates(np.arange(self.longest + 1), self.times),
            values,
            coordinates(values, self.abilities),
            levels,
            times.ravel(),
            self._last_times(times.ravel()),
            budgets.ravel(),
            self.random.integers(self._pool_size // self._stride, size=times.size) * self._stride,
            samples,
        )
        if self.decisions is not None:
            self.decisions += 2 * periods
        samples[budgets.ravel() == 0] = self.abilities[-1]  # a unit that is not there is dearest
        return samples.reshape(times.shape)


def _time_knots(longest: int, steady: bool) -> Floats:
    """Knots that crowd towards the end; and evenly spaced ones where a season may bend anywhere."""
    count = int(np.log(longest) / np.log(_TIME_KNOT_RATIO)) + 2
    crowding = np.unique(np.geomspace(1, longest, count).round())
    if steady:
        return crowding
    step = max(step for step in _ROUND_STEPS if step <= max(longest / _SEASON_KNOTS, 1))
    even = np.append(np.arange(0, longest, step), longest)[4:]
    return np.union1d(crowding[crowding < 4 * step], even)


def _ability_knots(candidates: Floats) -> Floats:
    """The values seen; or, if they are many, quantiles that crowd towards both tails."""
    distinct = np.unique(candidates)
    if len(distinct) <= _ABILITY_KNOTS:
        return distinct
    shares = np.sin(np.linspace(0, np.pi / 2, _ABILITY_KNOTS)) ** 2
    return np.unique(np.quantile(candidates, shares, method="nearest"))
