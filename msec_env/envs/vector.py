"""The native vector environment: Gymnasium's vector API over a `Batch`."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ..distributions import DistributionLike
from ..kernels.observing import fill_outcomes
from ..utils.arrays import Array, Bools, Floats, Ints, as_array
from ..utils.checks import InputError, brief, one_of, whole_number
from .batch import Batch, OverBatch
from .setup import FINAL_KEYS, METADATA, hidden_distribution, running_info, vector_setup

_KEYS_AND_MASKS = [(key, f"_{key}") for key in FINAL_KEYS]


class MultiSecretaryVectorEnv(OverBatch, VectorEnv[Array, Array, Array]):
    """`num_envs` copies of `MultiSecretaryEnv`, whose arguments it takes, in one compiled step.

    Seeded s, sub-environment i plays the same episodes as one env seeded s + i. `kwargs` takes
    what `gym.make_vec` may pass on, such as `disable_env_checker`.
    """

    metadata = METADATA | {"autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        *,
        distribution: DistributionLike = "uniform5",
        horizon: int | None = None,
        budget: int = 300,
        observation: str = "raw",
        reward: str = "ability",
        horizon_range: Sequence[int] | None = None,
        budget_ratio_range: Sequence[float] | None = None,
        render_mode: str | None = None,
        full_info: bool = False,
        **kwargs: Any,
    ) -> None:
        if not isinstance(autoreset_mode, AutoresetMode):
            modes = [mode.value for mode in AutoresetMode]
            autoreset_mode = AutoresetMode(one_of("autoreset_mode", autoreset_mode, modes))
        setup = vector_setup(
            distribution=distribution,
            horizon=horizon,
            budget=budget,
            observation=observation,
            reward=reward,
            horizon_range=horizon_range,
            budget_ratio_range=budget_ratio_range,
            render_mode=render_mode,
            full_info=full_info,
            **kwargs,
        )
        self._setup = setup
        self.batch = Batch(setup, num_envs)
        self.num_envs, self.autoreset_mode = self.batch.size, autoreset_mode
        self.metadata = METADATA | {"autoreset_mode": autoreset_mode}
        self.single_observation_space = self.view.space()
        self.single_action_space = gym.spaces.Discrete(2)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._begun, self._seeded_by = False, self._np_random

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Array, dict[str, Any]]:
        """Start new episodes: everywhere, or where `options["reset_mask"]` is true.

        The other options are those of `MultiSecretaryEnv.reset`, and hold for these episodes alone.
        """
        mask = np.ones(self.num_envs, dtype=bool)
        if isinstance(options, Mapping) and "reset_mask" in options:
            options = dict(options)
            mask = self._checked_mask(options.pop("reset_mask"))
        if not (self._begun or mask.all()):
            raise gym.error.ResetNeeded("reset every sub-environment before using reset_mask")
        given = self.batch.checked_options(options)
        if isinstance(seed, Sequence | np.ndarray):
            seed = self.batch.checked_seeds(seed)
        elif seed is not None:
            seed = whole_number("seed", seed)

        self.batch.begin_a_change(renews_all=bool(mask.all()))
        # Gymnasium also makes a generator when its seed is only read, but then knows that seed.
        user_set_a_generator = self._np_random is not self._seeded_by and self.np_random_seed == -1
        if seed is not None:
            self._seed(seed, mask)
        elif user_set_a_generator:
            self.batch.seed(self.np_random.integers(2**63, size=self.num_envs).tolist())
        elif not self._begun:
            self._seed(whole_number("seed", self.np_random_seed), mask)
        self._seeded_by = self._np_random
        self.batch.start(mask.nonzero()[0], given)
        self._begun = True
        self.batch.end_the_change()
        return self.batch.observe(), self._running_infos({}, mask)

    def _checked_mask(self, given: Any) -> Bools:
        with suppress(TypeError, ValueError):
            mask = as_array(given)
            if mask.shape == (self.num_envs,) and mask.dtype == bool:
                return mask
        raise InputError(f"reset_mask must be {self.num_envs} booleans, got {brief(given)}")

    def _seed(self, seed: int | Sequence[int | None], mask: Bools) -> None:
        if isinstance(seed, int):
            super().reset(seed=seed)
            seed = range(seed, seed + self.num_envs)
        kept = set(np.flatnonzero(~mask).tolist())
        self.batch.seed([None if row in kept else own for row, own in enumerate(seed)])

    def step(self, actions: Array) -> tuple[Array, Floats, Bools, Bools, dict[str, Any]]:
        """Accept (1) or reject (0) the current candidate of each sub-environment."""
        batch = self.batch
        waiting = batch.finished.nonzero()[0]
        if len(waiting) and (self.autoreset_mode is AutoresetMode.DISABLED or not self._begun):
            raise gym.error.ResetNeeded(
                f"sub-environment {waiting[0]} has no running episode: call reset() before step()"
            )
        actions = batch.begin_a_step(actions)
        rewards, terminated, ended = batch.step(actions, waiting if len(waiting) else None)
        infos = {}
        if ended:
            rows = terminated.nonzero()[0]
            infos = self._final_infos(terminated, rows)
            if self.autoreset_mode is AutoresetMode.SAME_STEP:
                infos = self._restart_at_once(terminated, rows, infos)
        batch.end_the_change()
        if batch.setup.full_info:
            infos = self._running_infos(infos, ~batch.finished)
        return batch.observe(), rewards, terminated, np.zeros(self.num_envs, dtype=bool), infos

    def _restart_at_once(
        self, terminated: Bools, rows: Ints, final_infos: dict[str, Any]
    ) -> dict[str, Any]:
        """Begin these rows' next episodes. Returns the infos that tell of the last ones."""
        final_observations = np.full(self.num_envs, None, dtype=object)
        for row, observation in zip(rows, self.batch.last_observations(rows), strict=True):
            final_observations[row] = observation
        self.batch.start(rows)
        return {
            "final_obs": final_observations,
            "final_info": final_infos,
            "_final_obs": terminated.copy(),
            "_final_info": terminated.copy(),
        }

    def _running_infos(self, infos: dict[str, Any], running: Bools) -> dict[str, Any]:
        if self.batch.setup.full_info:
            for key, values in running_info(self.batch.online * running).items():
                infos[key] = values + infos.get(key, 0.0)
                infos[f"_{key}"] = running | infos.get(f"_{key}", False)
        return infos

    def _final_infos(self, terminated: Bools, rows: Array) -> dict[str, Any]:
        outcomes = np.zeros((3, self.num_envs))
        fill_outcomes(rows, self.batch.offline, self.batch.online, outcomes)
        infos = {}
        for place, (key, mask) in enumerate(_KEYS_AND_MASKS):
            infos[key], infos[mask] = outcomes[place], terminated.copy()
        return infos

    def render(self) -> tuple[Any, ...]:
        return tuple(self.batch.render(row) for row in range(self.num_envs))


class MultiSecretaryUnknownVectorEnv(MultiSecretaryVectorEnv):
    """The vector form of `MultiSecretaryUnknownEnv`."""

    def __init__(
        self,
        num_envs: int = 1,
        distribution: DistributionLike = "uniform5",
        prior: float | Iterable[float] | None = 1.0,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        horizon: int | None = None,
        budget: int = 300,
        observation: str = "raw",
        reward: str = "ability",
        horizon_range: Sequence[int] | None = None,
        budget_ratio_range: Sequence[float] | None = None,
        render_mode: str | None = None,
        full_info: bool = False,
        **kwargs: Any,
    ) -> None:
        hidden = hidden_distribution(distribution, prior)
        super().__init__(
            num_envs,
            autoreset_mode,
            distribution=hidden,
            horizon=horizon,
            budget=budget,
            observation=observation,
            reward=reward,
            horizon_range=horizon_range,
            budget_ratio_range=budget_ratio_range,
            render_mode=render_mode,
            full_info=full_info,
            counts=True,
            **kwargs,
        )
