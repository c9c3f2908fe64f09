"""Other ways to the optimal value, and to the worst case."""

import warnings
from collections.abc import Callable

import numba
import numpy as np
from quantecon.markov import DiscreteDP, backward_induction
from scipy import sparse

from msec_env import Policy, Problem


@numba.njit
def textbook_value(values: np.ndarray, masses: np.ndarray, horizon: int, budget: int) -> float:
    """Bellman's recursion over every time, budget and level."""
    value, after = np.zeros(budget + 1), np.zeros(budget + 1)
    for _ in range(horizon):
        value, after = after, value
        for left in range(1, budget + 1):
            total = 0.0
            for level in range(len(values)):
                total += masses[level] * max(values[level] + after[left - 1], after[left])
            value[left] = total
    return value[budget]


def quantecon_solver(problem: Problem) -> Callable[[], float]:
    """Build the sparse MDP on (budget, level) once; the result runs only the induction."""
    values, masses = problem.distribution.values, problem.distribution.probabilities
    budget, level, action = np.indices((problem.budget + 1, len(values), 2)).reshape(3, -1)
    feasible = action <= budget
    budget, level, action = budget[feasible], level[feasible], action[feasible]
    moves = sparse.csr_matrix((np.ones(len(budget)), (np.arange(len(budget)), budget - action)))
    transitions = sparse.kron(moves, masses[None, :], format="csr")
    with warnings.catch_warnings(action="ignore"):  # it warns that beta = 1 has no infinite horizon
        model = DiscreteDP(
            values[level] * action, transitions, 1.0, budget * len(values) + level, action
        )
    return lambda: float(backward_induction(model, problem.horizon)[0][0, -len(values) :] @ masses)


def numpy_worst_regret(policy: Policy, problem: Problem) -> float:
    """The adversary's recursion over (the policy's budget, the sort's budget), level by level."""
    budgets = np.arange(problem.budget + 1)
    table = np.zeros((len(budgets), len(budgets)))
    for time in range(1, problem.horizon + 1):
        earlier = np.full_like(table, -np.inf)
        for ability in problem.distribution.values:
            accepts = policy.accept_probability(time, budgets, ability).astype(np.int64)
            gains = table[budgets - accepts] - ability * accepts[:, None]
            gains[:, 1:] = np.maximum(gains[:, 1:], gains[:, :-1] + ability)
            np.maximum(earlier, gains, out=earlier)
        table = earlier
    return float(table[-1, -1])
