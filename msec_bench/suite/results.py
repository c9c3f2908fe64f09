"""Benchmark results: printed, saved and opened."""

from dataclasses import asdict, astuple, dataclass, fields
from pathlib import Path
from typing import Any

from msec_env import InputError
from msec_env.files import PathLike, check_unused, read_versioned, to_json_text, write_atomically

from ..text import csv_text, figure, print_table
from .leaderboard import Standing, leaderboard_header, scale_of, standings_of
from .rows import Curve, Diagnosis, Losses, Rows, Score, Training

FORMAT, FORMAT_VERSION = "msec-bench", 1


@dataclass
class BenchResults(Rows):
    """What `bench` and `sweep` return, and `results.json` holds."""

    def leaderboard(self) -> list[Standing]:
        """Track by track: best first, among policies that cover the same number of instances."""
        return [row for rows in self.by_track().values() for row in standings_of(rows)]

    def print(self) -> None:
        """Print each track's leaderboard, then the regrets of any instances that have no score."""
        for track, own in self.by_track().items():
            if rows := [standing.cells() for standing in standings_of(own)]:
                print_table(
                    f"{own.title}: {scale_of(track)}", leaderboard_header(track), rows, (0, 6, 8)
                )
        unscored = [
            [
                it.policy,
                "{} ({}, {})".format(*it.instance),
                figure(it.seed, 0),
                figure(it.regret),
                figure(it.stderr),
                it.method,
            ]
            for it in self.scores
            if it.score is None
        ]
        if unscored:
            header = ["policy", "instance", "seed", "regret", "stderr", "method"]
            print_table("Without a score", header, unscored, left=(0, 1, 5))

    def to_json(self) -> dict[str, Any]:
        standings = [asdict(standing) for standing in self.leaderboard()]
        header = {"format": FORMAT, "format_version": FORMAT_VERSION, "leaderboard": standings}
        document: dict[str, Any] = header | asdict(self)
        for score in document["scores"]:
            if score["track"] == "steady":  # which a score without a track is on
                del score["track"]
        return document

    def save(self, out: PathLike, overwrite: bool = False) -> None:
        """Write results.json, results.csv and report.html."""
        from .report import render_report

        folder, versions = Path(out), (FORMAT_VERSION, self.suite_version)
        check_unused(folder, overwrite, folder=True)
        header = [
            *(column.name for column in fields(Score)[:-1]),
            "format_version",
            "suite_version",
        ]
        header += ["track", "training_decisions", "view"]
        trained = {astuple(it)[:3]: astuple(it)[3:] for it in self.trainings}
        rows = (
            (*row[:-1], *versions, row[-1], *trained.get(row[:3], (None, None)))
            for row in map(astuple, self.scores)
        )
        write_atomically(folder / "results.json", to_json_text(self.to_json()))
        write_atomically(folder / "results.csv", csv_text(header, rows))
        write_atomically(folder / "report.html", render_report(self))


def load_results(path: PathLike) -> BenchResults:
    """Open a results.json, or the folder that holds one."""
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
        )
    except (KeyError, TypeError) as error:
        raise InputError(f"{file} is damaged: {type(error).__name__}: {error}") from None
