import csv
import io
import json
import re
import sys
from pathlib import Path

import pytest
from stable_baselines3 import A2C, DQN

from msec_agents import make_sb3_env
from msec_baselines import BudgetRatio
from msec_bench import booking_table, compare, replay
from msec_env import Finite, Problem, __version__, exact_regret, offline_value
from oracles import optimal_values

SMALL = ["--horizon", 10, "--budget", 3]
TINY_RUN = ["--steps", 512, "--set", "num_envs=8", "--set", "batch_size=64", *SMALL]


def test_the_default_table_is_the_papers_instance(msec):
    status, out, _ = msec("compare", "--plot", "plots/regret.png")
    rows = {line.split()[0]: line.split()[2:4] for line in out.splitlines()[3:]}
    assert (status, rows["dp"], rows["br"]) == (0, ["0.5567", "0.0000"], ["0.5974", "0.0407"])
    assert (rows["ai"][0], rows["index"][0]) == ("0.8816", "10.6919")
    assert Path("plots/regret.png").read_bytes().startswith(b"\x89PNG")
    assert msec("compare", "--plot", "plots/regret.png")[0] == 2
    assert msec("compare", "dp", "--plot", "plots/regret.png", "--overwrite")[0] == 0


@pytest.mark.parametrize(
    "lists",
    [
        "--values 3 1 --probabilities 1/2 0.5",
        "--values 3,1 --probabilities .5,.5",
        "--values 3 1 --probabilities 50% 50%",
    ],
)
def test_json_has_the_documented_form(msec, lists):
    _, out, _ = msec("compare", *lists.split(), "dp", "--horizon", 2, "--budget", 1, "--json")
    law = {"values": [3, 1], "probabilities": ["1/2", "1/2"]}
    assert json.loads(out) == {
        "problem": {"distribution": law, "horizon": 2, "budget": 1},
        "offline": 2.5,
        "results": [{"policy": "dp", "value": 2.5, "regret": 0, "stderr": 0, "method": "exact"}],
        "msec_version": __version__,
    }


def test_users_modules_give_functions_and_makers_and_may_print(msec, monkeypatch):
    monkeypatch.setattr("sys.path", [*sys.path])
    Path("my_rules.py").write_text(
        "from msec_baselines import CertaintyEquivalent as maker\nprint('hello')\n"
        "def rule(t, b, x): return x >= 1 - b / t\n"
    )
    law = ["--distribution", "uniform01"]
    _, out, _ = msec("compare", "my_rules:rule", "my_rules:maker", *law, *SMALL, "--json")
    simulated, exact = json.loads(out)["results"]
    assert (simulated["method"], exact["method"]) == ("simulated", "exact")
    assert abs(simulated["regret"] - exact["regret"]) < 4 * simulated["stderr"]


@pytest.mark.parametrize("kind", [A2C, DQN])
def test_an_sb3_zip_is_opened_when_named(msec, kind):
    model = kind("MlpPolicy", make_sb3_env(observation="ratio"), seed=1)
    model.save("model.zip")
    (result,) = json.loads(msec("compare", "model.zip", *SMALL, "--json")[1])["results"]
    assert result["regret"] == exact_regret(model, Problem(horizon=10, budget=3)).regret


def test_train_then_compare_twice(msec):
    assert msec("train", "--out", "[red]x", *TINY_RUN)[0] == 0
    saved = Path("[red]x/agent.json").read_bytes()
    assert "--resume" in msec("train", "--out", "[red]x", *TINY_RUN)[2]
    assert msec("train", "--out", "[red]x", "--resume")[0] == 0
    assert Path("[red]x/agent.json").read_bytes() == saved
    _, out, err = msec("compare", "[red]x", "--distribution", "skewed5", *SMALL)
    assert "[red]x" in out
    assert err.startswith("Note: [red]x was not trained on skewed5\n")


def test_a_prior_is_exact_up_to_its_limit_and_then_claims_no_optimum(msec):
    _, out, _ = msec("compare", "--prior", 1, *SMALL, "--episodes", 100)
    rows = [line.split() for line in out.splitlines()[3:]]
    assert [row[-1] for row in rows] == ["exact", "exact", "simulated", "exact"]
    assert (rows[0][0], rows[0][-2]) == ("bayes", "0.0000")
    _, out, _ = msec("compare", "--prior", 1, "--horizon", 70, "--episodes", 100)
    assert [line.split()[-2:] for line in out.splitlines()[3:]] == [["–", "simulated"]] * 3


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("compare bt", "Did you mean 'br'"),
        ("compare --distribution klienberg", "Did you mean 'kleinberg'"),
        ("compare --values 1 2 --probabilities .5 .6", "sum to 1.1"),
        ("compare --values -1 2 --probabilities .5 .5", "values must not be negative"),
        ("compare --values 1 2", "go together"),
        ("compare --values 1 --probabilities 1 --distribution skewed5", "only one of"),
        ("compare --horizon 2.5", "--horizon"),
        ("compare --budget -1", "budget must be at least 0"),
        ("compare --horizon 1000000000000", "limit"),
        ("compare --column 2", "--data"),
        ("compare --data none.csv", "none.csv"),
        ("compare runs/none", "runs/none"),
        ("compare .", "no agent.json"),
        ("compare no_such_module:policy", "cannot import"),
        ("compare br --distribution uniform01", "continuous"),
        ("compare pretrained --distribution uniform20", "no pretrained agent"),
        ("compare --plot x.bmp", "plot file ending"),
        ("train --out x --algo pop", "Did you mean 'ppo'"),
        ("train --out x --steps 0", "steps"),
        ("train --out x --set gama=1", "Did you mean 'gamma'"),
        ("table --distribution exponential", "continuous"),
        ("sweep none.toml", "cannot read"),
    ],
)
def test_bad_input_exits_2_with_its_cause(msec, command, message):
    status, out, err = msec(*command.split())
    assert (status, out, list(Path().iterdir())) == (2, "", [])
    assert message in err


