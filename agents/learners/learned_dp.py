"""DP on the real clock, corrected by a small network that reads the episode so far.

DP takes every group to be an average one. The network learns what a group's first requests say
about its own demand and prices. It starts at 0, and so as DP. In each of a few rounds it plays
variations of the fitting groups, and is fitted to what each decision was worth in hindsight.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np

from msec_env import InputError, View
from msec_env.adapt.traits import AnyPolicy
from msec_env.bid_prices import fit_bid_prices, priced_capacity
from msec_env.distributions.parts import clocked
from msec_env.utils.arrays import Array
from msec_env.utils.limits import check_work
from msec_env.utils.progress import check_stop

from ..policies.corrected_program import NETWORK_WEIGHT, CorrectedProgram
from ..policies.episode_memory import INPUTS, Fit
from .algorithm import Algorithm, Learner
from .options import TrainingOptions
from .parts.perceptron import PerceptronLearner
from .parts.training_targets import TrainingTargets, targets_from
from .parts.variations import Variations

_ROUNDS, _REQUESTS_A_ROUND = 3, 90_000
_GROUPS_FOR_HALF_TRUST = 20


class LearnedDP(Algorithm):
    """It needs recorded episodes on a clock. `budget` is the capacity that it trains for."""

    tuned: ClassVar[dict[str, Any]] = {
        "steps": 900,
        "batch_size": 1024,
        "learning_rate": 0.01,
        "weight_decay": 0.4,
        "hidden": (32, 32),
        "observation": "raw",
    }
    step_is_a_decision = False

    def check(self, options: TrainingOptions) -> None:
        _, clock = clocked(options.problem.distribution, f"algo {options.algo!r}")
        if not options.env_setup().view.kind.is_the_state:
            raise InputError(
                f"algo {options.algo!r} has inputs of its own: leave observation as 'raw'"
            )
        # Roughly the nanoseconds for each place in a group, and for each request and capacity.
        requests = max(_REQUESTS_A_ROUND, 2 * clock.longest)
        capacity = priced_capacity(clock, options.budget)
        steps = _ROUNDS * (1e6 * clock.longest + 40.0 * requests * capacity)
        check_work(options.algo, steps, "Use smaller groups, or dp")

    def make_learner(self, options: TrainingOptions, seed: int) -> Learner:
        return CorrectionLearner(options, seed)

    def load(self, view: View, arrays: Mapping[str, Array], deterministic: bool) -> AnyPolicy:
        return CorrectedProgram(arrays)


class CorrectionLearner(PerceptronLearner):
    """One step is one update of the network."""

    def __init__(self, options: TrainingOptions, seed: int) -> None:
        import torch

        super().__init__(options, View.of(options.problem), adam_beta2=0.999, inputs=INPUTS)
        for weights in self.network[-1].parameters():
            torch.nn.init.zeros_(weights)

        history, clock = clocked(options.problem.distribution, options.algo)
        prices = fit_bid_prices(history, options.budget)
        self._fitted = Fit.of(history, clock, prices, options.budget)
        self._trust = clock.groups / (clock.groups + _GROUPS_FOR_HALF_TRUST)
        self._random = np.random.default_rng(seed)
        self._variations = Variations(history, clock, self._random)
        self._decisions: int | None = 0

    @property
    def decisions(self) -> int | None:
        return self._decisions

    def run(self, after_update: Callable[[], None]) -> None:
        steps_a_round = math.ceil(self.options.steps / _ROUNDS)
        while self.steps < self.options.steps:
            groups = self._variations.sample(_REQUESTS_A_ROUND)
            fully_trusted = CorrectedProgram(self.policy_arrays() | {"trust": np.array(1.0)})
            targets = targets_from(groups, fully_trusted, self._random)
            if self._decisions is not None:
                self._decisions += len(targets.margins)
            self._learn(targets, until=min(self.steps + steps_a_round, self.options.steps))
            after_update()

    def _learn(self, targets: TrainingTargets, until: int) -> None:
        import torch

        options = self.options
        typical_margin = np.abs(targets.margins).mean() or 1.0
        inputs = torch.from_numpy(targets.inputs)
        logits_of_dp = torch.from_numpy(targets.logits_of_dp).float()
        margins = torch.from_numpy(targets.margins / typical_margin).float()
        while self.steps < until:
            check_stop()
            rows = torch.from_numpy(self._random.integers(len(margins), size=options.batch_size))
            logits = logits_of_dp[rows] + NETWORK_WEIGHT * self.network(inputs[rows])[:, 0]
            rate = options.learning_rate * (1 - self.steps / options.steps)
            self.fit(logits, margins[rows], rate)
            self.steps += 1

    def policy_arrays(self) -> dict[str, Array]:
        trust = {"trust": np.array(self._trust)}
        return super().policy_arrays() | self._fitted.to_arrays() | trust

    def restore(
        self, arrays: Mapping[str, Array], steps: int, decisions: int | None = None
    ) -> None:
        super().restore(arrays, steps)
        self._decisions = decisions
