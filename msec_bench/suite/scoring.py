"""Score policies on the suite."""

from collections import deque
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from msec_baselines import BudgetRatio, DynamicProgram, PlugInBudgetRatio
from msec_env import InputError, NotExactError, Problem, exact_regret
from msec_env.lattice import lattice_fits
from msec_env.policy.coerce import view_shown
from msec_env.problem import checked_problem
from msec_env.progress import task
from msec_env.regret.exact import check_exact

from ..comparing.evaluation import Evaluation, optimal_regret
from ..resolve.entries import Entry, blamed_on
from ..resolve.policies import Policies, entries_of
from .instances import QUICK_HORIZON, track_of, tracks_named
from .losses import loss_map
from .results import BenchResults
from .rows import Curve, Diagnosis, Losses, Score, Training

DEFAULT_EPISODES = 2000
_MOST_MAPPED = 10**6  # states


def _unit_policy(problem: Problem) -> Any:
    """The policy that scores 1, if there is one whose regret is exact."""
    law = problem.distribution
    if law.hidden:
        return (
            PlugInBudgetRatio(problem) if lattice_fits(len(law.marginal), problem.horizon) else None
        )
    return BudgetRatio(problem) if law.finite and law.independent else None


@lru_cache(maxsize=256)
def _yardsticks(problem: Problem) -> tuple[float | None, float | None]:
    """The regrets that score 0 and 1, where each exists."""
    unit = _unit_policy(problem)
    return optimal_regret(problem), None if unit is None else exact_regret(unit, problem).regret


def _own_instances(entry: Entry, suite: Iterable[Problem]) -> list[Problem]:
    if own := [it for it in suite if any(one.serves(it.distribution) for one in entry.members)]:
        return own
    raise InputError(
        f"{entry.name} was not trained on a distribution of this track: "
        "choose its --track, or name the one to score it on with --distribution or --data"
    )


def _plan(entry: Entry, problems: list[Problem], episodes: int) -> list[list[Evaluation]]:
    """A list for each of the entry's policies on each distribution, in order of distribution."""
    plan = []
    for law in dict.fromkeys(problem.distribution for problem in problems):
        own = [problem for problem in problems if problem.distribution == law]
        with blamed_on(entry.name):
            members = entry.members_for(law)
        plan += [[Evaluation(entry.name, it, each, episodes, 0) for each in own] for it in members]
    return plan


def bench(
    policies: Policies,
    instances: Iterable[Problem] | None = None,
    *,
    track: str | None = None,
    quick: bool = False,
    episodes: int = DEFAULT_EPISODES,
    on_progress: Callable[[int, int], None] | None = None,
) -> BenchResults:
    """Score whatever `compare` takes on a track, by default "steady"; on "all"; or on instances.

    In place of one policy, a list gives several seeds, a mapping one for each distribution, and
    `Trained` the facts of a training run. On the suite, an agent plays only the distribution that
    it was trained on. `quick` leaves out horizons above 1,000. A policy with no exact regret is
    simulated for `episodes`. `on_progress` gets (done, total).
    """
    given = [] if instances is None else list(dict.fromkeys(map(checked_problem, instances)))
    if given and track is not None:
        raise InputError("give either a track or instances of your own, not both")
    problems = [
        it
        for it in given or tracks_named(track or "steady")
        if not quick or it.horizon <= QUICK_HORIZON
    ]
    if not problems:
        raise InputError(f"quick leaves no instance: all have horizons above {QUICK_HORIZON:,}")
    for problem in given and problems:
        if (unit := _unit_policy(problem)) is not None:
            check_exact(unit, problem)
    plan = deque(
        run
        for entry in entries_of(policies)
        for run in _plan(entry, problems if given else _own_instances(entry, problems), episodes)
    )
    if not plan:
        raise InputError("policies is empty: name at least one")
    results, total = BenchResults(), sum(map(len, plan))
    with task("Scoring", total) as work:
        while plan:  # a policy and its tables go once it is scored
            run = plan.popleft()
            for job in run:
                results.scores.append(_score(job))
                work.done[0] = len(results.scores)
                if on_progress is not None:
                    on_progress(len(results.scores), total)
            _add_training(results, run[0])
            _add_losses(results, run)
            results.notes = list(dict.fromkeys(results.notes + [n for it in run for n in it.notes]))
    return results


def _score(job: Evaluation) -> Score:
    problem, result, score = job.problem, job.run(), None
    dp, br = _yardsticks(problem)
    if dp is not None and br is not None and br - dp > 1e-12 * result.value:
        score = (result.regret - dp) / (br - dp)
    return Score(
        job.name, job.member.run.seed, str(problem.distribution), problem.horizon, problem.budget,
        result.regret, result.stderr, result.method, dp, br, score, track_of(problem.distribution),
    )  # fmt: skip


def _add_training(results: BenchResults, job: Evaluation) -> None:
    run, law = job.member.run, job.problem.distribution
    who = job.name, run.seed, str(law)
    if run.decisions is not None or view_shown(job.policy):
        results.trainings.append(Training(*who, run.decisions, view_shown(job.policy)))
    if run.diagnosis and job.member.serves(law):
        results.diagnoses.append(Diagnosis(*who, [list(point) for point in run.diagnosis]))
    if run.curve and (where := run.curve_problem) is not None:
        # A saved agent's curve is on whatever it was trained on.
        own = job.member.serves(law) if job.member.record else where.distribution == law
        if own:
            points = [list(point) for point in run.curve]
            results.curves.append(Curve(*who, where.horizon, where.budget, run.seconds, points))


def _add_losses(results: BenchResults, run: list[Evaluation]) -> None:
    """One map for each policy and distribution: its first seed's, on its longest short instance."""
    short = [it for it in run if it.problem.horizon * it.problem.budget <= _MOST_MAPPED]
    mappable = [job for job in short if job.is_exact]
    if not mappable or run[0].problem.distribution.hidden:
        return
    job = max(mappable, key=lambda job: job.problem.horizon)
    problem, law = job.problem, str(job.problem.distribution)
    mapped = any((it.policy, it.distribution) == (job.name, law) for it in results.losses)
    if mapped or type(job.policy) is DynamicProgram:
        return
    try:
        loss = loss_map(job.policy, problem).loss
    except NotExactError:
        return
    shown = np.argwhere(loss > 1e-5 * loss.sum()).tolist()
    cells = [[time, ratio, float(f"{loss[time, ratio]:.4g}")] for time, ratio in shown]
    results.losses.append(
        Losses(job.name, job.member.run.seed, law, problem.horizon, problem.budget, cells)
    )
