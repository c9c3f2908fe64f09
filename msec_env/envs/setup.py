"""The arguments that every form of the environment takes, and the episodes that they deal."""

import copy
import inspect
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import draws
from ..distributions import Distribution, DistributionLike, as_distribution, under_prior
from ..distributions.base import ranked
from ..distributions.dealer import Dealer
from ..dynamics import episode_regret, episode_size
from ..problem import Problem
from ..utils.arrays import Array, Floats, Ints
from ..utils.checks import InputError, brief, one_of, real_number, whole_number
from ..utils.limits import MAX_HORIZON
from ..views import View
from .options import NOTHING_GIVEN, Given, checked_options

REWARDS = ("ability", "regret")
FINAL_KEYS = ("offline_value", "online_value", "regret")
RENDER_MODES = ["ansi", "rgb_array"]
METADATA: dict[str, Any] = {"render_modes": RENDER_MODES, "render_fps": 30}
_DRAWN_BUDGET = -1


class Episode(NamedTuple):
    """Candidate i has ability values[levels[i]]; values go best first."""

    budget: int
    values: Floats
    levels: Array
    times: Ints | None = None
    """The time shown at each candidate, and after the last; None where that is the truth."""
    law: Distribution | None = None
    """What its candidates come from, as far as the env knows."""
    key: int = 0
    """Tells which candidates it was dealt. Given ones have a key that is made from them."""

    def shown_times(self) -> Ints:
        """`times`, also where they are the truth."""
        return np.arange(len(self.levels), -1, -1) if self.times is None else self.times


def _pair(name: str, pair: Any) -> tuple[Any, Any]:
    if not isinstance(pair, Sequence | np.ndarray) or len(pair) != 2:
        raise InputError(f"{name} must be a pair (low, high), got {brief(pair)}")
    return pair[0], pair[1]


def _checked_horizons(horizon_range: Sequence[int] | None, default: int) -> tuple[int, int]:
    if horizon_range is None:
        return default, default
    low, high = _pair("horizon_range", horizon_range)
    shortest = whole_number("the start of horizon_range", low, 1, MAX_HORIZON)
    return shortest, whole_number("the end of horizon_range", high, shortest, MAX_HORIZON)


def _checked_ratios(budget_ratio_range: Sequence[float] | None) -> tuple[float, float]:
    if budget_ratio_range is None:
        return 0.0, 1.0
    low, high = _pair("budget_ratio_range", budget_ratio_range)
    least = real_number("the start of budget_ratio_range", low, 0, 1)
    return least, real_number("the end of budget_ratio_range", high, least, 1)


