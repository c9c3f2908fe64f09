"""`rollout-net` where each episode has a distribution of its own.

Each round draws some distributions. On each, it finds the budgets at which the network's decision
turns, and plays that policy on sampled candidates to see what a unit of budget earns. States near
those budgets are then labelled by the ability less that worth.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from msec_env import Finite, View
from msec_env.utils.arrays import Array, Floats, Ints
from msec_env.views.outlook import Outlook, SteadyOutlooks
from msec_env.views.quantile import quantile_entries

from ..options import TrainingOptions
from .perceptron import PerceptronLearner, turning_interval

_DISTRIBUTIONS_A_ROUND, _EPISODES_EACH = 32, 96
_KNOTS, _HALVINGS, _STATES_A_TURNING_POINT = 20, 8, 4
_SHARE_ANYWHERE = 0.1
_FINAL_RATE_SHARE = 3e-3


class _Task(NamedTuple):
    """One distribution, and the times at which its states are labelled."""

    law: Finite
    times: Ints

    @property
    def pairs(self) -> int:
        """Of a time and a level."""
        return len(self.times) * len(self.law)


class AssortedRolloutLearner(PerceptronLearner):
    """One step is one labelled state."""

    def __init__(self, options: TrainingOptions, seed: int) -> None:
        super().__init__(options, View.of(options.problem, options.observation), adam_beta2=0.99)
        self._random = np.random.default_rng(seed)
        self._decisions: int | None = 0

    @property
    def decisions(self) -> int | None:
        return self._decisions

    def restore(
        self, arrays: Mapping[str, Array], steps: int, decisions: int | None = None
    ) -> None:
        super().restore(arrays, steps)
        self._decisions = decisions

    def run(self, after_update: Callable[[], None]) -> None:
        import torch

        options = self.options
        while self.steps < options.steps:
            rate = options.learning_rate * _FINAL_RATE_SHARE ** ((self.steps / options.steps) ** 2)
            observations, margins = map(torch.from_numpy, self._labelled_states())
            batches = max(len(margins) // options.batch_size, 1)
            for rows in torch.randperm(len(margins)).tensor_split(batches):
                self.fit(self.network(observations[rows])[:, 0], margins[rows], rate)
            self.steps += len(margins)
            after_update()

    def _draw_task(self) -> _Task:
        random, (shortest, longest) = self._random, self.options.horizon_range
        law = self.options.problem.distribution.of_episode(int(random.integers(2**63)))
        horizon = max(shortest, 2) * (longest / max(shortest, 2)) ** random.random()
        places = np.append(0, np.arange(1, _KNOTS + 1) - random.random()) / _KNOTS
        times = np.unique(np.append(np.round(horizon**places), 2))
        return _Task(law.marginal, times.astype(np.int64))

    def _labelled_states(self) -> tuple[Array, Array]:
        """Observations, and by how much accepting beat rejecting in each, in the local gaps."""
        tasks = [self._draw_task() for _ in range(_DISTRIBUTIONS_A_ROUND)]
        by_task = [
            (np.repeat(times, len(law)), np.tile(law.values, len(times))) for law, times in tasks
        ]
        time = np.concatenate([times for times, _ in by_task])
        outlooks = [
            SteadyOutlooks(task.law)(*pairs) for task, pairs in zip(tasks, by_task, strict=True)
        ]
        outlook = Outlook(*np.concatenate(outlooks, axis=1))

        turning_points = self._turning_points(time, outlook)
        budgets = self._budgets_near(turning_points, time, outlook)
        ends = np.cumsum([task.pairs for task in tasks])[:-1]
        parts = zip(
            tasks, np.split(turning_points, ends), np.split(budgets, ends, axis=1), strict=True
        )
        margins = np.concatenate([self._margins(*part) for part in parts], axis=1)
        # A score goes by the gaps around the decision, however small they are among the others.
        margins /= outlook.up_far + outlook.down_far + 1e-4
        observations = _observations(time, budgets, outlook)
        return observations.reshape(-1, self.view.width), margins.clip(-1, 1).astype(
            np.float32
        ).ravel()

    def _turning_points(self, time: Ints, outlook: Outlook) -> Floats:
        """The budget from which the network accepts."""
        import torch

        def logits_at(budgets: Floats) -> Any:
            return self.network(torch.from_numpy(_observations(time, budgets, outlook)))[:, 0]

        low = np.maximum(outlook.better - 4 * outlook.sd_better, 0.5)
        high = np.minimum(outlook.at_least + 4 * outlook.sd_at_least + 1, time)
        low, high = turning_interval(logits_at, low, high, _HALVINGS)
        return np.asarray((low + high) / 2)

    def _budgets_near(self, turning_points: Floats, time: Ints, outlook: Outlook) -> Ints:
        """A few rows of them. Most lie within a fraction of a deviation, and some anywhere."""
        random, shape = self._random, (_STATES_A_TURNING_POINT, len(time))
        reach = 0.5 + (outlook.sd_better + outlook.sd_at_least) / 8
        near = turning_points + reach * random.standard_normal(shape)
        anywhere = time * random.random(shape) + 0.5
        budgets = np.where(random.random(shape) < _SHARE_ANYWHERE, anywhere, near)
        return np.asarray(budgets.round().clip(1, time), dtype=np.int64)

    def _margins(self, task: _Task, turning_points: Floats, budgets: Ints) -> Floats:
        """The ability less the sampled worth of the last unit, as shares of the values' range."""
        from .rollouts import sample_all_marginal_values

        law, times = task
        horizon = int(times[-1])
        # The worst value is taken as 0, which is also what a unit earns that is never used.
        heights = (law.values - law.values[-1]) / (law.values[0] - law.values[-1] or 1.0)
        worth = np.zeros((len(times), horizon + 1))
        sample_all_marginal_values(
            turning_points.reshape(len(times), len(law)),
            times,
            heights.astype(np.float32),
            self._random.random((horizon, _EPISODES_EACH), dtype=np.float32),
            law.above.astype(np.float32),
            np.zeros((horizon + 2, _EPISODES_EACH), dtype=np.float32),
            worth,
        )
        if self._decisions is not None:  # each budget up to t decides on the candidate at time t
            self._decisions += _EPISODES_EACH * horizon * (horizon - 1) // 2

        knots = np.repeat(np.arange(len(times)), len(law))
        margins = np.tile(heights, len(times)) - worth[knots, budgets]
        # A budget that covers everyone left must accept. Any less must refuse the worst value.
        margins[:, len(law) - 1 :: len(law)] = -1.0
        return np.where(budgets >= times[knots], 1.0, margins)


def _observations(time: Ints, budget: Array, outlook: Outlook) -> Array:
    features = np.broadcast_arrays(*quantile_entries(time, budget, outlook))
    return np.stack(features, axis=-1, dtype=np.float32)
