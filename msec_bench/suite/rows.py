"""The records that a benchmark produces.

The unseen track shares distributions with other tracks, so its records are marked `unseen`.
"""

from dataclasses import dataclass, field
from typing import Any

from msec_env import __version__

from .instances import QUICK_HORIZON, SUITE_VERSION, TRACKS, UNSEEN


@dataclass(frozen=True)
class Score:
    """One policy, from one seed, on one instance. score = (regret − dp) / (br − dp).

    It is None where that is undefined: without a DP or a BR, or where BR is optimal. On the
    hidden track, `dp` and `br` are the regrets of bayes and plugin. `error_bound` is how far any
    of the three regrets can be off, if it is exact.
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
    track: str = "steady"
    error_bound: float = 0.0
    assumed: bool = False
    """Whether it rests on an assumption that gave an `AssumptionWarning`."""
    decisions: int | None = None
    """The budget of decisions that its training was held to, if any."""

    @property
    def score_error(self) -> float:
        """How far the score can be off for that."""
        if self.score is None or self.dp is None or self.br is None or not self.error_bound:
            return 0.0
        return 2 * self.error_bound * (1 + abs(self.score)) / (self.br - self.dp)

    @property
    def score_stderr(self) -> float:
        """The standard error of a simulated score."""
        if self.score is None or self.dp is None or self.br is None or not self.stderr:
            return 0.0
        return self.stderr / (self.br - self.dp)

    @property
    def is_on_its_track(self) -> bool:
        """False for a distribution of one's own, whose `track` only says what kind it is."""
        return any(str(problem.distribution) == self.distribution for problem in TRACKS[self.track])

    @property
    def instance(self) -> tuple[str, int, int]:
        """(distribution, horizon, budget)."""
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
    unseen: bool = False


@dataclass(frozen=True)
class Losses:
    """A `loss_map` on one instance, as its nonzero [time bin, ratio bin, loss] cells."""

    policy: str
    seed: int | None
    distribution: str
    horizon: int
    budget: int
    cells: list[list[float]]
    unseen: bool = False


@dataclass(frozen=True)
class Training:
    """How many decisions one run's training simulated, and the view that it was scored on.

    A run that was held to a budget of decisions has that as `allowed`, and the reward it was paid.
    """

    policy: str
    seed: int | None
    distribution: str
    decisions: int | None
    view: str | None
    unseen: bool = False
    allowed: int | None = None
    reward: str | None = None


@dataclass(frozen=True)
class Diagnosis:
    """A run's [steps, critic's error, gradient's cosine] points. Either measure may be None."""

    policy: str
    seed: int | None
    distribution: str
    points: list[list[Any]]
    unseen: bool = False


@dataclass
class Records:
    """All the records of one benchmark."""

    scores: list[Score] = field(default_factory=list)
    curves: list[Curve] = field(default_factory=list)
    losses: list[Losses] = field(default_factory=list)
    suite_version: int = SUITE_VERSION
    trainings: list[Training] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    diagnoses: list[Diagnosis] = field(default_factory=list)
    msec_version: str | None = field(default=__version__, compare=False)
    """The release that made them, if the file says."""

    def by_track(self) -> dict[str, "Records"]:
        """Each track's own records. No figure pools across tracks."""
        parts = {track: self._of_track(track) for track in TRACKS}
        return {track: rows for track, rows in parts.items() if rows.scores}

    def _of_track(self, track: str) -> "Records":
        scores = [score for score in self.scores if score.track == track]
        laws = {score.distribution for score in scores}

        def own(records: list[Any]) -> list[Any]:
            if track == UNSEEN:
                return [record for record in records if record.unseen]
            return [it for it in records if it.distribution in laws and not it.unseen]

        return Records(
            scores,
            curves=own(self.curves),
            losses=own(self.losses),
            suite_version=self.suite_version,
            trainings=own(self.trainings),
            diagnoses=own(self.diagnoses),
        )

    @property
    def title(self) -> str:
        """Which instances these are, for a heading."""
        tracks = list(dict.fromkeys(score.track for score in self.scores))
        standard = [problem for track in tracks for problem in TRACKS[track]]
        sizes = {
            (str(problem.distribution), problem.horizon, problem.budget) for problem in standard
        }
        if not all(score.instance in sizes for score in self.scores):
            return "Instances outside the suite"
        title = f"Suite version {self.suite_version}"
        if tracks != ["steady"]:
            title += f", {' and '.join(tracks)}"
        has_long_ones = any(problem.horizon > QUICK_HORIZON for problem in standard)
        if has_long_ones and all(score.horizon <= QUICK_HORIZON for score in self.scores):
            title += f", horizons up to {QUICK_HORIZON:,}"
        return title
