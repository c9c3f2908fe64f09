"""Turn what a policy assumes into the note of a result, and into a warning where that is due."""

import warnings
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..problem import Problem
from ..utils.arrays import Floats
from ..utils.checks import InputError
from ..utils.random_state import own_random_state
from ..views import View
from ..views.samples import sample_states, shows_the_same
from .assumptions import AssumptionWarning, Doubt, assumptions_of
from .capabilities import Capabilities
from .guard import running_user_code
from .kinds import Player
from .viewing import RememberingViewPolicy, ViewPolicy

_CONSTANT = "gives one answer in every state that it reaches, which often means a wrong assumption"


class Remarks(NamedTuple):
    """What the reader of a score should know, each as the end of a sentence about the policy."""

    facts: list[str]
    are_alarming: bool

    def note(self) -> str | None:
        """All of it as one text, or None if there is nothing to say."""
        return ". ".join(f"The policy {fact}" for fact in self.facts) or None

    def warn_if_alarming(self) -> None:
        """Give the note as an `AssumptionWarning`, at the line that asked for the score."""
        if self.are_alarming:
            warnings.warn(str(self.note()), AssumptionWarning, stacklevel=3)


def remarks_on(player: Player, problem: Problem) -> Remarks:
    """What scoring this policy on this problem takes on trust."""
    assumptions = assumptions_of(player)
    facts = [assumption.text for assumption in assumptions] + _on_constants(player, problem)
    doubts = {assumption.doubt for assumption in assumptions}
    if Doubt.IF_CONSTANT in doubts and _gives_one_answer(player, problem):
        return Remarks([_CONSTANT, *facts], are_alarming=True)
    return Remarks(facts, are_alarming=Doubt.ALWAYS in doubts)


def _on_constants(player: Player, problem: Problem) -> list[str]:
    """A policy keeps the view that it was made with, which an env of `problem` may not show."""
    view = Capabilities(player, problem).view
    if view is not None:
        with suppress(InputError):  # this problem may have no such view at all
            of_the_problem = View.of(problem, view.name, counts=bool(view.counted))
            if not shows_the_same(view, of_the_problem):
                return [
                    f"was shown the {view.name} view with its own constants "
                    f"({view.differences_from(of_the_problem)}), not with this problem's"
                ]
    return []


def _gives_one_answer(player: Player, problem: Problem) -> bool:
    """Whether it accepts all or rejects all, along the way that its budget would then take."""
    viewer = player.inner if isinstance(player, RememberingViewPolicy) else player
    if not isinstance(viewer, ViewPolicy) or not 0 < problem.budget < problem.horizon:
        return False
    states = sample_states(viewer.view, problem)
    elapsed = problem.horizon - states[:, 0]

    never_spending = states.copy()
    never_spending[:, 1] = problem.budget
    always_spending = states.copy()
    spent = np.floor(elapsed / problem.horizon * problem.budget)
    always_spending[:, 0] = problem.horizon - spent
    always_spending[:, 1] = problem.budget - spent

    def chances(states: Floats) -> Floats:
        return viewer.chances(viewer.view.observe(states))

    with suppress(InputError), running_user_code(), own_random_state():  # a table may lack some
        return bool(
            (chances(never_spending) < 0.01).all() or (chances(always_spending) > 0.99).all()
        )
    return False
