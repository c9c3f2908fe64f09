"""A view of one problem. Envs, policies and saved agents all look through `View`."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from gymnasium.spaces import Space

from ..distributions import Distribution, Finite, finite_part
from ..features import HISTORY_ENTRIES
from ..problem import Problem
from ..utils.arrays import Array, Floats
from ..utils.checks import InputError, one_of, whole_number
from ..utils.limits import MAX_COUNTED_LEVELS
from .discrete import DiscreteView
from .history import HistoryView
from .kind import Scales, ViewKind
from .quantile import QuantileView
from .ratio import RatioView
from .raw import RawView
from .scaled import ScaledView
from .season import SeasonView

VIEWS: dict[str, type[ViewKind]] = {
    "raw": RawView,
    "scaled": ScaledView,
    "ratio": RatioView,
    "discrete": DiscreteView,
    "history": HistoryView,
    "season": SeasonView,
    "quantile": QuantileView,
}

WRAPPER_REMEDY = (
    "Score it as a function of the view that the env gives, with the wrapper's work inside: "
    "msec_agents.ObservationPolicy(function, problem, observation=..., output='actions'). Or "
    "play it in its own env inside RecordDecisions, and pass that to msec_bench.review"
)


@dataclass(frozen=True)
class View:
    """How a state (time remaining, budget, ability) becomes an observation.

    Attributes:
        name: its kind, a key of `VIEWS`.
        horizon, budget, highest, mean, std: the constants that it may scale by.
        counted: the values, best first, whose counts it shows; none if the distribution is known.
        values: the values, best first, of a view that shows each candidate's level.
        law: the distribution, for a view that reads it. A saved agent's view has none, until it
            meets a problem.
    """

    name: str
    horizon: int
    budget: int
    highest: float
    mean: float
    std: float
    counted: tuple[float, ...] = ()
    values: tuple[float, ...] = ()
    law: Distribution | None = None

    @classmethod
    def of(cls, problem: Problem, name: str = "raw", *, counts: bool = False) -> Self:
        """The view called `name` that an env of `problem` shows, with or without `counts`."""
        kind = VIEWS[one_of("observation", name, VIEWS)]
        law = problem.distribution
        kind.check_serves(law, counts)
        horizon = (law.length or problem.horizon) if kind.spans_the_season else problem.horizon
        counted: tuple[float, ...] = ()
        if counts and not kind.keeps_history:
            counted = tuple(finite_part(law, "counting the values seen").values.tolist())
            whole_number("the number of values to count", len(counted), 1, MAX_COUNTED_LEVELS)
            # Equal weights, or the scaling would give the hidden probabilities away.
            law = Finite.from_samples(counted)
        values: tuple[float, ...] = ()
        if kind.is_for_tables:
            values = tuple(finite_part(law, f"the {name!r} view").values.tolist())
        elif law.finite and len(law.marginal) <= kind.most_levels_shown:
            values = tuple(law.marginal.values.tolist())
        return cls(
            name,
            horizon,
            budget=max(problem.budget, 1),
            highest=law.highest or 1.0,
            mean=law.mean,
            std=law.std or 1.0,
            counted=counted,
            values=values,
            law=law if kind.reads_the_distribution else None,
        )

    @classmethod
    def matching(cls, space: Space[Any], problem: Problem, name: str | None = None) -> Self:
        """The view of `problem` that a model with this observation `space` was trained on.

        A `name` that the space contradicts is refused.
        """
        fitting = {view.name: view for view in cls._all_of(problem) if view.kind.recognises(space)}
        if not fitting:
            raise InputError(
                f"the model was not trained on an observation view of {problem}: "
                f"it observes {space}, so a wrapper changed its observations. If that only "
                "normalised them, pass SB3Policy(model, problem, observation=..., normalizer=env). "
                f"{WRAPPER_REMEDY}"
            )
        found = " or ".join(map(repr, fitting))
        if name is None:
            if len(fitting) > 1:
                raise InputError(
                    f"the model may have been trained on the {found} view: "
                    "say which, as in SB3Policy(model, problem, observation=...)"
                )
            return next(iter(fitting.values()))
        if one_of("observation", name, VIEWS) not in fitting:
            raise InputError(
                f"observation is {name!r}, but the model was trained on the {found} view"
            )
        return fitting[name]

    @classmethod
    def _all_of(cls, problem: Problem) -> Iterator[Self]:
        for name in VIEWS:
            for counts in (False, True):
                with suppress(InputError):  # some views need finitely many values
                    yield cls.of(problem, name, counts=counts)

    @cached_property
    def kind(self) -> ViewKind:
        """The object that does this view's arithmetic, and knows what it needs."""
        scales = Scales(*(getattr(self, field) for field in Scales._fields))
        return VIEWS[self.name](scales)

    @property
    def dtype(self) -> type[np.generic]:
        """The type of an observation's entries."""
        return self.kind.dtype

    @property
    def width(self) -> int:
        """The entries of an observation."""
        return self.kind.width

    @property
    def remembers(self) -> bool:
        """Whether an observation says more of its episode than the state does."""
        return bool(self.counted) or self.kind.keeps_history or self.follows_each_episode

    @property
    def follows_each_episode(self) -> bool:
        """Whether it reads a distribution that is another one in each episode."""
        return self.law is not None and self.law.varies

    def reading(self, law: Distribution, horizon: int) -> Self:
        """Itself; or, if it reads the distribution, the same view of this one."""
        if not self.kind.reads_the_distribution or (law is self.law and horizon <= self.horizon):
            return self
        self.kind.check_serves(law, counts=False)
        return replace(self, law=law, horizon=horizon)

    @property
    def state_width(self) -> int:
        """The entries of the raw state that `observe` takes."""
        return 3 + (HISTORY_ENTRIES if self.kind.keeps_history else len(self.counted))

    def differences_from(self, other: Self) -> str:
        """Those of its constants that matter, and are not the other view's, for a message."""
        states = np.ones((1, self.state_width))
        states[:, 2] = self.mean + self.std
        differing = []
        for name in ("horizon", "budget", "highest", "mean", "std"):
            with_theirs = replace(self, **{name: getattr(other, name)})
            if not np.array_equal(with_theirs.observe(states), self.observe(states)):
                differing.append(f"{name} {getattr(self, name):g}")
        return ", ".join(differing) or "its values"

    def is_own(self, observations: Array) -> bool:
        """Whether these are of this view's type and width, as opposed to raw states."""
        if observations.shape[-1:] != (self.width,):
            return False
        if self.kind.is_for_tables:
            return observations.dtype.kind in "iu"
        return bool(observations.dtype == np.float32)

    def features(self, time: Any, budget: Any, ability: Any) -> tuple[Any, ...]:
        """The entries that show the state, from numbers or from arrays."""
        return self.kind.features(time, budget, ability)

    def observe(self, states: Array) -> Array:
        """Observations, from states along the last axis: time, budget, ability and any memory."""
        return self.kind.observe(states)

    def space(self) -> Any:
        """The Gymnasium space that holds every observation, the terminal one included."""
        return self.kind.space()


