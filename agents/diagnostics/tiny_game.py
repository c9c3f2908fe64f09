"""The tiny problem of `check_advantages`, with a fixed policy and all that is true of it."""

from typing import Any

import gymnasium as gym
import numpy as np

from msec_env import Finite, InputError, Problem, action_values
from msec_env.utils.arrays import Array, Floats, Ints, as_array

PROBLEM = Problem(distribution=Finite([19, 11, 4], [0.3, 0.4, 0.3]), horizon=4, budget=2)
_VALUES = PROBLEM.distribution.marginal.values
_SHAPE = PROBLEM.horizon + 1, PROBLEM.budget + 1, len(_VALUES)
_CHANCES = np.array([0.7, 0.5, 0.3])  # of accepting each value
_VALUE_AFTER_THE_END = 37.0  # only code that lacks a mask can tell it from 0


def _policy(time: Any, budget: Any, ability: Any) -> Floats:
    """It takes the last candidate for sure, so an episode that goes on always has more to earn."""
    return np.where(time == 1, 1.0, _CHANCES[PROBLEM.distribution.marginal.level_of(ability)])


class _FreshEpisodes(gym.vector.VectorWrapper):
    """A rollout may give the same seed at every call, and must still meet new candidates."""

    def __init__(self, envs: Any, game: "TinyGame") -> None:
        super().__init__(envs)
        self._game = game

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> Any:
        own = int(self._game.random.integers(2**62))
        return self.env.reset(seed=own + (seed if isinstance(seed, int) else 0), options=options)

    def step(self, actions: Any) -> Any:
        self._game.steps += 1
        return self.env.step(actions)


class TinyGame:
    """A state is a number. The tables have a row for each, and some a column for each action.

    Attributes:
        steps: how often any of its vector envs has been stepped.
        is_over: whether a state is that after an episode's end.
        ends: whether an action ends the episode.
        values, advantages: the true ones.
        without_a_future: the advantage that comes out if nothing after the reward is counted.
    """

    def __init__(self, gamma: float, seed: int) -> None:
        self.gamma, self.random, self.steps = gamma, np.random.default_rng(seed), 0
        self._time, self._budget, level = np.indices(_SHAPE).reshape(3, -1)
        self._ability = _VALUES[level]
        self.is_over = (self._time == 0) | (self._budget == 0)
        self.ends = (self._time[:, None] == 1) | (self._budget[:, None] == [0, 1])
        self._chances = _policy(self._time, self._budget, self._ability)

        returns = action_values(_policy, PROBLEM, gamma=gamma).reshape(-1, 2)
        self.values = self._under_the_policy(returns)
        self.advantages = returns - self.values[:, None]
        self.without_a_future = self._ability[:, None] * [0, 1] - self.values[:, None]

    def make_envs(self, num_envs: int, autoreset_mode: Any = "NextStep") -> Any:
        """A Gymnasium vector env of the problem."""
        from msec_env.envs.vector import MultiSecretaryVectorEnv

        sizes: dict[str, Any] = {"horizon": PROBLEM.horizon, "budget": PROBLEM.budget}
        envs = MultiSecretaryVectorEnv(
            num_envs, autoreset_mode, distribution=PROBLEM.distribution, **sizes
        )
        return _FreshEpisodes(envs, self)

    def act(self, observations: Any) -> Array:
        """The policy's action for each."""
        chances = self._chances[self.states_in(observations)]
        return np.asarray(self.random.random(np.shape(chances)) < chances, dtype=np.int64)

    def value(self, observations: Any) -> Floats:
        """The policy's true value for each."""
        states = self.states_in(observations)
        return np.where(self.is_over[states], _VALUE_AFTER_THE_END, self.values[states])

    def states_in(self, observations: Any) -> Ints:
        """The number of each. What the env cannot have shown is refused."""
        seen = as_array(observations).astype(np.float64)
        if seen.shape[-1:] == (3,):
            time, budget, ability = np.moveaxis(seen, -1, 0)
            level = np.argmax(ability[..., None] == _VALUES, axis=-1)
            is_over = (time == 0) | (budget == 0)
            are_sizes = np.isin(time, range(_SHAPE[0])) & np.isin(budget, range(_SHAPE[1]))
            if (are_sizes & (is_over | (ability == _VALUES[level]))).all():
                return np.asarray((time * _SHAPE[1] + budget) * _SHAPE[2] + level, dtype=np.int64)
        raise InputError(
            "observations must be as the env gave them, with (time, budget, ability) in the last "
            f"axis, and not normalised: got others, of shape {seen.shape}"
        )

    def describe(self, state: int, action: int) -> str:
        """A state and an action, in words."""
        return (
            f"{'accepting' if action else 'rejecting'} at time {self._time[state]}, budget "
            f"{self._budget[state]}, ability {self._ability[state]:g}"
        )

    def mean_gae(self, gamma: float, gae_lambda: float) -> Floats:
        """What GAE averages with this critic, if it discounts by another gamma."""
        later = gamma * self._of_the_next_state(self.values)
        means = differences = self.without_a_future + later
        for _ in range(PROBLEM.horizon):
            carried = self._of_the_next_state(self._under_the_policy(means))
            means = differences + gamma * gae_lambda * carried
        return np.asarray(means)

    def _under_the_policy(self, by_action: Floats) -> Floats:
        return np.asarray((1 - self._chances) * by_action[:, 0] + self._chances * by_action[:, 1])

    def _of_the_next_state(self, by_state: Floats) -> Floats:
        """Its expectation after each action; 0 where the episode ends."""
        means = by_state.reshape(_SHAPE) @ PROBLEM.distribution.marginal.probabilities
        following = means[self._time[:, None] - 1, self._budget[:, None] - [0, 1]]
        return np.where(self.ends | self.is_over[:, None], 0.0, following)
