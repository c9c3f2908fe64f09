"""Check what a policy answers."""

from typing import Any

import numpy as np

from ..arrays import Array, Floats
from ..checks import InputError, brief
from .base import Policy


def checked_answer(answer: Any, shape: tuple[int, ...]) -> Floats:
    """A policy's numbers for a batch of states. One number stands for all of them."""
    array = np.asarray(answer) if not isinstance(answer, tuple) else np.array(None)
    if array.dtype.kind not in "biuf":
        raise InputError(f"policy must return an array of numbers, got {brief(answer)}")
    if array.shape not in (shape, ()):
        raise InputError(f"policy returned shape {array.shape} for states of shape {shape}")
    if array.dtype.kind == "f" and np.isnan(array).any():
        raise InputError("policy returned NaN")
    return np.broadcast_to(array.astype(np.float64, copy=False), shape)


def checked_probabilities(policy: Policy, time: Array, budget: Array, ability: Array) -> Floats:
    """The policy's chances of accepting. It is asked with flat arrays of one length."""
    states = np.broadcast_arrays(time, budget, ability)
    flat = [column.flatten() for column in states]
    chance = checked_answer(policy.accept_probability(*flat), flat[0].shape)
    if chance.size and (chance.min() < 0 or chance.max() > 1):
        first = int(np.argmax((chance < 0) | (chance > 1)))
        raise InputError(
            f"policy returned {chance[first]}, outside [0, 1], at time remaining "
            f"{flat[0][first]}, budget {flat[1][first]}, ability {flat[2][first]}"
        )
    return chance.reshape(states[0].shape)
