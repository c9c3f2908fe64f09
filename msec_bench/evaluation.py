"""One policy on one problem: exactly if that can be shown, and otherwise by simulation."""

from dataclasses import dataclass

from msec_baselines import DynamicProgram
from msec_env import (
    InputError,
    Problem,
    exact_regret,
    has_exact_regret,
    offline_value,
    simulate,
)
from msec_env.checks import whole_number

from .policies import Entry
from .text import figure


@dataclass(frozen=True)
class Result:
    """`method` is "exact", or "simulated": then `value` is the exact offline value − regret."""

    policy: str
    value: float
    regret: float
    stderr: float
    method: str

    def regret_text(self) -> str:
        return figure(self.regret) + (f" ± {figure(self.stderr)}" if self.method != "exact" else "")


def evaluate(entry: Entry, problem: Problem, episodes: int, seed: int) -> Result:
    """Exactly if the policy allows it, and otherwise by simulation."""
    policy = entry.policy(problem)
    try:
        if has_exact_regret(policy, problem):
            exact = exact_regret(policy, problem)
            return Result(entry.name, exact.value, exact.regret, 0.0, "exact")
        sample = simulate(policy, problem, whole_number("episodes", episodes, 2), seed)
    except InputError as error:
        raise InputError(f"{entry.name}: {error}") from None
    value = offline_value(problem) - sample.regret
    return Result(entry.name, value, sample.regret, sample.stderr, "simulated")


def optimal_regret(problem: Problem) -> float | None:
    """DP's regret, unless the problem has a prior or is past the limits for DP."""
    try:
        return exact_regret(DynamicProgram(problem), problem).regret
    except InputError:
        return None
