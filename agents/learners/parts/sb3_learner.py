"""Run one of SB3's algorithms from our settings."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

from msec_env.adapt.sb3_networks import acting_modules
from msec_env.utils.arrays import Array

from ...sb3.callbacks import diagnose
from ..algorithm import Learner
from ..options import TrainingOptions
from .perceptron import linear_layers, restore_training_state, training_state
from .training_envs import TrainingEnvs


class _BetweenUpdates(BaseCallback):
    def __init__(self, action: Callable[[], None]) -> None:
        super().__init__()
        self._action = action

    def _on_rollout_start(self) -> None:
        self._action()

    def _on_step(self) -> bool:
        return True


def _common_arguments(options: TrainingOptions) -> dict[str, Any]:
    # SB3 reads the schedule after a rollout, so the last update would get a rate of 0.
    one_rollout = options.num_envs * options.rollout_steps / options.steps
    return {
        "policy": "MlpPolicy",
        "learning_rate": lambda left: options.learning_rate * min(left + one_rollout, 1.0),
        "gamma": options.gamma,
        "seed": options.seed,
        "device": "cpu",
        "policy_kwargs": {"net_arch": list(options.hidden), "activation_fn": torch.nn.Tanh},
    }


class SB3Learner(Learner):
    """One step is one transition of one env. `make_model` takes the common arguments."""

    def __init__(self, options: TrainingOptions, seed: int, make_model: Callable[..., Any]) -> None:
        env = TrainingEnvs(options)
        super().__init__(options, env.view)
        scaled: VecEnv = env
        if options.normalize_rewards:
            scaled = VecNormalize(scaled, norm_obs=False, gamma=options.gamma)
        self.model = make_model(env=scaled, **_common_arguments(options))
        self.model.set_logger(Logger(folder=None, output_formats=[]))
        # SB3 would seed env i with seed + i, and runs 0 and 1 would share almost all episodes.
        env.seed(seed)

    def run(self, after_update: Callable[[], None]) -> None:
        def between_updates() -> None:
            self.steps = int(self.model.num_timesteps)
            after_update()

        remaining = self.options.steps - self.steps
        self.model.learn(remaining, _BetweenUpdates(between_updates), reset_num_timesteps=False)
        self.steps = int(self.model.num_timesteps)

    def diagnose(self) -> tuple[float | None, float | None]:
        return diagnose(self.model, self.options.problem, self.options.reward, self.view.std)

    def policy_arrays(self) -> dict[str, Array]:
        modules = acting_modules(self.model)
        assert modules is not None
        return linear_layers(torch.nn.ModuleList(modules))

    def training_arrays(self) -> dict[str, Array]:
        arrays = training_state(self.model.policy, self.model.policy.optimizer)
        if self.options.normalize_rewards:
            returns = self.model.env.ret_rms
            arrays["returns"] = np.array([returns.mean, returns.var, returns.count])
        return arrays

    def restore(
        self, arrays: Mapping[str, Array], steps: int, decisions: int | None = None
    ) -> None:
        restore_training_state(self.model.policy, self.model.policy.optimizer, arrays)
        if "returns" in arrays:
            returns = self.model.env.ret_rms
            returns.mean, returns.var, returns.count = arrays["returns"]
        self.steps = self.model.num_timesteps = steps
