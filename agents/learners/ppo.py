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

    def was_tuned_on(self, law: Distribution) -> bool:
        return law.varies or law.hidden or (law.independent and law.finite)

    def tuned_for(self, law: Distribution, steps: int) -> dict[str, Any]:
        if steps < SHORT_RUN:
            sizes = {"num_envs": 8, "rollout_steps": 32, "batch_size": 64, "epochs": 10}
            rates = {"learning_rate": 0.003, "gae_lambda": 0.6}
        elif steps >= LONG_RUN:
            sizes = {"num_envs": 128, "rollout_steps": 32, "batch_size": 1024, "epochs": 5}
            rates = {"learning_rate": 0.004, "gae_lambda": 0.7}
        elif law.length is not None:  # a season's episodes are long
            sizes = {"num_envs": 16, "rollout_steps": 128, "batch_size": 256, "epochs": 10}
            rates = {"learning_rate": 0.003, "gae_lambda": 0.8}
        else:
            sizes = {"num_envs": 32, "rollout_steps": 32, "batch_size": 256, "epochs": 10}
            rates = {"learning_rate": 0.004, "gae_lambda": 0.6}
        longest = 60 if law.varies else 100
        if steps < SHORT_RUN:
            longest = 30
        return {**sizes, **rates, "entropy": 0.0, "horizon_range": (2, longest)}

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
