"""What a trial looks for, what it finds, and how it tells which wrapper is at fault."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from ..policy.normalizer import frozen_normalizer, statistics_of
from ..utils.arrays import Array, as_array
from ..utils.checks import InputError
from ..views import View

CHANGES_ACTIONS = "does not pass each action on, one for one"
CHANGES_OBSERVATIONS = "changes the observations"
FORBIDS_A_CHOICE = "has an action mask that forbids choices which the env allows"
EAGERNESS = (0.5, 0.0, 0.1, 0.9, 1.0)
"""The chances of accepting that are played, so that episodes reach every corner of the states."""


class Checks(NamedTuple):
    """What is required of a stack, beyond showing the view."""

    actions: bool = True
    """Each action must reach our env as it was sent."""
    masks: bool = False
    """Its action mask must allow all that our env allows."""
    normalises_by: Any = None
    """A layer whose own `normalize_obs` the scorer will call, so that it may do anything."""


class Finding(NamedTuple):
    """What a trial showed."""

    fault: str | None = None
    """A wrapper and what it does, if that makes the agent's game another one."""
    untried: tuple[str, ...] = ()
    """What could not be tried, each as a clause."""
    normalisers: tuple[str, ...] = ()
    """The layers whose statistics the observations pass through."""
    clip: float = np.inf
    """Where the observations are clipped after that."""
    views: tuple[View, ...] = ()
    """Those of our envs under the wrappers."""


class Altered(Exception):
    """Ends a play. Its text says what the stack did."""


def examined(layers: list[Any], play: Callable[[int], Finding]) -> Finding:
    """Play the whole stack; and if that goes wrong, each layer from the inside out.

    Args:
        layers: the stack, outermost first, with the bare env last.
        play: plays the stack from this place inwards, and raises `Altered` for a fault.
    """
    for layer in layers:
        _freeze_statistics(layer)
    try:
        return play(0)
    except Exception as error:  # wrappers can fail in any way, most of all when cut off
        of_the_whole = error

    found = Finding()
    untried = []
    for place in reversed(range(len(layers))):
        try:
            found = play(place)
        except Altered as deed:
            return Finding(fault=f"{_name(layers[place:])}, which {deed}")
        except Exception as error:
            untried.append(f"{_name(layers[place:])} raised {type(error).__name__} when tried")
            _bypass(layers[place:])
    if isinstance(of_the_whole, Altered):  # it does so too rarely to be caught again
        names = ", ".join(type(layer).__name__ for layer in layers[:-1])
        return Finding(fault=f"a wrapper among {names}, which {of_the_whole}")
    return found._replace(untried=(*found.untried, *untried))


def _name(layers: list[Any]) -> str:
    """Of the outermost of these layers."""
    kind = type(layers[0])
    if any(type(inner) is kind for inner in layers[1:]):
        return f"a second {kind.__name__}"
    for family in (gym.ActionWrapper, gym.ObservationWrapper):
        if issubclass(kind, family):
            return f"the {family.__name__} {kind.__name__}"
    return f"the wrapper {kind.__name__}"


def _bypass(layers: list[Any]) -> None:
    """Let the outermost layer pass everything on, so that those around it can still be tried."""
    for method in ("reset", "step", "step_async", "step_wait"):
        if len(layers) > 1 and hasattr(layers[1], method):
            vars(layers[0])[method] = getattr(layers[1], method)


def _freeze_statistics(layer: Any) -> None:
    """By its switch, if it has one. And a running mean with so high a count no longer moves."""
    moments = statistics_of(layer)
    if moments is not None and hasattr(moments, "count"):
        if moments.count < 1:  # a fresh one changes nothing yet, and would go unseen
            moments.mean = moments.mean + 1
        moments.count = 1e18
        for switch in ("training", "update_running_mean"):
            if hasattr(layer, switch):
                setattr(layer, switch, False)


def copy_of_observation(observation: Any, shape: tuple[int, ...]) -> Array:
    """The numbers that a stack showed, which must come in the view's shape."""
    with suppress(TypeError, ValueError):
        numbers = as_array(observation).astype(np.float64)
        if numbers.shape == shape:
            return numbers
    raise Altered(CHANGES_OBSERVATIONS)


def compared(shown: Array, of_the_view: Array, layers: list[Any], checks: Checks) -> Finding:
    """Require that the rows shown are the view's, as they are or through one layer's statistics."""
    if np.allclose(shown, of_the_view, rtol=1e-6, atol=0):
        return Finding()
    largest = float(np.abs(shown).max())
    for layer in layers:
        normalised = _through_statistics(of_the_view, layer, checks)
        if normalised is None:
            continue
        for clip in (np.inf, largest):
            if clip > 0 and np.allclose(shown, normalised.clip(-clip, clip), rtol=1e-4, atol=1e-4):
                return Finding(normalisers=(type(layer).__name__,), clip=clip)
    raise Altered(CHANGES_OBSERVATIONS)


def _through_statistics(observations: Array, layer: Any, checks: Checks) -> Array | None:
    if layer is checks.normalises_by:
        return np.asarray(layer.normalize_obs(observations))
    if statistics_of(layer) is not None:
        with suppress(InputError):
            return frozen_normalizer(layer, observations.shape[1])(observations)
    return None
