"""What an SB3 model kept of its training, for where its env is gone or may be another one.

SB3 keeps two sets of observations with a model, and saves them in its zip:

- `_last_obs`, the last that the network was shown, after any `VecNormalize`;
- `_last_original_obs`, from before `VecNormalize`. An on-policy model has it only under one, and
  keeps the first observations there. An off-policy model always has it, and keeps the last.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from ..distributions import DISTRIBUTIONS, Distribution, as_distribution
from ..policy.assumptions import Assumption, Doubt
from ..policy.normalizer import Normalizer
from ..problem import Problem
from ..trial.findings import Finding
from ..utils.arrays import Array, Floats
from ..utils.checks import InputError
from ..views import View
from ..views.kind import Evidence
from ..views.view import WRAPPER_REMEDY
from .statistics import SavedStatistics, live_vec_normalize


class UnknownStatisticsError(InputError):
    """A model saw normalised observations, and the statistics behind them are not at hand."""

    def __init__(self, message: str | None = None) -> None:
        super().__init__(
            message
            or "the model was trained under VecNormalize, whose statistics are not saved with it. "
            "Pass them as SB3Policy(model, problem, normalizer=VecNormalize.load(file, env)), or, "
            "for the msec command, save them with the model as vecnormalize.pkl beside its zip. "
            "A file there is taken only if it reproduces the model's last observations. Or play "
            "it inside RecordDecisions, and use review"
        )


class Provenance:
    """What a model shows of its training, set against the view that its space suggests.

    `view_was_named` says that the user named that view too.
    """

    def __init__(self, model: Any, view: View, problem: Problem, view_was_named: bool) -> None:
        self._model = model
        self._view = view
        self._problem = problem
        self._view_was_named = view_was_named
        self._last: Any = getattr(model, "_last_obs", None)
        self._original = getattr(model, "_last_original_obs", None)
        self._is_off_policy = hasattr(model, "replay_buffer")

    def check(self, has_normalizer: bool, found: Finding) -> list[Assumption]:
        """Refuse a model that saw something else than the view; and say what stays unknown."""
        assumptions = []
        if self._last is not None:
            self._check_the_last_observations(has_normalizer)
        elif self._original is not None and not has_normalizer:  # it was loaded onto an env
            if self._is_off_policy:  # with or without VecNormalize, it keeps the same things
                text = (
                    "was loaded onto an env, which erases whether it was trained under "
                    "VecNormalize, and is scored without: to have that checked, load it with no env"
                )
                assumptions.append(Assumption(text, Doubt.ALWAYS))
            elif live_vec_normalize(self._model) is None:  # one may scale the rewards alone
                raise UnknownStatisticsError
        if found.untried:
            text = (
                f"was taken to act with no wrapper or mask between it and the view, which could "
                f"not be tried: {'; '.join(found.untried)}. To check, record it in its own env "
                "with RecordDecisions, and review that"
            )
            doubt = Doubt.IF_CONSTANT if self._last is None else Doubt.NEVER
            assumptions.append(Assumption(text, doubt))
        has_constants = not self._view.kind.is_the_state and self._view.law is None
        if has_constants and not found.views:
            text = f"was shown the {self._view.name} view with this problem's constants"
            assumptions.append(Assumption(f"{text}, which may not be those of its training"))
        return assumptions

    def _check_the_last_observations(self, has_normalizer: bool) -> None:
        if has_normalizer:
            # Gymnasium's normaliser works below SB3, which then never sees the view itself.
            if self._original is not None and not is_unbounded(self._model.observation_space):
                self._require_the_view(self._original)
        elif not self._are_of_the_view(self._last):
            if self._original is not None and self._are_of_the_view(self._original):
                raise UnknownStatisticsError
            self._require_the_view(self._last)
        elif self._original is not None and not self._original.any():
            self._require_the_view(self._original)  # a delay shows zeros at the start

    def is_explained_by(self, saved: SavedStatistics) -> bool:
        """Whether these are the statistics that the model's last observations went through."""
        if self._last is None:
            return False
        # A checkpoint saves the statistics one step after the model's last observations.
        for normalizer in (saved.normalizer, saved.one_update_earlier()):
            if normalizer is not None and self._went_through(normalizer, saved.latest):
                return True
        return False

    def _require_the_view(self, observations: Array) -> None:
        if self._are_of_the_view(observations):
            return
        rows = _as_rows(observations)
        strange = next((row for row in rows if not self._are_of_the_view(row)), rows[0])
        raise InputError(
            f"the model was not trained on the {self._view.name!r} view that its observation space "
            f"suggests: it saw {np.round(strange, 4).tolist()}, so a wrapper changed its "
            f"observations. {WRAPPER_REMEDY}. If there was no wrapper, name the view, as in "
            "SB3Policy(model, problem, observation=...)"
        )

    def _are_of_the_view(self, observations: Array) -> bool:
        rows, kind = _as_rows(observations), self._view.kind
        if not (kind.could_give(rows) and kind.shows_candidates(rows)):
            return False
        evidence = Evidence(
            self._view_was_named,
            fit_the_problem=_abilities_fit(self._view, self._problem.distribution, rows),
            fit_by_law=self._fit_by_law(rows),
        )
        return kind.gave(rows, evidence)

    def _went_through(self, normalizer: Normalizer, latest: Array) -> bool:
        last = _as_rows(self._last)
        # Where the observations from before normalising are known, they settle it.
        for original in (latest, self._original if self._is_off_policy else None):
            if original is None or original.shape != last.shape:
                continue
            if np.allclose(normalizer(original), last, rtol=1e-6, atol=1e-6):
                return True
        # Otherwise, undoing the normalisation must land exactly on observations of the view.
        unclipped = last[(np.abs(last) < normalizer.clip).all(axis=1)]
        if not len(unclipped):
            return False
        undone = unclipped * normalizer.std + normalizer.mean
        fits = self._fit_by_law(undone)
        return self._view.kind.is_on_its_grid(undone) and (not fits or any(fits))

    def _fit_by_law(self, rows: Floats) -> list[bool]:
        return [_abilities_fit(view, law, rows) for view, law in self._possible_sources()]

    def _possible_sources(self) -> Iterator[tuple[View, Distribution]]:
        """The laws that we know of and that give the model's space, each with its view."""
        column = self._view.kind.ability_column
        if column is None:
            return
        named = [law for law in map(as_distribution, DISTRIBUTIONS) if law.finite]
        counts = bool(self._view.counted)
        for law in (self._problem.distribution, *named):
            view = View.of(Problem(distribution=law), self._view.name, counts=counts)
            if view.space().high[column] == self._model.observation_space.high[column]:
                yield view, law


def is_unbounded(space: Any) -> bool:
    """Whether this is the space of a normalising wrapper, which says nothing of the view."""
    return isinstance(space, Box) and not (space.bounded_below | space.bounded_above).any()


def _as_rows(observations: Any) -> Floats:
    return np.atleast_2d(observations).astype(np.float64)


def _abilities_fit(view: View, law: Distribution, rows: Floats) -> bool:
    """Whether each row shows one of the law's values."""
    column = view.kind.ability_column
    if column is None or not law.finite:
        return True
    possible = np.sort(view.features(1, 1, law.marginal.values)[column])
    seen = rows[:, column]
    nearest = possible[np.searchsorted((possible[1:] + possible[:-1]) / 2, seen)]
    return bool(np.allclose(seen, nearest, rtol=1e-4, atol=1e-4 * np.abs(possible).max()))
