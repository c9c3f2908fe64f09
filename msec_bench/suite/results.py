"""Benchmark results: printed, saved and opened."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from msec_env import InputError
from msec_env.utils.arrays import Floats
from msec_env.utils.checks import brief, one_of
from msec_env.utils.files import (
    PathLike,
    check_unused,
    read_versioned,
    to_json_text,
    version_in,
    write_together,
)

from ..tables import Table, Tabular
from ..text import format_number, guarded_csv_text, method_text
from .budgets import budget_table, seeds_by_instances
from .instances import TRACKS, UNSEEN
from .leaderboard import (
    Standing,
    leaderboard_header,
    name_with_budget,
    notes_on_coverage,
    scale_of,
    standings_of,
)
from .rows import Curve, Diagnosis, Losses, Records, Score, Training

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT, FORMAT_VERSION = "msec-bench", 1
_IMPLIED_IN_A_SCORE = {"track": "steady", "error_bound": 0.0, "assumed": False, "decisions": None}
_IMPLIED_IN_A_STANDING = {"median_stderr": 0.0, "iqm_stderr": 0.0, "assumed": False}
_IMPLIED_WITHOUT_A_BUDGET = {"allowed": None, "reward": None}
_PUBLISHED = Path(__file__).with_name("published")
# Programs may read these by position, so a new one goes last.
_CSV_COLUMNS = (
    *("policy", "seed", "distribution", "horizon", "budget"),
    *("regret", "stderr", "method", "dp", "br", "score"),
    *("format_version", "suite_version", "track", "training_decisions", "view", "error_bound"),
    *("assumed", "decisions", "reward"),
)


@dataclass
class BenchResults(Records, Tabular):
    """What `bench`, `bench_algorithm` and `sweep` return, and `results.json` holds.

    Attributes:
        scores: a row for each policy, seed and instance, with its `regret`, `method` and `score`,
            and the budget of `decisions` that its training had.
        curves: the learning curves of the agents that brought one.
        losses: where each policy loses value, as `loss_map` gives it.
        trainings: how many decisions each run's training simulated, its view and its reward.
        diagnoses: the curves of `GroundTruthCallback`, for the runs that have them.
        notes: any caveats.
        suite_version: the version of the tracks' instances.
        msec_version: the release that made the results, if the file says.
    """

    def leaderboard(self) -> list[Standing]:
        """Track by track: best first, among policies that cover the same number of instances."""
        return [row for rows in self.by_track().values() for row in standings_of(rows)]

    def tables(self) -> list[Table]:
        """Each track's table by budget and its leaderboard; then any regrets that have no score."""
        tables = []
        for track, own in self.by_track().items():
            by_budget = budget_table(own, _published_beside(own))
            if by_budget is not None:
                tables.append(by_budget)
            rows = [standing.cells() for standing in standings_of(own)]
            if rows:
                title = f"{own.title}: {scale_of(track)}"
                tables.append(Table(title, leaderboard_header(track), rows, left=(0, 6, 8)))
        unscored = [_cells_without_a_score(score) for score in self.scores if score.score is None]
        if unscored:
            header = ["policy", "instance", "seed", "regret", "stderr", "method"]
            tables.append(Table("Without a score", header, unscored, left=(0, 1, 5)))
        return tables

    def shown_notes(self) -> list[str]:
        """`notes`, and a warning wherever a leaderboard ranks rows that cover other instances."""
        return self.notes + [
            note for own in self.by_track().values() for note in notes_on_coverage(own)
        ]

    def plot(self, path: PathLike | None = None, overwrite: bool = False) -> "Figure":
        """A panel for each track: score against decisions, or else each policy's scores.

        With a `path`, it is also saved.
        """
        from ..plots import saved
        from .scores_figure import plot_scores

        return saved(plot_scores(self, _published_beside), path, overwrite)

    def to_rliable(
        self, decisions: int | None = None, track: str | None = None
    ) -> dict[str, Floats]:
        """The scores as the rliable library takes them. Here, lower is better.

        Args:
            decisions: one of the budgets, if there are several.
            track: one of the tracks, if there are several.

        Returns:
            For each policy, an array of seeds by instances. The columns are in `scores`' order.

        Raises:
            InputError: if a choice is left open, or a seed lacks a score.
        """
        scores = _with_one("track", track, self.scores)
        return seeds_by_instances(_with_one("decisions", decisions, scores))

    def to_json(self) -> dict[str, Any]:
        """What `results.json` holds."""
        standings = [asdict(standing) for standing in self.leaderboard()]
        header = {"format": FORMAT, "format_version": FORMAT_VERSION, "leaderboard": standings}
        document: dict[str, Any] = header | asdict(self)
        if self.msec_version is None:  # a file without it is saved again as it was
            del document["msec_version"]
        _drop_implied(document["scores"], _IMPLIED_IN_A_SCORE)
        for records in ("curves", "losses", "trainings", "diagnoses"):
            _drop_implied(document[records], {"unseen": False})
        _drop_implied(document["leaderboard"], _IMPLIED_IN_A_STANDING)
        for records in ("leaderboard", "trainings"):
            _drop_implied(document[records], _IMPLIED_WITHOUT_A_BUDGET)
        return document

    def save(self, out: PathLike, overwrite: bool = False) -> None:
        """Write results.json, results.csv and report.html in the folder `out`: all, or none."""
        from .report import render_report

        folder = Path(out)
        check_unused(folder, overwrite, folder=True)
        contents = {
            folder / "results.json": to_json_text(self.to_json()),
            folder / "results.csv": self._csv(),
            folder / "report.html": render_report(
                replace(self, notes=self.shown_notes()), _published_beside
            ),
        }
        write_together(contents)

    def _csv(self) -> str:
        trainings = {
            (run.policy, run.seed, run.allowed, run.unseen or run.distribution): run
            for run in self.trainings
        }
        rows = []
        for score in self.scores:
            trained_on = score.track == UNSEEN or score.distribution
            run = trainings.get((score.policy, score.seed, score.decisions, trained_on))
            cells = asdict(score) | {
                "format_version": FORMAT_VERSION,
                "suite_version": self.suite_version,
                "track": score.track if score.is_on_its_track else None,
                "training_decisions": run.decisions if run else None,
                "view": run.view if run else None,
                "reward": run.reward if run else None,
            }
            rows.append([cells[column] for column in _CSV_COLUMNS])
        return guarded_csv_text(_CSV_COLUMNS, rows)


