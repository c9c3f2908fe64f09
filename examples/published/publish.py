"""Run the sweeps beside this file, and write what `msec_bench.published_results` reads."""

import sys
from dataclasses import replace
from pathlib import Path

import msec_bench
from msec_bench import BenchResults, sweep
from msec_env.utils.files import to_json_text, write_atomically

NAMES = {"count_then_dp:train": "count, then DP"}


def renamed(records):
    return [replace(each, policy=NAMES.get(each.policy, each.policy)) for each in records]


everything = BenchResults()
for file in sorted(Path(__file__).parent.glob("*.toml")):
    outcome = sweep(file, Path("runs", "published", file.stem), notify=print)
    if outcome.failures:
        sys.exit("\n".join(outcome.failures))
    everything.scores += renamed(outcome.results.scores)
    everything.trainings += renamed(outcome.results.trainings)

folder = Path(msec_bench.__file__).parent / "suite" / "published"
for track, own in everything.by_track().items():
    results = BenchResults(scores=own.scores, trainings=own.trainings)
    write_atomically(folder / f"{track}.json", to_json_text(results.to_json()))
