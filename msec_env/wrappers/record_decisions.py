"""`RecordDecisions`: keep what an agent really did, for `msec_bench.review`."""

from pathlib import Path
from typing import Any

from ..envs.decision_log import BatchLogWriter, DecisionLog, Decisions, LogWriter
from ..envs.layers import is_an_env, layers_of
from ..envs.single import MultiSecretaryEnv
from ..problem import Problem
from ..utils.checks import InputError, brief
from ..utils.files import PathLike, check_unused, write_atomically
from .listening import Listener, ListeningWrapper
from .log_text import log_text


class Recorder(Listener):
    """What every form of `RecordDecisions` offers.

    Attributes:
        log: what it has recorded.
        recorded_problem: that of the env underneath; with ranges, the largest.
    """

    log: DecisionLog
    recorded_problem: Problem

    def _listen_to(self, cores: list[Any]) -> list[Any]:
        is_a_batch = not isinstance(cores[0], MultiSecretaryEnv)
        self.log = DecisionLog(cores[0].setup if is_a_batch else cores[0]._setup)
        self.recorded_problem = self.log.problem
        if is_a_batch:
            return [BatchLogWriter(self.log, cores[0].size)]
        return [LogWriter(self.log) for _ in cores]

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


class RecordDecisions(Recorder, ListeningWrapper):
    """Records each decision that passes through it, as it reaches our env, and changes nothing.

    It may stand anywhere in a stack of wrappers, even outermost. Pass it, or the file that `save`
    writes, to `msec_bench.review`.

    Args:
        env: one of our envs under any wrappers; or a vector env of them, Gymnasium's or SB3's, in
            which case the result is a wrapper of that kind.

    Raises:
        InputError: for any other env, or one whose envs are in other processes.

    >>> import gymnasium as gym
    >>> env = RecordDecisions(gym.make("MultiSecretary-v0", horizon=3, budget=1))
    >>> _ = env.reset(options={"abilities": [1.1, 2, 0.2]}), env.step(0), env.step(1)
    >>> env.decisions().ability.tolist(), env.decisions().action.tolist()
    ([1.1, 2.0], [0, 1])
    """

    _listener = Recorder


def recorder_in(env: Any) -> Recorder:
    """The outermost recorder among an env's wrappers."""
    if not is_an_env(env):
        raise InputError(f"played must be a RecordDecisions, got {brief(env)}")
    for layer in layers_of(env):
        if isinstance(layer, Recorder):
            return layer
    raise InputError("this env records nothing: wrap it in RecordDecisions before the agent plays")
