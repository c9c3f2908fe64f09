"""Backtests on the real clock."""

import csv
import io
import json
import math
import runpy
from fractions import Fraction
from functools import cache
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from msec_agents import fit_learned_dp, read_record, recipe, train
from msec_agents.learners.learned_dp import LearnedDP
from msec_baselines import LeeHersh
from msec_bench import bid_price_table, read_column, replay
from msec_bench.resolve.policies import BASELINES, entries_of
from msec_env import Clock, Demonstrator, InputError, LiveEpisode, Problem, Recorded, simulate
from msec_env.views import VIEWS

EXAMPLES = Path(__file__).parents[3] / "examples"
COLUMNS = ["--column", "rate", "--group-by", "arrival", "--order-by", "booked", "--clock"]


def history(groups=40, seed=0, size=12):
    random = np.random.default_rng(seed)
    sizes = random.integers(2, 2 * size, groups)
    values = [(random.lognormal(4, 0.5) * random.lognormal(0, 0.3, n)).round() for n in sizes]
    return values, [np.sort(-random.integers(30, size=n)) for n in sizes]


@pytest.fixture
def quick_learning(monkeypatch):
    monkeypatch.setattr("msec_agents.learners.learned_dp._REQUESTS_A_ROUND", 4000)
    monkeypatch.setitem(LearnedDP.tuned, "steps", 60)


def write_bookings(values, offsets):
    rows = []
    for day, (rates, leads) in enumerate(zip(values, offsets, strict=True)):
        arrival = np.datetime64("2024-01-01") + day
        rows += [(arrival, arrival + lead, rate) for rate, lead in zip(rates, leads, strict=True)]
    pd.DataFrame(rows, columns=["arrival", "booked", "rate"]).to_csv("stays.csv", index=False)


@given(st.lists(st.lists(st.integers(-4, 4), min_size=1), min_size=1), st.integers(-5, 5))
def test_the_time_shown_is_its_definition(offsets, offset):
    pooled = [each for group in offsets for each in group]
    later = sum(each > offset for each in pooled) + Fraction(pooled.count(offset), 2)
    assert Clock(offsets).time_shown(offset) == math.floor(later / len(offsets) + Fraction(3, 2))


def test_a_replay_worked_by_hand():
    values = [[10, 20], [10, 20, 30], [5, 9, 7, 8], [6]]
    offsets = [[-5, 0], [-5, -1, 0], [-9, -5, -1, 0], [3]]
    shown = []

    def last_moment(time, budget, ability):
        shown.extend(zip(ability.tolist(), time.tolist(), strict=True))
        return time <= 1

    found = replay(values, None, ["first", "rank", last_moment], budget_share=0.6, offsets=offsets)
    assert dict(shown) == {5: 4, 9: 3, 7: 2, 8: 2, 6: 1}
    assert (found.budgets, found.offline) == ([2, 2], 23)  # 0.6 × 2.5 rounds up
    assert [row.value for row in found.results] == [20, 20, 6]


def test_bid_prices_match_bellmans_recursion():
    values, offsets = [[7, 2, 9], [4, 4], [1, 8, 3, 6]], [[1, 4, 8], [2, 6], [0, 3, 5, 7]]
    pooled, chance = [value for group in values for value in group], Fraction(1, 3)

    @cache
    def worth(periods, budget):
        if not periods or not budget:
            return 0
        keep, spend = worth(periods - 1, budget), worth(periods - 1, budget - 1)
        return keep + chance * sum(max(value + spend - keep, 0) for value in pooled) / len(pooled)

    policy = LeeHersh(Problem(distribution=Recorded(values, offsets=offsets), budget=2))
    # The requests that are shown time 3 have 4.5, 5.5 and 6.5 after them, and 5.5 rounds to 6.
    expected = [worth(6, budget) - worth(6, budget - 1) for budget in (1, 2, 3)]
    assert policy.threshold(np.array(3), np.array([1, 2, 3])) == pytest.approx(expected)


