"""`MultiSecretaryTraining-v0`: the same game, with the defaults that make it quick to learn."""

from typing import TYPE_CHECKING, Any

from ..utils.checks import InputError
from .single import MultiSecretaryEnv

if TYPE_CHECKING:
    from .vector import MultiSecretaryVectorEnv

TRAINING_ID = "MultiSecretaryTraining-v0"
TRAINING_DEFAULTS = {"observation": "ratio", "reward": "regret", "horizon_range": (2, 30)}


def training_arguments(arguments: dict[str, Any]) -> dict[str, Any]:
    """The defaults with these arguments. A size that a range would silently replace is refused."""
    merged = TRAINING_DEFAULTS | arguments
    ranges = [
        name for name in ("horizon_range", "budget_ratio_range") if merged.get(name) is not None
    ]
    for size in ("horizon", "budget"):
        # Either range draws the budget, but only the first draws the horizon.
        in_the_way = ranges if size == "budget" else [it for it in ranges if it == "horizon_range"]
        if merged.get(size) is not None and in_the_way:
            remedy = " and ".join(f"{name}=None" for name in in_the_way)
            raise InputError(
                f"{TRAINING_ID} draws each episode's {size}, so {size}={merged[size]!r} would have "
                f"no effect: add {remedy}. Or leave it out: an agent that learns on short episodes "
                "can be scored on any Problem(horizon=..., budget=...)"
            )
    return merged


def training_env(**arguments: Any) -> MultiSecretaryEnv:
    """What `gym.make` gives. It takes the arguments of `MultiSecretaryEnv`."""
    return MultiSecretaryEnv(**training_arguments(arguments))


def training_vector_env(**arguments: Any) -> "MultiSecretaryVectorEnv":
    """What `gym.make_vec` gives."""
    from .vector import MultiSecretaryVectorEnv

    return MultiSecretaryVectorEnv(**training_arguments(arguments))


vars(training_env)["metadata"] = MultiSecretaryEnv.metadata  # where gym.make finds the render modes
