"""Train an agent into a folder, with checkpoints that a later call resumes from."""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from msec_env import InputError, NotExactError, Problem, exact_regret
from msec_env.adapt.as_policy import adapt
from msec_env.adapt.traits import AnyPolicy, with_traits
from msec_env.distributions.parts import clocked
from msec_env.draws import branch, stream_of
from msec_env.problem import checked_problem
from msec_env.regret.simulate import simulated
from msec_env.utils.arrays import Array
from msec_env.utils.checks import argument, brief
from msec_env.utils.extras import require_extra
from msec_env.utils.files import PathLike, check_unused
from msec_env.utils.progress import Task, task
from msec_env.utils.random_state import own_random_state
from msec_env.utils.threads import one_blas_thread

from .learners import Learner
from .saved.claim import (
    LOCK_FILE,
    START_FILE,
    claimed,
    forget_the_start,
    note_the_start,
    started_settings,
)
from .saved.folder import (
    RECORD_FILE,
    AgentRecord,
    read_arrays,
    read_record,
    reported_as_damage,
    save_agent,
)
from .settings import Settings, recipe

_CURVE_POINTS = 20
_CURVE_EPISODES = 2000
_CHECKPOINT_SECONDS = 15.0


def train(
    settings: Settings,
    out: PathLike,
    *,
    resume: bool = False,
    overwrite: bool = False,
    on_progress: Callable[[int, float], None] | None = None,
) -> AgentRecord:
    """Train on one core, and save the last agent, not the best.

    Args:
        settings: the run, as from `recipe`.
        out: the agent's folder. One that is in use is refused, but for the next two.
        resume: go on from its last checkpoint, which does nothing once the run has finished.
        overwrite: start afresh in it.
        on_progress: gets the steps so far, and the latest regret on the learning curve.

    Returns:
        What the folder's `agent.json` then says.

    Raises:
        InputError: if the folder is in use, another run is training in it, or it holds a run with
            other settings to resume.
        ImportError: without the `train` extra.
    """
    folder = Path(out)
    if resume and overwrite:
        raise InputError(f"pass either {argument('resume')} or {argument('overwrite')}, not both")
    earlier = _checkpoint_to_resume(settings, folder, resume, overwrite)
    if earlier is not None and earlier.finished and started_settings(folder) is None:
        return earlier
    require_extra("train", "Training")

    with claimed(folder):
        # Another run may have ended here since the first look.
        earlier = _checkpoint_to_resume(settings, folder, resume, overwrite)
        if earlier is None:
            note_the_start(folder, settings.to_json())
            return _train_from(None, settings, folder, on_progress)
        forget_the_start(folder)
        if earlier.finished:
            return earlier
        return _train_from(earlier, _as_stored(settings, earlier.settings), folder, on_progress)


def _train_from(
    earlier: AgentRecord | None,
    settings: Settings,
    folder: Path,
    on_progress: Callable[[int, float], None] | None,
) -> AgentRecord:
    import torch  # noqa: F401  (so that its generator and its threads are looked after below)

    # With one thread the results repeat.
    with own_random_state(), one_blas_thread(), task("Training", settings.steps) as work:
        learner = _make_learner(settings, earlier.steps_done if earlier else 0)
        if earlier is not None:
            arrays = read_arrays(folder, earlier)
            with reported_as_damage(folder):
                learner.restore(arrays, earlier.steps_done, earlier.decisions)
        run = _Run(settings, folder, learner, earlier, on_progress, work)
        learner.run(run.after_update)
        return run.checkpoint(finished=True)


def settings_to_resume(folder: Path) -> dict[str, Any]:
    """In plain form, those of the run that was last started in `folder`; empty if none was."""
    started = started_settings(folder)
    if started is None and (folder / RECORD_FILE).exists():
        return read_record(folder).settings
    return started or {}


def learned_dp_settings(problem: Problem, seed: int) -> Settings:
    """Those of `fit_learned_dp`. It refuses now whatever that would."""
    history, _ = clocked(checked_problem(problem).distribution, "learned-dp")
    require_extra("train", "learned-dp")
    return recipe("learned-dp", distribution=history, budget=problem.budget, seed=seed)


@with_traits(knows_the_clock=True, check_fitting=learned_dp_settings)
def fit_learned_dp(problem: Problem, seed: int = 0) -> AnyPolicy:
    """Train `learned-dp` on the spot, in a few seconds, and save nothing.

    It is the agent that `train` saves for the same episodes, budget and seed.

    Args:
        problem: its distribution is a `Recorded` with offsets, and its budget is the capacity.
        seed: fixes the agent.

    Returns:
        A policy with memory, which plays the raw view on that clock.

    Raises:
        InputError: if the problem has no clock.
        ImportError: without the `train` extra.
    """
    settings = learned_dp_settings(problem, seed)
    import torch  # noqa: F401  (so that its generator and its threads are looked after below)

    with own_random_state(), one_blas_thread(), task("Fitting learned-dp", settings.steps) as work:
        learner = _make_learner(settings, steps_done=0)
        learner.run(lambda: work.done.fill(learner.steps))
    return settings.algorithm.load(learner.view, learner.policy_arrays(), deterministic=True)


