"""What a policy can do on a problem, beyond answering. Everything else asks here."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..problem import Problem
from ..utils.random_state import own_random_state
from ..utils.threads import one_blas_thread
from ..views import View
from .base import CountPolicy, MemoryPolicy, Policy
from .guard import running_user_code
from .kinds import Player
from .perceptron import Perceptron
from .rule import RulePolicy
from .shortcuts import HasLeastBudgets, PlaysWholeEpisodes
from .threshold import ThresholdPolicy
from .trust import Authorship, authorship
from .viewing import RememberingViewPolicy, ViewPolicy


@dataclass(frozen=True)
class Capabilities:
    """Each is None, or False, where the policy lacks it or cannot be believed to have it."""

    player: Player
    problem: Problem

    @cached_property
    def _authorship(self) -> Authorship:
        own = authorship(self.player)
        if own is Authorship.OURS and isinstance(self.player, RememberingViewPolicy):
            return authorship(self.player.inner)
        return own

    @property
    def is_ours(self) -> bool:
        """Whether all the code that decides is ours, so that it needs no audit and no guard."""
        return self._authorship is Authorship.OURS

    @property
    def is_safe_in_threads(self) -> bool:
        """Whether it is a baseline, which also leaves BLAS alone."""
        return self.is_ours and self.view is None

    @cached_property
    def rule(self) -> RulePolicy | None:
        """The policy, if its ramps or thresholds are the whole truth about it on this problem."""
        player, law = self.player, self.problem.distribution
        if not isinstance(player, RulePolicy) or not player.follows_its_rule:
            return None
        if player.continuous:
            return player
        has_its_levels = law.finite and np.array_equal(player.levels.values, law.marginal.values)
        return player if has_its_levels else None

    @property
    def ramps(self) -> RulePolicy | None:
        """The rule, if it gives a ramp of budgets for each time and level."""
        return None if self.rule is None or self.rule.continuous else self.rule

    @property
    def threshold(self) -> Callable[..., Any] | None:
        """The function of (time remaining, budget) that it accepts above."""
        if isinstance(self.player, ThresholdPolicy):
            keeps_to_it = _keeps(self.player, ThresholdPolicy, "accept_probability")
            return self.player.threshold if keeps_to_it else None
        return self.rule.threshold if self.rule is not None and self.rule.continuous else None

    @property
    def known_values(self) -> RulePolicy | None:
        """The rule, if it knows its value on this problem without playing."""
        # A subclass's rule may no longer be the one that has the known values.
        player = self.player
        if not isinstance(player, RulePolicy) or not self.is_ours:
            return None
        return player if player.knows_values(self.problem) else None

    @property
    def perceptron(self) -> Perceptron | None:
        """The weights that it follows greedily, if bounds on them can settle boxes of states."""
        player = self.player
        if not isinstance(player, ViewPolicy) or not player.view.kind.is_bounded_by_corners:
            return None
        return None if self._authorship is Authorship.FOREIGN else player.perceptron()

    @property
    def counted_values(self) -> tuple[float, ...] | None:
        """The values whose counts are all its memory."""
        player = self.player
        if isinstance(player, CountPolicy) and _keeps(player, CountPolicy, "predict"):
            return tuple(player.levels.values.tolist())
        if isinstance(player, RememberingViewPolicy):
            return player.view.counted or None
        return None

    @property
    def least_budgets(self) -> HasLeastBudgets | None:
        """The policy, if it gives the least budget that accepts, for any counts."""
        return self.player if isinstance(self.player, HasLeastBudgets) and self.is_ours else None

    @property
    def whole_episodes(self) -> PlaysWholeEpisodes | None:
        """The policy, if a kernel can play its episodes."""
        player = self.player
        if not isinstance(player, PlaysWholeEpisodes) or not self.is_ours:
            return None
        return player if player.takes_the_time_for_the_truth else None

    @property
    def view(self) -> View | None:
        """The observation view that it looks through."""
        return self.player.view if isinstance(self.player, ViewPolicy | MemoryPolicy) else None

    @contextmanager
    def playing(self) -> Iterator[None]:
        """Surrounds our calls to it: foreign code is guarded, and a network gets one thread."""
        with ExitStack() as stack:
            if not self.is_ours:
                stack.enter_context(running_user_code())
            elif not self.is_safe_in_threads:
                stack.enter_context(one_blas_thread())
            yield

    @contextmanager
    def asking(self) -> Iterator[None]:
        """As `playing`, for made-up states: the global generators are put back afterwards."""
        with self.playing(), nullcontext() if self.is_ours else own_random_state():
            yield

    @property
    def view_shown(self) -> str | None:
        """That view in words, for a report; None for a rule."""
        if isinstance(self.player, ViewPolicy | MemoryPolicy) and self.view is not None:
            return self.player.describe_view()
        return None

    @property
    def of_the_state(self) -> Policy | None:
        """The policy, if it goes by (time remaining, budget, ability) alone."""
        return self.player if isinstance(self.player, Policy) else None


def _keeps(player: Player, base: type, method: str) -> bool:
    """Whether it has the base class's method. One of its own would have the last word."""
    return getattr(getattr(player, method), "__func__", None) is getattr(base, method)