class Setup:
    """The checked arguments of an env; `MultiSecretaryEnv` describes them.

    With ranges, `problem` has the largest horizon and budget that an episode can draw.
    """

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
        if not isinstance(full_info, bool):
            raise InputError(f"full_info must be true or false, got {brief(full_info)}")
        self.full_info = full_info
        if horizon_range is not None and horizon is not None:  # the range replaces it
            whole_number("horizon", horizon, 1, MAX_HORIZON)
            horizon = None
        problem = Problem(distribution=distribution, horizon=horizon, budget=budget)
        # As `episode_size` takes them: (shortest, longest, budget, least ratio, greatest ratio).
        self.sizes = (problem.horizon, problem.horizon, problem.budget, 0.0, 1.0)
        self.draws_sizes = horizon_range is not None or budget_ratio_range is not None
        if self.draws_sizes:
            shortest, longest = _checked_horizons(horizon_range, problem.horizon)
            if problem.distribution.clock is not None:
                problem.distribution.checked_horizon(shortest)
            least, greatest = _checked_ratios(budget_ratio_range)
            self.sizes = (shortest, longest, _DRAWN_BUDGET, least, greatest)
            most = max(int(greatest * longest + 0.5), 1)
            problem = Problem(distribution=problem.distribution, horizon=longest, budget=most)
        self.problem = problem
        self.dealer = Dealer(problem.distribution)
        self.view = View.of(problem, observation, counts=counts)
        self.hides_probabilities = counts
        self.reward = one_of("reward", reward, REWARDS)
        self.pays_regret = reward == "regret"
        self.render_mode = render_mode and one_of("render_mode", render_mode, RENDER_MODES)

    def cut_to(self, horizon: int) -> "Setup":
        """The same env, with the same view, but it draws no horizon above this one."""
        shortest, longest, budget, least_ratio, greatest_ratio = self.sizes
        cut = copy.copy(self)
        cut.sizes = (shortest, min(longest, horizon), budget, least_ratio, greatest_ratio)
        return cut

    @cached_property
    def reward_scale(self) -> float:
        """The deviation of the abilities within an episode, by which learners divide rewards."""
        law = self.problem.distribution
        if not law.varies:
            return self.view.std
        return (
            float(np.mean([law.of_episode(draws.branch(0, key)).std for key in range(99)])) or 1.0
        )

    def deal(self, key: int, given: Given | None = None) -> Episode:
        """The episode with this key, but for what the user has `given`."""
        given = given or NOTHING_GIVEN
        dealer = given.dealer or self.dealer
        asked, budget = self._sizes(key, given.horizon)

        if given.abilities is None:
            values, levels, times = dealer.candidates(key, asked)
            known_horizon = len(levels) if times is None else asked
            if dealer is not self.dealer and self.view.counted:
                values, levels = self.as_levels(values[levels])
        else:
            values, levels = self.as_levels(given.abilities)
            longest = given.horizon or self.problem.horizon
            times = dealer.times_of_given(key, longest, len(levels), given.offsets)
            known_horizon = len(levels) if times is None else longest

        if given.budget is not None:
            budget = given.budget
        elif known_horizon != asked:  # a drawn budget goes by the length that the policy is told
            _, budget = self._sizes(key, known_horizon)
        law = dealer.law.of_episode(key)
        if given.abilities is not None:
            key = draws.key_of(given.abilities.tobytes())
        return Episode(budget, values, levels, times, law, key)

    def _sizes(self, key: int, horizon: int | None) -> tuple[int, int]:
        """The episode's horizon, unless that is given; and its budget."""
        sizes = self.sizes if horizon is None else (horizon, horizon, *self.sizes[2:])
        return episode_size(
            draws.uniform(key, draws.HORIZON), draws.uniform(key, draws.BUDGET), sizes
        )

    def given_by(self, options: Mapping[str, Any] | None) -> Given | None:
        """What `reset`'s options set, checked against the observation space."""
        if not (options is None or isinstance(options, Mapping)):
            raise InputError(
                f"options must be a dict, such as {{'budget': 5}}, got {brief(options)}"
            )
        return checked_options(options, self.problem, self.view, self.sizes) if options else None

    def view_of(self, episode: Episode) -> View:
        """The env's view, reading this episode's distribution if it reads any."""
        if self.view.law is None or episode.law is None:
            return self.view
        return self.view.reading(episode.law, max(len(episode.levels), self.view.horizon))

    def as_levels(self, abilities: Floats) -> tuple[Floats, Array]:
        """Abilities as `Episode` keeps them. A view that counts has its own levels."""
        if not self.view.counted:
            return ranked(abilities)
        values = np.array(self.view.counted)
        return values, np.searchsorted(-values, -abilities)


ARGUMENTS = tuple(inspect.signature(Setup).parameters)


def hidden_distribution(
    distribution: DistributionLike, prior: float | Iterable[float] | None
) -> DistributionLike:
    """What `MultiSecretaryUnknown-v0` deals from. A Dirichlet already has its prior."""
    law = as_distribution(distribution)
    return law if prior is None or law.hidden else under_prior(law, prior)


def vector_setup(**arguments: Any) -> Setup:
    """`Setup`, from the arguments of `gym.make_vec` or `make_sb3_env`."""
    if arguments.pop("max_episode_steps", None) not in (None, -1):
        raise InputError(
            "max_episode_steps is not offered, since an episode cut short has no regret: set "
            "horizon, or pass vectorization_mode='sync' to gym.make_vec for Gymnasium's TimeLimit"
        )
    arguments.pop("disable_env_checker", None)  # a vector env has none
    for name in arguments:
        one_of("env argument", name, ARGUMENTS)
    return Setup(**arguments)


def running_info(online: Any) -> dict[str, Any]:
    """With `full_info`, every `info` before the last. It gives nothing of the future away."""
    return dict(zip(FINAL_KEYS, (0 * online, online, 0 * online), strict=True))


def final_info(offline: float, online: float) -> dict[str, Any]:
    """The last `info` of an episode."""
    return dict(zip(FINAL_KEYS, (offline, online, episode_regret(offline, online)), strict=True))
