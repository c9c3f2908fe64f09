"""Estimate DP's value from a noisy Budget-Ratio's data, and set that beside the exact answer."""

import numpy as np

from msec_baselines import BudgetRatio, DynamicProgram
from msec_bench import collect
from msec_env import Problem, action_values, exact_regret

problem = Problem(horizon=20, budget=6)
logging, target = BudgetRatio(problem), DynamicProgram(problem)
data = collect(logging, problem, episodes=2000, epsilon=0.2)

time, budget, ability = data["observations"].T
accepting = target.accept_probability(time, budget, ability)
ratios = np.where(data["actions"] == 1, accepting, 1 - accepting) / data["propensities"]

# An imperfect model: the action values of the logging policy, and not of the target.
state = time.astype(int), budget.astype(int), problem.distribution.marginal.level_of(ability)
q = action_values(logging, problem)[state]
q_taken = np.where(data["actions"] == 1, q[:, 1], q[:, 0])
v = accepting * q[:, 1] + (1 - accepting) * q[:, 0]

sampled, robust = [], []
for rows in np.split(np.arange(len(ratios)), np.flatnonzero(data["terminals"])[:-1] + 1):
    weights = np.cumprod(ratios[rows])
    weights_before = np.append(1, weights[:-1])
    rewards = data["rewards"][rows]
    sampled.append(weights @ rewards)
    robust.append(weights @ (rewards - q_taken[rows]) + weights_before @ v[rows])

for name, estimates in ("importance sampling", sampled), ("doubly robust", robust):
    print(f"{name}: {np.mean(estimates):.2f} ± {np.std(estimates) / len(estimates) ** 0.5:.2f}")
exact = exact_regret(target, problem)
print(f"exact: {exact.value:.2f}, which leaves a regret of {exact.regret:.2f}")
