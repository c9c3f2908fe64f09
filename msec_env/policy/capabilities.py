"""What a `Player` can tell beyond its answers: its ramps, its thresholds or its view."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..problem import Problem
from ..views import View
from .kinds import Player
from .rule import RulePolicy
from .threshold import ThresholdPolicy


def as_rule(player: Player, problem: Problem) -> RulePolicy | None:
    """The policy, if its ramps or thresholds are the whole truth about it on this problem."""
    if not isinstance(player, RulePolicy) or not player.follows_its_rule:
        return None
    if player.continuous:
        return player
    law = problem.distribution
    has_its_levels = law.finite and np.array_equal(player.levels.values, law.marginal.values)
    return player if has_its_levels else None


def threshold_of(player: Player, problem: Problem) -> Callable[..., Any] | None:
    """The function of (time remaining, budget) that the policy accepts above, if it has one."""
    if isinstance(player, ThresholdPolicy):
        method = getattr(player.accept_probability, "__func__", None)
        return player.threshold if method is ThresholdPolicy.accept_probability else None
    rule = as_rule(player, problem)
    return rule.threshold if rule is not None and rule.continuous else None


def view_shown(player: Player) -> str | None:
    """The observation view that a network or a model is scored on; None for a rule."""
    if hasattr(player, "describe_view"):
        return str(player.describe_view())
    view = getattr(player, "view", None)
    return view.name if isinstance(view, View) else None
