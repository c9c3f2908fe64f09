"""Everything that decides a training run, and each algorithm's tuned recipe."""

import statistics
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from msec_env import Distribution, InputError, Problem
from msec_env.checks import brief, one_of, real_number, whole_number
from msec_env.distributions import DistributionLike, as_distribution, under_prior
from msec_env.draws import branch
from msec_env.envs.setup import Setup
from msec_env.limits import MAX_ENVS, check_memory

from .diagnostics.state_grid import grid_observations

MAX_STEPS = 10**12
_MAX_BOUNDARY_HORIZON = 1_000_000
_BY_ROLLOUTS = ("boundary", "rollout-net")
_LONGEST_CURVE, _LONGEST_RECORDED = 3000, 10_000


@dataclass(frozen=True, kw_only=True)
class Settings:
    """One run. The defaults are PPO's recipe; `recipe` gives any algorithm's."""

    algo: str = "ppo"
    distribution: DistributionLike = "uniform5"
    unknown: bool = False
    """Train on MultiSecretaryUnknown-v0, where the agent sees counts."""
    prior: float | None = None
    """A Dirichlet concentration to draw each episode's probabilities from; implies `unknown`."""
    seed: int = 0
    steps: int = 5_000_000
    horizon_range: tuple[int, int] = (2, 300)
    """Each episode draws its horizon log-uniformly from here, and its budget uniformly."""
    horizon: int = 200
    budget: int = 70
    """The instance that the learning curve is measured on. Training does not depend on it."""
    observation: str = "ratio"
    reward: str = "regret"
    gamma: float = 1.0
    learning_rate: float = 5e-3
    """At the start; it falls towards 0."""
    hidden: tuple[int, ...] = (64, 64)
    num_envs: int = 512
    rollout_steps: int = 64
    batch_size: int = 8192
    epochs: int = 6
    """PPO's passes over a rollout, or DQN's gradient steps after one."""
    gae_lambda: float = 0.8
    entropy: float = 0.003
    target_period: int = 100
    """DQN's steps of all envs between copies to its target network."""
    weight_decay: float = 0.0
    """For hindsight-net and rollout-net, against learning recorded episodes by heart."""
    diagnose: bool = False
    """Measure an SB3 algorithm's critic and gradient against the truth, along the curve."""

    def __post_init__(self) -> None:
        one_of("algo", self.algo, ALGORITHMS)
        for name in ("unknown", "diagnose"):
            if not isinstance(getattr(self, name), bool):
                raise InputError(f"{name} must be true or false, got {brief(getattr(self, name))}")
        if not isinstance(self.hidden, list | tuple) or len(self.hidden) > 8:
            raise InputError(f"hidden must be a list of at most 8 widths, got {brief(self.hidden)}")
        checked: dict[str, Any] = {
            name: whole_number(name, getattr(self, name), *span) for name, span in _WHOLE.items()
        }
        checked |= {name: real_number(name, getattr(self, name), *it) for name, it in _REAL.items()}
        checked["hidden"] = tuple(whole_number("each of hidden", it, 1, 2048) for it in self.hidden)
        if self.prior is not None:
            checked["prior"] = real_number("prior", self.prior)
        given = Problem(distribution=self.distribution, horizon=self.horizon, budget=self.budget)
        checked |= {"horizon": given.horizon, "budget": given.budget}
        checked["unknown"] = self.unknown or self.problem.distribution.hidden
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        object.__setattr__(self, "horizon_range", self.env_setup().sizes[:2])
        self._check_algorithm()

    def _check_algorithm(self) -> None:
        if self.observation == "discrete":
            raise InputError("the 'discrete' view is for tables: train a network on 'ratio'")
        if self.diagnose:
            if self.algo not in ("ppo", "dqn", "a2c") or self.unknown:
                raise InputError("diagnose needs ppo, dqn or a2c, on a known distribution")
            grid_observations(self.problem, self.observation)
        if self.algo == "hindsight-net" and self.reward != "regret":
            raise InputError("algo 'hindsight-net' learns from the 'regret' reward alone")
        if self.algo in _BY_ROLLOUTS:
            if self.unknown or self.observation == "history":
                raise InputError(
                    f"algo {self.algo!r} learns from the state alone; with unknown or the history "
                    "view, use ppo or hindsight-net"
                )
            whole_number(
                "the end of horizon_range", self.horizon_range[1], 2, _MAX_BOUNDARY_HORIZON
            )
        else:
            transitions = self.num_envs * self.rollout_steps
            whole_number("num_envs × rollout_steps", transitions, 2)
            check_memory("a rollout", 100 * transitions, "Lower num_envs or rollout_steps")

    @cached_property
    def problem(self) -> Problem:
        """The instance of the learning curve, with the distribution that training draws from."""
        law = (
            self.distribution if self.prior is None else under_prior(self.distribution, self.prior)
        )
        return Problem(distribution=law, horizon=self.horizon, budget=self.budget)

    def env_setup(self) -> Setup:
        """The environment to train in."""
        return Setup(
            self.problem.distribution,
            observation=self.observation,
            reward=self.reward,
            horizon_range=self.horizon_range,
            counts=self.unknown,
        )

    def to_json(self) -> dict[str, Any]:
        """JSON-plain keyword arguments that rebuild these settings."""
        given = {name: getattr(self, name) for name in SETTING_NAMES}
        plain = {name: list(it) if isinstance(it, tuple) else it for name, it in given.items()}
        law = Problem(distribution=self.distribution).to_json()["distribution"]
        return plain | {"distribution": law}