_STATES = 512


def sample_states(view: View, problem: Problem) -> Floats:
    """Rows of (time, budget, ability, what the view remembers), from all over the problem."""
    random = np.random.default_rng(0)
    law = problem.distribution
    abilities = np.linspace(0, min(law.highest, law.mean + 3 * law.std), 16)
    if law.finite:
        abilities = law.marginal.values
    time = np.linspace(1, problem.horizon, _STATES).round()
    budget = random.integers(1, max(problem.usable_budget, 1), _STATES, endpoint=True)
    states = np.column_stack([time, budget, random.choice(abilities, _STATES)])
    return np.column_stack([states, _memories(view, problem.horizon - time + 1, random)])


def _memories(view: View, seen: Floats, random: np.random.Generator) -> Floats:
    if view.counted:
        shares = random.dirichlet(np.ones(len(view.counted)), len(seen))
        return random.multinomial(seen.astype(np.int64), shares).astype(np.float64)
    return random.random((len(seen), view.state_width - 3))


def shows_the_same(view: View, other: View) -> bool:
    """Whether two views of one kind give the same observations. Not all constants are used."""
    if view == other or view.kind.reads_the_distribution:
        return True
    if (view.width, view.state_width) != (other.width, other.state_width):
        return False
    states = np.ones((16, view.state_width))
    states[:, 2] = np.linspace(0, min(view.highest, view.mean + 3 * view.std), 16)
    return bool(np.allclose(view.observe(states), other.observe(states), rtol=1e-6, atol=1e-6))