def test_dp_waits_for_prices_that_rise_along_the_curve():
    values, offsets = [[10] * 5 + [50] * 5] * 40, [range(10)] * 40
    found = replay(values, 2, ["dp", "first"], offsets=offsets)
    assert (found["dp"].regret, found["first"].value) == (0, 400)


@pytest.mark.usefixtures("quick_learning")
def test_no_decision_depends_on_a_later_row_or_on_the_size():
    values, offsets = history()
    names = [*(name for name in BASELINES if name != "bayes"), "generalist", "learned-dp"]
    whole = replay(values, None, names, budget_share=0.4, offsets=offsets)

    kept = [len(group) for group in values[:20]] + [1 + len(group) // 3 for group in values[20:]]
    values, offsets = (
        [group[:count] for group, count in zip(side, kept, strict=True)]
        for side in (values, offsets)
    )
    cut = replay(values, None, names, budget_share=0.4, offsets=offsets)
    for name in names:
        for long, short in zip(whole[name].decisions, cut[name].decisions, strict=True):
            assert long[: len(short)].tolist() == short.tolist(), name


@pytest.mark.usefixtures("quick_learning")
@pytest.mark.parametrize("name", ["dp", "br", "rank", "generalist", "learned-dp"])
def test_live_requests_and_the_env_decide_as_the_replay_does(name):
    values, offsets = history()
    found = replay(values[:20] * 2, 4, [name], offsets=offsets[:20] * 2)
    problem = Problem(distribution=Recorded(values[:20], offsets=offsets[:20]), budget=4)
    policy = entries_of([name])[0].members[0].policy(problem)
    env = gym.make("MultiSecretary-v0", **problem.to_json(), observation="history")
    teacher = Demonstrator(policy, env)

    for rates, leads, expected in zip(values, offsets, found[name].decisions, strict=False):
        night = LiveEpisode(policy, problem)
        assert list(map(night.offer, leads, rates)) == expected.tolist()
        _, info = env.reset(options={"abilities": rates, "offsets": leads})
        while not info:
            info = env.step(teacher())[-1]
        assert info["online_value"] == pytest.approx(rates[expected].sum())


@pytest.mark.parametrize("view", [view for view in VIEWS if view not in ("discrete", "quantile")])
def test_the_single_and_the_vector_env_show_the_clock(view):
    values, offsets = history(5)
    law = Recorded(values, offsets=offsets)
    arguments = {"distribution": law, "budget": 50, "observation": view, "reward": "regret"}
    one = gym.make("MultiSecretary-v0", **arguments)
    many = gym.make_vec("MultiSecretary-v0", 3, **arguments)
    possible = [law.clock.time_shown(group).tolist() for group in offsets]
    for seed in range(6):
        (seen, info), (rows, _), times = one.reset(seed=seed), many.reset(seed=seed), []
        while not info:
            assert seen in one.observation_space
            assert rows[0] == pytest.approx(seen)
            times.append(one.unwrapped.state[0])
            (seen, *_, info), (rows, *_) = one.step(1), many.step([1, 0, 1])
        assert times in possible


def test_simulation_plays_groups_that_are_longer_than_the_clock():
    law = Recorded([[1] * 9, [1], [1]], offsets=[range(9), [0], [0]])
    sample = simulate(lambda t, b, x: 1, Problem(distribution=law, budget=8), 3000)
    assert (law.length, sample.value) == (5, pytest.approx(10 / 3, abs=0.2))


@pytest.mark.slow
def test_learned_dp_beats_dp_where_groups_differ_and_is_the_agent_that_is_saved(tmp_path):
    values, offsets = history(300)
    law = Recorded(values[:150], offsets=offsets[:150])
    train(recipe("learned-dp", distribution=law, budget=4, seed=1), tmp_path)
    found = replay(values, 4, ["dp", "learned-dp", tmp_path], offsets=offsets, seed=1)
    assert found["learned-dp"].interval[0] > 0.02 * found.offline
    assert found[str(tmp_path)].value == found["learned-dp"].value
    assert read_record(tmp_path).clock == law.clock
    with pytest.raises(InputError, match="capacities up to 4"):
        replay(values, 5, [tmp_path], offsets=offsets)


@pytest.mark.usefixtures("quick_learning")
@pytest.mark.parametrize(
    ("values", "budget", "offline"),
    [([[0, 0], [0]], 1, {0}), ([[5, 1], [2]], 0, {0}), ([[1e30, 1e-30], [2]], 10**15, {1e30, 2})],
)
def test_learned_dp_loses_nothing_where_nothing_is_at_stake(values, budget, offline):
    """There is no value, or no capacity, or capacity for everyone."""
    problem = Problem(distribution=Recorded(values, offsets=[[0, 1], [0]]), budget=budget)
    policy = fit_learned_dp(problem)
    assert simulate(policy, problem, 10).regret == pytest.approx(0, abs=1e-20)
    assert {simulate(policy, problem, 1, seed).value for seed in range(10)} == offline


@pytest.mark.parametrize(
    ("groups", "order", "options", "expected", "unit"),
    [
        ("2024-03-10", ["2024-02-28", "2024-03-10"], {}, [-11, 0], "days"),
        ("13/03/2024", ["01/03/2024", "02/03/2024"], {}, [-12, -11], "days"),
        ("20240310", ["20240228", "20240309"], {}, [-11, -1], "days"),
        ("2024-03-10 12:00", ["2024-03-09 18:00", "2024-03-10 06:00"], {}, [-0.75, -0.25], "days"),
        (
            "2024-03-10",
            ["2024-03-10T06:00+02:00", "2024-03-10T18:00+02:00"],
            {},
            [0.25, 0.75],
            "days",
        ),
        ("2024-03-13", ["2024-03-12 12:00", "2024-03-14 00:00"], {"per": "week"}, [1.5, 3], "days"),
        ("2024-03-13", ["2024-03-02", "2024-03-14"], {"per": "month"}, [1, 13], "days"),
        ("lot 7", ["-2.5", "6.75"], {}, [-2.5, 6.75], ""),
        ("Monday", ["06:00", "12:00"], {}, [0.25, 0.5], "days"),
    ],
)
def test_offsets(read, groups, order, options, expected, unit):
    rows = [f"{groups},{when},{fare}" for when, fare in zip(order[::-1], (7, 3), strict=True)]
    content = "|".join(["due,at,fare", *rows])
    column = read(content, "fare", "at", group_by="due", clock=True, **options)
    (offsets,) = column.offsets.values()
    assert (offsets.tolist(), column.unit, column.values.tolist()) == (expected, unit, [3, 7])


@pytest.mark.parametrize(
    ("due", "at", "reason"),
    [
        (["Gala", "Gala"], ["2024-01-01", "2024-01-02"], "both columns need dates"),
        (["2024-01-05"] * 2, ["INV-1", "INV-2"], "is a code"),
        (["03/04/2024"] * 2, ["01/02/2024", "02/02/2024"], "date_order"),
    ],
)
def test_columns_that_make_no_clock_are_refused(due, at, reason):
    frame = pd.DataFrame({"due": due, "at": at, "fare": [1, 2]})
    with pytest.raises(InputError, match=reason):
        read_column(frame, "fare", "at", group_by="due", clock=True)


@pytest.mark.parametrize(
    ("offsets", "reason"),
    [
        ([[7, 1], [0]], "order of arrival"),
        ([[0], [0]], "2 values, but 1 offsets"),
        ([[0, 1]], "for 1 groups"),
        ([[0, math.nan], [0]], "finite"),
        ([["2024-01-01"] * 2, [0]], "numbers"),
        ([[3, 3], [0]], "never move"),
    ],
)
def test_offsets_that_do_not_fit_are_refused(offsets, reason):
    with pytest.raises(InputError, match=reason):
        replay([[1, 2], [3]], 1, ["dp"], offsets=offsets)


def test_a_shift_from_the_fit_is_noted_and_chance_is_not():
    values, offsets = history(200)

    def shifts(values, offsets):
        notes = replay(values, 4, ["dp"], offsets=offsets).notes
        return [note.split()[0] for note in notes if "far from the fit" in note]

    def later(groups, change):
        return groups[:100] + [change(group) for group in groups[100:]]

    assert shifts(values, offsets) == []
    assert shifts(later(values, lambda group: 2 * group), offsets) == ["prices"]
    assert shifts(values, later(offsets, lambda group: group + 99)) == ["the"]
    thinned = (later(side, lambda group: group[::3]) for side in (values, offsets))
    assert shifts(*thinned) == ["demand"]


def test_a_long_history_is_binned_in_time(monkeypatch):
    values, offsets = history(200, size=30)
    whole = replay(values, 10, ["dp"], offsets=offsets)
    monkeypatch.setattr("msec_env.bid_prices._MOST_PERIODS", 500)
    monkeypatch.setattr("msec_env.bid_prices._MOST_CELLS", 200)
    binned = replay(values, 10, ["dp"], offsets=offsets)
    assert sum("binned in time" in note for note in binned.notes) == 2
    assert binned["dp"].value == pytest.approx(whole["dp"].value, rel=0.01)


def test_the_exported_prices_make_the_exported_decisions(msec):
    values, offsets = history()
    write_bookings(values, offsets)
    replaying = ["replay", "stays.csv", "dp", *COLUMNS, "--budget", 4, "--json"]
    plain = json.loads(msec(*replaying, "--decisions", "made.csv", "--plot", "replay.png")[1])
    exporting = ["table", "--data", "stays.csv", *COLUMNS, "--budget", 4, "--fit-share", 0.5]
    printed = msec(*exporting, "--plot", "prices.svg")[1]
    prices = pd.read_csv(io.StringIO(printed), index_col="days_before")

    made = pd.read_csv("made.csv")
    assert list(made) == ["policy", "group", "position", "value", "accepted", "row"]
    assert (made.value @ made.accepted, plain["capacity"]) == (plain["results"][0]["value"], 4)
    for (_, rows), leads in zip(made.groupby("group"), offsets[20:], strict=True):
        left = 4
        for row in rows.itertuples():
            accepts = left > 0 and row.value >= prices.at[-leads[row.position - 1], str(left)]
            assert row.accepted == accepts
            left -= accepts
    assert Path("prices.svg").exists()
    assert "already exists" in msec(*replaying, "--decisions", "made.csv")[2]
    assert "in use" in msec(*replaying, "--decisions", "stays.csv", "--overwrite")[2]


def test_times_of_day_are_written_as_such():
    law = Recorded([[1, 2]], offsets=[[0.25, 0.5 + 61 / 86_400]], unit="days")
    lines = bid_price_table(Problem(distribution=law, budget=1)).to_csv().split()
    times = [line.split(",")[0] for line in lines]
    assert times == ["time_of_day", "06:00:00", "06:00:01", "12:01:02"]


def test_without_the_clock_a_note_names_it_and_names_stay_text(msec):
    Path("odd.csv").write_text("name,fare\na,1\na,2\n=b(),3\n=b(),4\n")
    options = ["--column", "fare", "--group-by", "name", "--budget", 1, "--decisions", "made.csv"]
    assert "--clock" in msec("replay", "odd.csv", "first", *options)[2]
    rows = list(csv.reader(Path("made.csv").read_text().splitlines()))
    assert rows[1:] == [
        ["first", "'=b()", "1", "3.0", "1", "4"],
        ["first", "'=b()", "2", "4.0", "0", "5"],
    ]


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        ("replay stays.csv --column rate --clock --budget 1", "--clock needs --group-by"),
        ("replay stays.csv learned-dp --column rate --budget 1", "on a clock"),
        ("table --clock", "need --data"),
        ("table --data stays.csv --column rate --group-by arrival", "only with --clock"),
        ("train --out a --algo learned-dp", "on a clock"),
        (f"train --out a --data stays.csv {' '.join(COLUMNS)}", "needs --budget"),
        (f"train --out a --data stays.csv {' '.join(COLUMNS)} --budget 3 --algo boundary", "clock"),
    ],
)
def test_the_commands_name_what_is_missing(msec, command, reason):
    write_bookings(*history(4))
    status, _, err = msec(*command.split())
    assert (status, reason in err) == (2, True), err


