"""Score policies on the suite."""

from collections import deque
from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np

from msec_baselines import BudgetRatio, DynamicProgram, PlugInBudgetRatio
from msec_env import Distribution, InputError, NotExactError, Problem, as_distribution, exact_regret
from msec_env.adapt.traits import AnyPolicy
from msec_env.lattice import lattice_fits
from msec_env.problem import checked_problem
from msec_env.regret.exact import check_exact
from msec_env.utils.checks import argument
from msec_env.utils.progress import task

from ..comparing.evaluation import Bounded, Evaluation, optimal_regret
from ..resolve.entries import Entry, blamed_on
from ..resolve.policies import Policies, entries_of
from .instances import QUICK_HORIZON, TRACKS, UNSEEN, labels_of, track_of, tracks_named
from .losses import loss_map
from .results import BenchResults
from .rows import Curve, Diagnosis, Losses, Score, Training

DEFAULT_EPISODES = 2000
_MOST_MAPPED = 10**6  # states


def bench(
    policies: Policies,
    instances: Iterable[Problem] | None = None,
    *,
    track: str | None = None,
    quick: bool = False,
    episodes: int = DEFAULT_EPISODES,
    on_progress: Callable[[int, int], None] | None = None,
) -> BenchResults:
    """`msec bench`, from Python: score policies on a track, or on instances of your own.

    Args:
        policies: whatever `compare` takes. In place of one policy, a list gives several seeds, a
            mapping one for each distribution, and `Trained` the facts of a training run.
        instances: problems that every policy plays. On a track, an agent plays only the
            distribution that it was trained on; but on "unseen", one from `assorted` plays all.
        track: "steady", which is the default, "shifting", "hidden", "uncertain", "unseen" or "all".
        quick: leave out the horizons above 1,000.
        episodes: for a policy that has no exact regret, and is simulated.
        on_progress: gets (done, total).

    Returns:
        The scores, with their leaderboard. A policy has none on a distribution that it does
        not suit, and a note says why.

    Raises:
        InputError: for an unknown policy or track, or sizes past the limits.
    """
    own = [] if instances is None else list(dict.fromkeys(map(checked_problem, instances)))
    if own and track is not None:
        raise InputError(f"give either {argument('track')} or instances of your own, not both")
    tracks = [] if own else tracks_named(track or "steady")
    usual = _kept(own or [it for name in tracks if name != UNSEEN for it in TRACKS[name]], quick)
    unseen = _kept(list(TRACKS[UNSEEN]) if UNSEEN in tracks else [], quick)
    if own:
        _check_yardsticks(usual)

    plan: deque[tuple[list[Evaluation], bool]] = deque()
    unsuited: list[str] = []
    for entry in entries_of(policies):
        of_usual = usual if own else _trained_for(entry, usual)
        generalists = _for_the_unseen_track(entry) if unseen else None
        if not (of_usual or generalists):
            raise _not_of_this_track(entry, is_unseen=not usual)
        plan += [(jobs, False) for jobs in _plan(entry, of_usual, episodes, unsuited)]
        if generalists:
            plan += [(jobs, True) for jobs in _plan(generalists, unseen, episodes, unsuited)]
    if not plan:
        raise InputError(unsuited[0] if unsuited else "policies is empty: name at least one")

    labels = labels_of(problem.distribution for problem in usual + unseen)
    results = BenchResults(notes=_notes_on_labels(labels) + unsuited)
    total = sum(len(jobs) for jobs, _ in plan)
    with task("Scoring", total) as work:
        while plan:  # a policy and its tables go once it is scored
            jobs, is_unseen = plan.popleft()
            label = labels[jobs[0].problem.distribution]
            for job in jobs:
                results.scores.append(_score(job, label, is_unseen))
                results.notes = list(dict.fromkeys(results.notes + job.notes))
                work.done[0] = len(results.scores)
                if on_progress is not None:
                    on_progress(len(results.scores), total)
            _add_training(results, jobs[0], label, is_unseen)
            _add_losses(results, jobs, label, is_unseen)
    return results


def _kept(problems: list[Problem], quick: bool) -> list[Problem]:
    kept = [problem for problem in problems if not quick or problem.horizon <= QUICK_HORIZON]
    if problems and not kept:
        raise InputError(
            f"{argument('quick')} leaves no instance: all have horizons above {QUICK_HORIZON:,}"
        )
    return kept


def _check_yardsticks(problems: list[Problem]) -> None:
    """Refuse now an instance on which the policy that scores 1 is past its limits."""
    for problem in problems:
        unit = _unit_policy(problem)
        if unit is not None:
            check_exact(unit, problem)


def _notes_on_labels(labels: dict[Distribution, str]) -> list[str]:
    return [
        f"{label} has mean {law.mean:.6g} and standard deviation {law.std:.6g}"
        for law, label in labels.items()
        if label != str(law)
    ]


def _trained_for(entry: Entry, problems: list[Problem]) -> list[Problem]:
    if all(member.is_for_all_distributions for member in entry.members):
        return problems
    return [
        problem
        for problem in problems
        if any(member.serves(problem.distribution) for member in entry.members)
    ]


