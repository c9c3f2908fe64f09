"""Where an SB3 model keeps its actor, its critic and its normaliser. SB3 is never imported."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..policy.calling import parameters_of
from ..utils.arrays import Array
from .perceptron import is_stock

LIBRARIES = ("stable_baselines3", "sb3_contrib")
_ACTOR_CRITICS = ("ActorCriticPolicy", "MaskableActorCriticPolicy")


def network_of(model: Any) -> Any:
    """The torch module of an algorithm. A bare `model.policy` is its own."""
    return getattr(model, "policy", model)


def acting_modules(model: Any) -> list[Any] | None:
    """The modules from an observation to the actions' scores, for an unchanged `MlpPolicy`."""
    network = network_of(model)
    kind = type(network).__name__
    if kind == "DQNPolicy":
        body, extractor = network.q_net, network.q_net.features_extractor
        modules = [body.q_net]
    elif kind in _ACTOR_CRITICS:
        body, extractor = network.mlp_extractor, network.pi_features_extractor
        modules = [getattr(body, "policy_net", None), network.action_net]
    else:
        return None
    parts = model, network, body, extractor, getattr(network, "action_dist", network)
    is_unchanged = all(is_stock(part, *LIBRARIES) for part in parts)
    return modules if is_unchanged and type(extractor).__name__ == "FlattenExtractor" else None


@contextmanager
def mode_kept(model: Any) -> Iterator[None]:
    """SB3's `predict` leaves the network in eval mode. Put it back as it was."""
    network = network_of(model)
    was_training = hasattr(network, "set_training_mode") and getattr(network, "training", False)
    try:
        yield
    finally:
        if was_training:
            network.set_training_mode(True)


def obeys_masks(model: Any) -> bool:
    """Whether the model takes action masks, and so asks its env for them."""
    return "action_masks" in (parameter.name for parameter in parameters_of(model.predict))


def last_rollout_was_masked(model: Any) -> bool:
    """Whether a mask forbade a choice that ours allows, in the last steps of training."""
    masks = getattr(getattr(model, "rollout_buffer", None), "action_masks", None)
    if masks is None:
        return False
    may_reject, may_accept = np.reshape(masks, (-1, 2)).T
    # With a budget of 0 our own mask forbids accepting, and then it does so every time.
    return bool(not may_reject.all() or (may_accept.any() and not may_accept.all()))


def has_actor(model: Any) -> bool:
    """Whether it samples its actions from a distribution, as opposed to learning Q-values."""
    return hasattr(network_of(model), "get_distribution")


def actor_distribution(model: Any, inputs: Array) -> Any:
    """The torch distribution of the two actions, for each row of inputs."""
    network = network_of(model)
    return network.get_distribution(network.obs_to_tensor(inputs)[0]).distribution


def exploration_rate(model: Any) -> float:
    """The chance that a Q-learner acts at random."""
    return float(getattr(model, "exploration_rate", 0.0))


def _critic_of(model: Any) -> Any:
    network = network_of(model)
    for name in ("predict_values", "q_net", "quantile_net"):
        if hasattr(network, name):
            return getattr(network, name)
    return None


def has_critic(model: Any) -> bool:
    """Whether it estimates values."""
    return _critic_of(model) is not None


def critic_values(model: Any, inputs: Array) -> Any:
    """A tensor with the state's value, or its two action values, for each row of inputs."""
    values = _critic_of(model)(network_of(model).obs_to_tensor(inputs)[0])
    has_quantiles = values.ndim == 3
    return values.mean(dim=1) if has_quantiles else values


def live_vec_normalize(model: Any) -> Any:
    """The `VecNormalize` around the model's env, or None."""
    return model.get_vec_normalize_env() if hasattr(model, "get_vec_normalize_env") else None


def live_normalizer(model: Any) -> Any:
    """The same, unless it scales only the rewards."""
    live = live_vec_normalize(model)
    return live if live is not None and live.norm_obs else None


def reward_scale(model: Any) -> float:
    """What the model's env divides its rewards by."""
    vec_normalize = live_vec_normalize(model)
    if vec_normalize is None or not vec_normalize.norm_reward:
        return 1.0
    return float((vec_normalize.ret_rms.var + vec_normalize.epsilon) ** 0.5)