def test_without_torch_the_default_leaves_learned_dp_out(monkeypatch):
    monkeypatch.setattr("msec_env.utils.extras.find_spec", lambda module: None)
    values, offsets = history()
    found = replay(values, 3, offsets=offsets)
    assert [row.policy for row in found.results] == ["first", "rank", "dp"]
    assert any("learned-dp is left out" in note for note in found.notes)


@pytest.mark.usefixtures("quick_learning")
@pytest.mark.parametrize("algo", ["learned-dp", "hindsight-net", "ppo"])
def test_an_agent_trains_on_the_clock_carries_it_and_goes_live(msec, monkeypatch, capsys, algo):
    monkeypatch.setattr("msec_agents.training._CURVE_EPISODES", 20)
    write_bookings(*history())
    small = ["--steps", 128, "--set", "num_envs=8", "--set", "rollout_steps=8"]
    small += ["--set", "batch_size=64", "--algo", algo, "--out", "mine"]
    assert msec("train", "--data", "stays.csv", *COLUMNS, "--budget", 4, *small)[0] == 0
    assert msec("train", "--out", "mine", "--resume")[0] == 0

    replaying = ["replay", "stays.csv", "mine", *COLUMNS, "--budget", 4]
    assert "mine " not in msec(*replaying)[2]
    assert "the clock that it was trained on" in msec(*replaying, "--fit-share", 0.7)[2]

    monkeypatch.setattr("sys.argv", ["live_requests.py", "mine"])
    runpy.run_path(EXAMPLES / "live_requests.py")
    assert capsys.readouterr().out.count("rooms left") == 5


