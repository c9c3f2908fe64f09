"""The multi-secretary problem as a Gymnasium environment."""

import copy
import inspect
import traceback
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self

import gymnasium as gym
import numpy as np

from ..distributions import Distribution, DistributionLike
from ..draws import FORK, branch
from ..dynamics import decide, hindsight_price, offline_total, regret_reward
from ..features import RECENT, note_candidate
from ..utils.arrays import Array, Bools, as_array
from ..utils.checks import InputError, brief, whole_number
from ..views import View
from . import meter
from .decision_log import LogWriter
from .fixed import FixedArguments, check_settable
from .forking import with_a_fresh_future
from .rendering import render_episode
from .setup import METADATA, Episode, Setup, final_info, hidden_distribution, running_info


class MultiSecretaryEnv(FixedArguments, gym.Env[Array, Any]):
    """Candidates arrive one by one; accept at most `budget` of them, each decision final.

    The observation is the time remaining (the current candidate included), the budget left and
    the current ability. Action 1 accepts and 0 rejects. The episode terminates when time or budget
    runs out, and its last `info` has `offline_value`, `online_value` and `regret`.

    Args:
        distribution: a name, a distribution object, or its JSON-plain form.
        horizon: the number of candidates; by default 1,000, or a schedule's length.
        budget: the most that may be accepted.
        observation: "raw"; "ratio", "quantile", "season", "scaled" or "history" for networks;
            "discrete" for tables.
        reward: "ability" pays what is accepted; "regret" charges each decision's hindsight cost.
        horizon_range: draw each episode's horizon log-uniformly from (low, high).
        budget_ratio_range: draw its budget uniformly between these shares of the horizon.
        render_mode: "ansi" or "rgb_array".
        counts: end the observation with the counts seen, as `MultiSecretaryUnknown-v0` does.
        full_info: give every `info` the last one's keys, as recorders such as Minari need.

    Raises:
        InputError: naming the argument that cannot be used.

    >>> import gymnasium as gym
    >>> env = gym.make("MultiSecretary-v0", horizon=3, budget=1)
    >>> observation, info = env.reset(options={"abilities": [1.1, 2, 0.2]})
    >>> observation.tolist()
    [3.0, 1.0, 1.1]
    >>> observation, reward, terminated, truncated, info = env.step(1)
    >>> reward, terminated, round(info["regret"], 6)
    (1.1, True, 0.9)
    """

    metadata = METADATA
    _is_replaying = False
    _log_writers: tuple[LogWriter, ...] = ()  # of each RecordDecisions that a step passes through

    def __init__(
        self,
        distribution: DistributionLike = "uniform5",
        horizon: int | None = None,
        budget: int = 300,
        observation: str = "raw",
        reward: str = "ability",
        horizon_range: Sequence[int] | None = None,
        budget_ratio_range: Sequence[float] | None = None,
        render_mode: str | None = None,
        *,
        counts: bool = False,
        full_info: bool = False,
    ) -> None:
        self._setup = setup = Setup(
            distribution,
            horizon,
            budget,
            observation,
            reward,
            horizon_range,
            budget_ratio_range,
            render_mode,
            counts=counts,
            full_info=full_info,
        )
        self.render_mode = setup.render_mode
        self.observation_space = self.view.space()
        self.action_space = gym.spaces.Discrete(2)
        self._kind = self.view.kind
        self._shows_the_bare_state = self._kind.is_the_state and not self.view.counted
        self._seeded_by: np.random.Generator | None = None
        self._stream = self._episodes = 0
        self._running = False
        self._budget = self.problem.budget

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Start an episode. The `options` hold for it alone.

        They may set its "horizon", its "budget" and its "distribution", within the observation
        space. "abilities" plays a given sequence, which on a clock needs its "offsets" too.
        """
        given = self._setup.given_by(options)
        seed = None if seed is None else whole_number("seed", seed)
        stream, number = self._next_episode(seed)
        episode = self._setup.deal(branch(stream, number), given)
        view = self._setup.view_of(episode)

        # Nothing can refuse the call from here on.
        super().reset(seed=seed)
        self._seeded_by, self._stream, self._episodes = self.np_random, stream, number
        self._begin(episode, view)
        self._episodes += 1
        return self._observe(), running_info(0.0) if self._setup.full_info else {}

    def _next_episode(self, seed: int | None) -> tuple[int, int]:
        """Its stream, and its number in that."""
        if seed is not None:
            return meter.env_stream(seed), 0
        if self.np_random is self._seeded_by:
            return self._stream, self._episodes
        is_the_users = self.np_random_seed == -1  # Gymnasium's mark for an unknown seed
        seed = int(self.np_random.integers(2**63)) if is_the_users else self.np_random_seed
        return meter.env_stream(seed), 0

    def _begin(self, episode: Episode, view: View) -> None:
        self._running = False
        # Python 3.11 reads attributes more slowly once an object has 30, so add none lightly.
        self._episode = episode
        self._episode_view = view
        self._kind = self._episode_view.kind
        # Python lists are several times quicker than arrays to read one item at a time.
        self._values: list[float] = episode.values.tolist()
        self._levels: list[int] = episode.levels.tolist()
        self._times: list[int] = episode.shown_times().tolist()
        self._left = len(self._levels)  # the truth, which the time shown need not be
        self._time = self._times[0]
        self._budget = episode.budget
        self._ability = self._values[self._levels[0]]
        counts = np.bincount(episode.levels, minlength=len(self._values)).tolist()
        self._offline = offline_total(self._values, counts, self._budget)
        self._online = 0.0
        self._hindsight = None
        if self._setup.pays_regret:
            self._hindsight = Hindsight(self._values, self._levels, counts)
        self._memory = [0.0] * (self.view.state_width - 3)  # the counts, or the history's summary
        if self._kind.keeps_history:
            self._tree = [0] * (len(self._values) + 1)
            self._sums = [0.0] * (3 + RECENT)
        self._decisions: list[int] = []
        self._running = True

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """Accept (1) or reject (0) the current candidate."""
        if not self._running:
            raise gym.error.ResetNeeded("no episode is running: call reset() before step()")
        try:
            action = _ACTIONS[action]
        except (KeyError, TypeError):
            action = _array_action(action)
        if meter.running is not None and not self._is_replaying:
            meter.running.add(1, self._setup)

        # Decide. An interruption, as by Ctrl-C, leaves the env asking for a reset.
        self._running = False
        position, ability, budget = len(self._decisions), self._ability, self._budget
        accepted, self._left, self._budget, terminated = decide(self._left, budget, action)
        self._decisions.append(accepted)
        if self._log_writers:
            for writer in self._log_writers:
                state = self._time, budget, ability
                writer.write(self._episode, position, state, accepted, terminated)

        # Pay.
        reward = ability if accepted else 0.0
        self._online += reward
        if self._hindsight is not None:
            price = self._hindsight.price_after(position, budget)
            reward = regret_reward(ability, price, accepted, budget)

        # Move on.
        self._time = self._times[position + 1]
        if terminated:
            return self._end(reward)
        self._ability = self._values[self._levels[position + 1]]
        info = running_info(self._online) if self._setup.full_info else {}
        observation = self._observe()
        self._running = True
        return observation, reward, False, False, info

    def _end(self, reward: float) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        self._ability = 0.0
        if self.problem.distribution.clock is not None:
            self._time = 0  # the next request's time is not to be known
        return (
            self._observe(is_over=True),
            reward,
            True,
            False,
            final_info(self._offline, self._online),
        )

    def _observe(self, is_over: bool = False) -> Array:
        if self._shows_the_bare_state:
            observation = np.empty(3)  # filling is quicker than converting a tuple
            observation[0], observation[1], observation[2] = self._time, self._budget, self._ability
            return observation
        if not self._memory:
            features = self._kind.features(self._time, self._budget, self._ability)
            return np.array(features, dtype=self._kind.dtype)
        if not is_over:
            self._remember(self._levels[-self._left])
        return self._kind.observe(self.state)

    def _remember(self, level: int) -> None:
        if self._kind.keeps_history:
            horizon = len(self._decisions) + self._time  # as far as the agent can tell
            note_candidate(self._tree, self._sums, level, self._ability, horizon, self._memory)
        else:
            self._memory[level] += 1

    def _check_has_begun(self) -> None:
        if self._seeded_by is None:
            raise gym.error.ResetNeeded("no episode has begun: call reset() first")

    @property
    def episode_distribution(self) -> Distribution:
        """That of this episode: the env's own, unless it is assorted or `reset` set another."""
        self._check_has_begun()
        return self._episode.law or self.problem.distribution

    @property
    def episode_view(self) -> View:
        """`view`; reading this episode's distribution, if it is a view that reads one."""
        self._check_has_begun()
        return self._episode_view

    def fork(self, seed: int | None = None) -> Self:
        """A copy in the same state and with the same past, whose future is drawn afresh.

        It is the honest simulator for a planner: a deep copy would know the true future. The draw
        is given the past, so it includes the rest of a random horizon, and the posterior under a
        prior. This env stays as it is.

        Args:
            seed: fixes the future, and the copy's later episodes.

        Returns:
            The copy, without any wrappers.

        Raises:
            InputError: where there is no such future, as for recorded episodes or a `Sampler`.
        """
        if not self._running:
            raise gym.error.ResetNeeded("no episode is running: call reset() before fork()")
        twin = copy.copy(self)
        twin._log_writers = ()
        twin.observation_space = copy.deepcopy(self.observation_space)
        twin.action_space = gym.spaces.Discrete(2)
        twin._np_random = None
        gym.Env.reset(twin, seed=None if seed is None else whole_number("seed", seed))
        twin._seeded_by = twin.np_random
        twin._stream, twin._episodes = branch(meter.env_stream(twin.np_random_seed), FORK), 0

        key = branch(branch(twin._stream, FORK), len(self._decisions))
        episode = with_a_fresh_future(self._setup, self._episode, len(self._decisions), key)
        twin._begin(episode, self._setup.view_of(episode))
        twin._observe()
        twin._is_replaying = True  # the past holds no new decisions
        for accepted in self._decisions:
            MultiSecretaryEnv.step(twin, accepted)
        twin._is_replaying = False
        return twin

    @property
    def state(self) -> Array:
        """Time, budget and ability whatever the view, and then what the view remembers."""
        self._check_has_begun()
        return np.array([self._time, self._budget, self._ability, *self._memory], dtype=np.float64)

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        """As in Gymnasium, but the name of one of the env's arguments is refused."""
        check_settable(self, name)
        return super().set_wrapper_attr(name, value, force=force)

    @property
    def _with_its_wrappers(self) -> Callable[[Callable[[Any], Any]], Any]:
        """Lets another process call a function on the outermost wrapper around this env.

        A worker of a vector env runs no code from outside, but it does ask its wrappers for a
        method by name. While that question is passed down to here, they are on the call stack.
        """
        outermost = None
        for frame, _ in traceback.walk_stack(inspect.currentframe()):
            if frame.f_code.co_name == "get_wrapper_attr":
                outermost = frame.f_locals.get("self")
        return lambda function: function(outermost)

    @property
    def candidates_decided(self) -> int:
        """The steps taken in this episode."""
        return len(self._decisions)

    def action_masks(self) -> Bools:
        """Which of (reject, accept) are available, for MaskablePPO."""
        return np.array([True, self._budget > 0])

    def render(self) -> Any:
        """The budget ratio's path so far, with accepted and rejected candidates."""
        if self.render_mode is None:
            return None
        self._check_has_begun()
        return render_episode(self.render_mode, self._episode, np.array(self._decisions, bool))


