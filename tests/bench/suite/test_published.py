"""The baselines that ship seed by seed, and what the manual says of them."""

import runpy
import statistics
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest

import msec_bench
from msec_baselines import BudgetRatio, DynamicProgram
from msec_bench import TRACKS, BenchResults, Task, bench, published_results
from msec_bench.suite.report import _in_decisions
from msec_env import InputError, exact_regret

BUDGETS = (10_000, 100_000, 1_000_000)
SEEDS = {
    "steady": {"ppo, quantile": 10, "ppo, ratio": 10, "dqn, ratio": 5, "count, then DP": 10},
    "unseen": {"ppo, quantile": 10, "dqn, quantile": 5},
    "shifting": {"ppo, quantile": 5},
    "hidden": {"ppo, ratio": 5},
    "uncertain": {"ppo, season": 5},
}


@pytest.mark.parametrize("track", TRACKS)
def test_every_seed_has_every_instance_at_every_budget(track):
    results = published_results(track)
    expected = {policy: (seeds, len(TRACKS[track])) for policy, seeds in SEEDS[track].items()}
    for budget in BUDGETS:
        arrays = results.to_rliable(decisions=budget)
        assert {policy: array.shape for policy, array in arrays.items()} == expected
    assert {score.method for score in results.scores} == {"exact"}
    assert all(run.allowed <= run.decisions <= 1.05 * run.allowed for run in results.trainings)


@pytest.mark.parametrize(
    ("track", "budget", "target"),
    [
        ("steady", 100_000, 0.4),
        ("steady", 1_000_000, 0.1),
        ("shifting", 1_000_000, 0.5),
        ("unseen", 1_000_000, 0.5),
    ],
)
def test_ppo_is_a_strong_baseline(track, budget, target):
    by_seed = published_results(track).to_rliable(decisions=budget)["ppo, quantile"]
    assert statistics.median(map(statistics.median, by_seed.T)) <= target


def test_they_are_small():
    folder = Path(msec_bench.__file__).parent / "suite" / "published"
    assert sum(file.stat().st_size for file in folder.iterdir()) < 2_000_000
    with pytest.raises(InputError, match="steady"):
        published_results("../steady")


@pytest.mark.parametrize("track", ["steady", "shifting", "uncertain"])
def test_their_yardsticks_are_todays(track):
    problem = TRACKS[track][0]
    best, simple = (
        exact_regret(rule(problem), problem).regret for rule in (DynamicProgram, BudgetRatio)
    )
    instance = str(problem.distribution), problem.horizon, problem.budget
    own = [score for score in published_results(track).scores if score.instance == instance]
    assert own
    for score in own:
        assert score.score == pytest.approx((score.regret - best) / (simple - best), abs=1e-6)


@pytest.mark.parametrize("track", TRACKS)
def test_the_manual_shows_their_medians(track):
    page = (Path(__file__).parents[3] / "docs" / "scores.md").read_text("utf-8")
    section = page.split(f"## {track.capitalize()}")[1].split("\n## ")[0]
    for row in published_results(track).tables()[0].rows:
        assert " | ".join(row[: 1 + len(BUDGETS)]) in section


def one_seed_on_uniform5():
    published = published_results("steady")
    chosen = [
        replace(score, policy="mine")
        for score in published.scores
        if (score.policy, score.seed, score.distribution) == ("ppo, ratio", 0, "uniform5")
    ]
    return published, BenchResults(chosen)


def test_they_stand_beside_a_users_rows_on_the_same_instances():
    published, mine = one_seed_on_uniform5()
    rows = {row[0]: row for row in mine.tables()[0].rows}
    assert rows.keys() == {"mine", *(f"{policy} (published)" for policy in SEEDS["steady"])}

    on_uniform5 = published.to_rliable(decisions=10_000)["ppo, ratio"][:, :5]
    expected = statistics.median(map(statistics.median, on_uniform5.T))
    shown = float(rows["ppo, ratio (published)"][1].split()[0])
    assert shown == pytest.approx(expected, rel=0.01, abs=0.001)


def test_the_plot_is_score_against_decisions():
    (axes,) = one_seed_on_uniform5()[1].plot().axes
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    budgets = Counter(tuple(line.get_xdata()) for line in axes.lines)
    assert budgets[BUDGETS] == 1 + len(SEEDS["steady"])
    assert axes.collections  # the intervals


def test_a_learning_curve_ends_at_the_decisions_that_were_simulated():
    results = bench(["pretrained"], TRACKS["steady"][:1])
    ((unit, curve),) = _in_decisions(results)
    (training,) = results.trainings
    assert (unit, curve.points[-1][0]) == ("training decisions", pytest.approx(training.decisions))
    assert training.decisions > 20 * results.curves[0].points[-1][0]  # a step is two rollouts


def test_the_learner_that_counts_is_nearly_optimal():
    script = Path(__file__).parents[3] / "examples" / "published" / "count_then_dp.py"
    agent = runpy.run_path(str(script))["train"](Task("uniform5", seed=0, decisions=100_000))
    (score,) = bench({"count": agent}, TRACKS["steady"][:1]).scores
    assert 0 <= score.score < 0.02
