"""Stable-Baselines3's deep Q-learning."""

from functools import partial
from typing import Any, ClassVar

from .algorithm import Learner
from .options import TrainingOptions
from .parts.families import PlaysEpisodes


class DQN(PlaysEpisodes):
    """`epochs` counts its gradient steps after each rollout."""

    tuned: ClassVar[dict[str, Any]] = {
        "num_envs": 256,
        "rollout_steps": 1,
        "batch_size": 512,
        "epochs": 1,
    }
    can_diagnose = True

    def make_learner(self, options: TrainingOptions, seed: int) -> Learner:
        import stable_baselines3

        from .parts.sb3_learner import SB3Learner

        make_model = partial(
            stable_baselines3.DQN,
            buffer_size=1_000_000,
            learning_starts=min(options.batch_size, options.steps - 1),
            batch_size=options.batch_size,
            train_freq=options.rollout_steps,
            gradient_steps=options.epochs,
            target_update_interval=options.target_period * options.num_envs,
            exploration_fraction=0.3,
            exploration_final_eps=0.05,
        )
        return SB3Learner(options, seed, make_model)
