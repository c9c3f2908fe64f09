"""Stable-Baselines3's proximal policy optimisation."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from msec_env import Distribution

from .algorithm import Learner
from .options import TrainingOptions
from .parts.families import LONG_RUN, SHORT_RUN, TunedByLength, bears_a_discount


def _for_the_quantile_view(steps: int) -> dict[str, Any]:
    """The view does most of the work, so a small network is enough.

    A discount biases the policy, and a low λ is the better way to keep the noise down.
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


def _for_a_schedule(steps: int, has_chosen_horizons: bool) -> dict[str, Any]:
    """On the quantile view, short episodes teach the rule, and a few long ones the season."""
    tuned = _for_the_quantile_view(steps)
    del tuned["horizon_range"]
    tuned["gamma"] = min(tuned["gamma"], 0.97)  # a whole season is too long for no discount
    if not has_chosen_horizons:
        tuned["short_share"] = 0.875
    return tuned


class PPO(TunedByLength):
    """On recorded or continuous abilities, its recipe is the defaults of `TrainingOptions`."""

    can_diagnose = True
    samples_its_actions = True
    usual_steps = LONG_RUN

    def was_tuned_on(self, law: Distribution, steps: int) -> bool:
        return law.varies or law.hidden or (law.independent and law.finite)

    def tuned_for(self, law: Distribution, steps: int) -> dict[str, Any]:
        tuned: dict[str, Any] = {"entropy": 0.0, "normalize_rewards": True}
        if steps < SHORT_RUN:
            tuned |= {"num_envs": 8, "rollout_steps": 32, "batch_size": 64, "epochs": 10}
            tuned |= {"learning_rate": 0.003, "gamma": 0.6, "gae_lambda": 0.6}
            tuned["horizon_range"] = (2, 30)
        elif steps < LONG_RUN:
            tuned |= {"num_envs": 32, "rollout_steps": 32, "batch_size": 256, "epochs": 10}
            tuned |= {"learning_rate": 0.004, "gamma": 0.6, "gae_lambda": 0.6}
            tuned["horizon_range"] = (2, 30)
        else:
            tuned |= {"num_envs": 128, "rollout_steps": 32, "batch_size": 1024, "epochs": 5}
            tuned |= {"learning_rate": 0.004, "gamma": 0.9, "gae_lambda": 0.7}
            tuned["horizon_range"] = (2, 60 if law.varies else 40)
        if law.hidden and steps >= SHORT_RUN:  # the counts must grow large in training too
            tuned["horizon_range"] = (2, 100)
        if law.ending is not None:  # hindsight is a poor guide here, so the future must count
            tuned["gamma"] = 1.0
        return tuned

    def retunings(self, law: Distribution, asked: Mapping[str, Any]) -> list[Mapping[str, Any]]:
        earlier = super().retunings(law, asked)
        is_known = not (law.varies or law.hidden) and law.ending is None
        if not (is_known and law.independent and law.finite and bears_a_discount(asked)):
            return earlier
        steps = self.steps_of(asked)
        if asked.get("observation") != "quantile":
            return earlier
        if law.length is None:
            return [*earlier, _for_the_quantile_view(steps)]
        return [*earlier, _for_a_schedule(steps, has_chosen_horizons="horizon_range" in asked)]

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
