"""Objects with Stable-Baselines3's `predict` as policies. Nothing here imports SB3 or torch."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, Bools
from ..checks import InputError
from ..policy.answers import checked_answer
from ..policy.base import MemoryPolicy, Policy
from ..policy.normalizer import Normalizer, frozen_normalizer
from ..policy.perceptron import Perceptron, is_stock, torch_layers
from ..policy.viewing import ViewPolicy
from ..problem import Problem
from ..views import View
from .provenance import check_provenance, looks_like

_SB3 = ("stable_baselines3", "sb3_contrib")


class Model:
    """A model with the view, and the normaliser if any, that it was trained behind."""

    def __init__(
        self, model: Any, problem: Problem, observation: str | None = None, normalizer: Any = None
    ) -> None:
        self.model, space = model, getattr(model, "observation_space", None)
        self.view = (
            View.of(problem) if space is None else View.matching(space, problem, observation)
        )
        self._width = self.view.width
        self._frozen = None if normalizer is None else frozen_normalizer(normalizer, self._width)
        if space is not None:
            statistics = getattr(self._live_normalizer(), "obs_rms", None)
            if statistics and statistics.count < 1 <= model.num_timesteps:
                raise InputError(
                    "the model's VecNormalize has seen no observations, so it is not the one that "
                    "the model was trained under: restore that with VecNormalize.load"
                )
            check_provenance(model, self.view, problem, self.normalizer(), observation is not None)

    def _live_normalizer(self) -> Any:
        env = getattr(self.model, "get_vec_normalize_env", lambda: None)()
        return env if self._frozen is None and env is not None and env.norm_obs else None

    def normalizer(self) -> Normalizer | None:
        """The statistics as they are now: those of a model in training move."""
        live = self._live_normalizer()
        return self._frozen if live is None else frozen_normalizer(live, self._width)

    def inputs(self, observations: Array) -> Array:
        """Observations of the view, as the model saw them."""
        if (live := self._live_normalizer()) is not None:
            return np.asarray(live.normalize_obs(observations))
        return observations if self._frozen is None else self._frozen(observations)

    def describe_view(self) -> str:
        return self.view.name + ", normalised" * (self.normalizer() is not None)

    def has_memory(self) -> bool:
        """Whether it keeps more of the episode than its view shows."""
        # Without a space it is no SB3 model, and nothing shows that it has no memory.
        if not hasattr(self.model, "observation_space"):
            return True
        probe = np.zeros((1, self._width), self.view.dtype)
        return self.model.predict(probe, deterministic=True)[1] is not None

    def perceptron(self) -> Perceptron | None:
        """The weights of a stock MlpPolicy."""
        network = getattr(self.model, "policy", self.model)
        if (live := self._live_normalizer()) is not None and not is_stock(live, *_SB3):
            return None
        kind = type(network).__name__
        if kind == "DQNPolicy":
            parts = [network.q_net, network.q_net.features_extractor]
            modules = [network.q_net.q_net]
        elif kind in ("ActorCriticPolicy", "MaskableActorCriticPolicy"):
            parts = [network.mlp_extractor, network.pi_features_extractor]
            modules = [getattr(network.mlp_extractor, "policy_net", None), network.action_net]
        else:
            return None
        stock = all(is_stock(part, *_SB3) for part in (self.model, network, *parts))
        flat = type(parts[1]).__name__ == "FlattenExtractor" and self.view.name != "discrete"
        layers = torch_layers(modules) if stock and flat else None
        return None if layers is None else Perceptron(layers, self.normalizer())


class GreedyModel(ViewPolicy):
    """A model without memory, taking the action that it scores highest."""

    borrowed = True

    def __init__(self, trained: Model, seed: int | None = None) -> None:
        super().__init__(trained.view, seed)
        self.trained, self.model = trained, trained.model

    def decide(self, inputs: Array) -> Array:
        """The chance of accepting for each row of the model's own inputs."""
        return checked_answer(self.model.predict(inputs, deterministic=True)[0], (len(inputs),))

    def chances(self, observations: Array) -> Array:
        return self.decide(self.trained.inputs(observations))

    def _chances_in_env(self, observations: Array) -> Array:
        # The model's own env has normalised them already, and a plain env has not.
        plain = looks_like(self.view, observations) and observations[:, 0].min() > 0
        return self.chances(observations) if plain else self.decide(observations)

    def perceptron(self) -> Perceptron | None:
        return self.trained.perceptron()

    def describe_view(self) -> str:
        return self.trained.describe_view()


class RememberingModel(MemoryPolicy):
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
        return self.trained.model.predict(
            inputs, state=state, episode_start=episode_start, deterministic=deterministic
        )

    def describe_view(self) -> str:
        return self.trained.describe_view()


def model_policy(trained: Model) -> Policy | MemoryPolicy:
    """The model's greedy policy."""
    return RememberingModel(trained) if trained.has_memory() else GreedyModel(trained)
