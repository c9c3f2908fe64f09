"""A row for each policy, summarising its scores over instances and seeds."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from msec_env.utils.arrays import Floats

from ..intervals import (
    FEWEST_SEEDS_FOR_AN_INTERVAL,
    Statistic,
    bootstrap_interval,
    instance_medians,
    interquartile_mean,
    median_of_medians,
    range_over_seeds,
    sampling_error,
)
from ..text import format_number, method_text, rough_count
from .instances import YARDSTICKS
from .rows import Records, Score, Training


@dataclass(frozen=True)
class Standing:
    """A leaderboard row. The median, worst and count are of each instance's median over seeds.

    `interval_kind` says what both intervals are: "95%", or with too few seeds for that, "range".
    """

    policy: str
    instances: int
    seeds: int
    median: float
    median_interval: tuple[float, float] | None
    iqm: float
    iqm_interval: tuple[float, float] | None
    worst: float
    below_one: int
    method: str
    decisions: int | None = None
    """The decisions that a run's training simulated: the median over the runs."""
    view: str | None = None
    track: str = "steady"
    interval_kind: str | None = None
    error_bound: float = 0.0
    """How far any of its exact scores can be off."""
    median_stderr: float = 0.0
    """The sampling error of the median, where scores were simulated."""
    iqm_stderr: float = 0.0
    assumed: bool = False
    """Whether any of its scores rests on an assumption that gave a warning."""
    allowed: int | None = None
    """The budget of decisions that its runs were held to, if any."""
    reward: str | None = None

    @property
    def name(self) -> str:
        """The policy, with any budget."""
        return name_with_budget(self.policy, self.allowed)

    def cells(self) -> list[str]:
        """The row as text."""
        return [
            self.name,
            self.median_text(),
            self._with_interval(self.iqm, self.iqm_stderr, self.iqm_interval),
            self._text(self.worst),
            f"{self.below_one} of {self.instances}",
            str(self.seeds),
            method_text(self.method, self.assumed),
            rough_count(self.decisions),
            self.view or format_number(None),
        ]

    def median_text(self) -> str:
        """The median, with its error and its interval."""
        return self._with_interval(self.median, self.median_stderr, self.median_interval)

    def _text(self, score: float) -> str:
        return format_number(score, 3, self.error_bound)

    def _with_interval(
        self, score: float, stderr: float, interval: tuple[float, float] | None
    ) -> str:
        text = self._text(score)
        if stderr:
            text += f" ± {format_number(stderr, 3)}"
        if interval is None:
            return text
        low, high = map(self._text, interval)
        return f"{text} [{self.interval_kind} {low}, {high}]"


def name_with_budget(policy: str, allowed: int | None) -> str:
    """What tells a policy's rows apart."""
    return policy if allowed is None else f"{policy} at {budget_text(allowed)}"


def budget_text(allowed: int) -> str:
    """As in 10k. One that is not round is given in full, so that no two read alike."""
    return rough_count(allowed) if float(f"{allowed:.3g}") == allowed else f"{allowed:,}"


def leaderboard_header(track: str) -> list[str]:
    """The names of `Standing.cells`."""
    beats = f"beats {YARDSTICKS[track][1]} on"
    return [
        "policy",
        "median",
        "IQM",
        "worst",
        beats,
        "seeds",
        "method",
        "training decisions",
        "view",
    ]


def scale_of(track: str) -> str:
    """What the track's scores mean, in words."""
    unit = "the plug-in rule" if track == "hidden" else "Budget-Ratio"
    return f"a score of 0 is optimal, and 1 is {unit}"


def standings_of(rows: Records) -> list[Standing]:
    """Of one track: best first, among policies that cover the same number of instances."""
    by_row = defaultdict(list)
    for score in rows.scores:
        if score.score is not None:
            by_row[score.policy, score.decisions].append(score)
    standings = [
        _standing(scores, [run for run in rows.trainings if (run.policy, run.allowed) == row])
        for row, scores in by_row.items()
    ]
    return sorted(standings, key=lambda row: (-row.instances, row.median))


def notes_on_coverage(rows: Records) -> list[str]:
    """Of one track: which rows of its leaderboard lack some of the instances that others have."""
    covered = defaultdict(set)
    for score in rows.scores:
        if score.score is not None:
            covered[name_with_budget(score.policy, score.decisions)].add(score.instance)
    everything = len(set().union(*covered.values()))
    return [
        f"{name} is ranked on {len(own)} of the {everything} instances ({rows.title}): compare "
        "only rows that cover the same instances"
        for name, own in covered.items()
        if len(own) < everything
    ]


def _standing(scores: list[Score], trainings: list[Training]) -> Standing:
    tables, errors = _tables_of(scores, "score"), _tables_of(scores, "score_stderr")
    seeds = min(map(len, tables))
    medians = instance_medians(tables)
    has_enough_seeds = seeds >= FEWEST_SEEDS_FOR_AN_INTERVAL
    interval_kind = "95%" if has_enough_seeds else "range"

    def interval_of(statistic: Statistic) -> tuple[float, float] | None:
        if has_enough_seeds:
            return bootstrap_interval(statistic, tables)
        return range_over_seeds(statistic, tables) if seeds > 1 else None

    counts = [run.decisions for run in trainings if run.decisions is not None]
    all_are_counted = bool(counts) and len(counts) == len(trainings)
    return Standing(
        policy=scores[0].policy,
        instances=len(medians),
        seeds=seeds,
        median=float(median_of_medians(tables)),
        median_interval=interval_of(median_of_medians),
        iqm=float(interquartile_mean(tables)),
        iqm_interval=interval_of(interquartile_mean),
        worst=float(medians.max()),
        below_one=sum(1 for median in medians if median < 1 and not math.isclose(median, 1)),
        method="exact" if all(score.method == "exact" for score in scores) else "simulated",
        decisions=round(np.median(counts)) if all_are_counted else None,
        view=listed(run.view for run in trainings),
        track=scores[0].track,
        interval_kind=interval_kind if seeds > 1 else None,
        error_bound=max(score.score_error for score in scores),
        median_stderr=sampling_error(median_of_medians, tables, errors),
        iqm_stderr=sampling_error(interquartile_mean, tables, errors),
        assumed=any(score.assumed for score in scores),
        allowed=scores[0].decisions,
        reward=listed(run.reward for run in trainings),
    )


def listed(names: Iterable[str | None]) -> str | None:
    """Each name once, in one cell. A name may be such a list itself."""
    distinct = {part for name in names if name for part in name.split(" / ")}
    return " / ".join(sorted(distinct)) or None


def _tables_of(scores: list[Score], field: str) -> list[Floats]:
    """For each distribution, a row of this field for each seed, in the seeds' order."""
    runs: dict[str, dict[int | None, list[float]]] = defaultdict(lambda: defaultdict(list))
    for score in sorted(scores, key=lambda score: score.seed or 0):
        runs[score.distribution][score.seed].append(getattr(score, field))
    return [np.array(list(by_seed.values())) for by_seed in runs.values()]
