"""Play the wrappers around a vector env, over a stand-in for that env.

The real one may hold thousands of envs, or keep them in other processes. The stand-in shows
episodes that were recorded beforehand, and notes the actions that reach it.
"""

import inspect
import math
from typing import Any

import gymnasium as gym
import numpy as np

from ..envs import MultiSecretaryEnv
from ..envs.setup import final_info
from ..problem import Problem
from ..utils.arrays import Array, Bools
from ..views import View
from .findings import (
    CHANGES_ACTIONS,
    EAGERNESS,
    Altered,
    Checks,
    Finding,
    compared,
    copy_of_observation,
    examined,
)

_LIBRARIES = ("gymnasium", "stable_baselines3", "msec_env", "msec_agents")
_ROW_STEPS, _FEWEST_STEPS, _MOST_STEPS = 48_000, 64, 600
_LONGEST_RECORDED = 5000


def library_class_of(core: Any) -> Any:
    """The vector env's class; or, for a user's subclass, the library's class that it extends."""
    is_of_a_library = (kind.__module__.startswith(_LIBRARIES) for kind in type(core).__mro__)
    kinds = zip(type(core).__mro__, is_of_a_library, strict=True)
    found = next((kind for kind, is_stock in kinds if is_stock), None)
    steps_no_env = found is None or inspect.isabstract(found) or found is gym.vector.VectorEnv
    return None if steps_no_env else found


def try_vector_layers(layers: list[Any], problem: Problem, view: View, checks: Checks) -> Finding:
    """What these layers do. It changes them and the last one's class, so call it apart."""
    rows = layers[-1].num_envs
    steps = min(max(_ROW_STEPS // rows, _FEWEST_STEPS), _MOST_STEPS)
    episodes_a_row = math.ceil(len(EAGERNESS) / rows)
    stand_in = _StandIn(_recorded_episodes(problem, view, steps // episodes_a_row), view, rows)
    stand_in.replace(library_class_of(layers[-1]))
    return examined(layers, lambda place: _play(layers[place:], stand_in, steps, checks))


def _recorded_episodes(problem: Problem, view: View, longest: int) -> list[Array]:
    """Rows of a state and its observation, thinned out evenly to at most `longest` an episode."""
    env = MultiSecretaryEnv(
        problem.distribution, problem.horizon, problem.budget, view.name, counts=bool(view.counted)
    )
    coins = np.random.default_rng(0)
    episodes = []
    for seed, eagerness in enumerate(EAGERNESS):
        env.reset(seed=seed)
        states = []
        for action in (coins.random(_LONGEST_RECORDED) < eagerness).tolist():
            states.append(np.append(env.state, env.episode_view.observe(env.state)))
            _, _, terminated, _, _ = env.step(action)
            if terminated:
                break
        kept = np.linspace(0, len(states) - 1, min(len(states), longest)).round().astype(int)
        episodes.append(np.array(states)[kept])
    return episodes


class _StandIn:
    """Each row goes through the episodes in turn, whatever it is told to do."""

    def __init__(self, episodes: list[Array], view: View, rows: int) -> None:
        lengths = np.array([len(episode) for episode in episodes])
        self._states, observations = np.hsplit(np.concatenate(episodes), [view.state_width])
        self._observations = observations.astype(view.dtype)
        self._is_last = np.isin(np.arange(len(self._states)), lengths.cumsum() - 1)
        self._first_places = np.resize(lengths.cumsum() - lengths, rows)
        self._places = self._first_places
        self.received: list[Array] = []

    @property
    def observations(self) -> Array:
        """A new array, with a row for each env."""
        return np.asarray(self._observations[self._places])

    def replace(self, kind: Any) -> None:
        """Take the place of this class of vector envs, which is Gymnasium's or SB3's."""
        real_get_attr = getattr(kind, "get_attr", None)

        def get_attr(core: Any, name: str, *rest: Any, **options: Any) -> Any:
            if name == "state" or real_get_attr is None:
                return list(getattr(core, name))
            return real_get_attr(core, name, *rest, **options)

        kind.get_attr = get_attr
        kind.state = property(lambda core: self._states[self._places])
        if issubclass(kind, gym.vector.VectorEnv):
            kind.reset = lambda core, **options: (self._reset(), {})
            kind.step = lambda core, actions: self._step_for_gymnasium(actions)
        else:
            kind.reset = lambda core: self._reset()
            kind.step_async = lambda core, actions: self.received.append(np.array(actions))
            kind.step_wait = lambda core: self._step_for_sb3()

    def _reset(self) -> Array:
        self._places = self._first_places
        return self.observations

    def _advance(self) -> Bools:
        ended: Bools = self._is_last[self._places]
        self._places = (self._places + 1) % len(self._states)
        return ended

    def _step_for_gymnasium(self, actions: Any) -> tuple[Any, ...]:
        self.received.append(np.array(actions))
        ended = self._advance()
        return self.observations, np.ones(len(ended)), ended, np.zeros_like(ended), {}

    def _step_for_sb3(self) -> tuple[Any, ...]:
        before = self.observations
        ended = self._advance()
        infos: list[dict[str, Any]] = [{"TimeLimit.truncated": False} for _ in ended]
        for row in np.flatnonzero(ended):
            infos[row] |= final_info(2.0, 1.0) | {"terminal_observation": before[row]}
        return self.observations, np.ones(len(ended), np.float32), ended, infos


def _play(layers: list[Any], stand_in: _StandIn, steps: int, checks: Checks) -> Finding:
    env = layers[0]
    is_gymnasiums = isinstance(env, gym.vector.VectorEnv)
    coins = np.random.default_rng(0)
    shown, of_the_view = [], []

    stand_in.received.clear()
    observations = env.reset(seed=0)[0] if is_gymnasiums else env.reset()
    for _ in range(steps):
        of_the_view.append(stand_in.observations)
        shown.append(copy_of_observation(observations, of_the_view[-1].shape))
        actions = coins.integers(2, size=len(shown[-1]))
        observations = env.step(actions.copy())[0]
        arrived = [np.ravel(received).tolist() for received in stand_in.received]
        if checks.actions and arrived != [actions.tolist()]:
            raise Altered(CHANGES_ACTIONS)
        stand_in.received.clear()
    return compared(np.concatenate(shown), np.concatenate(of_the_view), layers, checks)