def _checkpoint_to_resume(
    settings: Settings, folder: Path, resume: bool, overwrite: bool
) -> AgentRecord | None:
    """The checkpoint to go on from, or None to start afresh. It refuses a folder that is in use."""
    started = started_settings(folder) if resume else None
    if started is not None and _first_difference(_as_stored(settings, started), started) is None:
        return None  # this very run was cut off before its first checkpoint
    if resume and (folder / RECORD_FILE).exists():
        earlier = read_record(folder)
        _check_same_run(_as_stored(settings, earlier.settings), earlier, folder)
        read_arrays(folder, earlier)  # which refuses a damaged agent
        return earlier
    if started is not None:
        _check_same_settings(settings, started, folder)
    _check_may_start(folder, resume, overwrite)
    return None


def _check_may_start(folder: Path, resume: bool, overwrite: bool) -> None:
    holds_no_work = {folder / START_FILE, folder / LOCK_FILE}
    if resume:  # a run killed while writing its first checkpoint leaves that checkpoint's pieces
        holds_no_work |= {*folder.glob("weights-*.npz"), *folder.glob(".*.tmp")}
    is_free = folder.is_dir() and set(folder.iterdir()) <= holds_no_work
    remedy = ""
    if (folder / RECORD_FILE).exists():
        remedy = f"{argument('resume', True)} to go on with it, or "
    check_unused(folder, overwrite or is_free, folder=True, remedy=remedy)


def _as_stored(settings: Settings, stored: dict[str, Any]) -> Settings:
    """A run that began before its recipe changed goes on with the recipe that it had."""
    for former in settings.formers:
        if _first_difference(former, stored, but="distribution") is None:
            return former
    return settings


def _check_same_run(settings: Settings, earlier: AgentRecord, folder: Path) -> None:
    if not earlier.trained_on(settings.problem.distribution):
        stored = brief(earlier.settings["distribution"])
        if earlier.settings.get("prior") == settings.prior:
            raise InputError(
                f"cannot resume {folder}: it was started with distribution {stored}, "
                f"not {settings.problem.distribution}"
            )
    _check_same_settings(settings, earlier.settings, folder, but="distribution")


def _check_same_settings(
    settings: Settings, stored: dict[str, Any], folder: Path, but: str = ""
) -> None:
    name = _first_difference(settings, stored, but)
    if name is not None:
        raise InputError(
            f"cannot resume {folder}: it was started with {name} {brief(stored[name])}, "
            f"not {brief(settings.to_json()[name])}"
        )


def _first_difference(settings: Settings, stored: dict[str, Any], but: str = "") -> str | None:
    """A setting, other than the one named by `but`, in which the stored run differs."""
    for name, value in settings.to_json().items():
        if name != but and stored.get(name, value) != value:
            return name
    return None


def _make_learner(settings: Settings, steps_done: int) -> Learner:
    # A resumed run must not meet the candidates that it has learned from already.
    fresh_candidates = branch(stream_of(settings.seed), steps_done)
    return settings.algorithm.make_learner(settings, fresh_candidates)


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
        self.settings = settings
        self.folder = folder
        self.learner = learner
        self.on_progress = on_progress
        self.work = work
        self.curve = list(earlier.curve) if earlier else []
        self.diagnosis = list(earlier.diagnosis) if earlier else []
        self.saved_at = time.monotonic()
        self.began = self.saved_at - (earlier.seconds if earlier else 0.0)

    def _stage(self, steps: int) -> int:
        return steps * _CURVE_POINTS // self.settings.steps

    def _point_is_due(self) -> bool:
        return not self.curve or self._stage(self.learner.steps) > self._stage(self.curve[-1][0])

    def after_update(self) -> None:
        steps = self.learner.steps
        is_stale = time.monotonic() > self.saved_at + _CHECKPOINT_SECONDS
        if steps < self.settings.steps and (is_stale or self._point_is_due()):
            self.checkpoint(finished=False)
        if not self.curve:  # the first update was also the last
            return
        self.work.done[0] = steps
        self.work.status = f"regret {self.curve[-1][1]:.4f}"
        if self.on_progress is not None:
            self.on_progress(steps, self.curve[-1][1])

    def checkpoint(self, finished: bool) -> AgentRecord:
        learner = self.learner
        arrays = learner.policy_arrays()
        if self._point_is_due():
            self.curve.append((learner.steps, self._regret_of(arrays)))
            if self.settings.diagnose:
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
        record = save_agent(self.folder, record, arrays)
        forget_the_start(self.folder)
        return record

    def _regret_of(self, arrays: Mapping[str, Array]) -> float:
        problem = self.settings.problem
        agent = self.settings.algorithm.load(self.learner.view, arrays, deterministic=True)
        # Under a prior an exact figure would take longer than the training between two points.
        if problem.distribution.independent:
            with suppress(NotExactError):
                return exact_regret(agent, problem).regret
        sample, _ = simulated(adapt(agent, problem), _CURVE_EPISODES, seed=0)
        return sample.regret
