"""Evidence that an SB3 model was trained on the view that it is about to be shown."""

from collections.abc import Iterator
from typing import Any

import gymnasium as gym
import numpy as np

from ..arrays import Array, Bools, Floats
from ..checks import InputError
from ..distributions import DISTRIBUTIONS, Distribution, as_distribution
from ..policy.normalizer import Normalizer
from ..problem import Problem
from ..views import View

_REMEDY = (
    "Score it as a function of the view that the env gives, with the wrapper's work inside: "
    "msec_agents.ObservationPolicy(function, problem, observation=..., output='actions')"
)


class UnknownStatisticsError(InputError):
    """A model saw normalised observations, and the statistics behind them are not at hand."""


def _whole(numbers: Floats) -> Bools:
    return np.abs(numbers - np.round(numbers)) <= 2e-3 + 1e-6 * np.abs(numbers)


def looks_like(view: View, observations: Array) -> bool:
    """Whether a view of this kind gives such rows, for some distribution and size."""
    seen = np.atleast_2d(observations).astype(np.float64)
    first, second, third, counts = *seen[:, :3].T, seen[:, 3:]
    if view.name == "scaled":
        return bool(((seen > -1e-6) & (seen < 1 + 1e-6)).all())
    if view.name == "history":
        space = view.space()
        inside = ((seen >= space.low - 1e-4) & (seen <= space.high + 1e-4)).all()
        return bool(inside and (seen[:, [1, 5]] > 0).all() and _whole(seen[:, [1, 5]] ** -2).all())
    if view.name != "ratio":
        whole = _whole(first).all() and _whole(second).all() and _whole(counts).all()
        return bool(whole and (seen > -2e-3).all())
    if not ((third > 0) & (third < 1 + 1e-6) & (first > -1e-6) & (first < 1 + 1e-6)).all():
        return False
    shares_add_up = not view.counted or np.allclose(counts[:, :-1].sum(axis=1), 1, atol=1e-3)
    return bool(_whole(third**-2).all() and _whole(first / third**2).all() and shares_add_up)


def _abilities_fit(view: View, law: Distribution, observations: Array) -> bool:
    if not law.finite or view.name == "discrete":
        return True
    column = 1 if view.name == "ratio" else 2
    shown = np.sort(view.features(1, 1, law.marginal.values)[column])
    seen = observations[:, column]
    nearest = shown[np.searchsorted((shown[1:] + shown[:-1]) / 2, seen)]
    return bool(np.allclose(seen, nearest, rtol=1e-4, atol=1e-4 * np.abs(shown).max()))


def _possible_sources(space: Any, view: View, problem: Problem) -> Iterator[tuple[View, Any]]:
    """The laws that we know of and that give this observation space, each with its view."""
    named = (law for law in map(as_distribution, DISTRIBUTIONS) if law.finite)
    for law in (problem.distribution, *named):
        own = View.of(Problem(distribution=law), view.name, counts=bool(view.counted))
        column = 1 if view.name == "ratio" else 2
        if view.name == "discrete" or own.space().high[column] == space.high[column]:
            yield own, law


def _shows(space: Any, view: View, problem: Problem, seen: Array, named: bool) -> bool:
    """Whether the model's last observations are the view's. None of them is a terminal one."""
    if not looks_like(view, seen) or (view.name == "raw" and seen[:, 0].min() < 0.5):
        return False
    if view.name == "history":
        return True
    if view.counted and view.name == "raw" and seen[:, 3:].sum(axis=1).min() < 0.5:
        return False
    fits = [_abilities_fit(*source, seen) for source in _possible_sources(space, view, problem)]
    if view.name != "scaled":
        return named or not fits or any(fits)
    # Many wrappers end in the unit cube, the ratio view rescaled among them.
    sized = bool(_whole(seen[:, :2] * [view.horizon, view.budget]).all())
    as_ratio = View.of(problem, "ratio")
    if looks_like(as_ratio, seen[:, :3]):
        return sized and _abilities_fit(view, problem.distribution, seen)
    return named or sized or any(fits)


def _layers(env: Any, inner: str) -> Iterator[Any]:
    while env is not None:
        yield env
        env = vars(env).get(inner)


def _altering_wrapper(env: Any, view: View) -> str | None:
    """The name of a wrapper, under or around the vector env, that changes what passes."""
    *around, core = _layers(env, "venv")
    names = [type(wrapper).__name__ for wrapper in around]
    if "VecFrameStack" in names or names.count("VecNormalize") > 1:
        return "VecFrameStack" if "VecFrameStack" in names else "a second VecNormalize"
    state = np.array([7, 3, view.highest / 3, *[1] * (view.state_width - 3)], dtype=np.float64)
    probes: list[tuple[Any, str, Array]] = [
        (gym.ObservationWrapper, "observation", view.observe(state))
    ]
    probes += [(gym.ActionWrapper, "action", np.array(action)) for action in (0, 1)]
    for kind, method, given in probes:
        if hasattr(core, "envs"):
            for wrapper in _layers(core.envs[0], "env"):
                passed = (
                    getattr(wrapper, method)(given.copy()) if isinstance(wrapper, kind) else given
                )
                if not np.array_equal(passed, given):
                    return type(wrapper).__name__
        elif not getattr(core, "closed", False) and core.env_is_wrapped(kind, 0)[0]:
            passed = core.env_method(method, given, indices=0)[0]
            if not np.array_equal(passed, given):
                return f"an {kind.__name__}"
    return None


def check_provenance(
    model: Any, view: View, problem: Problem, normalizer: Normalizer | None, named: bool
) -> None:
    """Refuse a model whose env, or whose last observations, show that it saw something else.

    `normalizer` is what it will be shown through. `named` says that the user named the view.
    """
    env = getattr(model, "env", None)
    if hasattr(env, "env_is_wrapped") and (wrapper := _altering_wrapper(env, view)):
        raise InputError(
            f"the model was trained behind {wrapper}, not on a view of ours. {_REMEDY}"
        )
    last, original = (getattr(model, it, None) for it in ("_last_obs", "_last_original_obs"))
    # An off-policy model keeps both with or without a normaliser.
    normalised = original is not None and not hasattr(model, "replay_buffer")
    space = model.observation_space
    if last is None:
        if normalised and normalizer is None:
            raise _unknown_statistics()
    elif normalizer is not None and original is not None:
        if not _shows(space, view, problem, original, named):
            raise _strange(view, original)
    elif not _shows(space, view, problem, last, named):
        if normalizer is not None:
            return
        if original is not None and _shows(space, view, problem, original, named):
            raise _unknown_statistics()
        raise _strange(view, last)


def explains_last_observations(model: Any, view: View, normalizer: Normalizer) -> bool:
    """Whether these are the statistics that the model's last observations went through."""
    last = np.asarray(model._last_obs)
    unclipped = last[(np.abs(last) < normalizer.clip).all(axis=1)]
    return len(unclipped) > 0 and looks_like(view, unclipped * normalizer.std + normalizer.mean)


def _strange(view: View, seen: Array) -> InputError:
    return InputError(
        f"the model was not trained on the {view.name!r} view that its observation space suggests: "
        f"it last saw {np.round(seen[0].astype(float), 4).tolist()}, so a wrapper changed its "
        f"observations. {_REMEDY}"
    )


def _unknown_statistics() -> InputError:
    return UnknownStatisticsError(
        "the model was trained under VecNormalize, whose statistics are not saved with it. Pass "
        "them as SB3Policy(model, problem, normalizer=VecNormalize.load(file, env)), or, for the "
        "msec command, save them with the model as vecnormalize.pkl beside its zip"
    )
