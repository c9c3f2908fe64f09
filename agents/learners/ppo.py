"""Stable-Baselines3's proximal policy optimisation."""

from functools import partial

from .algorithm import Learner
from .options import TrainingOptions
from .parts.families import PlaysEpisodes


class PPO(PlaysEpisodes):
    """Its recipe is the defaults of `TrainingOptions`."""

    can_diagnose = True
    samples_its_actions = True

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
