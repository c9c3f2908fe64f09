import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import msec_baselines
from msec_baselines import BudgetRatio
from msec_bench import Trained, bench, compare, load_results
from msec_bench.plots import plot_decision_map
from msec_env import InputError, Problem, Ramps

SIZES = [Problem(horizon=30, budget=9), Problem(distribution="skewed5", horizon=30, budget=9)]
EXAMPLES = Path(__file__).parents[3] / "examples"


def shifted(units):
    class Shifted(BudgetRatio):
        def ramps(self, time_remaining, level):
            start, end, _ = super().ramps(time_remaining, level)
            return Ramps(start + units * (level > 0), end + units * (level > 0))

    return Shifted


def test_seeds_and_distributions_make_one_row_with_intervals():
    agents = {"uniform5": [shifted(0), shifted(1), shifted(2)], "skewed5": ["br", "dp", "ai"]}
    results = bench({"mine": agents}, SIZES)
    (row,) = results.leaderboard()
    assert (row.seeds, row.instances, row.median_interval is None) == (3, 2, False)
    alone = [bench([shifted(units)], SIZES[:1]).scores[0].score for units in range(3)]
    assert [(it.seed, it.score) for it in results.scores[:3]] == list(enumerate(alone))
    assert row.median == pytest.approx((np.median(alone) + 1) / 2)
    assert [it.policy for it in compare({"a": agents}, SIZES[0]).results][-1] == "a, seed 2"


def test_a_runs_facts_reach_the_table_the_files_and_the_report(tmp_path, capsys):
    curve = {"curve": [(0, 3.0), (500, 0.6)], "curve_problem": SIZES[0]}
    runs = [Trained("br", "uniform5", seed=s, decisions=s * 10**6, **curve) for s in (2, 4)]
    results = bench(runs, quick=True)
    assert {(it.distribution, it.horizon) for it in results.scores} == {
        ("uniform5", 100),
        ("uniform5", 1000),
    }
    results.print()
    results.save(tmp_path)
    assert " 3M " in capsys.readouterr().out
    assert ("3M" in (tmp_path / "report.html").read_text("utf-8"), len(results.curves)) == (True, 2)
    rows = csv.DictReader((tmp_path / "results.csv").read_text().splitlines())
    assert {row["training_decisions"] for row in rows} == {"2000000", "4000000"}
    assert load_results(tmp_path) == results


@pytest.mark.parametrize(
    ("policies", "message"),
    [
        (lambda: {"a": []}, "holds no policies"),
        (lambda: {"a": {"unifrom5": "br"}}, "Did you mean 'uniform5'"),
        (lambda: [Trained("br", seed=1), Trained("ai", seed=1)], "share a seed"),
        (lambda: [Trained("br", curve=[(1, 2)])], "curve_problem"),
        (lambda: [Trained("br", curve=[1, 2])], "pairs"),
        (lambda: [lambda observation: observation[:, 0]], "ObservationPolicy"),
    ],
)
def test_slips_are_named(policies, message):
    with pytest.raises(InputError, match=message):
        bench(policies(), SIZES)


def test_a_refusal_comes_before_any_work(msec, monkeypatch):
    monkeypatch.setattr(
        msec_baselines.tables.RatioCutoffs, "ramps", lambda *_: pytest.fail("worked")
    )
    status, _, err = msec(
        "compare", "br", "nonadaptive", "--horizon", 3_000_000, "--budget", 900_000
    )
    assert (status, "above the limit" in err) == (2, True)
    with pytest.raises(InputError, match="shape"):
        bench(["br", lambda t, b, x: np.ones(2)])


@pytest.mark.slow
def test_the_single_file_ppo_goes_from_training_to_a_report(msec, monkeypatch):
    script = [sys.executable, EXAMPLES / "cleanrl_ppo.py", "--steps", "400000", "--num-envs", "128"]
    subprocess.run(script, check=True, capture_output=True)
    monkeypatch.syspath_prepend(EXAMPLES)
    status, out, _ = msec("bench", "cleanrl_ppo:agents", "ai", "--quick", "--json", "--out", "mine")
    ai, ours = json.loads(out)["leaderboard"]
    assert (status, ours["view"], ours["decisions"], ours["method"]) == (
        0,
        "ratio",
        401_408,
        "exact",
    )
    assert ours["median"] < ai["median"]
    assert "training decisions" in Path("mine/report.html").read_text("utf-8")


def test_a_decision_map_goes_on_a_subfigures_axes():
    figure = Figure()
    axes = figure.subfigures(1, 2)[0].subplots()
    assert plot_decision_map(BudgetRatio(SIZES[0]), SIZES[0], axes) is figure
