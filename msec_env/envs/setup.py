"""The arguments that every form of the environment takes, and the episodes that they deal."""

import inspect
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import draws
from ..arrays import Array, Floats, Ints
from ..checks import InputError, brief, one_of, real_number, whole_number
from ..clock import checked_offsets
from ..distributions import DistributionLike, as_distribution, under_prior
from ..distributions.base import checked_abilities, ranked
from ..distributions.dealer import Dealer
from ..dynamics import episode_regret, episode_size
from ..limits import MAX_HORIZON
from ..problem import Problem
from ..views import View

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

    def shown_times(self) -> Ints:
        """`times`, also where they are the truth."""
        return np.arange(len(self.levels), -1, -1) if self.times is None else self.times


class Given(NamedTuple):
    """Candidates that the user chose; and on a clock, when they came."""

    values: Floats
    levels: Array
    offsets: Floats | None = None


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

    def deal(self, key: int, given: Given | None = None) -> Episode:
        """The episode with this key, or one that plays the `given` candidates."""
        horizon_draw = draws.uniform(key, draws.HORIZON)
        budget_draw = draws.uniform(key, draws.BUDGET)
        asked, budget = episode_size(horizon_draw, budget_draw, self.sizes)

        if given is None:
            values, levels, times = self.dealer.candidates(key, asked)
            known_horizon = len(levels) if times is None else asked
        else:
            values, levels, offsets = given
            longest = self.problem.horizon
            times = self.dealer.times_of_given(key, longest, len(levels), offsets)
            known_horizon = len(levels) if times is None else longest

        if known_horizon != asked:  # a drawn budget goes by the length that the policy is told
            sizes = known_horizon, known_horizon, *self.sizes[2:]
            _, budget = episode_size(0.0, budget_draw, sizes)
        return Episode(budget, values, levels, times)

    def given_candidates(self, options: Mapping[str, Any] | None) -> Given | None:
        """The sequence in `reset`'s options, if any, checked against the observation space."""
        if not options:
            return None
        on_a_clock = self.problem.distribution.clock is not None
        wanted = ["abilities", "offsets"] if on_a_clock else ["abilities"]
        for option in options:
            one_of("reset option", option, wanted)
        if len(options) < len(wanted):
            raise InputError("on a clock, a given episode needs both abilities and offsets")

        abilities = checked_abilities("abilities", options["abilities"])
        self._check_given_length(len(abilities))
        if abilities.max() > self.view.highest:
            raise InputError(
                f"abilities must be at most {self.view.highest}, the best that the distribution "
                f"gives, got {abilities.max()}"
            )
        offsets = checked_offsets([options["offsets"]], [abilities])[0] if on_a_clock else None
        return Given(*self._as_levels(abilities), offsets)

    def _check_given_length(self, length: int) -> None:
        law, longest = self.problem.distribution, self.problem.most_candidates
        may_end_early = law.ending is not None or law.clock is not None
        shortest = 1 if may_end_early else self.sizes[0]
        if not shortest <= length <= longest:
            allowed = longest if shortest == longest else f"{shortest} to {longest}"
            raise InputError(f"abilities has length {length}, but the horizon is {allowed}")

    def _as_levels(self, abilities: Floats) -> tuple[Floats, Array]:
        if not self.view.counted:
            return ranked(abilities)
        values = np.array(self.view.counted)
        strangers = np.setdiff1d(abilities, values)
        if len(strangers):
            raise InputError(f"abilities must be values of the distribution, got {strangers[0]}")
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