class MultiSecretaryUnknownEnv(MultiSecretaryEnv):
    """The same game with hidden probabilities. The observation ends with the counts seen so far.

    Args:
        distribution: gives the values, which must be finitely many.
        prior: the Dirichlet concentration that each episode draws its probabilities from: one
            number, or one for each value, best first. With None, they stay `distribution`'s.
        horizon, budget, observation, reward: as in `MultiSecretaryEnv`.
        horizon_range, budget_ratio_range, render_mode, full_info: likewise.

    Raises:
        InputError: naming the argument that cannot be used.
    """

    def __init__(
        self,
        distribution: DistributionLike = "uniform5",
        prior: float | Iterable[float] | None = 1.0,
        *,
        horizon: int | None = None,
        budget: int = 300,
        observation: str = "raw",
        reward: str = "ability",
        horizon_range: Sequence[int] | None = None,
        budget_ratio_range: Sequence[float] | None = None,
        render_mode: str | None = None,
        full_info: bool = False,
    ) -> None:
        super().__init__(
            hidden_distribution(distribution, prior),
            horizon,
            budget,
            observation,
            reward,
            horizon_range,
            budget_ratio_range,
            render_mode,
            counts=True,
            full_info=full_info,
        )


# Bools and NumPy scalars hash like the ints that they equal.
_ACTIONS = {0: 0, 1: 1}


def _array_action(action: object) -> int:
    if hasattr(action, "shape"):  # NumPy's, torch's or JAX's
        array = as_array(action)
        if array.size == 1 and array.item() in _ACTIONS:
            return _ACTIONS[array.item()]
    raise InputError(f"action must be 0 (reject) or 1 (accept), got {brief(action)}")


class Hindsight:
    """Follows one episode, and knows the candidates that are still to come.

    Args:
        values, levels: the episode: candidate i has ability values[levels[i]], best first.
        counts: how many candidates it has of each level. They are counted down in place.
    """

    def __init__(self, values: list[float], levels: list[int], counts: list[int]) -> None:
        self._values = values
        self._levels = levels
        self._to_come = counts
        # Where the last search ended: a level, and how many still to come are above it.
        self._cut = 0
        self._above = 0

    def price_after(self, position: int, budget: int) -> float:
        """The budget-th largest ability after this candidate, or 0. Call it for each in turn."""
        level = self._levels[position]
        self._to_come[level] -= 1
        if level < self._cut:
            self._above -= 1
        price, self._cut, self._above = hindsight_price(
            self._values, self._to_come, budget, self._cut, self._above
        )
        return price
