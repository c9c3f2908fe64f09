"""A row for each policy, summarising its scores over instances and seeds."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..text import figure, rough_count
from .instances import YARDSTICKS
from .rows import Rows, Score, Training
from .statistics import bootstrap_interval, instance_medians, interquartile_mean, median_of_medians


@dataclass(frozen=True)
class Standing:
    """A leaderboard row. The median, worst and count are of each instance's median over seeds."""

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

    def cells(self) -> list[str]:
        def spanned(point: float, interval: tuple[float, float] | None) -> str:
            span = f" [{figure(interval[0], 3)}, {figure(interval[1], 3)}]" if interval else ""
            return figure(point, 3) + span

        return [
            self.policy,
            spanned(self.median, self.median_interval),
            spanned(self.iqm, self.iqm_interval),
            figure(self.worst, 3),
            f"{self.below_one} of {self.instances}",
            str(self.seeds),
            self.method,
            rough_count(self.decisions),
            self.view or "–",
        ]


def leaderboard_header(track: str) -> list[str]:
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
    return "a score of 0 is optimal, and 1 is " + (
        "the plug-in rule" if track == "hidden" else "Budget-Ratio"
    )


def standings_of(rows: Rows) -> list[Standing]:
    """Of one track: best first, among policies that cover the same number of instances."""
    by_policy = defaultdict(list)
    for score in rows.scores:
        if score.score is not None:
            by_policy[score.policy].append(score)
    standings = [
        _standing(scores, [it for it in rows.trainings if it.policy == policy])
        for policy, scores in by_policy.items()
    ]
    return sorted(standings, key=lambda row: (-row.instances, row.median))


def _standing(scores: list[Score], trainings: list[Training]) -> Standing:
    counts = [it.decisions for it in trainings if it.decisions is not None]
    runs: dict[str, dict[int | None, list[float | None]]] = defaultdict(lambda: defaultdict(list))
    for score in scores:
        runs[score.distribution][score.seed].append(score.score)
    tables = [np.array(list(by_seed.values())) for by_seed in runs.values()]
    seeds, medians = min(len(table) for table in tables), instance_medians(tables)
    return Standing(
        policy=scores[0].policy,
        instances=len(medians),
        seeds=seeds,
        median=median_of_medians(tables),
        median_interval=bootstrap_interval(median_of_medians, tables) if seeds > 1 else None,
        iqm=interquartile_mean(tables),
        iqm_interval=bootstrap_interval(interquartile_mean, tables) if seeds > 1 else None,
        worst=float(medians.max()),
        below_one=sum(1 for median in medians if median < 1 and not math.isclose(median, 1)),
        method="exact" if all(score.method == "exact" for score in scores) else "simulated",
        decisions=round(np.median(counts)) if counts and len(counts) == len(trainings) else None,
        track=scores[0].track,
        view=" / ".join(sorted({it.view for it in trainings if it.view})) or None,
    )
