"""Set the observations that an SB3 model kept against the view that it is to be shown.

SB3 keeps two sets with a model, and saves them in its zip:

- `_last_obs`, the last that the network was shown, after any `VecNormalize`;
- `_last_original_obs`, from before `VecNormalize`. An on-policy model has it only under one, and
  keeps the first observations there. An off-policy model always has it, and keeps the last.
"""

from typing import Any

import numpy as np
from gymnasium.spaces import Box

from ..distributions.base import Distribution
from ..distributions.forms import DISTRIBUTIONS, as_distribution
from ..problem import Problem
from ..utils.arrays import Array, Floats
from ..utils.checks import InputError
from ..views.discrete import DiscreteView
from ..views.history import HistoryView
from ..views.quantile import QuantileView
from ..views.ratio import RatioView
from ..views.raw import RawView
from ..views.scaled import ScaledView
from ..views.season import SeasonView
from ..views.view import WRAPPER_REMEDY, View
from .normalizer import Normalizer

# Any number is close to a fraction with a larger denominator, so only these prove anything.
_SIZES_TRIED = np.arange(1, 1001)
_FLOAT32_ERROR = 3e-7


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


class SavedObservations:
    """Those of `model`. `is_named` says that the user, or the model's env, named the view."""

    def __init__(self, model: Any, view: View, problem: Problem, is_named: bool = False) -> None:
        self._space = model.observation_space
        self._view = view
        self._problem = problem
        self._is_named = is_named
        self.last: Any = getattr(model, "_last_obs", None)
        self.original: Any = getattr(model, "_last_original_obs", None)
        self._is_off_policy = hasattr(model, "replay_buffer")

    def check(self, has_normalizer: bool) -> None:
        """Refuse a model that saw something else than the view."""
        if self.last is None:
            return
        if has_normalizer:
            # Gymnasium's normaliser works below SB3, which then never sees the view itself.
            if self.original is not None and not is_unbounded(self._space):
                self._require_the_view(self.original)
        elif not self._are_of_the_view(self.last):
            if self.original is not None and self._are_of_the_view(self.original):
                raise UnknownStatisticsError
            self._require_the_view(self.last)
        elif self.original is not None and not self.original.any():
            self._require_the_view(self.original)  # a delay shows zeros at the start

    def went_through(self, normalizer: Normalizer, latest: Array) -> bool:
        """Whether the last observations came from these statistics, which last saw `latest`."""
        if self.last is None:
            return False
        last = _as_rows(self.last)
        # Where the observations from before normalising are known, they settle it.
        for original in (latest, self.original if self._is_off_policy else None):
            if original is None or original.shape != last.shape:
                continue
            if np.allclose(normalizer(original), last, rtol=1e-6, atol=1e-6):
                return True
        # Otherwise, undoing the normalisation must land exactly on observations of the view.
        unclipped = last[(np.abs(last) < normalizer.clip).all(axis=1)]
        undone = unclipped * normalizer.std + normalizer.mean
        if not len(undone) or not could_show(self._view, undone):
            return False
        if isinstance(self._view.kind, ScaledView) and not _are_shares(undone, self._view):
            return False
        return self._fits_a_known_law(undone) is not False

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
        rows, view = _as_rows(observations), self._view
        if not could_show(view, rows):
            return False
        if not isinstance(view.kind, ScaledView):
            return self._is_named or self._fits_a_known_law(rows) is not False
        # Many wrappers end in the unit cube, so there the form alone says little.
        fit_the_sizes = _all_whole(rows[:, :2] * [view.horizon, view.budget])
        if _have_a_ratio_and_a_root(rows):
            return fit_the_sizes and _abilities_fit(view, self._problem.distribution, rows)
        return self._is_named or fit_the_sizes or bool(self._fits_a_known_law(rows))

    def _fits_a_known_law(self, rows: Floats) -> bool | None:
        """Of the laws that we know, and that give the model's space. None if there is none."""
        column = self._view.kind.ability_column
        if column is None:
            return None
        named = [law for law in map(as_distribution, DISTRIBUTIONS) if law.finite]
        fits = []
        for law in (self._problem.distribution, *named):
            counts = bool(self._view.counted)
            view = View.of(Problem(distribution=law), self._view.name, counts=counts)
            if np.float32(view.space().high[column]) == np.float32(self._space.high[column]):
                fits.append(_abilities_fit(view, law, rows))
        return any(fits) if fits else None


def could_show(view: View, rows: Floats) -> bool:
    """Whether this kind of view shows such candidates, for some distribution and size."""
    if isinstance(view.kind, RawView | DiscreteView):
        time, counts = rows[:, 0], rows[:, 3:]
        has_a_candidate = time.min() > 0.5 and (not view.counted or counts.sum(axis=1).min() > 0.5)
        are_whole = _all_whole(rows[:, :2]) and _all_whole(counts)
        return bool(has_a_candidate and are_whole and rows.min() > -2e-3)
    if isinstance(view.kind, RatioView):
        frequencies = rows[:, 3:-1].sum(axis=1)
        add_up = not view.counted or np.allclose(frequencies, 1, atol=1e-3)
        return add_up and _have_a_ratio_and_a_root(rows)

    space = view.space()
    if isinstance(space, Box) and ((rows < space.low - 1e-4) | (rows > space.high + 1e-4)).any():
        return False
    match view.kind:
        case ScaledView():
            return bool(rows[:, 0].min() > 0)
        case SeasonView():
            return _have_a_ratio_and_a_root(rows)
        case HistoryView():
            return _are_inverse_roots(rows[:, [1, 5]])
        case QuantileView():  # beyond 300, float32 no longer tells whole sizes from others
            return _are_inverse_roots((rows[:, -2:] + 1) / 2, up_to=300)
    return True


def _have_a_ratio_and_a_root(rows: Floats) -> bool:
    """Whether entries 0 and 2 are budget / time and 1 / √time."""
    ratio, inverse_root = rows[:, 0], rows[:, 2]
    if ratio.min() < -1e-6 or ratio.max() > 1 + 1e-6 or not _are_inverse_roots(inverse_root):
        return False
    return _all_whole(ratio * inverse_root**-2)


def _are_inverse_roots(numbers: Floats, up_to: float = np.inf) -> bool:
    if numbers.min() <= 0 or numbers.max() > 1 + 1e-6:
        return False
    sizes = numbers**-2
    return _all_whole(sizes[sizes < up_to])


def _all_whole(numbers: Floats) -> bool:
    """But for the rounding of a float32 observation."""
    return bool((np.abs(numbers - np.round(numbers)) <= 2e-3 + 1e-6 * np.abs(numbers)).all())


def _are_shares(rows: Floats, view: View) -> bool:
    """Whether the times are whole numbers over one size, and so are the budgets."""
    for column, likeliest in enumerate((view.horizon, view.budget)):
        sizes = np.append(_SIZES_TRIED, likeliest)[:, None]
        shares = np.unique(rows[:, column])[:200]
        misses = np.abs(shares - np.round(shares * sizes) / sizes)
        if not (misses < _FLOAT32_ERROR).all(axis=1).any():
            return False
    return True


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
