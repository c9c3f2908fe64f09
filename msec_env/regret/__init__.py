"""Values and regrets: offline, exact and simulated, and the analyses built on them."""

from ..play.sequences import play_sequence, play_sequences
from .exact import ExactRegret, exact_regret, has_exact_regret, regret_by_budget, regret_by_horizon
from .offline import offline_picks, offline_value, relaxation_value
from .paths import (
    Paths,
    Picks,
    decision_map,
    expected_picks,
    mean_path,
    sample_paths,
)
from .simulate import SimulatedRegret, simulate
from .value_tables import action_values, state_values, state_visits
from .worst_case import WorstCase, worst_case

__all__ = [
    "ExactRegret",
    "Paths",
    "Picks",
    "SimulatedRegret",
    "WorstCase",
    "action_values",
    "decision_map",
    "exact_regret",
    "expected_picks",
    "has_exact_regret",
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
