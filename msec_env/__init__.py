"""The multi-secretary problem as a Gymnasium environment, with exact regret.

Importing this registers `MultiSecretary-v0`, `MultiSecretaryTraining-v0` and
`MultiSecretaryUnknown-v0`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .clock import Clock
from .distributions import (
    Assorted,
    Continuous,
    Dirichlet,
    Distribution,
    Finite,
    RandomHorizon,
    Recorded,
    Sampler,
    Schedule,
    as_distribution,
    kleinberg,
)
from .envs import MultiSecretaryEnv, MultiSecretaryUnknownEnv
from .policy import CountPolicy, MemoryPolicy, Policy, Ramps, RulePolicy, ThresholdPolicy
from .policy.notes import AssumptionWarning
from .problem import Problem
from .utils.checks import InputError, NotExactError
from .version import __version__ as __version__
from .views import View

if TYPE_CHECKING:
    from .distributions.checker import check_distribution
    from .play.demonstrator import Demonstrator
    from .play.live import LiveEpisode
    from .regret import *  # noqa: F403
    from .wrappers.record_decisions import RecordDecisions
    from .wrappers.text_game import TextGame


# ruff: noqa: F405
__all__ = [
    "Assorted",
    "AssumptionWarning",
    "Clock",
    "Continuous",
    "CountPolicy",
    "Demonstrator",
    "Dirichlet",
    "Distribution",
    "ExactRegret",
    "Finite",
    "InputError",
    "LiveEpisode",
    "MemoryPolicy",
    "MultiSecretaryEnv",
    "MultiSecretaryUnknownEnv",
    "NotExactError",
    "Paths",
    "Picks",
    "Policy",
    "Problem",
    "Ramps",
    "RandomHorizon",
    "RecordDecisions",
    "Recorded",
    "RulePolicy",
    "Sampler",
    "Schedule",
    "SimulatedRegret",
    "TextGame",
    "ThresholdPolicy",
    "View",
    "WorstCase",
    "action_values",
    "as_distribution",
    "check_distribution",
    "decision_map",
    "exact_regret",
    "expected_picks",
    "has_exact_regret",
    "kleinberg",
    "mean_path",
    "offline_picks",
    "offline_value",
    "play_sequence",
    "play_sequences",
    "regret_by_budget",
    "regret_by_horizon",
    "relaxation_value",
    "sample_paths",
    "simulate",
    "state_values",
    "state_visits",
    "worst_case",
]


# These load on first use, as the regret functions do: a worker that steps envs never needs them.
_LATE_HOMES = {
    "Demonstrator": ".play.demonstrator",
    "LiveEpisode": ".play.live",
    "RecordDecisions": ".wrappers.record_decisions",
    "TextGame": ".wrappers.text_game",
    "check_distribution": ".distributions.checker",
}


def _load_late(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_LATE_HOMES.get(name, ".regret"), __name__), name)


if not TYPE_CHECKING:  # a checker that saw it would accept any name
    __getattr__ = _load_late


def __dir__() -> list[str]:
    return __all__
