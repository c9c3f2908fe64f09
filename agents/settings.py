"""Everything that decides a training run, and the way to an algorithm's tuned recipe."""

import statistics
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import InitVar, dataclass, replace
from typing import Any, ClassVar

from msec_env import Distribution, InputError, as_distribution
from msec_env.distributions import under_prior
from msec_env.draws import branch
from msec_env.utils.checks import one_of, whole_number

from .diagnostics.state_grid import grid_observations
from .learners import BY_NAME, Algorithm, algorithm_named
from .learners.options import SETTING_NAMES, TrainingOptions

ALGORITHMS = tuple(BY_NAME)
"""The names that `recipe` and `msec train --algo` take."""

Changes = Mapping[str, Any]
_LONGEST_CURVE, _LONGEST_RECORDED = 3000, 10_000


@dataclass(frozen=True, kw_only=True)
class Settings(TrainingOptions):
    """One run, checked. `recipe` gives the tuned settings of each algorithm.

    Args:
        algo: one of `ALGORITHMS`.
        distribution: what to train on, in any form that `distribution=` takes.
        unknown: train on `MultiSecretaryUnknown-v0`, where the agent sees counts.
        prior: a Dirichlet concentration to draw each episode's probabilities from. It implies
            `unknown`.
        seed: the same seed gives the same agent.
        steps: how long to train.
        horizon_range: each episode draws its horizon log-uniformly from here, and its budget
            uniformly.
        horizon, budget: the instance that the learning curve is measured on. Training does not
            depend on it, but on a clock the budget is every episode's capacity.
        observation, reward: the env's view and reward.
        gamma: the discount. The problem itself has none, which is 1. With the "regret" reward, a
            lower one trades a little bias for less noise.
        learning_rate: at the start; it falls towards 0.
        hidden: the width of each hidden layer.
        num_envs: how many envs are stepped together.
        rollout_steps: their steps between updates.
        batch_size: the samples in a gradient step.
        epochs: PPO's passes over a rollout, or DQN's gradient steps after one.
        gae_lambda: the λ of generalised advantage estimation.
        entropy: the weight of the entropy bonus.
        target_period: DQN's steps of all envs between copies to its target network.
        weight_decay: for our own networks, against learning recorded episodes by heart.
        diagnose: measure an SB3 algorithm's critic and gradient against the truth, along the curve.
        normalize_rewards: for an SB3 algorithm, have `VecNormalize` scale the rewards.
        short_share: for an SB3 algorithm, the share of its envs that keep to horizons up to 30.
        formerly: set by `recipe` where its defaults have changed: what those fields used to be.
            If they have changed more than once, it is a list, latest first.

    Raises:
        InputError: naming the field that is out of range, or does not suit the algorithm.
    """

    formerly: InitVar[Changes | Sequence[Changes] | None] = None
    _former_changes: ClassVar[Sequence[Changes]] = ()

    def __post_init__(self, formerly: Changes | Sequence[Changes] | None) -> None:
        history = [formerly] if isinstance(formerly, Mapping) else formerly or []
        self._set("_former_changes", [dict(changes) for changes in history if changes])
        algorithm = self.algorithm
        super().__post_init__()
        if self.env_setup().view.kind.is_for_tables:
            raise InputError(
                f"the {self.observation!r} view is for tables: train a network on 'ratio'"
            )
        if self.diagnose:
            self._check_can_diagnose()
        algorithm.check(self)

    @property
    def algorithm(self) -> Algorithm:
        """The algorithm that `algo` names."""
        return algorithm_named(self.algo)

    @property
    def formers(self) -> list["Settings"]:
        """What the same call of `recipe` gave before each change of its defaults, latest first.

        A stored run of any of those is the same run, to `train` and to sweeps.
        """
        formers = []
        for changes in self._former_changes:
            with suppress(InputError):  # no run was stored with settings that were refused
                formers.append(replace(self, **changes))
        return formers

    @property
    def former(self) -> "Settings":
        """The first of `formers`; or if there are none, these settings."""
        return next(iter(self.formers), self)

    def _check_can_diagnose(self) -> None:
        if not self.algorithm.can_diagnose or self.unknown:
            *others, last = (name for name, able in BY_NAME.items() if able.can_diagnose)
            raise InputError(
                f"diagnose needs {', '.join(others)} or {last}, on a known distribution"
            )
        grid_observations(self.problem, self.observation)  # which refuses what has no such truth


def recipe(algo: str = "ppo", **changes: Any) -> Settings:
    """An algorithm's tuned settings, adapted to the distribution and to the run's length.

    Args:
        algo: one of `ALGORITHMS`.
        **changes: any fields of `Settings`, such as `distribution` and `seed`.

    Returns:
        The settings, for `train`.

    Raises:
        InputError: for an unknown algorithm or field, or a value out of range.

    >>> recipe("dqn", steps=1000).batch_size
    256
    """
    for name in changes:
        one_of("setting", name, SETTING_NAMES)
    algorithm = algorithm_named(algo)
    law = as_distribution(changes.get("distribution", Settings.distribution))
    tuned = algorithm.recipe(law)
    if changes.get("prior") is not None:
        law = under_prior(law, changes["prior"])
    elif law.length is not None:
        shortest, _ = tuned.get("horizon_range", Settings.horizon_range)
        tuned |= _sizes_for(law, law.length, shortest, changes.get("horizon"))

    formerly: list[Changes] = []
    for retuning in algorithm.retunings(law, changes):
        retuned = [name for name in retuning if name not in changes]
        undoing = {name: tuned.get(name, getattr(Settings, name)) for name in retuned}
        formerly = [undoing, *({**undoing, **older} for older in formerly)]
        tuned |= retuning
    return Settings(algo=algo, formerly=formerly, **tuned | changes)


def _sizes_for(law: Distribution, length: int, shortest: int, horizon: Any) -> dict[str, Any]:
    """The horizons to train on, and the curve's instance, for a law that has a length."""
    if law.independent:  # a season is entered anywhere
        horizon_range = min(shortest, length), length
    elif law.clock is not None:  # a clock has one horizon
        horizon_range = length, length
        horizon = length if horizon is None else horizon
    else:  # recorded episodes are played whole
        horizon_range = (min(length, _LONGEST_RECORDED),) * 2
    horizon = min(length, _LONGEST_CURVE) if horizon is None else horizon
    horizon = whole_number("horizon", horizon, 1)
    typical = statistics.median(law.own_horizon(branch(0, key), horizon) for key in range(99))
    budget = max(round(0.35 * typical), 1)
    return {"horizon_range": horizon_range, "horizon": horizon, "budget": budget}
