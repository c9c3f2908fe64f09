"""Gather what a score takes on trust, for the note of a result and perhaps for a warning."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from ..policy.base import CountPolicy
from ..policy.notes import CHECK_IT, Adapter, AssumptionWarning, Note
from ..policy.rule import RulePolicy
from ..utils.arrays import Array, Floats
from ..utils.checks import InputError, brief
from ..views.view import View, sample_states, shows_the_same
from .as_policy import has_own_predict
from .sb3_model import Model
from .traits import AdaptedPolicy
from .viewing import ViewPolicy

_CONSTANT = "gives one answer in every state that it reaches, which often means a wrong assumption"


def notes_on(adapted: AdaptedPolicy) -> list[Note]:
    """All that the reader of its score should know. Some shows only once it has been asked."""
    return assumptions_of(adapted) + notes_on_the_fit(adapted)


def assumptions_of(adapted: AdaptedPolicy) -> list[Note]:
    """What is assumed of how the agent is run. Recorded play can confirm all of it."""
    policy = adapted.policy
    notes = list(policy.list_notes()) if isinstance(policy, Adapter) else []
    if any(note.is_a_guess for note in notes) and _only_answer(adapted):
        notes.insert(0, Note(_CONSTANT, warns=True))
    if adapted.function is not None and adapted.function.reads_numpy_otherwise:
        text = (
            "answers NumPy's numbers otherwise than Python's, and was scored on Python's: NumPy "
            'adds booleans as "or", and divides by 0 without an error'
        )
        notes.append(Note(f"{text}. {CHECK_IT}", warns=True))
    if not adapted.is_ours and has_own_predict(policy):
        text = "has a predict of its own, which was taken to follow its accept_probability"
        notes.append(Note(f"{text}. {CHECK_IT}", warns=True))
    return notes


def notes_on_the_fit(adapted: AdaptedPolicy) -> list[Note]:
    """Where the policy was made for another problem than this one, or makes no choice in it."""
    return _on_constants(adapted) + _on_strange_values(adapted) + _on_one_answer(adapted)


def report(notes: list[Note]) -> str | None:
    """The notes as one text. If any warns, it is a warning too, at the line that asked."""
    text = ". ".join(f"The policy {note.text}" for note in notes) or None
    if any(note.warns for note in notes):
        warnings.warn(str(text), AssumptionWarning, stacklevel=3)
    return text


def _on_constants(adapted: AdaptedPolicy) -> list[Note]:
    """A policy keeps the view that it was made with, which an env of the problem may not show."""
    view = adapted.view
    if view is not None:
        with suppress(InputError):  # this problem may have no such view at all
            of_the_problem = View.of(adapted.problem, view.name, counts=bool(view.counted))
            if not shows_the_same(view, of_the_problem):
                text = (
                    f"was shown the {view.name} view with its own constants "
                    f"({view.differences_from(of_the_problem)}), not with this problem's"
                )
                return [Note(text)]
    return []


def _on_strange_values(adapted: AdaptedPolicy) -> list[Note]:
    """A rule for finitely many values takes any other for the nearest one."""
    rule: Any = adapted.policy
    law = adapted.problem.distribution
    has_levels = isinstance(rule, RulePolicy) and rule.follows_its_rule and not rule.continuous
    counts_levels = isinstance(rule, CountPolicy) and adapted.is_ours
    if not (has_levels or counts_levels) or rule.problem.distribution == law:
        return []
    known = rule.levels
    if law.finite and np.isin(law.marginal.values, known.values).all():
        return []
    text = (
        f"was made for the values {brief(known.values.tolist())}, and takes any other for the "
        "nearest of those"
    )
    if isinstance(rule, RulePolicy) and rule.has_bid_prices:
        text += ": to compare each value with its bid price, score ThresholdPolicy(dp.threshold)"
    return [Note(text)]


def _on_one_answer(adapted: AdaptedPolicy) -> list[Note]:
    """A learned policy that makes no choice has most likely been trained amiss."""
    is_by_hand = isinstance(adapted.decider, ViewPolicy) and not adapted.decider.may_be_learned
    answer = None if is_by_hand else _only_answer(adapted)
    if answer is None:
        return []
    text = f"{answer} everyone, in all the states that we tried along its way"
    model = _model_of(adapted)
    advice = model and model.advice_on_training()
    return [Note(f"{text}. {advice}" if advice else text)]


def _model_of(adapted: AdaptedPolicy) -> Model | None:
    model = vars(adapted.decider).get("trained")
    return model if isinstance(model, Model) else None


def _only_answer(adapted: AdaptedPolicy) -> str | None:
    """Whether it only "accepts" or "rejects", along the way that its budget would then take."""
    problem, view, chances = adapted.problem, adapted.view, _chances_in_view(adapted)
    if view is None or chances is None or not 0 < problem.budget < problem.horizon:
        return None
    states = sample_states(view, problem)[::-1]
    elapsed = problem.horizon - states[:, 0]

    never_spending = states.copy()
    never_spending[:, 1] = problem.budget
    always_spending = states.copy()
    spent = np.floor(elapsed / problem.horizon * problem.budget)
    always_spending[:, 0] = problem.horizon - spent
    always_spending[:, 1] = problem.budget - spent

    def always(answer: int, states: Floats) -> bool:
        # A few states tell most policies, and an agent may be costly to ask.
        few_then_all = (states[:: len(states) // 8], states)
        return all(
            (abs(chances(view.observe(some)) - answer) < 0.01).all() for some in few_then_all
        )

    with suppress(InputError), adapted.asking():  # a table may lack some
        if always(0, never_spending):
            return "rejects"
        if always(1, always_spending):
            return "accepts"
    return None


def _chances_in_view(adapted: AdaptedPolicy) -> Callable[[Array], Array] | None:
    """How to ask a learned policy about one episode's observations, in order."""
    if isinstance(adapted.decider, ViewPolicy):
        return adapted.decider.chances
    model = _model_of(adapted)
    return model.actions_in_turn if model is not None and model.is_of_sb3 else None
