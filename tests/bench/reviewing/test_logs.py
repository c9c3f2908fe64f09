"""A log says what reached our env, and is checked before it is believed."""

import copy
import io
import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor
from wrappers import RepeatAction

from msec_agents import make_sb3_env
from msec_baselines import BudgetRatio
from msec_bench import review
from msec_env import InputError, Problem, RandomHorizon, RecordDecisions, exact_regret

P = Problem(horizon=12, budget=4)
VERSION_1 = """episode,time,budget,ability,action,done,format_version
0,2,1,0.2,1,1,1
1,2,1,0.65,0,0,1
1,1,1,2.0,1,1,1
"""


def paced(time, budget, ability):
    return ability >= 2 * (1 - budget / time)


def one_env(problem=P, **arguments):
    return gym.make("MultiSecretary-v0", **problem.to_json(), **arguments)


def played(env, policy=paced, episodes=30, seed=0):
    for episode in range(episodes):
        env.reset(seed=None if episode else seed)
        while not env.step(int(policy(*env.unwrapped.state[:3])))[2]:
            pass
    return env


@pytest.fixture
def lines(tmp_path):
    played(RecordDecisions(one_env())).save(tmp_path / "log.csv")
    return (tmp_path / "log.csv").read_text().splitlines()


def review_of(lines, tmp_path, problem=P, encoding="utf-8"):
    (tmp_path / "edited.csv").write_text("\n".join(lines), encoding)
    return review(tmp_path / "edited.csv", problem)


def test_the_first_format_opens(tmp_path):
    result = review_of([VERSION_1], tmp_path, Problem(horizon=2, budget=1))
    assert result.costs == pytest.approx([0.9, 0])
    with pytest.raises(InputError, match="format version 2"):
        review_of([VERSION_1.replace("1\n", "2\n")], tmp_path, Problem(horizon=2, budget=1))


def test_wherever_it_stands_it_records_what_reached_our_env(tmp_path):
    inner = RecordDecisions(one_env(observation="ratio"))
    contrary = gym.wrappers.TransformAction(RepeatAction(inner), lambda it: 1 - it, None)
    outer = played(RecordDecisions(contrary), lambda t, b, x: x < 1.5)
    assert np.array_equal(inner.decisions(), outer.decisions())
    assert (
        outer.decisions().action[0]
        == outer.decisions().action[1]
        == (outer.decisions().ability[0] > 1.5)
    )
    assert review(gym.wrappers.TimeLimit(outer, 99)).notes == []
    outer.reset()
    recorded = len(outer.decisions().time)
    copy.deepcopy(outer).step(0)
    assert len(outer.decisions().time) == recorded
    outer.save(tmp_path / "log.csv")
    with pytest.raises(InputError, match="already exists"):
        outer.save(tmp_path / "log.csv")


@pytest.mark.filterwarnings("ignore:.*unwrapped")
def test_it_is_a_sound_wrapper():
    check_env(RecordDecisions(one_env()), skip_render_check=True)


VECTORS = {
    "native": lambda: gym.make_vec("MultiSecretary-v0", 300, **P.to_json()),
    "same step": lambda: gym.make_vec(
        "MultiSecretary-v0", 300, autoreset_mode="SameStep", **P.to_json()
    ),
    "sync": lambda: gym.make_vec("MultiSecretary-v0", 30, "sync", **P.to_json()),
    "sb3": lambda: VecMonitor(make_sb3_env(300, seed=0, **P.to_json())),
    "dummy": lambda: DummyVecEnv([one_env] * 30),
}


@pytest.mark.parametrize("kind", VECTORS)
def test_episodes_side_by_side_are_counted_without_favouring_the_short_ones(kind, tmp_path):
    envs = RecordDecisions(VECTORS[kind]())
    is_sb3s = hasattr(envs, "step_async")
    seen = (envs.seed(0), envs.reset())[1] if is_sb3s else envs.reset(seed=0)[0]
    for _ in range(17):
        seen = envs.step(1 * (seen[:, 2] > 1))[0]
    result = review(envs, P)
    firsts = [review(lambda t, b, x: x > 1, P, 1, seed).costs[0] for seed in range(5)]
    assert result.costs[:5] == pytest.approx(firsts)
    assert result.interval[0] < exact_regret(lambda t, b, x: x > 1, P).regret < result.interval[1]
    (note,) = result.notes
    assert "the first to end are the short ones" in note
    envs.save(tmp_path / "log.csv")
    assert np.array_equal(review(tmp_path / "log.csv", P).costs, result.costs)


