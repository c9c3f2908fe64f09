"""Stable-Baselines3's proximal policy optimisation."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from msec_env import Distribution
from msec_env.utils.checks import one_of
from msec_env.views import VIEWS

from .algorithm import Learner
from .options import TrainingOptions
from .parts.families import LONG_RUN, SHORT_RUN, TunedByLength


def _in_general(law: Distribution, steps: int) -> dict[str, Any]:
    tuned: dict[str, Any] = {"rollout_steps": 32, "entropy": 0.0, "normalize_rewards": True}
    if steps < SHORT_RUN:
        tuned |= {"num_envs": 8, "batch_size": 64, "epochs": 10, "learning_rate": 0.003}
        tuned |= {"gamma": 0.6, "gae_lambda": 0.6, "horizon_range": (2, 30)}
    elif steps < LONG_RUN:
        tuned |= {"num_envs": 32, "batch_size": 256, "epochs": 10, "learning_rate": 0.004}
        tuned |= {"gamma": 0.6, "gae_lambda": 0.6, "horizon_range": (2, 30)}
    else:
        tuned |= {"num_envs": 128, "batch_size": 1024, "epochs": 5, "learning_rate": 0.004}
        tuned |= {"gamma": 0.9, "gae_lambda": 0.7, "horizon_range": (2, 60 if law.varies else 40)}
    if law.hidden and steps >= SHORT_RUN:  # the counts must grow large in training too
        tuned["horizon_range"] = (2, 100)
    if law.ending is not None:  # hindsight is a poor guide here, so the future must count
        tuned["gamma"] = 1.0
    return tuned


def _for_a_steady_law(steps: int) -> dict[str, Any]:
    """The agent must learn the probabilities, which longer episodes show more sharply."""
    tuned: dict[str, Any] = {"hidden": (32, 32), "gae_lambda": 0.55}
    if steps < LONG_RUN:
        tuned |= {"batch_size": 128, "epochs": 15, "learning_rate": 0.003}
        tuned |= {"gamma": 0.8, "entropy": 0.01, "horizon_range": (2, 120)}
    else:
        tuned |= {"batch_size": 1024, "epochs": 10, "learning_rate": 0.012}
        tuned |= {"gamma": 0.97, "entropy": 0.03, "horizon_range": (2, 150)}
    return tuned


def _for_the_quantile_view(steps: int) -> dict[str, Any]:
    """The view does most of the work, so a small network and short episodes are enough.

    A discount biases the policy. Except in a short run, a low λ is the better cure for noise.
    """
    tuned: dict[str, Any] = {"hidden": (16, 16), "rollout_steps": 16, "entropy": 0.05}
    if steps < SHORT_RUN:
        tuned |= {"num_envs": 16, "batch_size": 128, "epochs": 30, "learning_rate": 0.002}
        tuned |= {"gamma": 0.8, "gae_lambda": 0.4, "horizon_range": (4, 20)}
    elif steps < LONG_RUN:
        tuned |= {"num_envs": 64, "batch_size": 512, "epochs": 10, "learning_rate": 0.005}
        tuned |= {"gamma": 1.0, "gae_lambda": 0.2, "horizon_range": (4, 25)}
    else:
        tuned |= {"num_envs": 256, "batch_size": 2048, "epochs": 8, "learning_rate": 0.01}
        tuned |= {"gamma": 1.0, "gae_lambda": 0.2, "horizon_range": (2, 40)}
    return tuned


class PPO(TunedByLength):
    """On recorded or continuous abilities, its recipe is the defaults of `TrainingOptions`."""

    can_diagnose = True
    samples_its_actions = True
    usual_steps = LONG_RUN

    def tunings(
        self, law: Distribution, steps: int, asked: Mapping[str, Any]
    ) -> list[dict[str, Any]]:
        general = _in_general(law, steps)
        if law.varies or law.hidden:
            return [general]
        if not (law.independent and law.finite):
            return []
        if asked.get("reward", "regret") != "regret":  # what follows was tuned on that one alone
            return [general]

        view = one_of("observation", asked.get("observation", TrainingOptions.observation), VIEWS)
        if VIEWS[view].reads_the_distribution:
            quantile = _for_the_quantile_view(steps)
            if law.length is not None:
                # Over a whole season, returns with no discount are too noisy.
                quantile["gamma"] = min(quantile["gamma"], 0.97)
                # Long episodes alone would seldom show the last periods.
                quantile["short_share"] = 0.0 if "horizon_range" in asked else 0.875
            return [general, quantile]
        if law.length is None and steps >= SHORT_RUN and not asked.get("unknown"):
            return [general, _for_a_steady_law(steps)]
        return [general]

    def make_learner(self, options: TrainingOptions, seed: int) -> Learner:
        import stable_baselines3

        from .parts.sb3_learner import SB3Learner

        make_model = partial(
            stable_baselines3.PPO,
            n_steps=options.rollout_steps,
            gae_lambda=options.gae_lambda,
            ent_coef=options.entropy,
            batch_size=options.batch_size,
            n_epochs=options.epochs,
        )
        return SB3Learner(options, seed, make_model)
