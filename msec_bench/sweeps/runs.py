"""One agent to train and score: what its worker is told, and the name that it is stored under."""

import hashlib
import json
import math
from collections.abc import Iterable, Sized
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from msec_agents import recipe
from msec_agents.learners import BY_NAME
from msec_agents.learners.options import MAX_STEPS
from msec_baselines import FirstCome
from msec_env import Distribution, InputError, NotExactError, Problem, as_distribution
from msec_env.adapt.as_policy import adapt
from msec_env.regret.exact import check_exact
from msec_env.regret.simulate import check_simulation
from msec_env.utils.checks import whole_number

from .functions import Function

MAX_RUNS = 10_000
# A setting at its value here is left out of a run's name. Every new setting belongs here, with
# its default, so that runs which were stored without it are still found.
_UNNAMED_DEFAULTS = {
    "diagnose": False,
    "weight_decay": 0.0,
    "normalize_rewards": False,
    "short_share": 0.0,
}


class Terms(NamedTuple):
    """What a run is held to, whatever its algorithm."""

    law: Distribution
    seed: int
    decisions: int | None
    instances: list[list[int]]
    """The [horizon, budget] pairs to score on. None at all stands for the unseen track."""
    episodes: int
    quick: bool = False
    """Whether the unseen track's long instances are left out."""


@dataclass(frozen=True)
class Run:
    """`job` is JSON-plain, and all that a worker needs."""

    policy: str
    distribution: str
    job: dict[str, Any]
    other_settings: tuple[dict[str, Any], ...] = ()
    """The settings under which earlier releases stored this same line of the file."""

    @property
    def key(self) -> str:
        """A folder name that changes whenever anything in the job does."""
        return self._key(self.job["settings"])

    @property
    def decisions(self) -> int | None:
        """Its budget, if it is held to one."""
        return self.job.get("decisions")

    @property
    def is_of_a_function(self) -> bool:
        """Whether a function of the user's trains it. No agent is then saved."""
        return "function" in self.job

    @property
    def is_on_the_unseen_track(self) -> bool:
        """Whether it is scored there, and not on the distribution that it trains on."""
        return not self.job["instances"]

    @property
    def keys(self) -> list[str]:
        """Every name that this run may be stored under. It is written under the first."""
        return [self.key, *map(self._key, self.other_settings)]

    def _key(self, settings: dict[str, Any]) -> str:
        settings = {
            name: value
            for name, value in settings.items()
            if (name, value) not in _UNNAMED_DEFAULTS.items()
        }
        job = self.job | {"settings": settings}
        if self.is_of_a_function:  # its pickle differs from one process to the next
            job["function"] = job["function"]["fingerprint"]
        law = settings["distribution"] if isinstance(settings["distribution"], str) else "custom"
        return f"{settings['algo']}-{law}-seed{settings['seed']}-{_digest(job)[:12]}"

    def __str__(self) -> str:
        budget = "" if self.decisions is None else f", {self.decisions:,} decisions"
        return f"{self.policy} on {self.distribution}, seed {self.job['settings']['seed']}{budget}"


def _digest(plain: Any) -> str:
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()


def check_count(*axes: Sized) -> None:
    """Refuse too many combinations, before any is made."""
    whole_number("the number of runs", math.prod(map(len, axes)), 1, MAX_RUNS)


def checked_budgets(decisions: Any) -> list[int]:
    """One number of decisions or several, as a rising list."""
    is_several = isinstance(decisions, Iterable) and not isinstance(decisions, str)
    given = list(decisions) if is_several else [decisions]
    budgets = [whole_number("each of decisions", each, 1, MAX_STEPS) for each in given]
    if not budgets or len(set(budgets)) < len(budgets):
        raise InputError(f"decisions must list at least one number, and none twice: got {budgets}")
    return sorted(budgets)


def recipe_run(policy: str, algo: str, changes: dict[str, Any], terms: Terms) -> Run:
    """A run of one of our algorithms, with these changes to its recipe."""
    if terms.decisions is not None:
        if not BY_NAME[algo].step_is_a_decision:
            raise InputError(
                f"{algo} does not learn by stepping an env, so its decisions cannot be counted: "
                "run it in a sweep without decisions"
            )
        if "steps" in changes:
            raise InputError("decisions sets the steps: leave out one of the two")
        changes = changes | {"steps": terms.decisions}
    settings = recipe(algo, distribution=terms.law, seed=terms.seed, **changes)
    plain = settings.to_json()
    label = str(terms.law) if settings.prior is None else f"{terms.law}, prior {settings.prior:g}"

    other_settings = [former.to_json() for former in settings.formers]
    given = getattr(terms.law, "parameters", None)
    if given:  # its default parameters, as the file gave them
        spelled_out = {"distribution": terms.law.to_json() | {"parameters": given}}
        other_settings += [each | spelled_out for each in (plain, *other_settings)]
    return Run(policy, label, _job(policy, plain, settings.problem, terms), tuple(other_settings))


def function_run(policy: str, function: Function, terms: Terms) -> Run:
    """A run of a user's function."""
    if terms.decisions is None:
        raise InputError(
            f"{policy} is a function, which must be told how long to train: add decisions"
        )
    problem = Problem(distribution=terms.law)
    form = problem.to_json()["distribution"]
    settings = {"algo": "function", "distribution": form, "seed": terms.seed}
    job = _job(policy, settings, problem, terms) | {"function": function._asdict()}
    return Run(policy, str(terms.law), job)


def _job(policy: str, settings: dict[str, Any], problem: Problem, terms: Terms) -> dict[str, Any]:
    as_distribution(settings["distribution"])  # a worker must be able to rebuild it
    _check_scoring(problem, terms.instances, terms.episodes)
    job = {"settings": settings, "instances": terms.instances, "episodes": terms.episodes}
    if terms.quick and not terms.instances:
        job["quick"] = True
    if terms.decisions is not None:
        identity = [policy, settings["distribution"], terms.decisions, terms.seed]
        job |= {"decisions": terms.decisions, "salt": int(_digest(identity)[:15], 16)}
    return job


def _check_scoring(trained_on: Problem, sizes: list[list[int]], episodes: int) -> None:
    """Refuse now an instance on which even the cheapest policy could not be scored."""
    for horizon, budget in sizes:
        problem = replace(trained_on, horizon=horizon, budget=budget)
        cheapest = FirstCome(problem)
        try:
            check_exact(cheapest, problem)
        except NotExactError:
            check_simulation(adapt(cheapest, problem), episodes)
