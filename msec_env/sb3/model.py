"""Objects with Stable-Baselines3's `predict` as policies."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..policy.answers import checked_answer
from ..policy.assumptions import Assumption, MakesAssumptions
from ..policy.base import MemoryPolicy, Policy
from ..policy.normalizer import Normalizer, frozen_normalizer
from ..policy.perceptron import Perceptron
from ..policy.predictors import check_predicts_as_sb3
from ..policy.torch_layers import torch_layers
from ..policy.trust import is_stock
from ..policy.viewing import ViewPolicy
from ..problem import Problem
from ..utils.arrays import Array, Bools
from ..views import View
from .networks import LIBRARIES, acting_modules, mode_kept
from .statistics import live_normalizer
from .training import Training


class Model:
    """A model with the view, and the normaliser if any, that it was trained behind."""

    def __init__(
        self, model: Any, problem: Problem, observation: str | None = None, normalizer: Any = None
    ) -> None:
        self.model = model
        self._frozen = None
        self.assumptions: list[Assumption] = []
        if not hasattr(model, "observation_space"):  # it is no SB3 model, and keeps no evidence
            self.view = View.of(problem)
            check_predicts_as_sb3(model, self.view)
            return
        training = Training(model, problem, observation, normalizer)
        self.view, self._frozen = training.view, training.normalizer
        self.assumptions = training.assumptions
        check_predicts_as_sb3(model, self.view)

    def _live_normalizer(self) -> Any:
        """The `VecNormalize` of the model's env, unless the user gave statistics."""
        return live_normalizer(self.model) if self._frozen is None else None

    def normalizer(self) -> Normalizer | None:
        """The statistics as they are now: those of a model in training move."""
        live = self._live_normalizer()
        return self._frozen if live is None else frozen_normalizer(live, self.view.width)

    def inputs(self, observations: Array) -> Array:
        """Observations of the view, as the model saw them."""
        live = self._live_normalizer()
        if live is not None:
            return np.asarray(live.normalize_obs(observations))
        return observations if self._frozen is None else self._frozen(observations)

    def predict(self, inputs: Array, **options: Any) -> Any:
        """The model's own (actions, state), with no trace left in it."""
        with mode_kept(self.model):
            return self.model.predict(inputs, **options)

    def describe_view(self) -> str:
        """What the model is shown, for a report."""
        return self.view.name if self.normalizer() is None else f"{self.view.name}, normalised"

    def has_memory(self) -> bool:
        """Whether it keeps more of the episode than its view shows."""
        # Without a space it is no SB3 model, and nothing shows that it has no memory.
        if not hasattr(self.model, "observation_space"):
            return True
        probe = np.zeros((1, self.view.width), self.view.dtype)
        _, state = self.predict(probe, deterministic=True)
        return state is not None

    def perceptron(self) -> Perceptron | None:
        """The weights of a stock MlpPolicy."""
        live = self._live_normalizer()
        if live is not None and not is_stock(live, *LIBRARIES):
            return None
        modules = acting_modules(self.model)
        layers = None if modules is None else torch_layers(modules)
        return None if layers is None else Perceptron(layers, self.normalizer())


class GreedyModel(ViewPolicy, MakesAssumptions):
    """A model without memory, taking the action that it scores highest."""

    borrowed = True

    def __init__(self, trained: Model, seed: int | None = None) -> None:
        super().__init__(trained.view, seed)
        self.trained, self.model = trained, trained.model

    def decide(self, inputs: Array) -> Array:
        """The chance of accepting for each row of the model's own inputs."""
        return checked_answer(self.trained.predict(inputs, deterministic=True)[0], (len(inputs),))

    def chances(self, observations: Array) -> Array:
        return self.decide(self.trained.inputs(observations))

    def _chances_in_env(self, observations: Array) -> Array:
        # The model's own env has normalised them already, and a plain env has not.
        rows = observations.astype(np.float64)
        are_plain = self.view.kind.could_give(rows) and rows[:, 0].min() > 0
        return self.chances(observations) if are_plain else self.decide(observations)

    def perceptron(self) -> Perceptron | None:
        return self.trained.perceptron()

    def describe_view(self) -> str:
        return self.trained.describe_view()

    def list_assumptions(self) -> list[Assumption]:
        return self.trained.assumptions


class RememberingModel(MemoryPolicy, MakesAssumptions):
    """A model that is recurrent, or does not say."""

    borrowed = True

    def __init__(self, trained: Model) -> None:
        self.trained, self.view = trained, trained.view

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Bools | None = None,
        deterministic: bool = False,
    ) -> Any:
        inputs = self.trained.inputs(np.asarray(observation))
        return self.trained.predict(
            inputs, state=state, episode_start=episode_start, deterministic=deterministic
        )

    def describe_view(self) -> str:
        return self.trained.describe_view()

    def list_assumptions(self) -> list[Assumption]:
        return self.trained.assumptions


def model_policy(trained: Model) -> Policy | MemoryPolicy:
    """The model's greedy policy."""
    return RememberingModel(trained) if trained.has_memory() else GreedyModel(trained)