def _for_the_unseen_track(entry: Entry) -> Entry | None:
    """Its policies that were trained on `assorted`, or on nothing in particular."""
    members = [member for member in entry.members if member.serves(as_distribution("assorted"))]
    return Entry(entry.name, members) if members else None


def _not_of_this_track(entry: Entry, is_unseen: bool) -> InputError:
    if is_unseen:
        return InputError(
            f"{entry.name} was not trained on assorted, as an agent on the unseen track must be"
        )
    return InputError(
        f"{entry.name} was not trained on a distribution of this track: choose its "
        f"{argument('track')}, or give the distribution and instances to score it on"
    )


def _plan(
    entry: Entry, problems: list[Problem], episodes: int, unsuited: list[str]
) -> list[list[Evaluation]]:
    """A list for each of the entry's policies on each distribution, in order of distribution.

    Where it cannot be made for a distribution, a note goes on `unsuited`.
    """
    plan, refusals = [], []
    for law in dict.fromkeys(problem.distribution for problem in problems):
        own = [problem for problem in problems if problem.distribution == law]
        try:
            members = entry.members_for(law)
            made = [[member.policy(problem) for problem in own] for member in members]
        except InputError as refusal:
            refusals.append(refusal)
            unsuited.append(f"{entry.name} has no score on {law}: {refusal}")
            continue
        for member, policies in zip(members, made, strict=True):
            plan.append([Evaluation(entry.name, member, each, episodes, 0) for each in policies])
    # A user's policy that suits nothing is at fault itself.
    if refusals and not plan and not entry.members[0].is_baseline:
        with blamed_on(entry.name):
            raise refusals[0]
    return plan


def _unit_policy(problem: Problem) -> AnyPolicy | None:
    """The policy that scores 1, if there is one whose regret is exact."""
    law = problem.distribution
    if law.hidden:
        fits = lattice_fits(len(law.marginal), problem.horizon)
        return PlugInBudgetRatio(problem) if fits else None
    return BudgetRatio(problem) if law.finite and law.independent else None


@lru_cache(maxsize=256)
def _yardsticks(problem: Problem) -> tuple[Bounded | None, Bounded | None]:
    """The regrets that score 0 and 1, where each exists."""
    unit = _unit_policy(problem)
    if unit is None:
        return optimal_regret(problem), None
    exact = exact_regret(unit, problem)
    return optimal_regret(problem), Bounded(exact.regret, exact.error_bound)


def _score(job: Evaluation, label: str, is_unseen: bool) -> Score:
    problem, result = job.problem, job.run()
    zero, one = _yardsticks(problem)
    error_bound = max(known.error_bound for known in (result, zero, one) if known)
    score = None
    if zero is not None and one is not None:
        gap = one.value - zero.value
        if gap > max(1e-12 * result.value, 2 * error_bound):
            score = (result.regret - zero.value) / gap
    return Score(
        policy=job.name,
        seed=job.member.run.seed,
        distribution=label,
        horizon=problem.horizon,
        budget=problem.budget,
        regret=result.regret,
        stderr=result.stderr,
        method=result.method,
        dp=None if zero is None else zero.value,
        br=None if one is None else one.value,
        score=score,
        track=UNSEEN if is_unseen else track_of(problem.distribution),
        error_bound=error_bound,
        assumed=result.assumed,
    )


def _add_training(results: BenchResults, job: Evaluation, label: str, is_unseen: bool) -> None:
    member, law = job.member, job.problem.distribution
    run, view = member.run, job.adapted.view_shown
    who = job.name, run.seed, label
    if run.decisions is not None or view:
        results.trainings.append(Training(*who, run.decisions, view, is_unseen))
    if run.diagnosis and member.serves(law):
        results.diagnoses.append(Diagnosis(*who, [list(point) for point in run.diagnosis]))
    measured_on = run.curve_problem
    if not run.curve or measured_on is None:
        return
    # A saved agent's curve is on whatever it was trained on.
    is_of_this_law = member.serves(law) if member.record else measured_on.distribution == law
    if is_of_this_law and not is_unseen:
        points = [list(point) for point in run.curve]
        sizes = measured_on.horizon, measured_on.budget
        results.curves.append(Curve(*who, *sizes, run.seconds, points))


def _add_losses(results: BenchResults, jobs: list[Evaluation], label: str, is_unseen: bool) -> None:
    """One map for each policy and distribution: its first seed's, on its longest short instance."""
    short = [job for job in jobs if job.problem.horizon * job.problem.budget <= _MOST_MAPPED]
    mappable = [job for job in short if job.is_exact]
    if not mappable:
        return
    job = max(mappable, key=lambda job: job.problem.horizon)
    has_one = any(
        (old.policy, old.distribution, old.unseen) == (job.name, label, is_unseen)
        for old in results.losses
    )
    if has_one or type(job.adapted.policy) is DynamicProgram:
        return
    try:
        loss = loss_map(job.adapted, job.problem).loss
    except NotExactError:  # as under a prior
        return
    shown = np.argwhere(loss > 1e-5 * loss.sum()).tolist()
    cells = [[time, ratio, float(f"{loss[time, ratio]:.4g}")] for time, ratio in shown]
    sizes = job.problem.horizon, job.problem.budget
    results.losses.append(Losses(job.name, job.member.run.seed, label, *sizes, cells, is_unseen))
