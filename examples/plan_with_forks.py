"""Plan by rollouts on forks, and score the planner with a review.

    python examples/plan_with_forks.py

At each decision, the planner tries both actions on the same few futures, and lets a simple rule
play on. `exact_regret` cannot call such an agent in any state, but a review needs only its games.
"""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from msec_bench import review
from msec_env import MultiSecretaryEnv, Problem, RecordDecisions

PROBLEM = Problem(distribution="uniform5", horizon=12, budget=4)
FUTURES, EPISODES = 16, 40
random = np.random.default_rng(0)


def above_the_mean(env: MultiSecretaryEnv) -> int:
    """The simple rule. It also accepts once the budget covers everyone left."""
    time, budget, ability = env.state
    return int(ability > PROBLEM.distribution.mean or budget >= time)


def earnings(fork: MultiSecretaryEnv, first_action: int) -> float:
    """Of this action, and of the simple rule after it."""
    _, total, terminated, _, _ = fork.step(first_action)
    while not terminated:
        _, reward, terminated, _, _ = fork.step(above_the_mean(fork))
        total += reward
    return total


def plan(env: MultiSecretaryEnv) -> int:
    """One seed gives both actions the same future, so that most of the luck cancels."""
    seeds = random.integers(2**32, size=FUTURES).tolist()
    gain = sum(earnings(env.fork(seed), 1) - earnings(env.fork(seed), 0) for seed in seeds)
    return int(gain > 0)


def score(act: Callable[[Any], int]) -> None:
    """Play some games, and print their regret."""
    recorder = RecordDecisions(gym.make("MultiSecretary-v0", **PROBLEM.to_json()))
    for episode in range(EPISODES):
        recorder.reset(seed=episode)
        terminated = False
        while not terminated:
            _, _, terminated, _, _ = recorder.step(act(recorder.unwrapped))
    result = review(recorder)
    print(f"{act.__name__}: regret {result.regret:.3f} ± {result.stderr:.3f}")


if __name__ == "__main__":
    score(above_the_mean)
    score(plan)
