"""Several policies on one problem, beside the optimum."""

from dataclasses import dataclass
from typing import Any

from msec_env import (
    Problem,
)
from msec_env.files import PathLike
from msec_env.lattice import lattice_fits
from msec_env.problem import checked_problem
from msec_env.threads import in_threads

from ..resolve.policies import Policies, entries_of
from ..text import figure, print_table
from .evaluation import Evaluation, Result, known_offline_value, optimal_kind, optimal_regret

# Past this many states, optimising the non-adaptive policy takes longer than all the rest.
_QUICK_NON_ADAPTIVE = 10**8


@dataclass(frozen=True)
class Comparison:
    """`optimum` is the least possible regret, if known. `notes` has any caveats about results."""

    problem: Problem
    offline: float
    optimum: float | None
    results: list[Result]
    notes: list[str]
    offline_method: str = "exact"

    def __getitem__(self, policy: str) -> Result:
        return {result.policy: result for result in self.results}[policy]

    def to_json(self) -> dict[str, Any]:
        """What `msec compare --json` prints."""
        results = [result.to_json() for result in self.results]
        plain = {"problem": self.problem.to_json(), "offline": self.offline, "results": results}
        return plain | ({} if self.offline_method == "exact" else {"offline_method": "simulated"})

    def print(self) -> None:
        """Print each policy's value, regret and gap to the optimum."""
        viewed = any(result.view for result in self.results)
        rows = [
            (
                result.policy,
                figure(result.value),
                result.regret_text(),
                figure(None if self.optimum is None else result.regret - self.optimum),
                result.method,
                *[result.view or figure(None)] * viewed,
            )
            for result in self.results
        ]
        title = f"{self.problem}: offline value {figure(self.offline)}"
        title += " (simulated)" * (self.offline_method != "exact")
        header = ["policy", "value", "regret", "gap to optimum", "method", *["view"] * viewed]
        print_table(title, header, rows, (0, 4, 5))

    def plot(self, path: PathLike, overwrite: bool = False) -> None:
        """Save a bar chart of the regrets, as PNG, SVG or PDF."""
        from ..plots import plot_comparison, save_figure

        save_figure(plot_comparison(self), path, overwrite)


def default_policies(problem: Problem) -> list[str]:
    """The baselines that suit this kind of distribution."""
    if problem.distribution.continuous:
        return ["dp", "ce", "index"]
    if problem.distribution.hidden:
        fits = lattice_fits(len(problem.distribution.marginal), problem.horizon)
        return [*["bayes"] * fits, "plugin", "explore", "br"]
    if not problem.distribution.independent:
        return ["first", "dp", "rank", "generalist"]
    if not problem.distribution.steady:
        return ["dp", "br", "ai", "index", "emsr-b", "steady-dp"]
    quick = problem.horizon * problem.usable_budget <= _QUICK_NON_ADAPTIVE
    return ["dp", "br", "ai", "index", "top", *["nonadaptive"] * quick]


def compare(
    policies: Policies | None = None,
    problem: Problem | None = None,
    *,
    episodes: int = 10_000,
    seed: int = 0,
) -> Comparison:
    """`msec compare`, from Python.

    `policies` lists what the command takes, policy objects, or classes and functions that make one
    from the problem; a mapping names them. `episodes` and `seed` serve any simulation.
    """
    problem = Problem() if problem is None else checked_problem(problem)
    law = problem.distribution
    entries = entries_of(policies or default_policies(problem))
    rows = [row for entry in entries for row in entry.rows_for(law)]
    jobs = [Evaluation(name, member, problem, episodes, seed) for name, member in rows]
    offline = known_offline_value(problem)
    # Users' own code may not be safe in threads, so only the baselines share the cores.
    ours = [job for job in jobs if job.member.is_baseline]
    done = {job: job.run() for job in jobs if job not in ours}
    done |= dict(zip(ours, in_threads(Evaluation.run, ours), strict=True))
    optimal = [done[job].regret for job in ours if type(job.policy) is optimal_kind(problem)]
    first = done[jobs[0]]  # without an exact offline value, all play the same episodes
    return Comparison(
        problem,
        first.value + first.regret if offline is None else offline,
        optimal[0] if optimal and (law.independent or law.hidden) else optimal_regret(problem),
        [done[job] for job in jobs],
        [note for job in jobs for note in job.notes],
        "simulated" if offline is None else "exact",
    )
