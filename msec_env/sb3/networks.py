"""Where an SB3 model keeps its actor and its critic."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..arrays import Array
from ..policy.trust import is_stock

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
    is_unchanged = all(is_stock(part, *LIBRARIES) for part in (model, network, body, extractor))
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
