"""Do a sweep's missing runs, keep each as it ends, and summarise all that are finished."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from msec_agents import load_agent, read_record
from msec_env import InputError
from msec_env.adapt.as_policy import adapt
from msec_env.utils.checks import argument, whole_number
from msec_env.utils.files import FormatVersionError, PathLike, check_unused, write_together
from msec_env.utils.progress import tracked
from msec_env.utils.threads import thread_count

from ..suite import BenchResults, load_results
from ..suite.leaderboard import name_with_budget
from ..suite.rows import Training
from ..text import counted
from .plan import read_plan
from .runs import Run
from .schedulers import Replies, on_dask_cluster, on_local_processes

_MARKER = ".msec-sweep"


@dataclass(frozen=True)
class SweepOutcome:
    """What `sweep` did.

    Attributes:
        results: those of all the finished runs that the file asks for.
        trained: how many of them this call did.
        failures: a line for each run that failed.
    """

    results: BenchResults
    trained: int
    failures: list[str]


def sweep(
    file: PathLike,
    out: PathLike,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    notify: Callable[[str], None] = lambda message: None,
) -> SweepOutcome:
    """`msec sweep`, from Python: train and score every combination that a file asks for.

    Args:
        file: the sweep's TOML file.
        out: its folder. Runs are kept in `runs` there and never replaced, so a second call does
            only what is missing. The summary files beside them are rebuilt.
        scheduler: the address of a Dask cluster to run on.
        workers: without one, the number of local processes; by default one for each core.
        notify: gets a line of news for each run.

    Returns:
        The results, and the runs that failed.

    Raises:
        InputError: naming the wrong key or value, before anything runs.
    """
    return do_runs(read_plan(Path(file), notify), Path(out), scheduler, workers, notify)


def do_runs(
    runs: list[Run],
    folder: Path,
    scheduler: str | None,
    workers: int | None,
    notify: Callable[[str], None],
    summarise: bool = True,
) -> SweepOutcome:
    """Do those that `folder` lacks. With `summarise`, write the results of all beside them."""
    if workers is not None and scheduler is not None:
        raise InputError(
            f"{argument('workers')} counts local processes: leave it out with a scheduler"
        )
    workers = thread_count() if workers is None else whole_number("workers", workers, 1, 1024)
    if folder.is_dir() and any(folder.iterdir()) and not (folder / _MARKER).exists():
        raise InputError(
            f"{folder} holds something that is not a sweep: choose another {argument('out')}"
        )
    check_unused(folder, overwrite=True, folder=True)
    by_key = {run.key: run for run in runs}
    missing = [run for run in by_key.values() if _finished(folder, run) is None]
    notify(f"{len(by_key) - len(missing)} of {len(by_key)} runs are finished already")
    errors = {}
    if missing:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / _MARKER).touch()
        if scheduler is None:
            replies = on_local_processes(missing, workers)
        else:
            replies = on_dask_cluster(missing, scheduler)
        with closing(replies):
            errors = _keep(replies, len(missing), folder, notify)
    results = _merged(folder, runs)
    failed = [(run, errors[run.key]) for run in missing if run.key in errors]
    results.notes += _notes_on(failed)
    if results.scores and summarise:
        results.save(folder, overwrite=True)
    failures = [f"{run} failed: {error}" for run, error in failed]
    return SweepOutcome(results, len(missing) - len(failures), failures)


def _keep(
    replies: Replies, count: int, folder: Path, notify: Callable[[str], None]
) -> dict[str, str]:
    """Write each run's files as it ends. Returns the error of each that failed, by its key."""
    errors = {}
    for done, (run, reply) in enumerate(tracked(replies, "Runs", count), 1):
        # results.json goes last: it is what marks the run as finished.
        names = sorted(reply.files, key=lambda name: name == "results.json")
        kept = folder / "runs" / run.key
        write_together({kept / Path(name).name: reply.files[name] for name in names})
        news = str(run)
        if reply.error:
            news = f"{run} failed: {reply.error}"
            errors[run.key] = reply.error
        notify(f"[{done}/{count}] {news}")
    return errors


def _notes_on(failed: list[tuple[Run, str]]) -> list[str]:
    """One note for all of a policy's runs that failed alike."""
    alike = defaultdict(list)
    for run, error in failed:
        alike[run.policy, error].append(run)
    notes = []
    for (_, error), (first, *others) in alike.items():
        more = f", and none for {counted(len(others), 'other run')}" if others else ""
        notes.append(f"there is no score for {first}{more}: {error}")
    return notes


def _finished(folder: Path, run: Run) -> BenchResults | None:
    """The run's results, if they and its agent are whole."""
    for kept in (folder / "runs" / key for key in run.keys):
        try:
            results = load_results(kept)
            agent = None if run.is_of_a_function else load_agent(kept)
        except FormatVersionError:
            raise  # a later release's work is not ours to replace
        except InputError:
            continue
        if agent is None or run.decisions is not None:
            return results
        record = read_record(kept)
        view = adapt(agent, record.problem).view_shown
        facts = record.settings["seed"], run.distribution, record.decisions, view
        return replace(
            results, trainings=[Training(run.policy, *facts, run.is_on_the_unseen_track)]
        )
    return None


def _merged(folder: Path, runs: list[Run]) -> BenchResults:
    merged = BenchResults()
    largest_budget = max(run.decisions or 0 for run in runs)
    mapped = set()
    for run in runs:
        found = _finished(folder, run)
        if found is None:
            continue
        names: dict[str, Any] = {"policy": run.policy, "distribution": run.distribution}
        merged.trainings += [replace(training, **names) for training in found.trainings]
        if run.is_on_the_unseen_track:  # it played other distributions than its own
            del names["distribution"]
        merged.scores += [replace(score, **names) for score in found.scores]
        merged.curves += [replace(curve, **names) for curve in found.curves]
        merged.diagnoses += [replace(points, **names) for points in found.diagnoses]
        merged.notes += [_renamed(note, run) for note in found.notes]
        if (run.policy, run.distribution) not in mapped and (run.decisions or 0) == largest_budget:
            mapped.add((run.policy, run.distribution))
            merged.losses += [replace(losses, **names) for losses in found.losses]
    merged.notes = list(dict.fromkeys(merged.notes))
    return merged


def _renamed(note: str, run: Run) -> str:
    """A worker knows a policy by its algorithm alone."""
    algo = run.job["settings"]["algo"]
    if not note.startswith(algo):
        return note
    return name_with_budget(run.policy, run.decisions) + note.removeprefix(algo)
