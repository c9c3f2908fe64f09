"""Several policies on one problem, beside the optimum."""

import math
from dataclasses import dataclass, field
from itertools import combinations
from typing import TYPE_CHECKING, Any

from msec_env import Problem
from msec_env.adapt.traits import AdaptedPolicy
from msec_env.lattice import lattice_fits
from msec_env.problem import checked_problem
from msec_env.regret.worst_case import check_worst_case
from msec_env.utils.files import PathLike
from msec_env.utils.threads import in_threads
from msec_env.version import VERSION_STAMP

from ..resolve.entries import Member, blamed_on
from ..resolve.policies import Policies, entries_of
from ..reviewing.result import Difference, table_of_differences
from ..tables import Table, Tabular
from ..text import format_number, method_text, span
from .evaluation import (
    Bounded,
    Evaluation,
    Result,
    known_offline_value,
    optimal_kind,
    optimal_regret,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PAIRED_WITH_ALL = 5
# Past this many states, optimising the non-adaptive policy takes longer than all the rest.
_QUICK_NON_ADAPTIVE = 10**8
_DEFAULTS_FOR_THE_WORST_CASE = ["dp", "br", "ce", "first", "ball-queyranne"]  # none tosses a coin


@dataclass(frozen=True)
class Comparison(Tabular):
    """What `compare` found. Index it by a policy's name for that policy's `Result`.

    Attributes:
        problem: the instance.
        results: a `Result` for each policy.
        offline, offline_method: the offline value, and whether it is "exact" or "simulated".
        optimum: the least possible regret, if known.
        notes: any caveats about the results.
        error_bound: how far an exact `offline` or `optimum` can be off.
        worst_case: whether the results' worst cases were asked for.
        differences: for each two policies that were reviewed, the paired difference in regret.
    """

    problem: Problem
    offline: float
    optimum: float | None
    results: list[Result]
    notes: list[str]
    offline_method: str = "exact"
    error_bound: float = 0.0
    worst_case: bool = False
    differences: list[Difference] = field(default_factory=list)

    def __getitem__(self, policy: str) -> Result:
        return {result.policy: result for result in self.results}[policy]

    def to_json(self) -> dict[str, Any]:
        """What `msec compare --json` prints."""
        results = [result.to_json() for result in self.results]
        if self.worst_case:
            for result in results:
                result.setdefault("worst_regret", None)
                result.setdefault("worst_ratio", None)
        plain: dict[str, Any] = {
            "problem": self.problem.to_json(),
            "offline": self.offline,
            "results": results,
        }
        if self.offline_method != "exact":
            plain["offline_method"] = "simulated"
        if self.differences:
            plain["differences"] = [difference.to_json() for difference in self.differences]
        return plain | VERSION_STAMP

    def tables(self) -> list[Table]:
        """Each policy's value, regret and gap to the optimum; and then any paired differences."""
        offline = format_number(self.offline, error_bound=self.error_bound)
        title = f"{self.problem}: offline value {offline}"
        if self.offline_method != "exact":
            title += " (simulated)"
        header = ["policy", "value", "regret", "gap to optimum"]
        if self._has_intervals:
            header.insert(3, "95% interval")
        if self.worst_case:
            header += ["worst regret", "worst ratio"]
        words_from = len(header)
        header.append("method")
        if any(result.view for result in self.results):
            header.append("view")
        rows = [self._cells(result)[: len(header)] for result in self.results]
        main = Table(title, header, rows, left=(0, words_from, words_from + 1))
        return [main, table_of_differences(self.differences)] if self.differences else [main]

    @property
    def _has_intervals(self) -> bool:
        return any(result.interval for result in self.results)

    def _cells(self, result: Result) -> list[str]:
        gap = None if self.optimum is None else result.regret - self.optimum
        cells = [
            result.policy,
            format_number(result.value, error_bound=result.error_bound or self.error_bound),
            result.regret_text(),
            format_number(gap, error_bound=result.error_bound + self.error_bound),
        ]
        if self._has_intervals:
            cells.insert(3, span(result.interval))
        if self.worst_case:
            rounding = math.ulp(result.worst_regret or 0.0)
            cells += [
                format_number(result.worst_regret, error_bound=rounding),
                format_number(result.worst_ratio),
            ]
        return [
            *cells,
            method_text(result.method, result.assumed),
            result.view or format_number(None),
        ]

    def plot(self, path: PathLike | None = None, overwrite: bool = False) -> "Figure":
        """A bar chart of the regrets; or those against the worst ratios, if it has them.

        With a `path`, it is also saved there as a PNG, SVG or PDF, by the ending.
        """
        from ..plots import saved
        from .figures import plot_comparison, plot_worst_cases

        draw = plot_worst_cases if self.worst_case else plot_comparison
        return saved(draw(self), path, overwrite)


def default_policies(problem: Problem) -> list[str]:
    """The baselines that suit this kind of distribution."""
    law = problem.distribution
    if law.continuous:
        return ["dp", "ce", "index"]
    if law.hidden:
        learners = ["plugin", "explore", "br"]
        return (
            ["bayes", *learners] if lattice_fits(len(law.marginal), problem.horizon) else learners
        )
    if law.varies:
        return ["first", "rank", "portable"]
    if not law.independent:
        return ["first", "dp", "rank", "generalist"]
    if law.ending is not None:
        return ["dp", "br", "ai", "index", "top"]
    if not law.steady:
        return ["dp", "br", "ai", "index", "emsr-b", "steady-dp"]
    names = ["dp", "br", "ai", "index", "top"]
    if problem.horizon * problem.usable_budget <= _QUICK_NON_ADAPTIVE:
        names.append("nonadaptive")
    return names


def compare(
    policies: Policies | None = None,
    problem: Problem | None = None,
    *,
    episodes: int = 10_000,
    seed: int = 0,
    worst_case: bool = False,
) -> Comparison:
    """`msec compare`, from Python: several policies on one problem, beside the optimum.

    Args:
        policies: a list of what the command takes, of policy objects, or of classes and functions
            that make one from the problem. A mapping names them. By default, the usual baselines.
        problem: the instance; by default `Problem()`.
        episodes, seed: for a policy that has no exact regret, and is simulated. Where the
            optimum is known, its decisions are priced as in `review`.
        worst_case: also find each policy's `worst_case`, where it has one.

    Returns:
        The results, which can be indexed by name, printed and plotted.

    Raises:
        InputError: for an unknown policy, one that does not suit the problem, or sizes past the
            limits.

    >>> round(compare(["dp", "br"], Problem(horizon=100, budget=30))["dp"].regret, 3)
    0.535
    """
    problem = Problem() if problem is None else checked_problem(problem)
    defaults = default_policies(problem)
    if worst_case:
        check_worst_case(problem)
        defaults = _DEFAULTS_FOR_THE_WORST_CASE
    jobs = [
        Evaluation(name, member, _made(name, member, problem), episodes, seed)
        for entry in entries_of(policies or defaults)
        for name, member in entry.rows_for(problem.distribution)
    ]
    offline = known_offline_value(problem)
    results = _run_all(jobs)
    if worst_case:
        results = list(map(Evaluation.with_worst_case, jobs, results))
    optimum = _optimum(problem, jobs, results)
    # Without an exact offline value, all policies have played the same episodes.
    simulated_offline = results[0].value + results[0].regret
    return Comparison(
        problem,
        offline=simulated_offline if offline is None else offline.value,
        optimum=None if optimum is None else optimum.value,
        results=results,
        notes=[note for job in jobs for note in job.notes],
        offline_method="simulated" if offline is None else "exact",
        error_bound=max((known.error_bound for known in (offline, optimum) if known), default=0.0),
        worst_case=worst_case,
        differences=_differences(jobs),
    )


def _differences(jobs: list[Evaluation]) -> list[Difference]:
    """Between each two that were reviewed; or, if they are many, each and the best of them."""
    reviews = [job.review for job in jobs if job.review is not None]
    if len(reviews) <= _MOST_PAIRED_WITH_ALL:
        return [one.minus(other) for one, other in combinations(reviews, 2)]
    best = min(reviews, key=lambda review: review.gap)
    return [review.minus(best) for review in reviews if review is not best]


def _made(name: str, member: Member, problem: Problem) -> AdaptedPolicy:
    with blamed_on(name):
        return member.policy(problem)


def _run_all(jobs: list[Evaluation]) -> list[Result]:
    # Users' own code may not be safe in threads, so only the baselines share the cores.
    baselines = [job for job in jobs if job.member.is_baseline]
    done = {job: job.run() for job in jobs if job not in baselines}
    done |= dict(zip(baselines, in_threads(Evaluation.run, baselines), strict=True))
    return [done[job] for job in jobs]


def _optimum(problem: Problem, jobs: list[Evaluation], results: list[Result]) -> Bounded | None:
    """The optimal policy's regret: from its own row, if it has one that is exact."""
    for job, result in zip(jobs, results, strict=True):
        if job.member.run.policy is optimal_kind(problem) and job.is_exact:
            return Bounded(result.regret, result.error_bound)
    return optimal_regret(problem)
