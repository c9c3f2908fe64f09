"""Stable-Baselines3's proximal policy optimisation."""

from functools import partial
from typing import Any

from msec_env import Distribution

from .algorithm import Learner
from .options import TrainingOptions
from .parts.families import LONG_RUN, SHORT_RUN, TunedByLength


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
