"""The envs that an SB3 learner of ours trains in."""

import numpy as np
from stable_baselines3.common.vec_env import VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from msec_env.utils.arrays import Array

from ...sb3.vec_env import MultiSecretaryVecEnv
from ..options import SHORT_HORIZON, TrainingOptions


class TrainingEnvs(VecEnvWrapper):
    """Two groups of envs as one `VecEnv`: those of `short_share`, and then the others.

    Rewards are in standard deviations of ability, so that one recipe serves any unit.
    """

    def __init__(self, options: TrainingOptions) -> None:
        setup = options.env_setup()
        short_envs = int(options.short_share * options.num_envs)
        other_envs = options.num_envs - short_envs
        self._groups: list[MultiSecretaryVecEnv] = []
        if short_envs:
            self._groups.append(MultiSecretaryVecEnv(setup.cut_to(SHORT_HORIZON), short_envs))
        if other_envs:
            self._groups.append(MultiSecretaryVecEnv(setup, other_envs))

        super().__init__(self._groups[0])  # the groups have the same spaces
        self.num_envs = options.num_envs
        self.view = setup.view
        self._std = setup.reward_scale

    def seed(self, seed: int | None = None) -> list[int | None]:
        """As in SB3, env i gets seed + i."""
        seeds: list[int | None] = []
        for group in self._groups:
            seeds += group.seed(None if seed is None else seed + len(seeds))
        return seeds

    def reset(self) -> Array:
        return np.concatenate([group.reset() for group in self._groups])

    def step_async(self, actions: Array) -> None:
        for group in self._groups:
            group.step_async(actions[: group.num_envs])
            actions = actions[group.num_envs :]

    def step_wait(self) -> VecEnvStepReturn:
        steps = [group.step_wait() for group in self._groups]
        observations, rewards, dones, infos = zip(*steps, strict=True)
        return (
            np.concatenate(observations),
            np.concatenate(rewards) / self._std,
            np.concatenate(dones),
            [info for of_a_group in infos for info in of_a_group],
        )
