"""Every state of a problem in one batch, and what a table of chances over them is worth.

Arrays here have the shape (time − 1, budget − 1, level), and need no framework.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from msec_env import InputError, NotExactError, Problem, View
from msec_env.adapt.as_policy import adapt
from msec_env.envs.setup import Setup
from msec_env.play.loops import Step, play_batch
from msec_env.problem import checked_problem
from msec_env.utils.arrays import Array, Floats, Ints, as_array
from msec_env.utils.checks import brief, real_number, whole_number
from msec_env.utils.limits import MAX_ENVS, check_memory

_BYTES_A_STATE = 1000  # for all the arrays that a value and its gradient need


def grid_shape(problem: Problem) -> tuple[int, int, int]:
    """(horizon, budget, levels), if the problem's states can be listed."""
    law = checked_problem(problem).distribution
    if not (law.finite and law.independent):
        raise NotExactError(
            f"true values and gradients need a finite distribution or a schedule, but got {law}"
        )
    return problem.horizon, problem.budget, len(law.marginal)


@lru_cache(maxsize=4)
def grid_observations(problem: Problem, observation: str = "ratio") -> Array:
    """The observation of every state that has budget left.

    Args:
        problem: the instance, on a finite distribution or a schedule.
        observation: the view.

    Returns:
        A read-only array, indexed by [time − 1, budget − 1, level, entry].

    Raises:
        NotExactError: for a view that remembers, or candidates that depend on each other.
        InputError: for a continuous distribution, or sizes past the limits.
    """
    horizon, budget, levels = grid_shape(problem)
    view = View.of(problem, observation)
    if view.remembers:
        raise NotExactError(
            f"true values and gradients need a view of the state alone, but got {observation!r}"
        )
    size = _BYTES_A_STATE * horizon * budget * levels
    check_memory("a pass over every state", size, "Lower the horizon or the budget")
    times, budgets = np.arange(1, horizon + 1), np.arange(1, budget + 1)
    axes = np.meshgrid(times, budgets, problem.distribution.marginal.values, indexing="ij")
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

    law = problem.distribution
    horizon, budget, _ = chances.shape
    abilities = law.marginal.values
    times = np.arange(1, horizon + 1)
    masses = law.period_masses(times)[:, None]
    taken = chances * masses
    rate, gain = np.zeros((2, horizon, budget + 1))
    rate[:, 1:] = taken @ np.ones(len(abilities))
    gain[:, 1:] = taken @ abilities

    values = np.zeros((horizon + 1, budget + 1))  # by the time remaining
    going_on = law.chance_to_go_on(times)
    fill_values(values, rate, gain, going_on)
    marginal_values = (going_on[:, None] * np.diff(values[:-1]))[..., None]

    reached = np.zeros((horizon + 1, budget + 1))  # by the periods gone
    reached[0, -1] = 1.0
    push_forward(reached, rate[::-1].copy(), gain[::-1].copy(), np.empty(horizon))
    lasting = law.chance_to_last(horizon, times)[:, None, None]
    visits = reached[-2::-1, 1:, None] * lasting * masses
    return Solved(float(values[-1, -1]), visits, visits * (abilities - marginal_values))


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
    """The value's gradient by each state's logit of accepting.

    Args:
        chances: the policy's chance of accepting in each state of `grid_observations(problem)`.
        problem: the instance.
        reward, episodes, seed: those of the episodes that the sampled gradient is taken from.
        critic: a value for each state, for advantages by GAE. Without one, the sample is
            REINFORCE less the mean return at each time.
        gae_lambda: GAE's λ.

    Returns:
        The true gradient and the sampled one, each in the shape of `chances`.

    Raises:
        InputError: if `chances` or `critic` does not have the grid's shape.
    """
    chances = _checked_table("chances", chances, problem)
    outside = chances[(chances < 0) | (chances > 1)]
    if len(outside):
        raise InputError(f"chances must be in [0, 1], got {outside[0]:g}: they are not logits")
    values = (
        np.zeros(chances.shape) if critic is None else _checked_table("critic", critic, problem)
    )
    gae_lambda = real_number("gae_lambda", gae_lambda, 0, 1)
    episodes = whole_number("episodes", episodes, 1, MAX_ENVS)

    sampled = np.zeros(chances.shape)
    advantage: Floats = np.zeros(episodes)
    later_value: Floats = np.zeros(episodes)
    for step in reversed(_play(chances, problem, reward, episodes, whole_number("seed", seed))):
        live, level = step.running, problem.distribution.marginal.level_of(step.ability)
        state = (step.time - 1) * live, (step.budget - 1) * live, level
        value = values[state] * live
        advantage = step.rewards + later_value - value + gae_lambda * advantage
        later_value = value
        centred = advantage - advantage[live].mean()
        score = step.accepted - chances[state]  # the gradient of log π by the logit
        np.add.at(sampled, state, live * centred * score / episodes)
    return solve_chances(chances, problem).gradient * chances * (1 - chances), sampled


def _checked_table(name: str, given: Any, problem: Problem) -> Floats:
    shape = grid_shape(problem)
    try:
        table = as_array(given).astype(np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers, got {brief(given)}") from None
    if table.shape != shape:
        raise InputError(
            f"{name} must have the shape (horizon, budget, levels) = {shape}, got {table.shape}"
        )
    if not np.isfinite(table).all():
        raise InputError(f"{name} must be finite, and not NaN")
    return table


def _play(chances: Floats, problem: Problem, reward: str, episodes: int, seed: int) -> list[Step]:
    from msec_env.envs.batch import Batch

    def policy(time: Ints, budget: Ints, ability: Floats) -> Any:
        return chances[time - 1, budget - 1, problem.distribution.marginal.level_of(ability)]

    check_memory("the sampled gradient", 40 * problem.horizon * episodes, "Lower episodes")
    setup = Setup(problem.distribution, problem.horizon, problem.budget, reward=reward)
    batch = Batch(setup, episodes)
    coins = np.random.default_rng(seed)
    batch.seed(coins.integers(2**63, size=episodes).tolist())
    batch.start(np.arange(episodes))
    steps = play_batch(adapt(policy, problem), batch, toss=lambda _: coins.random(episodes))
    return list(steps) if problem.budget else []