_WHOLE = {
    "seed": (0, 2**32 - 1),
    "steps": (1, MAX_STEPS),
    "num_envs": (1, MAX_ENVS),
    "rollout_steps": (1, 10**6),
    "batch_size": (2, 10**6),
    "epochs": (1, 1000),
    "target_period": (1, 10**6),
}
_REAL = {"gamma": (0, 1), "learning_rate": (1e-9, 1), "gae_lambda": (0, 1), "entropy": (0, 10)}
_REAL |= {"weight_decay": (0, 10)}

_RECIPES: dict[str, dict[str, Any]] = {
    "ppo": {},
    "dqn": {
        "num_envs": 256,
        "rollout_steps": 1,
        "batch_size": 512,
        "epochs": 1,
    },
    "a2c": {
        "steps": 8_000_000,
        "horizon_range": (4, 1000),
        "learning_rate": 1e-2,
        "hidden": (32, 32),
        "rollout_steps": 8,
        "entropy": 0.002,
    },
    "hindsight-net": {
        "steps": 2_000_000,
        "learning_rate": 1e-2,
        "hidden": (32, 32),
        "batch_size": 1024,
        "epochs": 2,
    },
    "rollout-net": {
        "steps": 5_000_000,
        "horizon_range": (1, 12_000),
        "batch_size": 2048,
        "learning_rate": 0.02,
        "hidden": (32, 32),
    },
    "boundary": {
        "steps": 8_000_000,
        "horizon_range": (1, 12_000),
        "batch_size": 4096,
        "learning_rate": 0.02,
    },
}
ALGORITHMS = tuple(_RECIPES)
SETTING_NAMES = tuple(field.name for field in fields(Settings))


def _sizes_for(
    law: Distribution, length: int, tuned: dict[str, Any], horizon: Any
) -> dict[str, Any]:
    """A schedule is entered anywhere in its season, and recorded episodes are played whole."""
    horizon = whole_number(
        "horizon", min(length, _LONGEST_CURVE) if horizon is None else horizon, 1
    )
    typical = statistics.median(law.own_horizon(branch(0, key), horizon) for key in range(99))
    shortest = min(tuned.get("horizon_range", Settings.horizon_range)[0], length)
    span = (shortest, length) if law.independent else (min(length, _LONGEST_RECORDED),) * 2
    return {"horizon_range": span, "horizon": horizon, "budget": max(round(0.35 * typical), 1)}


def recipe(algo: str = "ppo", **changes: Any) -> Settings:
    """The tuned settings of an algorithm, with any changes."""
    for name in changes:
        one_of("setting", name, SETTING_NAMES)
    tuned = dict(_RECIPES[one_of("algo", algo, ALGORITHMS)])
    law = as_distribution(changes.get("distribution", Settings.distribution))
    if algo not in _BY_ROLLOUTS and not (law.independent or law.finite):
        tuned["observation"] = "history"  # each episode has prices of its own to find out
    if law.length is not None and changes.get("prior") is None:
        if algo == "hindsight-net" and not law.independent:
            tuned["weight_decay"] = 0.15
        tuned |= _sizes_for(law, law.length, tuned, changes.get("horizon"))
    return Settings(algo=algo, **tuned | changes)