@pytest.mark.parametrize(
    "edit",
    [
        lambda lines: [line.replace(",", ";").replace(".", ",") for line in lines],
        lambda lines: [line.replace(",", "\t").upper() for line in lines],
        lambda lines: [",,,,,,", *lines[:9], "", ",,,,,,", *lines[9:], ",,,,,,"],
        lambda lines: [
            ",".join(f'"{cell.replace(".", ",")}"' for cell in line.split(",")) for line in lines
        ],
        lambda lines: [",".join(line.split(",")[4::-1]) for line in lines],
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_log_from_a_spreadsheet_reads_the_same(edit, encoding, lines, tmp_path):
    result = review_of(edit(lines), tmp_path, encoding=encoding)
    assert (result.costs.tolist(), result.notes) == (review(paced, P, 30).costs.tolist(), [])


def with_cell(lines, row, column, cell):
    cells = lines[row].split(",")
    cells[column] = cell
    return [*lines[:row], ",".join(cells), *lines[row + 1 :]]


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda lines: lines[:3] + lines[4:], "row 4 .* missing"),
        (lambda lines: lines[:1] + lines[2:], "row 2 begins .* missing"),
        (lambda lines: lines[:4] + lines[3:], "row 5 .* repeated"),
        (lambda lines: with_cell(lines, 3, 2, "9"), "row 4 has budget 9"),
        (lambda lines: with_cell(lines, 3, 3, "1.3"), "row 4 has ability 1.3"),
        (lambda lines: with_cell(lines, 3, 4, "2"), "row 4: '2' is neither"),
        (lambda lines: with_cell(lines, 3, 1, ""), "row 4"),
        (lambda lines: with_cell(lines, 2, 5, "1"), "row 4 comes after the end"),
        (lambda lines: lines[:3], "unfinished"),
        (lambda lines: lines[:1], "no (decisions|data|rows)"),
        (lambda lines: [line.replace("budget", "left") for line in lines], "budget"),
    ],
)
def test_a_log_that_cannot_be_true_is_refused(edit, cause, lines, tmp_path):
    with pytest.raises(InputError, match=cause):
        review_of(edit(lines), tmp_path)


def test_an_unfinished_last_episode_is_left_out(lines, tmp_path):
    result = review_of(lines[:-1], tmp_path)
    assert (len(result.costs), "1 unfinished episode" in result.notes[0]) == (29, True)


def test_unlikely_candidates_get_a_note():
    lucky = {"values": P.distribution.values.tolist(), "probabilities": [0.4, 0.2, 0.2, 0.1, 0.1]}
    env = played(
        RecordDecisions(one_env(Problem(distribution=lucky, horizon=12, budget=4))), episodes=60
    )
    assert "do not fit uniform5" in review(env, P).notes[0]

    def ending_early(chance):
        law = RandomHorizon("uniform5", [3, 12], [chance, 1 - chance])
        return Problem(distribution=law, budget=4)

    env = played(RecordDecisions(one_env(ending_early(0.7))), episodes=100)
    assert "end sooner or later" in review(env, ending_early(0.2)).notes[0]

    env = RecordDecisions(one_env(Problem(horizon=40, budget=20)))
    for _ in range(3):
        played(env, episodes=1)
    assert "seed the env once" in review(env).notes[0]


@pytest.mark.parametrize("law", ["uniform5", "exponential", "hidden3"])
def test_an_agent_that_sees_ahead_gets_a_note(law):
    env = RecordDecisions(one_env(Problem(distribution=law, horizon=20, budget=6)))

    def peeking(time, budget, ability):
        future = env.unwrapped._episode
        later = future.values[future.levels[21 - int(time) :]]
        return np.sum(later > ability) < budget

    assert "saw ahead" in review(played(env, peeking, episodes=300)).notes[0]


@pytest.mark.parametrize(
    "law",
    ["skewed5", "exponential", "late3", "polar3", RandomHorizon("uniform5", [3, 12])],
    ids=str,
)
@pytest.mark.parametrize("episodes", [1, 5, 40])
def test_an_honest_log_gets_no_note(law, episodes):
    problem = Problem(distribution=law, horizon=12, budget=4)
    for seed in range(15):
        assert review(played(RecordDecisions(one_env(problem)), paced, episodes, seed)).notes == []


def test_the_command_reviews_one_log_or_pairs_two(msec):
    played(RecordDecisions(one_env())).save("paced.csv")
    played(RecordDecisions(one_env()), BudgetRatio(P).accept_probability).save("br.csv")
    sizes = "--horizon", 12, "--budget", 4
    plain = json.loads(msec("review", "paced.csv", *sizes, "--json", "--plot", "losses.png")[1])
    expected = review(paced, P, 30)
    assert [plain[key] for key in ("gap", "regret", "stderr")] == [
        expected.gap,
        expected.regret,
        expected.stderr,
    ]
    assert (plain["interval"], Path("losses.png").exists()) == (list(expected.interval), True)
    both = json.loads(msec("review", "paced.csv", "br.csv", *sizes, "--json")[1])
    assert both["difference"]["difference"] == pytest.approx(expected.gap - both["other"]["gap"])
    status, _, refusal = msec("review", "paced.csv")
    assert (status, "horizon 1000" in refusal) == (2, True)


def test_a_person_plays_and_is_reviewed(msec, monkeypatch):
    command = (
        "play",
        "--values",
        3,
        1,
        "--probabilities",
        0.5,
        0.5,
        "--horizon",
        2,
        "--budget",
        1,
        "--seed",
        0,
    )
    monkeypatch.setattr("sys.stdin", io.StringIO("x\n\nR\nr\n"))
    status, printed, _ = msec(*command)
    assert (status, printed.count("Type a to accept")) == (0, 2)
    rows = [line.split() for line in printed.splitlines()]
    assert ["you", "0.00"] in [row[:2] for row in rows]
    assert all(words in printed for words in ("the optimal policy", "the offline sort", "rejected"))

    monkeypatch.setattr("sys.stdin", io.StringIO("r\n"))
    assert msec(*command)[::2] == (0, "")

    def interrupted(question):
        raise KeyboardInterrupt

    monkeypatch.setattr("builtins.input", interrupted)
    assert msec(*command)[::2] == (130, "")
