"""Measure any SB3 algorithm against the ground truth while it trains."""

from abc import abstractmethod
from typing import Any

import torch
from stable_baselines3.common.callbacks import BaseCallback

from msec_env import Problem, exact_regret
from msec_env.adapt import sb3_networks
from msec_env.utils.arrays import Array, as_array
from msec_env.utils.checks import real_number, whole_number

from ..adapters.torch_modules import evaluating
from ..diagnostics.ground_truth import critic_error, gradient_cosine
from .policy import SB3Policy


class _Measuring(BaseCallback):
    """Measures at the start, every `every` steps and at the end; or, as an `EvalCallback`'s child,
    whenever that calls it. `problem` defaults to that of the training env."""

    def __init__(self, problem: Problem | None, every: int) -> None:
        super().__init__()
        self.problem, self.every = problem, whole_number("every", every, 1)
        self.history: list[tuple[Any, ...]] = []

    def _on_training_start(self) -> None:
        if self.parent is None:
            self._measure()

    def _on_step(self) -> bool:
        # Under an EvalCallback, a step is the event itself, such as a new best model.
        triggered = self.parent is not None or not self.history
        if triggered or self.num_timesteps >= self.history[-1][0] + self.every:
            self._measure()
        return True

    def _on_training_end(self) -> None:
        self._measure()

    def _measure(self) -> None:
        measures = self._measures(self.problem or self.training_env.get_attr("problem", 0)[0])
        for name, value in measures.items():
            if value is not None:
                self.logger.record(f"exact/{name}", value)
        self.logger.dump(self.model.num_timesteps)

    @abstractmethod
    def _measures(self, problem: Problem) -> dict[str, float | None]:
        """What to log. It also adds to `history`."""


class ExactRegretCallback(_Measuring):
    """Record `exact/regret` and `exact/value` in SB3's logger, and so in TensorBoard.

    Args:
        problem: the instance to score on; by default, that of the training env.
        every: the steps between measurements. There is also one at the start and one at the end.
        deterministic: score the greedy policy; or else the one that samples.

    Attributes:
        history: the (steps, regret) pairs so far.

    Raises:
        NotExactError: as training starts, if the model has no exact regret.
    """

    def __init__(
        self, problem: Problem | None = None, every: int = 100_000, deterministic: bool = True
    ) -> None:
        super().__init__(problem, every)
        self.deterministic = deterministic

    def _measures(self, problem: Problem) -> dict[str, float | None]:
        result = exact_regret(
            SB3Policy(self.model, problem, deterministic=self.deterministic), problem
        )
        self.history.append((self.model.num_timesteps, result.regret))
        return {"regret": result.regret, "value": result.value}


class _Actor(torch.nn.Module):
    """A model's actor, as a module from observations of its view to logits."""

    def __init__(self, policy: SB3Policy) -> None:
        super().__init__()
        self.network = policy.model.policy  # so that its parameters are this module's
        self._inputs = policy.trained.inputs

    def forward(self, observations: torch.Tensor) -> Any:
        inputs = self._inputs(as_array(observations))
        return sb3_networks.actor_distribution(self.network, inputs).logits


def diagnose(
    model: Any, problem: Problem, reward: str, reward_scale: float = 1.0, episodes: int = 1024
) -> tuple[float | None, float | None]:
    """An SB3 model's (critic's error, gradient's cosine). Each is None if it has no such part."""
    if not sb3_networks.has_critic(model):
        return None, None
    has_actor = sb3_networks.has_actor(model)
    # Q-learning's values are those of its greedy policy, and an actor's critic follows the actor.
    policy = SB3Policy(model, problem, deterministic=not has_actor)
    scale = reward_scale * sb3_networks.reward_scale(model)

    def critic(observations: Array) -> Any:
        return scale * sb3_networks.critic_values(model, policy.trained.inputs(observations))

    with evaluating(model.policy):
        error = critic_error(critic, policy, problem, policy.view.name, reward=reward)
    if not has_actor:
        return error, None
    cosine = gradient_cosine(
        _Actor(policy),
        problem,
        policy.view.name,
        critic=critic,
        output="logits",
        gae_lambda=model.gae_lambda,
        reward=reward,
        episodes=episodes,
        seed=model.num_timesteps,
    )
    return error, cosine


class GroundTruthCallback(_Measuring):
    """Record `exact/critic_error` and `exact/gradient_cosine` in SB3's logger.

    The true values that they are measured against are undiscounted.

    Args:
        problem: the instance to measure on; by default, that of the training env.
        every: the steps between measurements.
        episodes: how many fresh ones the gradient is sampled from, with the model's critic and GAE.
        reward_scale: what a wrapper of yours divides the rewards by.

    Attributes:
        history: the (steps, critic's error, gradient's cosine) triples so far.

    Raises:
        NotExactError: as training starts, if the model has no exact regret.
    """

    def __init__(
        self,
        problem: Problem | None = None,
        every: int = 100_000,
        episodes: int = 1024,
        reward_scale: float = 1.0,
    ) -> None:
        super().__init__(problem, every)
        self.episodes = whole_number("episodes", episodes, 1)
        self.reward_scale = real_number("reward_scale", reward_scale)

    def _measures(self, problem: Problem) -> dict[str, float | None]:
        reward = self.training_env.get_attr("reward_name", 0)[0]
        error, cosine = diagnose(self.model, problem, reward, self.reward_scale, self.episodes)
        self.history.append((self.model.num_timesteps, error, cosine))
        return {"critic_error": error, "gradient_cosine": cosine}
