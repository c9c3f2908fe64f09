"""Learned policies: adapters for any framework, training, and saved agents.

Loading and scoring a saved agent needs neither torch nor SB3, which load only when asked for.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from msec_env.utils.extras import require_extra

from .adapters.observation_policy import ObservationPolicy
from .diagnostics.advantages import check_advantages
from .diagnostics.ground_truth import critic_error, exact_value, gradient_cosine
from .diagnostics.state_grid import grid_observations, logit_gradients
from .saved.folder import AgentRecord, load_agent, read_record
from .saved.shipped import load_generalist, load_portable, load_pretrained
from .sb3.policy import SB3Policy
from .settings import ALGORITHMS, Settings, recipe
from .training import fit_learned_dp, train

if TYPE_CHECKING:
    from .sb3.callbacks import ExactRegretCallback, GroundTruthCallback
    from .sb3.vec_env import make_sb3_env

__all__ = [
    "ALGORITHMS",
    "AgentRecord",
    "ExactRegretCallback",
    "GroundTruthCallback",
    "ObservationPolicy",
    "SB3Policy",
    "Settings",
    "check_advantages",
    "critic_error",
    "exact_value",
    "fit_learned_dp",
    "gradient_cosine",
    "grid_observations",
    "load_agent",
    "load_generalist",
    "load_portable",
    "load_pretrained",
    "logit_gradients",
    "make_sb3_env",
    "read_record",
    "recipe",
    "train",
]

_NEEDS_SB3 = {
    "ExactRegretCallback": ".sb3.callbacks",
    "GroundTruthCallback": ".sb3.callbacks",
    "make_sb3_env": ".sb3.vec_env",
}


def _load_late(name: str) -> Any:
    if name not in _NEEDS_SB3:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    require_extra("train", name)
    return getattr(import_module(_NEEDS_SB3[name], __name__), name)


if not TYPE_CHECKING:  # a checker that saw it would accept any name
    __getattr__ = _load_late
