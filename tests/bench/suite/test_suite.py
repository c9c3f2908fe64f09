import csv
import io
import json
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from msec_agents.saved.shipped import PRETRAINED
from msec_baselines import AdaptiveIndex, BudgetRatio, DynamicProgram
from msec_bench import SUITE, TRACKS, bench, load_results, loss_map
from msec_bench.intervals import bootstrap_interval, interquartile_mean
from msec_env import Problem, exact_regret, regret_by_budget


def test_the_command_scores_dp_zero_and_br_one_on_the_whole_suite(msec):
    status, out, _ = msec("bench", "br", "dp", PRETRAINED / "kleinberg", "--out", "scores")
    results = load_results("scores")
    assert (status, len(SUITE)) == (0, 16)
    assert [score.score for score in results.scores[:32]] == [1] * 16 + [0] * 16
    assert {score.distribution for score in results.scores[32:]} == {"kleinberg"}
    assert [line.split()[0] for line in out.splitlines()[3:5]] == ["dp", "br"]
    assert len(results.curves) == 1
    assert msec("bench", "dp", "--out", "scores")[0] == 2


def test_a_score_is_the_share_of_brs_gap():
    (found,) = bench(["ai"], [Problem()]).scores
    assert found.score == pytest.approx(
        (0.8815713966 - 0.5566990746) / (0.5973912766 - 0.5566990746)
    )


def test_instances_without_a_yardstick_have_no_score(tmp_path, capsys):
    instances = [
        Problem(horizon=2, budget=1),
        Problem(distribution="uniform01", horizon=9, budget=3),
    ]
    results = bench(["ce"], instances)
    results.save(tmp_path)
    results.print()
    assert [score.score for score in load_results(tmp_path).scores] == [None, None]
    assert "Without a score" in capsys.readouterr().out


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.words, self.sources = set(), set(), []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.words.add(data)


def test_names_stay_text_in_the_page_the_terminal_and_the_csv(tmp_path, capsys):
    names = ["<b>x</b>", "[red]x", "=1+1", r"$\nope$", "\x1b[2J"]
    results = bench(dict.fromkeys(names, "br"), [Problem(horizon=10, budget=3)])
    results.save(tmp_path)
    results.print()
    shown = [*names[:4], r"\x1b[2J"]
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()[3:]] == shown
    page = Page((tmp_path / "report.html").read_text("utf-8"))
    assert ("b" in page.tags, page.words >= set(shown)) == (False, True)
    assert {source[:5] for source in page.sources} == {"data:"}
    rows = csv.DictReader(io.StringIO((tmp_path / "results.csv").read_text()))
    assert [row["policy"] for row in rows] == [name.replace("=", "'=") for name in shown]
    assert load_results(tmp_path) == results


def test_results_of_format_1_open_whole():
    path = Path(__file__).with_name("results_format1.json")
    again = json.loads(json.dumps(load_results(path).to_json()))
    stored = json.loads(path.read_text())
    assert all(
        again[part] == stored[part] for part in ("scores", "curves", "losses", "suite_version")
    )


@pytest.mark.parametrize(
    ("kind", "law"),
    [(BudgetRatio, "kleinberg"), (AdaptiveIndex, "skewed5"), (AdaptiveIndex, "exponential")],
)
def test_a_loss_map_adds_up_to_the_gap_to_the_optimum(kind, law):
    problem = Problem(distribution=law, horizon=200, budget=90)
    gap = (
        exact_regret(kind(problem), problem).regret
        - exact_regret(DynamicProgram(problem), problem).regret
    )
    assert loss_map(kind(problem), problem).loss.sum() == pytest.approx(gap, abs=1e-9)


def test_the_interquartile_mean_and_its_interval():
    table = np.random.default_rng(0).normal(size=(40, 1)) + np.zeros(5)
    assert interquartile_mean([table[:, :2], table[:, 2:]]) == pytest.approx(
        stats.trim_mean(table.ravel(), 0.25)
    )
    # A seed's five scores move together, so they count as one draw and not as five.
    low, high = bootstrap_interval(lambda tables: tables[0].mean(axis=(-2, -1)), [table])
    assert high - low == pytest.approx(2 * 1.96 * table.std() / 40**0.5, rel=0.1)


@pytest.mark.parametrize(("kind", "peak"), [(DynamicProgram, 11.4675), (BudgetRatio, 11.5965)])
def test_kleinbergs_example_peaks_at_the_threshold(kind, peak):
    problem = Problem(distribution="kleinberg", horizon=10_000, budget=10_000)
    curve = regret_by_budget(kind(problem), problem)
    assert (curve.argmax(), round(curve.max(), 4)) == (4700, peak)


@pytest.mark.slow
def test_no_figure_pools_across_tracks(msec):
    assert [len(it) for it in TRACKS.values()] == [16, 12, 6, 6, 16]
    _, out, _ = msec("bench", "br", "--track", "all", "--quick", "--out", "all")
    results = load_results("all")
    rows = {row.track: row for row in results.leaderboard()}
    assert [row.instances for row in rows.values()] == [12, 3, 6, 2, 10]
    assert (rows["shifting"].median, rows["hidden"].method, "beats plugin on" in out) == (
        1,
        "exact",
        True,
    )
    hidden = results.by_track()["hidden"].scores[-1]
    assert (hidden.dp, hidden.br) == pytest.approx((0.41434554, 1.04289759))
    assert Path("all/report.html").read_text("utf-8").count("Leaderboard") == 5
    assert "Did you mean 'hidden'" in msec("bench", "br", "--track", "hiden")[2]


def test_the_help_keeps_the_options_for_files_apart(msec):
    own, for_files = msec("bench", "--help")[1].split("Reading a file:")
    assert ("--track" in own, "--encoding" in own, "--encoding" in for_files) == (True, False, True)
