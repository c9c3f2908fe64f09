"""Score a learning algorithm at fixed numbers of decisions: a sweep, given from Python."""

import tempfile
from collections.abc import Callable, Iterable, Mapping
from itertools import product
from pathlib import Path
from typing import Any

from msec_env import Distribution, InputError, as_distribution
from msec_env.utils.checks import brief, whole_number
from msec_env.utils.files import PathLike
from msec_env.utils.limits import MAX_EPISODES

from ..suite import BenchResults
from ..suite.instances import QUICK_HORIZON, TRACKS, UNSEEN, tracks_named
from ..suite.scoring import DEFAULT_EPISODES
from .functions import Function, algorithm_from
from .runner import do_runs
from .runs import MAX_RUNS, Terms, check_count, checked_budgets, function_run, recipe_run
from .task import Task


def bench_algorithm(
    algorithms: Mapping[str, Callable[[Task], Any] | str],
    track: str = "steady",
    *,
    decisions: int | Iterable[int] = (10_000, 100_000, 1_000_000),
    seeds: int | Iterable[int] = 10,
    quick: bool = False,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    episodes: int = DEFAULT_EPISODES,
    notify: Callable[[str], None] = lambda message: None,
) -> BenchResults:
    """Train once for each distribution, budget and seed, and score each agent.

    Each run has a process of its own, whose envs count its decisions. A run gets no score if it
    goes more than 5% over its budget, steps an env that cannot be counted, or raises an error.

    Args:
        algorithms: by name, a function that takes a `Task` and returns anything that `bench`
            takes; or "module:function"; or one of our recipes, such as "ppo".
        track: as in `bench`. On "unseen", each run trains on `assorted`.
        decisions: the budgets.
        seeds: how many, from 0; or the seeds themselves.
        quick: leave out the horizons above 1,000.
        out: a folder that keeps each run as it ends, and then the report. A second call does only
            the runs that are missing, or whose function has changed.
        workers, scheduler, notify: as in `sweep`.
        episodes: for an agent that has no exact regret, and is simulated.

    Returns:
        The scores. The notes say why any run has none.

    Raises:
        InputError: naming the wrong argument, before anything runs.
    """
    if not isinstance(algorithms, Mapping) or not algorithms:
        raise InputError(
            f"algorithms must be a mapping such as {{'mine': train}}, got {brief(algorithms)}"
        )
    budgets, seeds = checked_budgets(decisions), _checked_seeds(seeds)
    episodes = whole_number("episodes", episodes, 2, MAX_EPISODES)
    instances = _instances_by_distribution(track, quick)
    check_count(algorithms, instances, budgets, seeds)
    by_name = {str(name): algorithm_from(given) for name, given in algorithms.items()}

    runs = []
    for seed, (name, algorithm), budget, law in product(seeds, by_name.items(), budgets, instances):
        terms = Terms(law, seed, budget, instances[law], episodes, quick)
        if isinstance(algorithm, Function):
            runs.append(function_run(name, algorithm, terms))
        else:
            runs.append(recipe_run(name, algorithm, {}, terms))

    if out is not None:
        return do_runs(runs, Path(out), scheduler, workers, notify).results
    with tempfile.TemporaryDirectory(prefix="msec-runs-") as scratch:
        return do_runs(runs, Path(scratch), scheduler, workers, notify, summarise=False).results


def _checked_seeds(seeds: int | Iterable[int]) -> list[int]:
    if not isinstance(seeds, Iterable) or isinstance(seeds, str):
        return list(range(whole_number("seeds", seeds, 1, MAX_RUNS)))
    listed = [whole_number("each of seeds", seed, 0, 2**32 - 1) for seed in seeds]
    if len(set(listed)) < len(listed):
        raise InputError("seeds lists an entry twice")
    return listed


def _instances_by_distribution(track: str, quick: bool) -> dict[Distribution, list[list[int]]]:
    """What to train on, each with the sizes to score on, as `Terms` takes them."""
    instances: dict[Distribution, list[list[int]]] = {}
    for name in tracks_named(track):
        if name == UNSEEN:
            instances[as_distribution("assorted")] = []
            continue
        for problem in TRACKS[name]:
            if not quick or problem.horizon <= QUICK_HORIZON:
                sizes = instances.setdefault(problem.distribution, [])
                sizes.append([problem.horizon, problem.budget])
    return instances
