"""What is called 95% covers the truth, and different laws are never pooled."""

import csv

import numpy as np
import pytest

from msec_bench import BenchResults, bench, load_results
from msec_bench.intervals import (
    FEWEST_SEEDS_FOR_AN_INTERVAL,
    bootstrap_interval,
    interquartile_mean,
    median_of_medians,
)
from msec_bench.suite.rows import Score
from msec_env import Finite, Problem, kleinberg

SEEDS_OF = {
    "normal": lambda random, seeds: random.normal(size=(seeds, 1)) + np.array([0, 0.5]),
    "skewed": lambda random, seeds: (
        random.lognormal(size=(seeds, 1)) * random.lognormal(0, 0.3, (seeds, 3))
    ),
}


@pytest.mark.parametrize("statistic", [median_of_medians, interquartile_mean])
@pytest.mark.parametrize("kind", SEEDS_OF)
@pytest.mark.slow
def test_the_interval_covers_at_least_92_percent_from_the_fewest_seeds(statistic, kind):
    random, trials = np.random.default_rng(0), 300
    truth = statistic([SEEDS_OF[kind](random, 200_000)])
    covered = 0
    for _ in range(trials):
        table = SEEDS_OF[kind](random, FEWEST_SEEDS_FOR_AN_INTERVAL)
        low, high = bootstrap_interval(statistic, [table], resamples=300)
        covered += low <= truth <= high
    assert covered >= 0.92 * trials


def standing_of(by_seed):
    scores = [
        Score("mine", seed, "uniform5", 100, 30, 1.0, 0.0, "exact", 0.0, 1.0, score)
        for seed, score in enumerate(by_seed)
    ]
    (standing,) = BenchResults(scores).leaderboard()
    return standing


def test_few_seeds_show_their_range_and_say_so():
    three = standing_of([0.2, 0.9, 0.1])
    assert (three.interval_kind, three.median_interval) == ("range", (0.1, 0.9))
    assert three.cells()[1] == "0.200 [range 0.100, 0.900]"
    assert "[95% " in standing_of(np.linspace(0, 1, 10)).cells()[1]
    assert (standing_of([0.2]).interval_kind, standing_of([0.2]).cells()[1]) == (None, "0.200")


def test_laws_that_read_alike_get_labels_of_their_own(tmp_path):
    impostor = Finite([3, 2, 1], [0.2, 0.3, 0.5], name="uniform5")
    laws = [kleinberg(0.01), kleinberg(0.1), impostor, "uniform5"]
    problems = [Problem(distribution=law, horizon=30, budget=12) for law in laws]
    results = bench(["ai"], problems)
    assert [score.distribution for score in results.scores] == [
        "3 values from 1 to 3 (law 1)",
        "3 values from 1 to 3 (law 2)",
        "uniform5 (law 1)",
        "uniform5",
    ]
    assert results.notes[1].startswith("3 values from 1 to 3 (law 2) has mean 1.4 ")
    assert (results.leaderboard()[0].instances, len(results.losses)) == (4, 4)
    results.save(tmp_path)
    assert load_results(tmp_path) == results


def test_the_interval_covers_when_a_seed_is_lucky_on_every_distribution():
    random = np.random.default_rng(0)
    covered = 0
    for _ in range(150):
        luck = random.normal(size=(10, 1))
        tables = [luck + 0.3 * random.normal(size=(10, 4)) for _ in range(4)]
        low, high = bootstrap_interval(interquartile_mean, tables, resamples=300)
        covered += low <= 0 <= high
    assert covered >= 0.92 * 150


def test_a_simulated_score_shows_its_sampling_error():
    problems = [Problem(horizon=30, budget=budget) for budget in (9, 12)]
    results = bench(["rank", "br"], problems, episodes=200)
    br, rank = sorted(results.leaderboard(), key=lambda row: row.policy)
    errors = [score.stderr / (score.br - score.dp) for score in results.scores[:2]]
    assert rank.median_stderr == pytest.approx(np.mean(errors))
    assert ("±" in rank.cells()[1], "±" in br.cells()[1]) == (True, False)


def test_a_pair_that_does_not_suit_leaves_a_cell_empty(tmp_path):
    problems = [
        Problem(distribution=law, horizon=20, budget=6) for law in ("exponential", "uniform5")
    ]
    results = bench(["plugin", "dp"], problems, episodes=20)
    assert len(results.scores) == 3
    assert results.notes[0].startswith("plugin has no score on exponential")
    results.save(tmp_path / "out")
    with (tmp_path / "out" / "results.csv").open() as file:
        tracks = {row["distribution"]: row["track"] for row in csv.DictReader(file)}
    assert tracks == {"exponential": "", "uniform5": "steady"}
    assert "levels off" not in (tmp_path / "out" / "report.html").read_text("utf-8")
