"""What a training function is given: its seed, its budget, and envs of its distribution."""

from typing import Any

import gymnasium as gym
import numpy as np

import msec_agents
from msec_env import InputError, as_distribution
from msec_env.distributions import DistributionLike
from msec_env.envs.meter import UNCOUNTED_ELSEWHERE


class Task:
    """One run of `bench_algorithm`.

    Its envs take `gym.make`'s arguments, but for `distribution`. One that is given no seed gets
    one from the run's, so that a run repeats. A seed deals other candidates in each run.

    Args:
        distribution: what the envs deal from. Under a prior they are `MultiSecretaryUnknown-v0`.
        seed: the run's seed, for the algorithm's own random numbers.
        decisions: how many accept-or-reject decisions it may make, in all its envs and their forks.

    Attributes:
        distribution, seed, decisions: as given. The benchmark's rules let an algorithm read the
            distribution's `length`, which is that of a season or None, but not its probabilities.

    >>> task = Task("late3", seed=0, decisions=1000)
    >>> task.make_env(horizon_range=(2, task.distribution.length)).unwrapped.problem.horizon
    1200
    """

    def __init__(self, distribution: DistributionLike, seed: int, decisions: int) -> None:
        self.distribution = as_distribution(distribution)
        self.seed = seed
        self.decisions = decisions
        self._seeds = np.random.default_rng(seed)
        self._env_id = (
            "MultiSecretaryUnknown-v0" if self.distribution.hidden else "MultiSecretary-v0"
        )

    def make_env(self, **kwargs: Any) -> gym.Env[Any, Any]:
        """One env, as from `gym.make`."""
        env = gym.make(self._env_id, **self._with_the_distribution(kwargs))
        self._seed(env)
        return env

    def make_vec(self, num_envs: int = 1, **kwargs: Any) -> gym.vector.VectorEnv[Any, Any, Any]:
        """A vector env of `num_envs`, as from `gym.make_vec`."""
        env = gym.make_vec(self._env_id, num_envs, **self._with_the_distribution(kwargs))
        if isinstance(env, gym.vector.AsyncVectorEnv):
            env.close()
            raise InputError(UNCOUNTED_ELSEWHERE)
        self._seed(env)
        return env

    def make_sb3_env(self, num_envs: int = 1, **kwargs: Any) -> Any:
        """A `VecEnv` of `num_envs` for Stable-Baselines3, as from `make_sb3_env`."""
        defaults = {"env_id": self._env_id, "seed": self._fresh_seed()}
        return msec_agents.make_sb3_env(num_envs, **self._with_the_distribution(defaults | kwargs))

    def _with_the_distribution(self, arguments: dict[str, Any]) -> dict[str, Any]:
        for name in arguments.keys() & {"distribution", "prior"}:
            raise InputError(f"a task's envs have the run's distribution: leave out {name}")
        return arguments | {"distribution": self.distribution}

    def _fresh_seed(self) -> int:
        return int(self._seeds.integers(2**62))

    def _seed(self, env: Any) -> None:
        env.action_space.seed(self._fresh_seed())
        for each in getattr(env, "envs", [env]):  # a SyncVectorEnv holds single envs
            each.unwrapped.np_random = np.random.default_rng(self._fresh_seed())
