"""A step of our envs, beside CartPole's."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env import DummyVecEnv
from timing import Row, best_times, faster

from msec_agents import make_sb3_env

OURS, UNKNOWN, CARTPOLE = "MultiSecretary-v0", "MultiSecretaryUnknown-v0", "CartPole-v1"
AS_TRAINED = {"observation": "ratio", "reward": "regret", "horizon_range": (2, 300)}
RANDOM = np.random.default_rng(0)


def one_env() -> Iterator[Row]:
    actions = RANDOM.integers(2, size=50_000).tolist()

    def play(env: gym.Env) -> None:
        env.reset(seed=0)
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()

    times = best_times(*(partial(play, gym.make(name)) for name in (OURS, CARTPOLE)))
    yield faster("one env, a step", "`CartPole-v1`", *np.divide(times, len(actions)))


def step_times(envs: list[Any], steps: int, rounds: int) -> list[float]:
    """Seconds for each env-step. Episodes last about 600 steps, so resets are included."""
    actions = RANDOM.integers(2, size=(23, envs[0].num_envs))

    def play(env: Any) -> None:
        env.reset()
        for step in range(steps):
            env.step(actions[step % len(actions)])

    times = best_times(*(partial(play, env) for env in envs), rounds=rounds)
    return [seconds / steps / envs[0].num_envs for seconds in times]


def sb3_adapter() -> Iterator[Row]:
    dummy = DummyVecEnv([partial(gym.make, OURS)] * 512)
    adapted = step_times([make_sb3_env(512), dummy], 1200, 2)
    yield faster("SB3 adapter, 512 envs, a step of each", "`DummyVecEnv`", *adapted)


def beside_cartpole(name: str, env_id: str, **arguments: Any) -> Row:
    envs = [gym.make_vec(env_id, 4096, **arguments), gym.make_vec(CARTPOLE, 4096)]
    is_as_trained = "reward" in arguments
    # A shared machine is slow for seconds at a time, so the rounds must span more than that.
    times = step_times(envs, 600, 25) if is_as_trained else step_times(envs, 2000, 9)
    work = f"4,096 envs, {name}{', as trained' if is_as_trained else ''}"
    return faster(work, "vector CartPole", *times)


def vector_envs() -> Iterator[Row]:
    for law in ("uniform5", "rising5", "vague5", "uniform01", "exponential"):
        yield beside_cartpole(f"`{law}`", OURS, distribution=law)
        yield beside_cartpole(f"`{law}`", OURS, distribution=law, **AS_TRAINED)
    with_quantile = AS_TRAINED | {"distribution": "assorted", "observation": "quantile"}
    yield beside_cartpole("`assorted` with `quantile`", OURS, **with_quantile)
    yield beside_cartpole("unknown probabilities", UNKNOWN)
    yield beside_cartpole("unknown probabilities", UNKNOWN, **AS_TRAINED)
