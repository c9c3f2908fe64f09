"""Tabular Q-learning on the discrete view, with its exact regret beside the optimum's."""

import argparse

import gymnasium as gym
import numpy as np

from msec_agents import ObservationPolicy
from msec_baselines import DynamicProgram
from msec_env import Problem, View, exact_regret

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=300_000)
steps = parser.parse_args().steps

problem = Problem(distribution="uniform5", horizon=20, budget=7)
env = gym.make("MultiSecretary-v0", observation="discrete", reward="regret", **problem.to_json())
states = View.of(problem, "discrete").space().nvec
q = np.zeros((*states, 2))  # by time, budget, level and action
visits, random = np.zeros_like(q), np.random.default_rng(0)
greedy = ObservationPolicy(q, problem, observation="discrete")  # it follows the table as it learns

state = tuple(env.reset(seed=0)[0])
for step in range(1, steps + 1):
    action = random.integers(2) if random.random() < 0.2 else q[state].argmax()
    observation, reward, terminated, truncated, info = env.step(action)
    target = float(reward) + (0 if terminated else q[tuple(observation)].max())
    visits[state][action] += 1
    q[state][action] += (target - q[state][action]) / visits[state][action] ** 0.7
    state = tuple(env.reset()[0] if terminated else observation)
    if step % max(steps // 10, 1) == 0:
        print(f"{step:>9,} steps: exact regret {exact_regret(greedy, problem).regret:.4f}")
print(f"The optimum's regret is {exact_regret(DynamicProgram(problem), problem).regret:.4f}")
