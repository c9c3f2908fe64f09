"""Every state of a problem in one batch, and what a table of chances over them is worth.

Arrays here have the shape (time − 1, budget − 1, level), and need no framework.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from msec_env import NotExactError, Problem, View
from msec_env.arrays import Array, Floats
from msec_env.checks import whole_number
from msec_env.envs.setup import Setup
from msec_env.limits import MAX_ENVS, check_memory
from msec_env.problem import checked_problem


@lru_cache(maxsize=4)
def grid_observations(problem: Problem, observation: str = "ratio") -> Array:
    """The view of every state with budget left, along the last axis. It is read-only."""
    law, view = checked_problem(problem).distribution, View.of(problem, observation)
    if not (law.finite and law.independent) or view.remembers:
        raise NotExactError(
            "true values and gradients need a finite distribution or a schedule, and a view of "
            f"the state alone, but got {law} and {observation!r}"
        )
    sizes = problem.horizon, problem.budget
    # A network keeps about a kilobyte for each state until its backward pass.
    check_memory(
        "a pass over every state",
        1000 * sizes[0] * sizes[1] * len(law.marginal),
        "Lower the horizon or the budget",
    )
    axes = np.meshgrid(
        *(np.arange(1, size + 1) for size in sizes), law.marginal.values, indexing="ij"
    )
    observations = view.observe(np.stack(axes, axis=-1))
    observations.flags.writeable = False
    return observations


class Solved(NamedTuple):
    """A policy's value, each state's chance of coming, and the value's gradient by its chances."""

    value: float
    visits: Floats
    gradient: Floats


def solve_chances(chances: Floats, problem: Problem) -> Solved:
    """The gradient by a chance is visits × mass × (ability − marginal value): one pass each way."""
    from msec_env.kernels.chain import fill_values, push_forward

    law, (horizon, budget, _) = problem.distribution, chances.shape
    masses, abilities = law.period_masses(np.arange(1, horizon + 1))[:, None], law.marginal.values
    taken, (rate, gain) = chances * masses, np.zeros((2, horizon, budget + 1))
    rate[:, 1:], gain[:, 1:] = taken @ np.ones(len(abilities)), taken @ abilities
    values, mass = np.zeros((2, horizon + 1, budget + 1))
    fill_values(values, rate, gain)
    mass[0, -1] = 1.0
    push_forward(mass, rate[::-1].copy(), gain[::-1].copy(), np.empty(horizon))
    visits = mass[-2::-1, 1:, None] * masses
    return Solved(
        float(values[-1, -1]), visits, visits * (abilities - np.diff(values[:-1])[..., None])
    )


def logit_gradients(
    chances: Floats,
    problem: Problem,
    *,
    reward: str = "regret",
    episodes: int = 1024,
    seed: int = 0,
    critic: Floats | None = None,
    gae_lambda: float = 1.0,
) -> tuple[Floats, Floats]:
    """The value's gradient by each state's logit of accepting: (true, sampled).

    The sample is the policy gradient over `episodes`, with advantages by GAE from `critic`, a value
    for each state. Without one, it is REINFORCE less the mean return at each time.
    """
    from msec_env.envs.batch import Batch

    setup = Setup(problem.distribution, problem.horizon, problem.budget, reward=reward)
    batch, law = (
        Batch(setup, whole_number("episodes", episodes, 1, MAX_ENVS)),
        problem.distribution.marginal,
    )
    check_memory("the sampled gradient", 40 * problem.horizon * episodes, "Lower episodes")
    coins = np.random.default_rng(seed)
    batch.seed(coins.integers(2**63, size=episodes).tolist())
    batch.start(np.arange(episodes))
    steps: list[tuple[Any, ...]] = []
    while problem.budget and not batch.finished.all():
        live = ~batch.finished
        state = (batch.time - 1) * live, (batch.budget - 1) * live, law.level_of(batch.ability)
        actions = coins.random(episodes) < chances[state]
        steps.append((state, live, actions, batch.step(actions)[0]))
    sampled, advantage, later = np.zeros(chances.shape), np.zeros(episodes), np.zeros(episodes)
    for state, live, actions, rewards in reversed(steps):
        value = np.zeros(episodes) if critic is None else critic[state] * live
        advantage, later = rewards + later - value + gae_lambda * advantage, value
        centred = advantage - advantage[live].mean()
        np.add.at(sampled, state, live * centred * (actions - chances[state]) / episodes)
    return solve_chances(chances, problem).gradient * chances * (1 - chances), sampled
