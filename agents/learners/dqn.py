"""Stable-Baselines3's deep Q-learning."""

from collections.abc import Mapping
from functools import partial
from typing import Any, ClassVar

from msec_env import Distribution

from .algorithm import Learner
from .options import TrainingOptions
from .parts.families import LONG_RUN, SHORT_RUN, TunedByLength


def _by_length(steps: int) -> dict[str, Any]:
    if steps >= LONG_RUN:
        return {"learning_rate": 0.01, "target_period": 40, "horizon_range": (2, 30)}
    # The regret reward charges each decision at once, and so few cannot learn to look ahead.
    tuned: dict[str, Any] = {"gamma": 0.0, "normalize_rewards": True}
    if steps < SHORT_RUN:
        tuned |= {"num_envs": 8, "batch_size": 256, "target_period": 25}
        return tuned | {"horizon_range": (2, 30)}
    return tuned | {"num_envs": 64, "target_period": 50, "horizon_range": (2, 60)}


class DQN(TunedByLength):
    """`epochs` counts its gradient steps after each rollout."""

    tuned: ClassVar[dict[str, Any]] = {
        "num_envs": 256,
        "rollout_steps": 1,
        "batch_size": 512,
        "epochs": 1,
    }
    can_diagnose = True

    def tunings(
        self, law: Distribution, steps: int, asked: Mapping[str, Any]
    ) -> list[dict[str, Any]]:
        is_steady = law.independent and law.finite and law.length is None
        was_tuned = (law.varies or is_steady) and steps < 4 * LONG_RUN
        return [_by_length(steps)] if was_tuned else []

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
