"""Many episodes from one file."""

import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from msec_baselines import StaticIndex
from msec_bench import read_column, replay
from msec_env import InputError


@pytest.mark.parametrize(
    ("labels", "order"),
    [
        (["10", "9", "100"], "9 10 100"),
        (["13/01/2024", "25/12/2023", "02/01/2024"], "25/12/2023 02/01/2024 13/01/2024"),
        (["west", "east", "May"], "west east May"),
        (["S10", "S2", "S1"], "S10 S2 S1"),
    ],
)
def test_groups_go_by_date_or_number_or_else_as_they_appear(labels, order):
    frame = pd.DataFrame(
        {"group": [*labels, labels[0]], "at": [2, 1, 1, 1], "fare": [1.5, 2, 3, 4]}
    )
    groups = read_column(frame, "fare", "at", group_by="group").groups
    assert (" ".join(groups), groups[labels[0]].tolist()) == (order, [4, 1.5])


def test_doubtful_dates_and_empty_groups_are_reported():
    frame = pd.DataFrame(
        {"day": ["01/02/2024", "02/01/2024", "03/01/2024"], "at": 1, "fare": [1, 2, None]}
    )
    with pytest.raises(InputError, match="date_order"):
        read_column(frame, "fare", group_by="day")
    column = read_column(frame, "fare", "at", group_by="day", date_order="dmy")
    assert (column.values.tolist(), "1 group with no values" in column.notes[-1]) == ([2, 1], True)


def test_a_replay_worked_by_hand():
    groups = [[1, 3], [3, 1], [], [1, 3, 3, 1, 4], [2], [3, 1, 5]]
    found = replay(groups, policies=["first", "dp"], budget_share=0.5)
    plain = found.to_json()
    assert [plain[key] for key in ("fitted", "horizon", "budget", "offline")] == [4, 9, 6, 20]
    assert (found["first"].regrets.tolist(), found["dp"].regrets.tolist()) == ([3, 0, 4], [0, 0, 0])
    margin = 3 * stats.t.ppf(0.975, 2) * stats.sem([-3, 0, -4])
    assert found["first"].interval == pytest.approx((-7 - margin, -7 + margin))
    assert found.notes[:2] == ["empty groups left out: 1", "groups played with at most 2 rows: 1"]
    assert "too narrow for first" in found.notes[2]
    assert replay(groups, policies=["first"], budget_share=0.5)["first"].difference == -7


def test_budgets_round_halves_up_and_a_sized_policy_is_made_for_each_group():
    sizes = []
    groups = [np.ones(size) for size in (1, 1, 1, 10, 50, 1)]
    found = replay(
        groups, None, [lambda it: sizes.append(it.budget) or StaticIndex(it)], budget_share=0.29
    )
    assert (found.budgets, sorted(sizes)) == ([3, 15, 1], [1, 3, 15])


def test_a_very_long_group_is_played_on_a_binned_fit():
    random = np.random.default_rng(0)
    found = replay([random.random(5000), random.random(11_000)], 100, ["dp"])
    assert ("bins" in found.notes[-1], found["dp"].value > 0.99 * found.offline) == (True, True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "one of budget"),
        ({"budget_share": 2}, "budget_share"),
        ({"budget": 1, "fit_share": 0.4}, "none to fit on"),
    ],
)
def test_slips_are_named(options, message):
    with pytest.raises(InputError, match=message):
        replay([[1], [2]], **options)


@pytest.mark.slow
def test_from_the_example_file_to_an_agent_that_beats_dp(msec, monkeypatch):
    monkeypatch.setattr("sys.argv", ["make_bookings.py"])
    runpy.run_path(Path(__file__).parents[3] / "examples/make_bookings.py")
    columns = "--column rate --group-by arrival --order-by booked"
    train = f"train --algo hindsight-net --data bookings.csv {columns} --out mine --steps 300000"
    assert msec(*train.split())[0] == 0
    command = (
        f"replay bookings.csv first dp rank generalist mine {columns} --budget-share 0.5 --json"
    )
    _, out, err = msec(*command.split(), "--plot", "groups.png")
    results = {it["policy"]: it for it in json.loads(out)["results"]}
    assert all(results[it]["interval"][0] > 0 for it in ("generalist", "mine"))
    assert (Path("groups.png").exists(), "was trained on" in err) == (True, False)
    assert "trained on 100 of the 300 groups" in msec(*command.split(), "--fit-share", 0.25)[2]
