"""Train PPO with plain Stable-Baselines3, logging its exact regret as it learns."""

import argparse

from stable_baselines3 import PPO

from msec_agents import ExactRegretCallback, SB3Policy, make_sb3_env
from msec_baselines import DynamicProgram
from msec_env import Problem, exact_regret

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=2_000_000)
steps = parser.parse_args().steps

# Short episodes of many sizes teach a rule that carries over to long ones.
env = make_sb3_env(num_envs=512, observation="ratio", reward="regret", horizon_range=(4, 300))
model = PPO(
    "MlpPolicy",
    env,
    gamma=1.0,
    n_steps=32,
    batch_size=2048,
    n_epochs=3,
    learning_rate=lambda remaining: 3e-3 * max(remaining, 0),
    seed=0,  # for more runs, step by the number of envs: env i is seeded seed + i
)
callback = ExactRegretCallback(Problem(horizon=200, budget=70), every=200_000)
model.learn(steps, callback)
for step, regret in callback.history:
    print(f"{step:>10,} steps: regret {regret:.4f}")

problem = Problem(distribution="uniform5", horizon=1000, budget=300)
for name, policy in [("PPO", SB3Policy(model, problem)), ("DP", DynamicProgram(problem))]:
    print(f"{name} on {problem}: regret {exact_regret(policy, problem).regret:.4f}")
