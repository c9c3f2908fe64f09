"""Stable-Baselines3's `VecEnv` over the same compiled core as the native vector env."""

from collections.abc import Iterable, Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from msec_env import InputError
from msec_env.envs.batch import Batch, OverBatch
from msec_env.envs.setup import (
    ARGUMENTS,
    METADATA,
    Setup,
    final_info,
    hidden_distribution,
    running_info,
    vector_setup,
)
from msec_env.envs.training import TRAINING_ID, training_arguments
from msec_env.utils.arrays import Array
from msec_env.utils.checks import brief, one_of, whole_number

ENV_IDS = ("MultiSecretary-v0", "MultiSecretaryUnknown-v0", TRAINING_ID)
_OWN_TO_EACH = ("state", "candidates_decided", "episode_distribution")
_FIXED = (*ARGUMENTS, "prior", "np_random", "np_random_seed", "max_episode_steps")


class MultiSecretaryVecEnv(OverBatch, VecEnv):
    """Resets in the same step. The sub-environments share their attributes."""

    def __init__(self, setup: Setup, num_envs: int) -> None:
        self._setup = setup
        self.batch = Batch(setup, num_envs)
        super().__init__(self.batch.size, setup.view.space(), gym.spaces.Discrete(2))
        self.metadata["render_fps"] = METADATA["render_fps"]
        self._begun = False
        self._extras: set[str] = set()

    def reset(self) -> Array:
        given = list(map(self.batch.checked_options, self._options))
        seeds = self.batch.checked_seeds(self._seeds)
        self.batch.begin_a_change(renews_all=True)
        self.batch.seed(seeds)
        self.batch.start(np.flatnonzero([sequence is None for sequence in given]))
        for row, sequence in enumerate(given):
            if sequence is not None:
                self.batch.start(np.array([row]), sequence)
        self._reset_seeds()
        self._reset_options()
        self._begun = True
        self.batch.end_the_change()
        if self.batch.setup.full_info:
            self.reset_infos = [running_info(0.0) for _ in given]
        return self.batch.observe()

    def set_options(self, options: Any = None) -> None:
        """As in SB3, for the next reset. What is no dict of options is refused here."""
        each = options if isinstance(options, list) else [options] * self.num_envs
        if len(each) != self.num_envs:
            raise InputError(f"options has {len(each)} entries, but num_envs is {self.num_envs}")
        if not all(own is None or isinstance(own, dict) for own in each):
            raise InputError(f"options must be a dict, or a list of them, got {brief(options)}")
        super().set_options(options)

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        if not self._begun:
            raise gym.error.ResetNeeded("no episode is running: call reset() before step()")
        batch = self.batch
        rewards, terminated, ended = batch.step(batch.begin_a_step(self._actions))
        infos: list[dict[str, Any]] = [{"TimeLimit.truncated": False} for _ in range(batch.size)]
        if batch.setup.full_info:
            for info, online in zip(infos, batch.online.tolist(), strict=True):
                info |= running_info(online)
        if ended:
            rows = terminated.nonzero()[0]
            for row, last in zip(rows.tolist(), batch.last_observations(rows), strict=True):
                infos[row] |= final_info(float(batch.offline[row]), float(batch.online[row]))
                infos[row]["terminal_observation"] = last
            batch.start(rows)
        batch.end_the_change()
        return batch.observe(), rewards.astype(np.float32), terminated, infos

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        rows = list(self._get_indices(indices))
        if method_name == "action_masks":
            return list(self.action_masks()[rows])
        if method_name == "render":
            return [self.batch.render(row) for row in rows]
        if method_name == "get_wrapper_attr":
            return self.get_attr(*args, indices=indices, **kwargs)  # type: ignore[misc]
        if method_name == "has_wrapper_attr":
            return [self.has_attr(*args, **kwargs)] * len(rows)
        if method_name == "set_wrapper_attr":
            self.set_attr(args[0], args[1], indices)
            return [True] * len(rows)
        raise AttributeError(f"the sub-environments have no method {method_name!r}")

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        value, rows = getattr(self, attr_name), self._get_indices(indices)
        if attr_name == "action_masks":
            return [lambda row=row: self.action_masks()[row] for row in rows]
        return [value[row] if attr_name in _OWN_TO_EACH else value for row in rows]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Keeps a note of the caller's own. Anything that the env would ignore is refused."""
        is_ours = hasattr(self, attr_name) and attr_name not in self._extras
        if is_ours or attr_name.lstrip("_") in _FIXED or indices is not None:
            raise InputError(
                f"cannot set {attr_name!r}: the sub-environments share one fixed set-up, "
                "so make a new env, or call seed()"
            )
        self._extras.add(attr_name)
        setattr(self, attr_name, value)

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def get_images(self) -> Sequence[Array | None]:
        return self.env_method("render")

    def close(self) -> None:
        """There is nothing to release."""


def make_sb3_env(
    num_envs: int = 1, *, env_id: str = ENV_IDS[0], seed: int | None = None, **kwargs: Any
) -> MultiSecretaryVecEnv:
    """Many environments as one compiled `VecEnv`, for Stable-Baselines3.

    Args:
        num_envs: how many.
        env_id: "MultiSecretary-v0", "MultiSecretaryTraining-v0" or "MultiSecretaryUnknown-v0".
        seed: fixes the candidates, unless the model is given a seed of its own.
        **kwargs: the arguments of `gym.make`, such as `observation` and `horizon_range`.

    Returns:
        The `VecEnv`. Wrap it in `VecMonitor` for episode statistics.

    Raises:
        InputError: naming the argument that cannot be used.

    >>> make_sb3_env(8, observation="ratio").reset().shape
    (8, 3)
    """
    if one_of("env_id", env_id, ENV_IDS) == ENV_IDS[1]:
        prior: float | Iterable[float] | None = kwargs.pop("prior", 1.0)
        hidden = hidden_distribution(kwargs.get("distribution", "uniform5"), prior)
        kwargs |= {"distribution": hidden, "counts": True}
    elif env_id == TRAINING_ID:
        kwargs = training_arguments(kwargs)
    env = MultiSecretaryVecEnv(vector_setup(**kwargs), num_envs)
    if seed is not None:
        env.seed(whole_number("seed", seed))
    return env
