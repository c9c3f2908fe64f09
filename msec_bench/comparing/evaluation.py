"""One policy on one problem: exactly if that can be shown, and otherwise by simulation."""

from dataclasses import asdict, dataclass
from typing import Any

from msec_baselines import BayesOptimal, DynamicProgram
from msec_env import InputError, NotExactError, Problem, exact_regret, offline_value
from msec_env.checks import whole_number
from msec_env.limits import MAX_EPISODES
from msec_env.policy.audit import BatchDependenceError, UnsteadyError
from msec_env.regret.exact import check_exact
from msec_env.regret.simulation import check_simulation, simulated

from ..resolve.entries import Member, blamed_on
from ..text import figure


@dataclass(frozen=True)
class Result:
    """`method` is "exact", or "simulated": then `value` is the exact offline value − regret."""

    policy: str
    value: float
    regret: float
    stderr: float
    method: str
    view: str | None = None
    """The observation view that a network or a model was scored on."""

    def to_json(self) -> dict[str, Any]:
        return {name: it for name, it in asdict(self).items() if it is not None}

    def regret_text(self) -> str:
        return figure(self.regret) + (f" ± {figure(self.stderr)}" if self.method != "exact" else "")


class Evaluation:
    """Making one refuses whatever can be refused without work; `run` then does the work."""

    def __init__(
        self, name: str, member: Member, problem: Problem, episodes: int, seed: int
    ) -> None:
        self.name, self.member, self.problem = name, member, problem
        self._sample = (
            whole_number("episodes", episodes, 2, MAX_EPISODES),
            whole_number("seed", seed),
        )
        self._obstacle: NotExactError | None = None
        with blamed_on(name):
            self.policy = member.policy(problem)
            self.notes = [f"{name} {it}" for it in member.caveats(self.policy, problem)]
            try:
                check_exact(self.policy, problem)
            except NotExactError as obstacle:
                self._give_up_exactness(obstacle)

    def _give_up_exactness(self, obstacle: NotExactError) -> None:
        if isinstance(obstacle, BatchDependenceError):
            raise obstacle  # a simulation asks in batches too
        check_simulation(self.policy, self.problem, self._sample[0])
        self._obstacle = obstacle
        if isinstance(obstacle, UnsteadyError):
            self.notes.append(f"{self.name} is simulated: {str(obstacle).partition('; or')[0]}")

    @property
    def is_exact(self) -> bool:
        return self._obstacle is None

    def run(self) -> Result:
        """Exactly if the policy allows it, and otherwise by simulation."""
        name, policy, problem = self.name, self.policy, self.problem
        with blamed_on(name):
            try:
                if self.is_exact:
                    exact = exact_regret(policy, problem)
                    return Result(name, exact.value, exact.regret, 0.0, "exact", exact.view)
            except NotExactError as obstacle:
                self._give_up_exactness(obstacle)
            steady = not isinstance(self._obstacle, UnsteadyError)
            sample = simulated(policy, problem, *self._sample, steady)
        self.notes += [f"{name}: {sample.note}"] if sample.note else []
        offline = known_offline_value(problem)
        value = sample.value if offline is None else offline - sample.regret
        return Result(name, value, sample.regret, sample.stderr, "simulated", sample.view)


def known_offline_value(problem: Problem) -> float | None:
    """The offline value, unless only a simulation can tell it."""
    try:
        return offline_value(problem)
    except NotExactError:
        return None


def optimal_kind(problem: Problem) -> Any:
    """The class of the optimal policy."""
    return BayesOptimal if problem.distribution.hidden else DynamicProgram


def optimal_regret(problem: Problem) -> float | None:
    """The optimal policy's regret, unless that is unknown or past the limits."""
    try:
        return exact_regret(optimal_kind(problem)(problem), problem).regret
    except InputError:
        return None
