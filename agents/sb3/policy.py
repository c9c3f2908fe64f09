"""A Stable-Baselines3 model as a policy with an exact regret."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from msec_env import InputError, MemoryPolicy, NotExactError, Policy, Problem
from msec_env.adapt.perceptron import Perceptron
from msec_env.adapt.sb3_model import GreedyModel, Model, RememberingModel
from msec_env.adapt.sb3_networks import actor_distribution, exploration_rate, has_actor
from msec_env.problem import checked_problem
from msec_env.utils.arrays import Array, Bools, Ints
from msec_env.utils.checks import brief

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
        normalizer: the `VecNormalize` of a model that was loaded without its env, or the env
            under Gymnasium's `NormalizeObservation` that it was trained on.

    Raises:
        InputError: for a model that was trained behind a wrapper that is known to change
            observations or actions. A recurrent one can only be simulated or reviewed.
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
        super().__init__(trained, seed)
        self.deterministic = deterministic
        self._recurrent = None
        if trained.has_memory():
            self._recurrent = _Recurrent(trained, deterministic, self._coins)

    def with_its_memory(self) -> Policy | MemoryPolicy:
        return self._recurrent or super().with_its_memory()

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Bools | None = None,
        deterministic: bool = False,
    ) -> tuple[Ints, Any]:
        predict = super().predict if self._recurrent is None else self._recurrent.predict
        actions, state = predict(observation, state, episode_start, deterministic)
        return actions, state

    def decide(self, inputs: Array) -> Array:
        import torch

        if self._recurrent is not None:
            raise NotExactError("model has memory (it is recurrent): use simulate or review")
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


class _Recurrent(RememberingModel):
    """A recurrent model that samples, or does not, whatever its caller asks for."""

    def __init__(self, trained: Model, deterministic: bool, coins: np.random.Generator) -> None:
        super().__init__(trained)
        self._deterministic = deterministic
        self._coins = coins

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Bools | None = None,
        deterministic: bool = False,
    ) -> Any:
        import torch

        with torch.random.fork_rng(devices=[]):  # SB3 samples from the global generator
            torch.default_generator.manual_seed(int(self._coins.integers(2**63)))
            return super().predict(observation, state, episode_start, self._deterministic)
