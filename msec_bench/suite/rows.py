"""The records that a benchmark produces."""

from dataclasses import dataclass, field

from .instances import QUICK_HORIZON, SUITE, SUITE_VERSION


@dataclass(frozen=True)
class Score:
    """One policy, from one seed, on one instance. score = (regret − dp) / (br − dp).

    It is None where that is undefined: without a DP or a BR, or where BR is optimal.
    """

    policy: str
    seed: int | None
    distribution: str
    horizon: int
    budget: int
    regret: float
    stderr: float
    method: str
    dp: float | None
    br: float | None
    score: float | None

    @property
    def instance(self) -> tuple[str, int, int]:
        return self.distribution, self.horizon, self.budget


@dataclass(frozen=True)
class Curve:
    """A training run's [steps, regret] points on one instance, and how long it took."""

    policy: str
    seed: int | None
    distribution: str
    horizon: int
    budget: int
    seconds: float | None
    points: list[list[float]]


@dataclass(frozen=True)
class Losses:
    """A `loss_map` on one instance, as its nonzero [time bin, ratio bin, loss] cells."""

    policy: str
    seed: int | None
    distribution: str
    horizon: int
    budget: int
    cells: list[list[float]]


@dataclass(frozen=True)
class Training:
    """How many decisions one run's training simulated, and the view that it was scored on."""

    policy: str
    seed: int | None
    distribution: str
    decisions: int | None
    view: str | None


@dataclass
class Rows:
    """All the records of one benchmark."""

    scores: list[Score] = field(default_factory=list)
    curves: list[Curve] = field(default_factory=list)
    losses: list[Losses] = field(default_factory=list)
    suite_version: int = SUITE_VERSION
    trainings: list[Training] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def title(self) -> str:
        standard = {(str(each.distribution), each.horizon, each.budget) for each in SUITE}
        if all(score.instance in standard for score in self.scores):
            quick = all(score.horizon <= QUICK_HORIZON for score in self.scores)
            return f"Suite version {self.suite_version}" + ", horizons up to 1,000" * quick
        return "Instances outside the suite"
