"""Tables and figures go straight into a paper."""

import io
import math
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from msec_bench import bench, bid_price_table, compare, replay, review
from msec_bench.cli import main
from msec_bench.replaying.leaks import _starts_of_runs
from msec_bench.tables import Table
from msec_env import Problem, Recorded
from msec_env.utils.files import write_atomically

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


@pytest.mark.parametrize("kind", RESULTS)
def test_every_form_of_every_result_shows_its_notes(kind, capsys):
    result = RESULTS[kind]()
    result.notes.append("the figures do not hold, by 5%")
    result.print()
    for text in capsys.readouterr().out, result.to_markdown(), result._repr_html_():
        assert "Note: the figures do not hold, by 5%" in text
    assert r"\par{\footnotesize Note: the figures do not hold, by 5\%\par}" in result.to_latex()


def test_a_leaderboard_says_when_its_rows_cover_other_instances():
    results = bench({"everywhere": "br", "once": {"uniform5": "ai"}}, quick=True)
    assert "once is ranked on 4 of the 12 instances" in results.to_markdown()
    assert "everywhere is ranked" not in results.to_markdown()


@pytest.mark.parametrize(
    ("name", "spelled"),
    [
        ("ε-greedy", r"$\varepsilon$-greedy"),
        ("TD(λ)", r"TD($\lambda$)"),
        ("a--b---c", "a-{}-b-{}-{}-c"),
        ("Müller's π₁²", r"M\"{u}ller's $\pi$\textsubscript{1}\textsuperscript{2}"),
        ("''!`", r"'{}'!\textasciigrave{}"),
        ("策", "{[}U+7B56{]}"),
    ],
)
def test_any_name_is_spelled_for_pdflatex(name, spelled):
    assert f"\n{spelled} \\\\" in Table("T", ["name"], [[name]]).latex()


@pytest.mark.parametrize(
    ("title", "written"),
    [("1. prices", r"1\. prices"), ("2) a", r"2\) a"), ("- a", r"\- a"), ("    1.5 a", "1.5 a")],
)
def test_a_title_is_no_list_in_markdown(title, written):
    assert Table(title, ["name"], []).markdown().splitlines()[0] == written


@pytest.mark.parametrize("form", ["--markdown", "--latex"])
def test_a_document_is_redirected_as_utf8(form, monkeypatch):
    redirected = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr("sys.stdout", redirected)
    with pytest.raises(SystemExit):
        main(["compare", "rank", "--horizon", "9", "--budget", "3", "--episodes", "9", form])
    redirected.flush()
    assert ("±" if form == "--markdown" else r"\pm") in redirected.buffer.getvalue().decode()


def test_figures_in_pdf_pages_have_the_fonts_of_savefig():
    figure = RESULTS["compare"]().plot()
    with PdfPages("pages.pdf") as pages:
        pages.savefig(figure)
        pages.savefig(figure)
    content = Path("pages.pdf").read_bytes()
    assert (b"/Type3" in content, b"/FontFile2" in content) == (False, True)
    assert matplotlib.rcParams["pdf.fonttype"] == 3

    with PdfPages("mixed.pdf") as pages:
        pages.savefig(Figure())
        with pytest.warns(UserWarning, match="earlier pages"):
            pages.savefig(figure)
    assert b"/FontFile2" not in Path("mixed.pdf").read_bytes()


def test_a_file_is_replaced_once_its_reader_lets_go(monkeypatch):
    replace, refusals = Path.replace, [PermissionError(13, "in use")] * 2

    def as_on_windows(draft, path):
        if refusals:
            raise refusals.pop()
        return replace(draft, path)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    write_atomically(Path("agent.json"), "new")
    assert Path("agent.json").read_text() == "new"


def test_a_guessed_code_page_is_named(read):
    (note,) = read("fare,city|1,Москва".replace("|", "\n").encode("cp1251")).notes
    assert ("cp1252" in note, "--encoding" in note) == (True, True)


def test_a_leaks_rows_are_found_among_a_million_in_plain_doubles():
    rows = np.random.default_rng(0).lognormal(4, 1, 10**6)
    for start in range(900_000, 10**6 - 25, 5000):
        assert start in _starts_of_runs(rows, 25, math.fsum(rows[start : start + 25]) / 25)
