"""The records that a benchmark produces."""

from dataclasses import dataclass, field
from typing import Any

from .instances import QUICK_HORIZON, SUITE_VERSION, TRACKS


@dataclass(frozen=True)
class Score:
    """One policy, from one seed, on one instance. score = (regret − dp) / (br − dp).

    It is None where that is undefined: without a DP or a BR, or where BR is optimal. On the
    hidden track, `dp` and `br` are the regrets of bayes and plugin.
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


@dataclass(frozen=True)
class Diagnosis:
    """A run's [steps, critic's error, gradient's cosine] points. Either measure may be None."""

    policy: str
    seed: int | None
    distribution: str
    points: list[list[Any]]


@dataclass
class Rows:
    """All the records of one benchmark."""

    scores: list[Score] = field(default_factory=list)
    curves: list[Curve] = field(default_factory=list)
    losses: list[Losses] = field(default_factory=list)
    suite_version: int = SUITE_VERSION
    trainings: list[Training] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    diagnoses: list[Diagnosis] = field(default_factory=list)

    def by_track(self) -> dict[str, "Rows"]:
        """Each track's own records. No figure pools across tracks."""
        parts = {}
        for track in TRACKS:
            if scores := [score for score in self.scores if score.track == track]:
                laws = {score.distribution for score in scores}
                own: dict[str, Any] = {
                    name: [it for it in getattr(self, name) if it.distribution in laws]
                    for name in ("curves", "losses", "trainings", "diagnoses")
                }
                parts[track] = Rows(scores, suite_version=self.suite_version, **own)
        return parts

    @property
    def title(self) -> str:
        tracks = list(dict.fromkeys(score.track for score in self.scores))
        standard = {
            (str(it.distribution), it.horizon, it.budget)
            for track in tracks
            for it in TRACKS[track]
        }
        if not all(score.instance in standard for score in self.scores):
            return "Instances outside the suite"
        longest = max((size[1] for size in standard), default=0)
        quick = longest > QUICK_HORIZON >= max((it.horizon for it in self.scores), default=0)
        named = "" if tracks == ["steady"] else f", {' and '.join(tracks)}"
        return f"Suite version {self.suite_version}{named}" + ", horizons up to 1,000" * quick
