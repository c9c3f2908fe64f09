"""Count the decisions of a benchmark's run, in every env of its process, however that was made."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..draws import branch, stream_of
from ..utils.checks import InputError
from .setup import Setup

TOLERANCE = 0.05
_REFUSAL_FILE = "MSEC_REFUSAL_FILE"  # the variable by which a run's subprocesses know of it
UNCOUNTED_ELSEWHERE = (
    "decisions in another process cannot be counted: in place of SubprocVecEnv or AsyncVectorEnv, "
    "use task.make_sb3_env, or task.make_vec in its default mode"
)


class Meter:
    """The count of one run.

    Attributes:
        allowed: its budget of decisions.
        salt: a number of the run's own, which gives every seed other candidates than in other runs.
        views, rewards: the names of those that its envs had.
    """

    def __init__(self, allowed: int, salt: int) -> None:
        self.allowed = allowed
        self.salt = salt
        self.decisions = 0
        self.views: set[str] = set()
        self.rewards: set[str] = set()
        self._lock = threading.Lock()

    def add(self, decisions: int, setup: Setup) -> None:
        """Count these, and stop a run that has gone too far."""
        with self._lock:
            self.decisions += decisions
        self.views.add(setup.view.name)
        self.rewards.add(setup.reward)
        self.check()

    def check(self) -> None:
        """Refuse a count that is past the budget and its tolerance."""
        if self.decisions > self.allowed * (1 + TOLERANCE):
            raise InputError(
                f"it went more than {TOLERANCE:.0%} over its {self.allowed:,} decisions, and was "
                f"stopped at {self.decisions:,}. Steps in forks and in envs for evaluation count. "
                "SB3 finishes the rollout that it has begun, so keep n_steps × num_envs under "
                f"{TOLERANCE:.0%} of task.decisions"
            )


class _Elsewhere(Meter):
    """Stands in a run's subprocess. Its error may never reach the run, so it leaves a file too."""

    def add(self, decisions: int, setup: Setup) -> None:
        Path(os.environ[_REFUSAL_FILE]).touch()
        raise InputError(UNCOUNTED_ELSEWHERE)


running: Meter | None = None
"""That of the run in this process. Every env's `step` looks here."""


def _notice_a_parent_run() -> None:
    global running
    if _REFUSAL_FILE in os.environ:
        running = _Elsewhere(0, 0)


_notice_a_parent_run()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_notice_a_parent_run)


@contextmanager
def metered(allowed: int, salt: int, scratch: Path) -> Iterator[Meter]:
    """Count the decisions inside. A refusal stands, whatever became of its error on the way."""
    global running
    refusal = scratch / "refused"
    os.environ[_REFUSAL_FILE] = str(refusal)
    running = meter = Meter(allowed, salt)
    try:
        yield meter
    finally:
        running = None
        del os.environ[_REFUSAL_FILE]
        if refusal.exists():
            raise InputError(UNCOUNTED_ELSEWHERE)
        meter.check()


def env_stream(seed: int) -> int:
    """The key whose branches are the episodes of an env with this seed, in this process."""
    stream = stream_of(seed)
    return stream if running is None else int(branch(stream, running.salt))
