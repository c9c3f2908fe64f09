"""Call a policy's code, and check that what comes back is an answer."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..utils.arrays import Array, Floats, as_array
from ..utils.checks import InputError, brief
from .one_state import AnyStates

ADAPTER = 'msec_agents.ObservationPolicy(network, problem, observation="ratio", output="logits")'
# What code for one state, or for another framework's arrays, trips over.
SLIPS = (TypeError, ValueError, LookupError, RuntimeError, AttributeError)


def called(function: Callable[..., Any], *states: Any) -> Any:
    """`function(*states)`, with the usual slips explained."""
    try:
        return function(*states)
    except InputError:
        raise
    except SLIPS as error:
        raise InputError(f"policy raised {_diagnosis(error)}") from error


def _diagnosis(error: Exception) -> str:
    what = f"{type(error).__name__}: {error}"
    if isinstance(error, LookupError):
        return (
            f"{what}. It is also asked about states that it would never reach itself, so give a "
            "table every time from 1 to the horizon and every budget from 1 up, or a default"
        )
    return what


def for_any_states(function: Callable[..., Any]) -> AnyStates:
    """A function or method of states, which may have been written for one state at a time."""
    return function if isinstance(function, AnyStates) else AnyStates(function, probe=False)


def numbers_in(answer: Any) -> Array:
    """An answer as an array of numbers."""
    try:
        array = np.array(None) if isinstance(answer, tuple) else as_array(answer)
    except SLIPS:
        array = np.array(None)
    if array.dtype.kind not in "biuf":
        raise InputError(f"policy must return an array of numbers, got {brief(answer)}")
    if array.dtype.kind == "f" and np.isnan(array).any():
        raise InputError("policy returned NaN")
    return array


def checked_answer(answer: Any, shape: tuple[int, ...]) -> Floats:
    """A policy's numbers for a batch of states, in a new array. One number stands for all."""
    array = numbers_in(answer)
    if array.shape not in (shape, ()):
        raise InputError(f"policy returned shape {array.shape} for states of shape {shape}")
    return np.broadcast_to(array.astype(np.float64), shape)


def asked(function: Callable[..., Any], *states: Array) -> Floats:
    """A number for each of some flat states."""
    return checked_answer(called(for_any_states(function), *states), states[0].shape)


def checked_probabilities(
    function: Callable[..., Any], time: Array, budget: Array, ability: Array, *counts: Array
) -> Floats:
    """A policy's chances of accepting in some flat states."""
    chance = asked(function, time, budget, ability, *counts)
    if chance.size and (chance.min() < 0 or chance.max() > 1):
        first = int(np.argmax((chance < 0) | (chance > 1)))
        raise InputError(
            f"policy returned {chance[first]}, outside [0, 1], at time remaining "
            f"{time[first]}, budget {budget[first]}, ability {ability[first]}"
        )
    return chance
