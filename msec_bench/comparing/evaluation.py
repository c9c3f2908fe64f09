"""One policy on one problem: exactly if that can be shown, and otherwise by simulation."""

from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

from msec_baselines import BayesOptimal, DynamicProgram
from msec_env import InputError, NotExactError, Problem, exact_regret, worst_case
from msec_env.adapt.assumptions import notes_on, report
from msec_env.adapt.audit import BatchDependenceError, UnsteadyError
from msec_env.adapt.traits import AdaptedPolicy, Behaviour
from msec_env.regret.exact import bare_regret, check_exact, rounding_allowance
from msec_env.regret.offline import offline_and_its_error
from msec_env.regret.simulate import check_simulation, heavy_tail_note, simulated
from msec_env.utils.checks import whole_number
from msec_env.utils.limits import MAX_EPISODES

from ..resolve.entries import Member, blamed_on
from ..reviewing.prices import Optimum
from ..reviewing.result import Review
from ..reviewing.reviewer import PlannedReview
from ..text import DECIMALS, format_number, supported_decimals


@dataclass(frozen=True)
class Result:
    """One policy's row of a `Comparison`.

    Attributes:
        policy: its name.
        value: the expected sum that it accepts: the offline value less the regret.
        regret, stderr: its regret, and the standard error of that; 0 if it is exact.
        method: "exact" or "simulated".
        view: the observation view that a network or a model was scored on.
        error_bound: how far an exact value or regret can be off.
        worst_regret, worst_ratio: those of `worst_case`, if asked for and the policy has them.
        interval: a 95% interval for a simulated regret.
        assumed: whether it rests on an assumption that gave an `AssumptionWarning`.
    """

    policy: str
    value: float
    regret: float
    stderr: float
    method: str
    view: str | None = None
    error_bound: float = 0.0
    worst_regret: float | None = None
    worst_ratio: float | None = None
    interval: tuple[float, float] | None = None
    assumed: bool = False

    def to_json(self) -> dict[str, Any]:
        """Its fields. The error bound is among them where it costs the tables a decimal."""
        plain = {name: field for name, field in asdict(self).items() if field is not None}
        if supported_decimals(self.error_bound) == DECIMALS:
            del plain["error_bound"]
        if not self.assumed:
            del plain["assumed"]
        return plain

    def regret_text(self) -> str:
        """The regret as a table shows it."""
        text = format_number(self.regret, error_bound=self.error_bound)
        return text if self.method == "exact" else f"{text} ± {format_number(self.stderr)}"


class Evaluation:
    """Making one refuses whatever can be refused without work; `run` then does the work."""

    def __init__(
        self, name: str, member: Member, adapted: AdaptedPolicy, episodes: int, seed: int
    ) -> None:
        self.name = name
        self.member = member
        self.problem = adapted.problem
        self.adapted = adapted
        self._episodes = whole_number("episodes", episodes, 2, MAX_EPISODES)
        self._seed = whole_number("seed", seed)
        self._obstacle: NotExactError | None = None
        self.review: Review | None = None
        with blamed_on(name):
            self.notes = [f"{name} {fact}" for fact in member.caveats(adapted)]
            try:
                check_exact(adapted, self.problem)
            except NotExactError as obstacle:
                self._give_up_exactness(obstacle)

    def _give_up_exactness(self, obstacle: NotExactError) -> None:
        if isinstance(obstacle, BatchDependenceError):
            raise obstacle  # a simulation asks in batches too
        check_simulation(self.adapted, self._episodes)
        self._obstacle = obstacle
        if isinstance(obstacle, UnsteadyError):
            self.notes.append(f"{self.name} is simulated: {obstacle.cause}")
            if self.adapted.behaviour is Behaviour.STEADY:  # the audit saw what the probe missed
                self.adapted.behaviour = Behaviour.TOSSES_COINS

    @property
    def is_exact(self) -> bool:
        """Whether nothing so far has stood in the way of an exact result."""
        return self._obstacle is None

    def run(self) -> Result:
        """Exactly if the policy allows it, and otherwise by simulation."""
        with blamed_on(self.name):
            result = self._exactly() or self._by_review() or self._by_simulation()
            notes = notes_on(self.adapted)
        report(notes)
        self.notes += [f"{self.name} {note.text}" for note in notes]
        return replace(result, assumed=any(note.warns for note in notes))

    def with_worst_case(self, result: Result) -> Result:
        """The result with both figures; or as it is, with a note on why the policy has none."""
        with blamed_on(self.name):
            try:
                worst = worst_case(self.adapted, self.problem)
            except NotExactError as reason:
                self.notes.append(f"{self.name} has no worst case: {reason}")
                return result
        return replace(result, worst_regret=worst.regret, worst_ratio=worst.ratio)

    def _exactly(self) -> Result | None:
        if not self.is_exact:
            return None
        try:
            exact = bare_regret(self.adapted)
        except NotExactError as obstacle:
            self._give_up_exactness(obstacle)
            return None
        return Result(
            self.name, exact.value, exact.regret, 0.0, "exact", exact.view, exact.error_bound
        )

    def _by_review(self) -> Result | None:
        """None where the optimum is unknown, or past the limits."""
        try:
            optimum = Optimum(self.problem)
            planned = PlannedReview(self.adapted, optimum, self._episodes, self._seed)
        except InputError:
            return None
        review = self.review = planned.run(self.name)
        self.notes += [f"{self.name}: {note}" for note in review.notes]
        view = self.adapted.view_shown
        value = optimum.offline - review.regret
        figures = value, review.regret, review.stderr
        return Result(self.name, *figures, "simulated", view, interval=review.interval)

    def _by_simulation(self) -> Result:
        sample, notes = simulated(self.adapted, self._episodes, self._seed)
        self.notes += [f"{self.name} {note.text}" for note in notes]
        if heavy_tail := heavy_tail_note(self.problem, self._episodes):
            self.notes.append(f"{self.name}: {heavy_tail}")
        offline = known_offline_value(self.problem)
        value = sample.value if offline is None else offline.value - sample.regret
        interval = sample.regret - 1.96 * sample.stderr, sample.regret + 1.96 * sample.stderr
        figures = value, sample.regret, sample.stderr
        return Result(self.name, *figures, "simulated", sample.view, interval=interval)


class Bounded(NamedTuple):
    """An exact figure, and how far it can be off."""

    value: float
    error_bound: float


def known_offline_value(problem: Problem) -> Bounded | None:
    """The offline value, unless only a simulation can tell it."""
    try:
        value, error = offline_and_its_error(problem)
    except NotExactError:
        return None
    return Bounded(value, error + rounding_allowance(value, problem.horizon))


def optimal_kind(problem: Problem) -> Any:
    """The class of the optimal policy."""
    return BayesOptimal if problem.distribution.hidden else DynamicProgram


def optimal_regret(problem: Problem) -> Bounded | None:
    """The optimal policy's regret, unless that is unknown or past the limits."""
    try:
        optimum = exact_regret(optimal_kind(problem)(problem), problem)
    except InputError:
        return None
    return Bounded(optimum.regret, optimum.error_bound)
