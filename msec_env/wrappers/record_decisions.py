"""`RecordDecisions`: keep what an agent really did, for `msec_bench.review`."""

import sys
from functools import cache
from pathlib import Path
from typing import Any

import gymnasium as gym

from ..envs import MultiSecretaryEnv
from ..envs.decision_log import FORMAT_VERSION, BatchLogWriter, DecisionLog, Decisions, LogWriter
from ..envs.layers import is_an_env, layers_of
from ..problem import Problem
from ..utils.checks import InputError, brief
from ..utils.files import PathLike, check_unused, csv_text, write_atomically


class Recorder:
    """What every form of `RecordDecisions` offers."""

    _log: DecisionLog
    _writers: list[Any]
    recorded_problem: Problem
    """That of the env underneath."""

    def _start_recording(self, env: Any) -> None:
        """Our own envs write the log, so no wrapper between can change what it says."""
        self._log = DecisionLog()
        core = layers_of(env)[-1]
        if hasattr(core, "batch"):
            self._writers = [BatchLogWriter(self._log, core.num_envs)]
            core.batch.log_writers += self._writers
            self.recorded_problem = core.problem
            return
        cores = [layers_of(each)[-1] for each in getattr(core, "envs", [core])]
        if not all(isinstance(each, MultiSecretaryEnv) for each in cores):
            raise InputError(
                f"RecordDecisions needs multi-secretary envs in this process, got {brief(core)}. "
                "If they are in other processes, wrap each one there, and save a log for each"
            )
        self._writers = [LogWriter(self._log) for _ in cores]
        for each, writer in zip(cores, self._writers, strict=True):
            each._log_writers += (writer,)
        self.recorded_problem = cores[0].problem

    def _start_afresh(self) -> None:
        for writer in self._writers:
            writer.give_up()

    @property
    def episodes_cut_short(self) -> int:
        """How many were left for a new one before their end, as under a time limit."""
        return self._log.cut_short

    def decisions(self) -> Decisions:
        """The columns of the log so far, as arrays."""
        return self._log.decisions()

    def save(self, path: PathLike, overwrite: bool = False) -> None:
        """Write the log as CSV, with a row for each decision in the order made.

        A file that exists is refused, unless `overwrite` is set.
        """
        check_unused(Path(path), overwrite, folder=False)
        columns = [column.tolist() for column in self.decisions()]
        rows = ([*row, FORMAT_VERSION] for row in zip(*columns, strict=True))
        write_atomically(Path(path), csv_text([*Decisions._fields, "format_version"], rows))


class RecordDecisions(Recorder, gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Records each decision that reaches our env, and changes nothing.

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

    def __new__(cls, env: Any = None) -> Any:
        if isinstance(env, gym.vector.VectorEnv):
            return _VectorRecorder(env)
        if hasattr(env, "step_async"):
            return _sb3_recorder()(env)
        return super().__new__(cls)

    def __init__(self, env: Any) -> None:
        self._start_recording(env)
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.Wrapper.__init__(self, env)


class _VectorRecorder(Recorder, gym.vector.VectorWrapper):
    def __init__(self, env: Any) -> None:
        self._start_recording(env)
        super().__init__(env)

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> Any:
        if "reset_mask" not in (options or {}):
            self._start_afresh()
        return super().reset(seed=seed, options=options)


@cache
def _sb3_recorder() -> type:
    """The class is made on first use, from the SB3 that the user has imported."""
    wrapper: Any = sys.modules["stable_baselines3.common.vec_env.base_vec_env"].VecEnvWrapper

    class VecRecorder(Recorder, wrapper):  # type: ignore[misc]
        def __init__(self, env: Any) -> None:
            self._start_recording(env)
            super().__init__(env)

        def reset(self) -> Any:
            self._start_afresh()
            return self.venv.reset()

        def step_wait(self) -> Any:
            return self.venv.step_wait()

    return VecRecorder


def recorder_in(env: Any) -> Recorder:
    """The outermost recorder among an env's wrappers."""
    if not is_an_env(env):
        raise InputError(f"played must be a RecordDecisions, got {brief(env)}")
    for layer in layers_of(env):
        if isinstance(layer, Recorder):
            return layer
    raise InputError("this env records nothing: wrap it in RecordDecisions before the agent plays")
