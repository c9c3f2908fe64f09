"""`RecordDecisions`: keep what an agent really did, for `msec_bench.review`."""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import gymnasium as gym

from ..envs.decision_log import BatchLogWriter, DecisionLog, Decisions, LogWriter
from ..envs.layers import is_an_env, layers_of, single_envs_in
from ..problem import Problem
from ..utils.checks import InputError, brief
from ..utils.files import PathLike, check_unused, write_atomically
from .log_text import log_text


class Recorder:
    """What every form of `RecordDecisions` offers.

    Attributes:
        log: what it has recorded.
        recorded_problem: that of the env underneath; with ranges, the largest.
    """

    log: DecisionLog
    recorded_problem: Problem
    _writers: list[tuple[Any, LogWriter | BatchLogWriter]]  # each with the env or batch it is for

    def _start_recording(self, env: Any) -> None:
        core = layers_of(env)[-1]
        if hasattr(core, "batch"):
            self.log = DecisionLog(core.batch.setup)
            self._writers = [(core.batch, BatchLogWriter(self.log, core.num_envs))]
        else:
            cores = single_envs_in(core, "RecordDecisions")
            self.log = DecisionLog(cores[0]._setup)
            self._writers = [(each, LogWriter(self.log)) for each in cores]
        self.recorded_problem = self.log.problem

    def _recorded(self, method: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        """Call an inner method. Our own envs write the log, so no wrapper between can change it."""
        try:
            for core, writer in self._writers:
                core._log_writers += (writer,)
            return method(*args, **kwargs)
        finally:
            for core, writer in self._writers:
                core._log_writers = tuple(it for it in core._log_writers if it is not writer)

    def _start_afresh(self) -> None:
        for _, writer in self._writers:
            writer.give_up()

    @property
    def episodes_cut_short(self) -> int:
        """How many were left for a new one before their end, as under a time limit."""
        return self.log.cut_short

    def decisions(self) -> Decisions:
        """The columns of the log so far, as arrays."""
        return self.log.decisions()

    def save(self, path: PathLike, overwrite: bool = False) -> None:
        """Write the log as CSV, with a row for each decision in the order made.

        A file that exists is refused, unless `overwrite` is set.
        """
        check_unused(Path(path), overwrite, folder=False)
        write_atomically(Path(path), log_text(self.log))


class RecordDecisions(Recorder, gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Records each decision that passes through it, as it reaches our env, and changes nothing.

    It may stand anywhere in a stack of wrappers, even outermost. Pass it, or the file that `save`
    writes, to `msec_bench.review`.

    Args:
        env: one of our envs under any wrappers; or a vector env of them, Gymnasium's or SB3's, in
            which case the result is a wrapper of that kind.

    Raises:
        InputError: for any other env, or one whose envs are in other processes.

    >>> env = RecordDecisions(gym.make("MultiSecretary-v0", horizon=3, budget=1))
    >>> _ = env.reset(options={"abilities": [1.1, 2, 0.2]}), env.step(0), env.step(1)
    >>> env.decisions().ability.tolist(), env.decisions().action.tolist()
    ([1.1, 2.0], [0, 1])
    """

    def __new__(cls, env: Any = None, *args: Any, **kwargs: Any) -> Any:
        is_a_vector = isinstance(env, gym.vector.VectorEnv) or hasattr(env, "step_async")
        if not is_a_vector:
            return super().__new__(cls)
        if args or kwargs:
            raise InputError(f"{cls.__name__} wraps one env: wrap each env inside the vector env")
        return (
            _VectorRecorder(env) if isinstance(env, gym.vector.VectorEnv) else _sb3_recorder()(env)
        )

    def __init__(self, env: Any) -> None:
        self._start_recording(env)
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.Wrapper.__init__(self, env)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        """As in Gymnasium. An inner wrapper may make decisions here."""
        return self._recorded(self.env.reset, seed=seed, options=options)

    def step(self, action: Any) -> Any:
        """As in Gymnasium."""
        return self._recorded(self.env.step, action)


class _VectorRecorder(Recorder, gym.vector.VectorWrapper):
    def __init__(self, env: Any) -> None:
        self._start_recording(env)
        super().__init__(env)

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> Any:
        is_partial = isinstance(options, dict) and "reset_mask" in options
        if not is_partial:
            self._start_afresh()
        return self._recorded(self.env.reset, seed=seed, options=options)

    def step(self, actions: Any) -> Any:
        return self._recorded(self.env.step, actions)


@cache
def _sb3_recorder() -> type:
    """The class is made on first use, since SB3 is optional."""
    wrapper: Any = import_module("stable_baselines3.common.vec_env").VecEnvWrapper

    class VecRecorder(Recorder, wrapper):  # type: ignore[misc]
        __qualname__ = "VecRecorder"  # pickle finds it by this name, through `__getattr__` below

        def __init__(self, env: Any) -> None:
            self._start_recording(env)
            super().__init__(env)

        def __getstate__(self) -> dict[str, Any]:
            # SB3 lists the members of the class, not all of which pickle. It needs their names.
            return self.__dict__ | {"class_attributes": dict.fromkeys(self.class_attributes)}

        def __setstate__(self, state: dict[str, Any]) -> None:
            self.__dict__.update(state)  # SB3 would ask the inner env for this, before there is one

        def reset(self) -> Any:
            self._start_afresh()
            return self._recorded(self.venv.reset)

        def step_wait(self) -> Any:
            return self._recorded(self.venv.step_wait)

    return VecRecorder


def __getattr__(name: str) -> type:
    if name != "VecRecorder":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _sb3_recorder()


def recorder_in(env: Any) -> Recorder:
    """The outermost recorder among an env's wrappers."""
    if not is_an_env(env):
        raise InputError(f"played must be a RecordDecisions, got {brief(env)}")
    for layer in layers_of(env):
        if isinstance(layer, Recorder):
            return layer
    raise InputError("this env records nothing: wrap it in RecordDecisions before the agent plays")
