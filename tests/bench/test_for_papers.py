"""Tables and figures go straight into a paper."""

import matplotlib
import pytest
from matplotlib.figure import Figure

from msec_bench import bench, bid_price_table, compare, replay, review
from msec_bench.tables import Table
from msec_env import Problem, Recorded

P = Problem(horizon=10, budget=3)
NAME = r"a_b|<i>&%$#{}~^\*"
IN_LATEX = (
    r"a\_b\textbar{}\textless{}i\textgreater{}\&\%\$\#\{\}\textasciitilde{}\textasciicircum{}"
    r"\textbackslash{}{*}"
)
IN_MARKDOWN = r"a\_b\|&lt;i&gt;&amp;%\$\#{}\~^\\\*"


def named_function():
    def policy(time, budget, ability):
        return ability > 1

    policy.__name__ = NAME
    return policy


RESULTS = {
    "compare": lambda: compare({NAME: "rank", "dp": "dp"}, P, episodes=50),
    "bench": lambda: bench({NAME: "rank", "br": "br"}, [P], episodes=50),
    "review": lambda: review(named_function(), P, 50),
    "replay": lambda: replay([[1, 2, 3], [3, 1], [2, 3], [1, 3]], 1, {NAME: "first"}),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_a_result_gives_its_table_in_each_form(kind):
    result = RESULTS[kind]()
    markdown, latex, html = result.to_markdown(), result.to_latex(), result._repr_html_()
    assert (IN_MARKDOWN in markdown, IN_LATEX in latex, "<i>" in html) == (True, True, False)
    assert (latex.isascii(), r"\toprule" in latex, "<table" in html) == (True, True, True)
    for text in (markdown, latex, html):
        assert ("simulated" in text) == (kind != "replay")
        assert ("interval" in text) == (kind != "bench")


def test_a_table_is_written_as_it_should_be():
    table = Table("T", ["name", "x"], [["learned-dp", "-1.5 ± 0.2"]])
    assert table.markdown() == "T\n\n| name | x |\n| :-- | --: |\n| learned-dp | -1.5 ± 0.2 |\n"
    assert table.latex().splitlines()[1:] == [
        r"\begin{tabular}{lr}",
        *(r"\toprule", r"name & x \\", r"\midrule", r"learned-dp & $-$1.5 $\pm$ 0.2 \\"),
        *(r"\bottomrule", r"\end{tabular}"),
    ]


def prices():
    return bid_price_table(Problem(distribution=Recorded([[1, 2]], offsets=[[-2, 0]]), budget=2))


@pytest.mark.parametrize("make", [*RESULTS.values(), prices])
def test_a_plot_returns_its_figure_and_has_no_type_3_font(make, tmp_path):
    before = dict(matplotlib.rcParams)
    figure = make().plot()
    assert isinstance(figure, Figure)
    assert list(tmp_path.iterdir()) == []
    figure.savefig(tmp_path / "theirs.pdf")
    assert isinstance(make().plot(tmp_path / "ours.pdf"), Figure)
    for name in ("theirs.pdf", "ours.pdf"):
        content = (tmp_path / name).read_bytes()
        assert (b"/Type3" in content, b"/FontFile2" in content) == (False, True)
    assert dict(matplotlib.rcParams) == before


def test_the_command_prints_either_form(msec):
    command = "compare", "dp", "--horizon", 10, "--budget", 3
    assert msec(*command, "--latex")[1] == compare(["dp"], P).to_latex()
    assert msec(*command, "--markdown")[1] == compare(["dp"], P).to_markdown()
    assert "only one" in msec(*command, "--latex", "--json")[2]
