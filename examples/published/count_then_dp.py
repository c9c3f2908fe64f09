"""The limit to aim for on the steady track: count the values that come, and then solve DP."""

from dataclasses import replace

import numpy as np

from msec_baselines import DynamicProgram
from msec_env import Finite

NUM_ENVS = 100


def train(task):
    steps = task.decisions // NUM_ENVS
    envs = task.make_vec(NUM_ENVS, horizon=steps, budget=1)
    observations, _ = envs.reset()
    seen = []
    for _ in range(steps):
        seen.append(observations[:, 2])
        observations, *_ = envs.step(np.zeros(NUM_ENVS, dtype=int))  # reject, and so see them all

    estimate = Finite.from_samples(np.concatenate(seen))
    return lambda problem: DynamicProgram(replace(problem, distribution=estimate))
