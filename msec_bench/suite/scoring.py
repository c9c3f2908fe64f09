"""Score policies on the suite."""

from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np

from msec_agents import read_record
from msec_baselines import BudgetRatio
from msec_env import InputError, Problem, exact_regret, has_exact_regret
from msec_env.problem import checked_problem

from ..evaluation import evaluate, optimal_regret
from ..policies import BASELINES, Entry, Policies, entries_of
from .instances import SUITE
from .losses import loss_map
from .results import BenchResults
from .rows import Curve, Losses, Score

DEFAULT_EPISODES = 2000
_LONGEST_MAPPED = 1000


@lru_cache(maxsize=256)
def _yardsticks(problem: Problem) -> tuple[float | None, float | None]:
    """The regrets of DP and of BR, where each exists."""
    finite = problem.distribution.finite and problem.distribution.independent
    br = exact_regret(BudgetRatio(problem), problem).regret if finite else None
    return optimal_regret(problem), br


def _own_instances(entry: Entry) -> list[Problem]:
    if entry.folder is None:
        return list(SUITE)
    if own := [problem for problem in SUITE if entry.agent_folder(problem.distribution)]:
        return own
    raise InputError(
        f"{entry.name} was not trained on a distribution of the suite: "
        "name the one to score it on, with --distribution or --data"
    )


def bench(
    policies: Policies,
    instances: Iterable[Problem] | None = None,
    *,
    episodes: int = DEFAULT_EPISODES,
    on_progress: Callable[[int, int], None] | None = None,
) -> BenchResults:
    """Score whatever `compare` takes on the suite, or on the given instances.

    On the suite, a saved agent plays only the distribution that it was trained on. A policy with
    no exact regret is simulated for `episodes`. `on_progress` gets (done, total).
    """
    chosen = None if instances is None else list(dict.fromkeys(map(checked_problem, instances)))
    plan = [(entry, chosen or _own_instances(entry)) for entry in entries_of(policies)]
    if not plan:
        raise InputError("policies is empty: name at least one")
    results, total = BenchResults(), sum(len(problems) for _, problems in plan)
    for entry, problems in plan:
        for law in dict.fromkeys(problem.distribution for problem in problems):
            own = [problem for problem in problems if problem.distribution == law]
            seed = _add_curve(results, entry, own[0])
            for problem in own:
                results.scores.append(_score(entry, seed, problem, episodes))
                if on_progress is not None:
                    on_progress(len(results.scores), total)
            _add_losses(results, entry, seed, own)
    return results


def _score(entry: Entry, seed: int | None, problem: Problem, episodes: int) -> Score:
    result, (dp, br) = evaluate(entry, problem, episodes, seed=0), _yardsticks(problem)
    score = None
    if dp is not None and br is not None and br - dp > 1e-12 * result.value:
        score = (result.regret - dp) / (br - dp)
    return Score(
        entry.name, seed, str(problem.distribution), problem.horizon, problem.budget,
        result.regret, result.stderr, result.method, dp, br, score,
    )  # fmt: skip


def _add_curve(results: BenchResults, entry: Entry, problem: Problem) -> int | None:
    """Add a saved agent's learning curve, and return its seed."""
    if (folder := entry.agent_folder(problem.distribution)) is None:
        return None
    record = read_record(folder)
    seed: int | None = record.settings.get("seed")
    sizes = record.settings["horizon"], record.settings["budget"]
    points = [[steps, regret] for steps, regret in record.curve]
    curve = Curve(entry.name, seed, str(problem.distribution), *sizes, record.seconds, points)
    results.curves.append(curve)
    return seed


def _add_losses(results: BenchResults, entry: Entry, seed: int | None, own: list[Problem]) -> None:
    mappable = [problem for problem in own if problem.horizon <= _LONGEST_MAPPED]
    if not mappable or entry.source is BASELINES["dp"]:
        return
    problem = max(mappable, key=lambda problem: problem.horizon)
    policy = entry.policy(problem)
    if has_exact_regret(policy, problem):
        loss = loss_map(policy, problem).loss
        shown = np.argwhere(loss > 1e-5 * loss.sum()).tolist()
        cells = [[time, ratio, float(f"{loss[time, ratio]:.4g}")] for time, ratio in shown]
        where = str(problem.distribution), problem.horizon, problem.budget
        results.losses.append(Losses(entry.name, seed, *where, cells))
