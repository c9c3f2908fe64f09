"""Play one wrapped env, and watch what reaches our env underneath."""

from itertools import cycle
from typing import Any

import numpy as np

from ..envs import MultiSecretaryEnv
from .findings import (
    CHANGES_ACTIONS,
    EAGERNESS,
    FORBIDS_A_CHOICE,
    Altered,
    Checks,
    Finding,
    compared,
    copy_of_observation,
    examined,
)

FULL_TRIAL_STEPS = 3000
_LONGEST_EPISODE = 1500


def try_one_env(layers: list[Any], checks: Checks, steps: int = FULL_TRIAL_STEPS) -> Finding:
    """What these layers do in at least this many steps. It changes them, so call it apart."""
    core = layers[-1]
    if not isinstance(core, MultiSecretaryEnv):
        return Finding(untried=(f"its env, a {type(core).__name__}, is none of ours",))
    found = examined(layers, lambda place: _Play(layers[place:], checks).run(steps))
    return found._replace(views=(core.view,))


class _Play:
    """Some episodes of one stack."""

    def __init__(self, layers: list[Any], checks: Checks) -> None:
        self._layers = layers
        self._env, self._core = layers[0], layers[-1]
        self._checks = checks
        self._coins = np.random.default_rng(0)
        self._shown: list[Any] = []
        self._of_the_view: list[Any] = []

    def run(self, steps: int) -> Finding:
        """Play, and raise `Altered` if the stack is not our game."""
        longest = min(steps, _LONGEST_EPISODE)
        least_episodes = len(EAGERNESS) if steps >= FULL_TRIAL_STEPS else 1
        for episode, eagerness in enumerate(cycle(EAGERNESS)):
            if episode >= least_episodes and len(self._shown) >= steps:
                break
            self._play_an_episode(eagerness, longest, seed=episode)

        shown, of_the_view = np.array(self._shown), np.array(self._of_the_view)
        found = compared(shown, of_the_view, self._layers, self._checks)
        if self._core.problem.horizon > _LONGEST_EPISODE:
            cut_short = f"its episodes were tried for their first {_LONGEST_EPISODE:,} steps only"
            return found._replace(untried=(cut_short,))
        return found

    def _play_an_episode(self, eagerness: float, longest: int, seed: int) -> None:
        observation, _ = self._env.reset(seed=seed)
        if self._checks.actions and self._core.candidates_decided:
            raise Altered(CHANGES_ACTIONS)
        for action in (self._coins.random(longest) < eagerness).astype(np.int64):
            self._shown.append(copy_of_observation(observation, (self._core.view.width,)))
            self._of_the_view.append(self._core.episode_view.observe(self._core.state))
            if self._checks.masks:
                self._check_the_mask()
            observation, is_over = self._step(action)
            if is_over:
                return

    def _step(self, action: Any) -> tuple[Any, bool]:
        """The next observation, and whether the episode is over."""
        if not self._checks.actions:
            observation, _, terminated, truncated, _ = self._env.step(
                self._env.action_space.sample()
            )
            return observation, terminated or truncated

        decisions = self._core._decisions  # the list of this episode, even if a wrapper resets
        decided_before = len(decisions)
        expected = [bool(action and self._core.action_masks()[1])]
        observation, _, terminated, truncated, _ = self._env.step(action)
        if decisions[decided_before:] != expected:
            raise Altered(CHANGES_ACTIONS)
        return observation, terminated or truncated or not self._core._running

    def _check_the_mask(self) -> None:
        mask = np.asarray(self._env.get_wrapper_attr("action_masks")(), dtype=bool).ravel()
        if (self._core.action_masks() & ~mask).any():
            raise Altered(FORBIDS_A_CHOICE)