def test_an_interrupted_learned_dp_resumes(quick_learning, tmp_path):
    values, offsets = history()
    settings = recipe("learned-dp", distribution=Recorded(values, offsets=offsets), budget=5)

    def interrupt(steps, regret):
        if steps >= 20:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train(settings, tmp_path, on_progress=interrupt)
    kept = read_record(tmp_path)
    done = train(settings, tmp_path, resume=True)
    assert (kept.steps_done, done.steps_done) == (20, 60)
    assert done.decisions == pytest.approx(3 * kept.decisions, rel=0.1)


def test_an_agent_on_other_terms_than_its_training_is_noted_or_refused(quick_learning, tmp_path):
    values, offsets = history()
    past = Recorded(values[:20], offsets=offsets[:20], unit="days")
    train(recipe("learned-dp", distribution=past, budget=5), tmp_path)
    played = Recorded(values, offsets=offsets, unit="days")
    assert any("capacity of 5" in note for note in replay(played, 4, [tmp_path]).notes)
    assert any("told how many" in note for note in replay(values, 4, [tmp_path]).notes)
    with pytest.raises(InputError, match="its clock counts days"):
        replay(values, 4, [tmp_path], offsets=offsets)


def test_offsets_in_plain_numbers_head_the_table_as_such():
    past = Recorded([[100, 100], [100, 100]], offsets=[[1.5, 4], [1.5, 4]])
    lines = bid_price_table(Problem(distribution=past, budget=1)).to_csv().splitlines()
    assert [line.split(",")[0] for line in lines] == [
        "offset",
        "1.5",
        "1.5000000001",
        "4.0000000001",
    ]
