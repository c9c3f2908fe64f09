"""The fields of a training run, with the checks that hold whatever the algorithm."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from msec_env import InputError, Problem
from msec_env.distributions import DistributionLike, under_prior
from msec_env.envs.setup import Setup
from msec_env.utils.checks import brief, real_number, whole_number
from msec_env.utils.limits import MAX_ENVS

MAX_STEPS = 10**12
SHORT_HORIZON = 30
"""The longest horizon in the envs of `short_share`."""
_MOST_LAYERS, _WIDEST_LAYER = 8, 2048
_RANGES_OF_WHOLE_NUMBERS = {
    "seed": (0, 2**32 - 1),
    "steps": (1, MAX_STEPS),
    "num_envs": (1, MAX_ENVS),
    "rollout_steps": (1, 10**6),
    "batch_size": (2, 10**6),
    "epochs": (1, 1000),
    "target_period": (1, 10**6),
}
_RANGES_OF_REAL_NUMBERS = {
    "gamma": (0, 1),
    "learning_rate": (1e-9, 1),
    "gae_lambda": (0, 1),
    "entropy": (0, 10),
    "weight_decay": (0, 10),
    "short_share": (0, 1),
}


@dataclass(frozen=True, kw_only=True)
class TrainingOptions:
    """What an algorithm reads. Users make a `Settings`, whose docstring explains each field."""

    algo: str = "ppo"
    distribution: DistributionLike = "uniform5"
    unknown: bool = False
    prior: float | None = None
    seed: int = 0
    steps: int = 5_000_000
    horizon_range: tuple[int, int] = (2, 300)
    horizon: int = 200
    budget: int = 70
    observation: str = "ratio"
    reward: str = "regret"
    gamma: float = 1.0
    learning_rate: float = 5e-3
    hidden: tuple[int, ...] = (64, 64)
    num_envs: int = 512
    rollout_steps: int = 64
    batch_size: int = 8192
    epochs: int = 6
    gae_lambda: float = 0.8
    entropy: float = 0.003
    target_period: int = 100
    weight_decay: float = 0.0
    diagnose: bool = False
    normalize_rewards: bool = False
    short_share: float = 0.0

    def __post_init__(self) -> None:
        for name in ("unknown", "diagnose", "normalize_rewards"):
            if not isinstance(getattr(self, name), bool):
                raise InputError(f"{name} must be true or false, got {brief(getattr(self, name))}")
        for name, (least, most) in _RANGES_OF_WHOLE_NUMBERS.items():
            self._set(name, whole_number(name, getattr(self, name), least, most))
        for name, (low, high) in _RANGES_OF_REAL_NUMBERS.items():
            self._set(name, real_number(name, getattr(self, name), low, high))
        self._set("hidden", _checked_widths(self.hidden))
        if self.prior is not None:
            self._set("prior", real_number("prior", self.prior))
        curve = Problem(distribution=self.distribution, horizon=self.horizon, budget=self.budget)
        self._set("horizon", curve.horizon)
        self._set("budget", curve.budget)
        self._set("unknown", self.unknown or self.problem.distribution.hidden)
        self._set("horizon_range", self.env_setup().sizes[:2])
        if self.short_share and self.horizon_range[0] > SHORT_HORIZON:
            raise InputError(
                f"short_share is for horizons up to {SHORT_HORIZON}, but this run's start at "
                f"{self.horizon_range[0]:,}: set it to 0"
            )

    def _set(self, name: str, checked: Any) -> None:
        object.__setattr__(self, name, checked)  # the class is frozen

    @cached_property
    def problem(self) -> Problem:
        """The instance of the learning curve, with the distribution that training draws from."""
        law = self.distribution
        if self.prior is not None:
            law = under_prior(law, self.prior)
        return Problem(distribution=law, horizon=self.horizon, budget=self.budget)

    def env_setup(self) -> Setup:
        """The environment to train in."""
        law = self.problem.distribution
        if law.clock is not None:  # every group has the same capacity
            return Setup(
                law,
                budget=self.budget,
                observation=self.observation,
                reward=self.reward,
                counts=self.unknown,
            )
        return Setup(
            law,
            observation=self.observation,
            reward=self.reward,
            horizon_range=self.horizon_range,
            counts=self.unknown,
        )

    def to_json(self) -> dict[str, Any]:
        """JSON-plain keyword arguments that rebuild these settings."""
        plain = {}
        for name in SETTING_NAMES:
            value = getattr(self, name)
            plain[name] = list(value) if isinstance(value, tuple) else value
        plain["distribution"] = Problem(distribution=self.distribution).to_json()["distribution"]
        return plain


SETTING_NAMES = tuple(field.name for field in fields(TrainingOptions))


def _checked_widths(hidden: Any) -> tuple[int, ...]:
    if not isinstance(hidden, list | tuple) or len(hidden) > _MOST_LAYERS:
        raise InputError(
            f"hidden must be a list of at most {_MOST_LAYERS} widths, got {brief(hidden)}"
        )
    return tuple(whole_number("each of hidden", width, 1, _WIDEST_LAYER) for width in hidden)
