"""Stable-Baselines3's advantage actor-critic."""

from functools import partial
from typing import Any, ClassVar

from .algorithm import Learner
from .options import TrainingOptions
from .parts.families import PlaysEpisodes


class A2C(PlaysEpisodes):
    """With Adam, and with normalised advantages."""

    tuned: ClassVar[dict[str, Any]] = {
        "steps": 8_000_000,
        "horizon_range": (4, 1000),
        "learning_rate": 1e-2,
        "hidden": (32, 32),
        "rollout_steps": 8,
        "entropy": 0.002,
    }
    can_diagnose = True
    samples_its_actions = True

    def make_learner(self, options: TrainingOptions, seed: int) -> Learner:
        import stable_baselines3

        from .parts.sb3_learner import SB3Learner

        make_model = partial(
            stable_baselines3.A2C,
            n_steps=options.rollout_steps,
            gae_lambda=options.gae_lambda,
            ent_coef=options.entropy,
            use_rms_prop=False,
            normalize_advantage=True,
        )
        return SB3Learner(options, seed, make_model)
