"""A Stable-Baselines3 model as a policy with an exact regret."""

from typing import Any

import numpy as np

from msec_env import InputError, Problem
from msec_env.arrays import Array
from msec_env.checks import brief
from msec_env.policy.perceptron import Perceptron
from msec_env.problem import checked_problem
from msec_env.sb3.model import GreedyModel, Model
from msec_env.sb3.networks import actor_distribution, exploration_rate, has_actor

from ..adapters.torch_modules import evaluating


class SB3Policy(GreedyModel):
    """A Stable-Baselines3 model as a policy. It is shown the view that it was trained on.

    `exact_regret` takes a model as it is. This class is for the options below.

    Args:
        model: the SB3 model.
        problem: the problem whose env gives the view.
        observation: the view. It is checked against the model's observation space, or else read
            from that.
        deterministic: with False, it samples as in training, and is scored by its probabilities.
        seed: fixes the coins that `predict` tosses.
        normalizer: the `VecNormalize` of a model that was loaded without its env.

    Raises:
        InputError: for a recurrent model, or one that was trained behind a wrapper that changes
            observations or actions.
    """

    def __init__(
        self,
        model: Any,
        problem: Problem,
        observation: str | None = None,
        deterministic: bool = True,
        seed: int | None = None,
        *,
        normalizer: Any = None,
    ) -> None:
        if not hasattr(model, "observation_space") or not hasattr(model, "policy"):
            raise InputError(f"model must be a Stable-Baselines3 model, got {brief(model)}")
        trained = Model(model, checked_problem(problem), observation, normalizer)
        if trained.has_memory():
            raise InputError(
                "model has memory (it is recurrent), so it has no exact regret: "
                "pass the model itself to simulate"
            )
        super().__init__(trained, seed)
        self.deterministic = deterministic

    def decide(self, inputs: Array) -> Array:
        import torch

        if self.deterministic:
            return super().decide(inputs)
        if not has_actor(self.model):
            exploring = exploration_rate(self.model)
            return super().decide(inputs) * (1 - exploring) + exploring / 2
        with torch.no_grad(), evaluating(self.model.policy):
            probabilities = actor_distribution(self.model, inputs).probs
        return np.asarray(probabilities[:, 1].cpu(), dtype=np.float64)

    def perceptron(self) -> Perceptron | None:
        return super().perceptron() if self.deterministic else None
