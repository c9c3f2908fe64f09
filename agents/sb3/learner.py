"""Run SB3's PPO, A2C or DQN from our settings."""

from collections.abc import Callable, Mapping
from typing import Any

import torch
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn

from msec_env.arrays import Array

from ..learners.parts.torch_state import restore_training_state, training_state
from ..settings import Settings
from .callbacks import diagnose
from .vec_env import MultiSecretaryVecEnv


class _StandardisedRewards(VecEnvWrapper):
    """Rewards in standard deviations of ability, so that one recipe serves any unit."""

    def __init__(self, env: MultiSecretaryVecEnv) -> None:
        super().__init__(env)
        self._std = env.view.std

    def reset(self) -> VecEnvObs:
        return self.venv.reset()

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        return observations, rewards / self._std, dones, infos


class _BetweenUpdates(BaseCallback):
    def __init__(self, action: Callable[[], None]) -> None:
        super().__init__()
        self._action = action

    def _on_rollout_start(self) -> None:
        self._action()

    def _on_step(self) -> bool:
        return True


def _build_model(settings: Settings, env: VecEnvWrapper) -> Any:
    # SB3 reads the schedule after a rollout, so the last update would get a rate of 0.
    rollout = settings.num_envs * settings.rollout_steps / settings.steps
    common: dict[str, Any] = {
        "learning_rate": lambda left: settings.learning_rate * min(left + rollout, 1.0),
        "gamma": settings.gamma,
        "seed": settings.seed,
        "device": "cpu",
        "policy_kwargs": {"net_arch": list(settings.hidden), "activation_fn": torch.nn.Tanh},
    }
    if settings.algo == "dqn":
        return DQN(
            "MlpPolicy",
            env,
            buffer_size=1_000_000,
            learning_starts=min(settings.batch_size, settings.steps - 1),
            batch_size=settings.batch_size,
            train_freq=settings.rollout_steps,
            gradient_steps=settings.epochs,
            target_update_interval=settings.target_period * settings.num_envs,
            exploration_fraction=0.3,
            exploration_final_eps=0.05,
            **common,
        )
    common |= {
        "n_steps": settings.rollout_steps,
        "gae_lambda": settings.gae_lambda,
        "ent_coef": settings.entropy,
    }
    if settings.algo == "a2c":
        return A2C("MlpPolicy", env, use_rms_prop=False, normalize_advantage=True, **common)
    return PPO("MlpPolicy", env, batch_size=settings.batch_size, n_epochs=settings.epochs, **common)


class SB3Learner:
    """One step is one transition of one env."""

    def __init__(self, settings: Settings, seed: int) -> None:
        env = MultiSecretaryVecEnv(settings.env_setup(), settings.num_envs)
        self.settings, self.view = settings, env.view
        self.model = _build_model(settings, _StandardisedRewards(env))
        self.model.set_logger(Logger(folder=None, output_formats=[]))
        # SB3 would seed env i with seed + i, and runs 0 and 1 would share almost all episodes.
        env.seed(seed)

    @property
    def steps(self) -> int:
        return int(self.model.num_timesteps)

    @property
    def decisions(self) -> int:
        return self.steps

    def run(self, after_update: Callable[[], None]) -> None:
        remaining = self.settings.steps - self.steps
        self.model.learn(remaining, _BetweenUpdates(after_update), reset_num_timesteps=False)

    def diagnose(self) -> tuple[float | None, float | None]:
        return diagnose(self.model, self.settings.problem, self.settings.reward, self.view.std)

    def policy_arrays(self) -> dict[str, Array]:
        policy = self.model.policy
        if self.settings.algo == "dqn":
            modules = list(policy.q_net.q_net)
        else:
            modules = [*policy.mlp_extractor.policy_net, policy.action_net]
        layers = [module for module in modules if isinstance(module, torch.nn.Linear)]
        return {
            f"{name}{index}": tensor.detach().numpy().copy()
            for index, layer in enumerate(layers)
            for name, tensor in layer.named_parameters()
        }

    def training_arrays(self) -> dict[str, Array]:
        return training_state(self.model.policy, self.model.policy.optimizer)

    def restore(
        self, arrays: Mapping[str, Array], steps: int, decisions: int | None = None
    ) -> None:
        restore_training_state(self.model.policy, self.model.policy.optimizer, arrays)
        self.model.num_timesteps = steps
