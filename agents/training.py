"""Train an agent into a folder, with checkpoints that a later call resumes from."""

import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Protocol

from msec_env import InputError, View, exact_regret, has_exact_regret
from msec_env.arrays import Array
from msec_env.checks import brief
from msec_env.draws import branch, stream_of
from msec_env.extras import require_extra
from msec_env.files import PathLike, check_unused
from msec_env.progress import Task, task
from msec_env.regret.simulation import simulated
from msec_env.threads import one_blas_thread

from .random_state import own_random_state
from .saved.folder import (
    RECORD_FILE,
    AgentRecord,
    build_agent,
    read_arrays,
    read_record,
    reported_as_damage,
    save_agent,
)
from .settings import Settings

_CURVE_POINTS = 20
_CURVE_EPISODES = 2000
_CHECKPOINT_SECONDS = 15.0


class Learner(Protocol):
    """What `train` needs of an algorithm."""

    view: View

    @property
    def steps(self) -> int: ...
    @property
    def decisions(self) -> int | None: ...
    def run(self, after_update: Callable[[], None]) -> None: ...
    def policy_arrays(self) -> dict[str, Array]: ...
    def training_arrays(self) -> dict[str, Array]: ...
    def restore(
        self, arrays: Mapping[str, Array], steps: int, decisions: int | None = None
    ) -> None: ...


def train(
    settings: Settings,
    out: PathLike,
    *,
    resume: bool = False,
    overwrite: bool = False,
    on_progress: Callable[[int, float], None] | None = None,
) -> AgentRecord:
    """Train on one core and save the last agent, not the best, in `out`.

    A used folder is refused, unless `overwrite` starts afresh or `resume` goes on from its last
    checkpoint (which does nothing once it has finished). `on_progress` gets the steps so far and
    the latest regret on the learning curve.
    """
    folder = Path(out)
    if resume and overwrite:
        raise InputError("pass either resume or overwrite, not both")
    earlier = read_record(folder) if resume and (folder / RECORD_FILE).exists() else None
    if earlier is None:
        # A run killed while writing its first checkpoint leaves only that checkpoint's pieces.
        pieces = {*folder.glob("weights-*.npz"), *folder.glob(".*.tmp")}
        restart = resume and folder.is_dir() and set(folder.iterdir()) <= pieces
        remedy = "--resume to go on with it, or " if (folder / RECORD_FILE).exists() else ""
        check_unused(folder, overwrite or restart, folder=True, remedy=remedy)
    else:
        _check_same_run(settings, earlier, folder)
        arrays = read_arrays(folder, earlier)
        if earlier.finished:
            return earlier
    require_extra("train", "Training")
    # With one thread the results repeat.
    with own_random_state(), one_blas_thread(), task("Training", settings.steps) as work:
        learner = _make_learner(settings, earlier.steps_done if earlier else 0)
        if earlier is not None:
            with reported_as_damage(folder):
                learner.restore(arrays, earlier.steps_done, earlier.decisions)
        run = _Run(settings, folder, learner, earlier, on_progress, work)
        learner.run(run.after_update)
        return run.checkpoint(finished=True)


def _check_same_run(settings: Settings, earlier: AgentRecord, folder: Path) -> None:
    if not earlier.trained_on(settings.problem.distribution):
        stored = brief(earlier.settings["distribution"])
        if earlier.settings.get("prior") == settings.prior:
            raise InputError(
                f"cannot resume {folder}: it was started with distribution {stored}, "
                f"not {settings.problem.distribution}"
            )
    for name, value in settings.to_json().items():
        if name != "distribution" and earlier.settings.get(name, value) != value:
            raise InputError(
                f"cannot resume {folder}: it was started with {name} {earlier.settings[name]!r}, "
                f"not {value!r}"
            )


def _make_learner(settings: Settings, steps_done: int) -> Learner:
    fresh_candidates = branch(stream_of(settings.seed), steps_done)
    if settings.algo == "boundary":
        from .learners.boundary import BoundaryLearner

        return BoundaryLearner(settings, fresh_candidates)
    if settings.algo == "hindsight-net":
        from .learners.hindsight_net import HindsightLearner

        return HindsightLearner(settings, fresh_candidates)
    if settings.algo == "rollout-net":
        from .learners.rollout_net import RolloutLearner

        return RolloutLearner(settings, fresh_candidates)
    from .sb3.learner import SB3Learner

    return SB3Learner(settings, fresh_candidates)


class _Run:
    """The learning curve and the checkpoints of a run in progress."""

    def __init__(
        self,
        settings: Settings,
        folder: Path,
        learner: Learner,
        earlier: AgentRecord | None,
        on_progress: Callable[[int, float], None] | None,
        work: Task,
    ) -> None:
        self.work, self.diagnosis = work, list(earlier.diagnosis) if earlier else []
        self.settings, self.folder, self.learner = settings, folder, learner
        self.on_progress, self.curve = on_progress, list(earlier.curve) if earlier else []
        self.saved_at = time.monotonic()
        self.began = self.saved_at - (earlier.seconds if earlier else 0.0)

    def _stage(self, steps: int) -> int:
        return steps * _CURVE_POINTS // self.settings.steps

    def _point_is_due(self) -> bool:
        return not self.curve or self._stage(self.learner.steps) > self._stage(self.curve[-1][0])

    def after_update(self) -> None:
        steps, stale = self.learner.steps, time.monotonic() > self.saved_at + _CHECKPOINT_SECONDS
        if steps < self.settings.steps and (stale or self._point_is_due()):
            self.checkpoint(finished=False)
        if not self.curve:  # the first update was also the last
            return
        self.work.done[0], self.work.status = steps, f"regret {self.curve[-1][1]:.4f}"
        if self.on_progress is not None:
            self.on_progress(steps, self.curve[-1][1])

    def checkpoint(self, finished: bool) -> AgentRecord:
        learner, problem = self.learner, self.settings.problem
        arrays = learner.policy_arrays()
        if self._point_is_due():
            agent = build_agent(self.settings.algo, learner.view, arrays)
            # Under a prior an exact figure would take longer than the training between two points.
            if problem.distribution.independent and has_exact_regret(agent, problem):
                regret = exact_regret(agent, problem).regret
            else:
                regret = simulated(agent, problem, _CURVE_EPISODES, seed=0).regret
            self.curve.append((learner.steps, regret))
            if self.settings.diagnose and hasattr(learner, "diagnose"):
                self.diagnosis.append((learner.steps, *learner.diagnose()))
        if not finished:
            arrays |= learner.training_arrays()
        self.saved_at = time.monotonic()
        seconds = round(self.saved_at - self.began, 1)
        record = AgentRecord(
            self.settings.to_json(),
            learner.view,
            learner.steps,
            seconds,
            self.curve,
            decisions=learner.decisions,
            diagnosis=self.diagnosis,
        )
        return save_agent(self.folder, record, arrays)