def _with_one(field: str, wanted: Any, scores: list[Score]) -> list[Score]:
    """The scores with this value of a field. None will do where they all have the same."""
    values = list(dict.fromkeys(getattr(score, field) for score in scores))
    if wanted is None and len(values) == 1:
        return scores
    if wanted not in values:
        raise InputError(f"{field} must be one of {brief(values)}, got {brief(wanted)}")
    return [score for score in scores if getattr(score, field) == wanted]


def _drop_implied(records: list[dict[str, Any]], implied: dict[str, Any]) -> None:
    for record in records:
        for name, usual in implied.items():
            if record[name] == usual:
                del record[name]


def _cells_without_a_score(score: Score) -> list[str]:
    return [
        name_with_budget(score.policy, score.decisions),
        f"{score.distribution} ({score.horizon}, {score.budget})",
        format_number(score.seed, 0),
        format_number(score.regret, error_bound=score.error_bound),
        format_number(score.stderr),
        method_text(score.method, score.assumed),
    ]


def load_results(path: PathLike) -> BenchResults:
    """Open the results that `bench` or `sweep` saved, in this release or an earlier one.

    Args:
        path: a results.json, or the folder that holds one.

    Returns:
        The results.

    Raises:
        InputError: if the file is missing, damaged, or of a later format.
    """
    file = Path(path) / "results.json" if Path(path).is_dir() else Path(path)
    document = read_versioned(file, FORMAT, FORMAT_VERSION)
    try:
        return BenchResults(
            [Score(**row) for row in document["scores"]],
            [Curve(**row) for row in document["curves"]],
            [Losses(**row) for row in document["losses"]],
            document["suite_version"],
            [Training(**row) for row in document.get("trainings", ())],
            list(document.get("notes", ())),
            [Diagnosis(**row) for row in document.get("diagnoses", ())],
            version_in(document),
        )
    except (KeyError, TypeError) as error:
        raise InputError(f"{file} is damaged: {type(error).__name__}: {error}") from None


def published_results(track: str = "steady") -> BenchResults:
    """Our tuned baselines on one track, seed by seed, at 10,000, 100,000 and 1M decisions.

    Args:
        track: "steady", "shifting", "hidden", "uncertain" or "unseen".

    Returns:
        The results, as `bench_algorithm` gives them.

    Raises:
        InputError: for any other track.

    >>> published_results("steady").to_rliable(decisions=1_000_000)["ppo, quantile"].shape
    (10, 16)
    """
    return load_results(_PUBLISHED / f"{one_of('track', track, TRACKS)}.json")


def _published_beside(own: Records) -> Records:
    """What to show beside one track's records: nothing, unless they have budgets."""
    budgeted = [score for score in own.scores if score.decisions and score.is_on_its_track]
    return published_results(budgeted[0].track) if budgeted else Records()