def test_compare_from_python_takes_names_classes_and_functions():
    found = compare(
        {"a": "br", "b": BudgetRatio, "c": lambda t, b, x: x == 2}, Problem(horizon=2, budget=1)
    )
    assert [found[name].regret for name in "abc"] == pytest.approx([0.09, 0.09, 0.74])
    assert found.optimum == pytest.approx(0.09)


def test_the_booking_table(msec):
    rows = list(csv.reader(io.StringIO(msec("table", "--horizon", 100)[1])))
    assert rows[0] == ["time_remaining", "2", "1.55", "1.1", "0.65", "0.2"]
    assert (len(rows), rows[100]) == (101, ["100", "1", "29", "50", "72", "100"])
    assert [msec("table", "--out", "limits.csv")[0] for _ in range(2)] == [0, 2]


def test_replay_fits_on_the_earlier_rows_and_plays_the_rest_in_order(msec):
    # By date: 1, 3, 1, 3 to fit on, then 1, 4, 5, 1 to play.
    rows = [(8, 1), (1, 1), (7, 5), (2, 3), (3, 1), (9, ""), (4, 3), (6, 4), (5, 1)]
    Path("sales.csv").write_text("day,price\n" + "".join(f"2024-01-0{d},{p}\n" for d, p in rows))
    options = ["--column", "price", "--order-by", "day", "--budget", 1]
    _, out, err = msec("replay", "sales.csv", "dp", *options, "--json")
    earned = {"policy": "dp", "value": 4, "regret": 1, "accepted": 1}
    assert json.loads(out) == {
        "fitted": 4,
        "horizon": 4,
        "budget": 1,
        "offline": 5,
        "results": [earned],
        "msec_version": __version__,
    }
    assert "skipped 1 row with an empty cell, first at row 7" in err
    assert "80.00%" in msec("replay", "sales.csv", *options)[1]


@pytest.mark.slow
def test_paper_draws_every_figure_and_checks_the_claims(msec):
    status, out, _ = msec("paper", "--quick", "--out", "paper")
    pictures = list(Path("paper").glob("*.png"))
    assert (status, len(pictures)) == (0, 13)
    assert all(len(it.with_suffix(".csv").read_text().splitlines()) > 3 for it in pictures)
    uncertain = csv.DictReader(Path("paper/figure13_uncertain.csv").read_text().splitlines())
    known = next(row for row in uncertain if (row["policy"], row["spread"]) == ("dp", "0"))
    problem = Problem(horizon=int(known["mean_horizon"]), budget=int(known["budget"]))
    optimum = offline_value(problem) - optimal_values(problem)[-1][problem.budget]
    assert float(known["regret"]) == pytest.approx(optimum)
    claims = list(csv.DictReader(io.StringIO(Path("paper/claims.csv").read_text("utf-8"))))
    bounds = [claim for claim in claims if claim["instance"].startswith("worst of")]
    assert [claim["verdict"] for claim in bounds] == ["holds"] * 9
    assert "FAILS as printed" in out
    assert msec("paper", "--quick", "--out", "paper")[0] == 2


def test_a_bare_network_exits_2_and_shows_the_adapter(msec, monkeypatch):
    monkeypatch.setattr("sys.path", [*sys.path])
    Path("bare.py").write_text("import torch\nnet = torch.nn.Sequential(torch.nn.Linear(3, 2))\n")
    status, _, err = msec("compare", "bare:net")
    assert (status, err.count("\n"), "ObservationPolicy(" in err) == (2, 1, True)


def test_help_shows_no_type_names_and_lists_the_settings(msec):
    for command in ("compare", "train", "bench", "sweep", "paper", "replay", "table"):
        assert not re.search(
            r"\b(TEXT|INTEGER|FLOAT|PATH)\b|<[\w\[\]]+>", msec(command, "--help")[1]
        )
    assert "gae_lambda" in msec("train", "--help")[1]


def test_a_binned_value_is_played_as_its_own_bin():
    fares = [20, 10, 20, 10, 20, 10, 20, 10, 1000, 10]
    assert [it.value for it in replay(fares * 2, 5, ["dp", "index"], levels=2).results] == [
        1080
    ] * 2
    problem = Problem(distribution=Finite.from_samples(fares, 2), horizon=1)
    assert booking_table(problem).startswith("time_remaining,20 to 1000,10\n")


def test_the_command_passes_the_options_on(msec):
    Path("s.csv").write_text("day,fare\nw2 23,3\nw1 24,-1\nw1 23,2\nw3 24,4\nw2 24,1\n")
    options = ["--column", "fare", "--order-by", "day", "--date-format", "w%d %y", "--budget", 1]
    _, out, err = msec("replay", "s.csv", "top", *options, "--skip-negative", "--json")
    assert (json.loads(out)["results"][0]["value"], "1 row with a negative" in err) == (4, True)
