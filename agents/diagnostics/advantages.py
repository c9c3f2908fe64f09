"""`check_advantages`: test a user's collector and advantage estimator against the truth.

With the true critic, every later temporal difference has mean 0. So the mean of GAE in a state and
action is the true advantage there, for any λ and wherever a rollout is cut off.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from msec_env import InputError
from msec_env.utils.arrays import Array, as_array
from msec_env.utils.checks import brief, real_number, whole_number

from .advantage_faults import Sample, fault_in
from .tiny_game import TinyGame

_ENOUGH_DECISIONS, _MOST_STEPS, _MOST_CALLS = 300_000, 30_000, 10_000


def check_advantages(rollout: Callable[..., Any], gamma: float = 1.0, *, seed: int = 0) -> None:
    """Check your own collector and advantage estimator, as Gymnasium's `check_env` checks an env.

    It needs no training and no torch, and takes a few seconds. A slip that leaves the estimate
    unbiased, such as another λ, passes.

    Args:
        rollout: your function of `(make_envs, act, value)`, which is called many times. It returns
            `(observations, actions, advantages)` with any leading shape, as arrays or tensors.
            `make_envs(num_envs, autoreset_mode=...)` gives a Gymnasium vector env of a tiny
            problem. `act(observations)` samples a fixed policy, and `value(observations)` is that
            policy's true critic. After an episode's end it is not 0, as a learned critic is not.
            Leave out the steps that only reset an env, or give them an advantage of 0.
        gamma: the discount that your estimator uses.
        seed: fixes the candidates and the policy's coins.

    Returns:
        Nothing, if it finds no fault.

    Raises:
        InputError: showing the worst state, and the likely cause where the pattern tells.

    >>> def one_step(make_envs, act, value):
    ...     envs = make_envs(10_000)
    ...     observations, _ = envs.reset()
    ...     actions = act(observations)
    ...     following, rewards, terminated, _, _ = envs.step(actions)
    ...     targets = rewards + ~terminated * value(following)
    ...     return observations, actions, targets - value(observations)
    >>> check_advantages(one_step)
    """
    if not callable(rollout):
        raise InputError(
            f"rollout must be a function of (make_envs, act, value), got {brief(rollout)}"
        )
    game = TinyGame(real_number("gamma", gamma, 0, 1), whole_number("seed", seed))
    samples: list[Sample] = []
    decisions = 0
    while decisions < _ENOUGH_DECISIONS and game.steps < _MOST_STEPS and len(samples) < _MOST_CALLS:
        samples.append(_sample_in(rollout(game.make_envs, game.act, game.value), game))
        decisions += len(samples[-1].advantages)
    fault = fault_in(samples, game)
    if fault is not None:
        raise InputError(fault)


def _sample_in(returned: Any, game: TinyGame) -> Sample:
    try:
        observations, actions, advantages = map(_as_numbers, returned)
    except (TypeError, ValueError):
        raise InputError(
            f"rollout must return (observations, actions, advantages), got {brief(returned)}"
        ) from None
    states = game.states_in(observations)
    shapes = [np.squeeze(array).shape for array in (states, actions, advantages)]
    if len(set(shapes)) > 1 or not actions.size:
        raise InputError(
            "rollout must return one action and one advantage for each of some observations, but "
            f"their shapes are {observations.shape}, {actions.shape} and {advantages.shape}"
        )
    if not np.isin(actions, (0, 1)).all():
        raise InputError("rollout returned actions that are neither 0 nor 1")
    if not np.isfinite(advantages).all():
        raise InputError("rollout returned advantages that are NaN or infinite")
    return Sample(states.ravel(), actions.ravel().astype(np.int64), advantages.ravel())


def _as_numbers(given: Any) -> Array:
    if isinstance(given, list | tuple):  # of a tensor for each step, perhaps
        given = list(map(as_array, given))
    return as_array(given).astype(np.float64)
