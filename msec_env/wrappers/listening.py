"""Wrappers that hear each decision as it reaches our env, whatever other wrappers stand between.

One `Listener` serves in three forms: around one env, a Gymnasium vector env, or SB3's.
"""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any, ClassVar

import gymnasium as gym

from ..envs.layers import layers_of
from ..envs.single import MultiSecretaryEnv
from ..utils.checks import InputError, brief


class Listener:
    """Its writers are told of the decisions that pass through it, as `decision_log`'s are."""

    _writers: list[tuple[Any, Any]]  # each after the env or the batch that calls it

    def _listen_to(self, cores: list[Any]) -> list[Any]:
        """A writer for each of some single envs, or for one batch."""
        raise NotImplementedError

    def _start_afresh(self) -> None:
        """All of a vector env's episodes are given up."""

    def _outcome(self, stepped: tuple[Any, ...]) -> tuple[Any, ...]:
        """What a step returns, from what the inner env's did."""
        return stepped

    def _attach(self, env: Any) -> None:
        cores = _cores_of(env)
        self._writers = list(zip(cores, self._listen_to(cores), strict=True))

    def _heard(self, method: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        """Call an inner method, with the writers in place for that long."""
        try:
            for core, writer in self._writers:
                core._log_writers += (writer,)
            return method(*args, **kwargs)
        finally:
            for core, writer in self._writers:
                core._log_writers = tuple(it for it in core._log_writers if it is not writer)


def _cores_of(env: Any) -> list[Any]:
    core = layers_of(env)[-1]
    if hasattr(core, "batch"):
        return [core.batch]
    cores = [layers_of(each)[-1] for each in getattr(core, "envs", [core])]
    if not all(isinstance(each, MultiSecretaryEnv) for each in cores):
        raise InputError(
            f"this wrapper needs multi-secretary envs in this process, got {brief(core)}. If they "
            "are in other processes, wrap each one there"
        )
    return cores


class _ChoosesItsForm:
    """Given a vector env, it makes the form for that instead of itself."""

    _listener: ClassVar[type]
    """The `Listener` that the other forms are made with."""

    def __new__(cls, env: Any = None, *args: Any, **kwargs: Any) -> Any:
        is_of_sb3 = hasattr(env, "step_async") and not isinstance(env, gym.vector.VectorEnv)
        if not (is_of_sb3 or isinstance(env, gym.vector.VectorEnv)):
            return super().__new__(cls)
        if args or kwargs:
            raise InputError(f"{cls.__name__} wraps one env: wrap each env inside the vector env")
        return _vector_form(cls._listener, is_of_sb3)(env)


class ListeningWrapper(
    Listener, _ChoosesItsForm, gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs
):
    """The form for one env."""

    def __init__(self, env: Any) -> None:
        self._attach(env)
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.Wrapper.__init__(self, env)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        """As in Gymnasium. An inner wrapper may make decisions here."""
        return self._heard(self.env.reset, seed=seed, options=options)

    def step(self, action: Any) -> Any:
        """As in Gymnasium."""
        return self._outcome(self._heard(self.env.step, action))


class _VectorForm(Listener):
    _made_from: ClassVar[tuple[type[Listener], bool]]

    def __init__(self, env: Any) -> None:
        self._attach(env)
        super().__init__(env)  # type: ignore[call-arg]  # the library's wrapper comes next

    def __reduce__(self) -> tuple[Any, ...]:
        state = dict(self.__dict__)
        if "class_attributes" in state:  # SB3 needs their names, and not all of them pickle
            state["class_attributes"] = dict.fromkeys(state["class_attributes"])
        return _blank_vector_form, self._made_from, state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)  # SB3 would ask the inner env for this, before there is one


class _OfGymnasium(_VectorForm, gym.vector.VectorWrapper):
    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> Any:
        is_partial = isinstance(options, dict) and "reset_mask" in options
        if not is_partial:
            self._start_afresh()
        return self._heard(self.env.reset, seed=seed, options=options)

    def step(self, actions: Any) -> Any:
        return self._outcome(self._heard(self.env.step, actions))


class _OfSB3(_VectorForm):
    venv: Any

    def reset(self) -> Any:
        self._start_afresh()
        return self._heard(self.venv.reset)

    def step_wait(self) -> Any:
        return self._outcome(self._heard(self.venv.step_wait))


@cache
def _vector_form(listener: type, is_of_sb3: bool) -> Any:
    """The class is made on first use, since SB3 is optional."""
    bases: tuple[type, ...] = (_OfGymnasium,)
    if is_of_sb3:
        bases = _OfSB3, import_module("stable_baselines3.common.vec_env").VecEnvWrapper
    members = {"_made_from": (listener, is_of_sb3), "__module__": listener.__module__}
    return type(f"Vector{listener.__name__}", (listener, *bases), members)


def _blank_vector_form(listener: type, is_of_sb3: bool) -> Any:
    return object.__new__(_vector_form(listener, is_of_sb3))
