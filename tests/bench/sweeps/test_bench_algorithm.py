"""Scores at fixed numbers of decisions. Most runs are played here, without a process each."""

import copy
import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from msec_baselines import AdaptiveIndex
from msec_bench import Task, Trained, bench_algorithm, load_results, sweep
from msec_bench.sweeps.functions import algorithm_from
from msec_bench.sweeps.job import train_and_score
from msec_bench.sweeps.plan import read_plan
from msec_bench.sweeps.runs import Terms, function_run, recipe_run
from msec_env import InputError, Problem, as_distribution, exact_regret
from msec_env.envs.meter import metered

RELEASED_KEYS = [
    "ppo-uniform5-seed0-65afd5ec9df8",
    "ppo-late3-seed0-cfbbfddf571a",
    "ppo-late3-seed0-fbf5ae05073f",
    "ppo-hidden3-seed0-da53ffa29c02",
    "ppo-assorted-seed0-156530d49858",
    "dqn-uniform5-seed0-bd3856c4d027",
    "dqn-late3-seed0-130d2c646fda",
    "dqn-late3-seed0-75f19fa8cdb4",
    "dqn-hidden3-seed0-cf5032c73ed3",
    "dqn-assorted-seed0-570b29afa823",
]


def played_here(train, decisions=100, law="uniform5", seed=0):
    terms = Terms(as_distribution(law), seed, decisions, [[20, 6]], 10)
    if isinstance(train, str):
        run = recipe_run(train, train, {}, terms)
    else:
        run = function_run("mine", algorithm_from(train), terms)
    return train_and_score(run.job, Path.cwd() / "run")


def rejecting(task, decisions):
    env = task.make_env(horizon=7, budget=2, reward="regret")
    env.reset()
    for _ in range(decisions):
        if env.step(0)[2]:
            env.reset()
    return "ai"


def test_a_run_records_its_count_view_and_reward():
    results = played_here(partial(rejecting, decisions=105), seed=3)
    (training,), (score,) = results.trainings, results.scores
    assert (training.decisions, training.allowed) == (105, 100)
    assert (training.view, training.reward) == ("raw", "regret")
    assert (score.decisions, score.seed) == (100, 3)
    problem = Problem(horizon=20, budget=6)
    assert score.regret == exact_regret(AdaptiveIndex(problem), problem).regret


def test_a_run_past_its_tolerance_gets_no_score_even_if_it_catches_the_error():
    def stubborn(task):
        try:
            rejecting(task, 1000)
        except InputError:
            return "dp"

    for train in (partial(rejecting, decisions=106), stubborn):
        with pytest.raises(InputError, match="more than 5% over its 100 decisions"):
            played_here(train)


def test_forks_copies_and_other_envs_count_but_a_forks_past_does_not(tmp_path):
    made_before = gym.make("MultiSecretary-v0")
    with metered(1000, 1, tmp_path) as meter:
        env = Task("uniform5", 0, 1000).make_env()
        env.reset()
        for _ in range(10):
            env.step(0)
        env.unwrapped.fork().step(0)
        copy.deepcopy(env).step(0)
        made_before.reset()
        made_before.step(0)
    assert meter.decisions == 13


@pytest.mark.parametrize(
    ("options", "decisions"),
    [({}, 24), ({"autoreset_mode": "SameStep"}, 32), ({"vectorization_mode": "sync"}, 24)],
)
def test_a_vector_envs_reset_steps_are_no_decisions(tmp_path, options, decisions):
    with metered(1000, 1, tmp_path) as meter:
        envs = Task("uniform5", 0, 1000).make_vec(4, horizon=3, budget=1, **options)
        envs.reset()
        for _ in range(8):
            envs.step(np.zeros(4, dtype=int))
    assert meter.decisions == decisions


def test_runs_repeat_and_share_no_candidates_whatever_seeds_their_envs_get(tmp_path):
    def candidates(salt, seed):
        with metered(1000, salt, tmp_path):
            task = Task("uniform01", 0, 1000)
            first, _ = task.make_vec(8).reset(seed=seed)
            second, _ = task.make_env().reset(seed=seed and seed + 8)
        return {*first[:, 2], second[2]}

    for seed in (None, 5):
        assert candidates(1, seed) == candidates(1, seed)
        assert len(candidates(1, seed) | candidates(2, seed)) == 18
    salts = {
        recipe_run("ppo", "ppo", {}, Terms(as_distribution(law), seed, budget, [], 2)).job["salt"]
        for law in ("uniform5", "skewed5")
        for seed in (0, 1)
        for budget in (10_000, 100_000)
    }
    assert len(salts) == 8


@pytest.mark.parametrize("context", ["fork", "spawn"])
@pytest.mark.filterwarnings("ignore")
def test_an_env_in_another_process_is_refused(context):
    def train(task):
        envs = gym.vector.AsyncVectorEnv([task.make_env], context=context)
        envs.reset()
        try:
            envs.step(np.zeros(1, dtype=int))
        except Exception:
            envs.close(terminate=True)
        return "dp"

    with pytest.raises(InputError, match="another process cannot be counted"):
        played_here(train)


@pytest.mark.parametrize(
    ("train", "message"),
    [
        (lambda task: "portable", "has trained on .* of which the run's envs counted 0"),
        (lambda task: Trained("br", decisions=50), "has trained on 50 decisions"),
        (lambda task: None, "returned None"),
        (lambda task: ["br", "ai"], "several agents"),
        (lambda task: task.make_env(distribution="skewed5"), "leave out distribution"),
        (lambda task: task.make_vec(2, vectorization_mode="async"), "cannot be counted"),
    ],
)
def test_what_cannot_be_counted_or_scored_is_refused(train, message):
    with pytest.raises(InputError, match=message):
        played_here(train)


def test_an_sb3_model_is_counted_and_scored_on_its_view():
    def train(task):
        from stable_baselines3 import PPO

        env = task.make_sb3_env(4, observation="ratio", reward="regret", horizon_range=(2, 9))
        return PPO("MlpPolicy", env, n_steps=16, n_epochs=1, seed=task.seed).learn(task.decisions)

    (training,) = played_here(train, 128, "hidden3").trainings
    assert (training.decisions, training.view) == (128, "ratio with counts")
    with pytest.raises(InputError, match="SB3 finishes the rollout"):
        played_here(train, 100)


def test_our_recipes_keep_to_a_budget():
    (training,) = played_here("ppo", 512).trainings
    assert (training.decisions, training.reward) == (512, "regret")
    with pytest.raises(InputError, match="boundary does not learn by stepping an env"):
        played_here("boundary")


SCRIPT = """
import functools
from msec_bench.sweeps.functions import algorithm_from
import numpy as np

SETTINGS = {"rate": 0.1, "views": {"ratio", "raw", "scaled"}, "weights": np.ones(3)}

class Agent:
    layers = 2
    def act(self):
        return self.layers + 7

def helper(depth):
    return helper(depth - 1) if depth else 11

def train(task, width=64):
    return Agent(), SETTINGS, [helper(n) for n in range(3)], task in {"a", "b", "c"}

print(algorithm_from(functools.partial(train, width=32)).fingerprint)
"""


def test_a_fingerprint_changes_with_the_function_and_with_nothing_else():
    def fingerprint(script):
        printed = []
        exec(script, {"__name__": "__main__", "print": printed.append})
        return printed[0]

    usual = fingerprint(SCRIPT)
    elsewhere = subprocess.check_output([sys.executable, "-c", "\n\n" + SCRIPT], text=True)
    assert elsewhere.strip() == usual
    edits = [("0.1", "0.2"), ("ones", "zeros"), ("= 2", "= 3"), ("+ 7", "- 7"), ("11", "12")]
    edits += [("32", "33"), ('"raw", ', "")]
    assert len({usual, *(fingerprint(SCRIPT.replace(*edit)) for edit in edits)}) == 8


@pytest.mark.slow
def test_each_run_has_a_process_and_a_second_call_does_only_what_is_missing(tmp_path):
    def train(task):
        with (tmp_path / "calls").open("a") as calls:
            print(task.distribution, file=calls)
        if task.decisions == 50 and not (tmp_path / "mended").exists():
            raise ValueError("not\nyet")
        return rejecting(task, task.decisions)

    def call():
        options = {"decisions": [50, 20], "seeds": [4], "quick": True, "out": tmp_path / "out"}
        return bench_algorithm({"mine": train}, "unseen", **options)

    first = call()
    assert {score.decisions for score in first.scores} == {20}
    assert "mine on assorted, seed 4, 50 decisions: ValueError: not yet" in first.notes[-1]
    (tmp_path / "mended").touch()
    second = call()
    assert (tmp_path / "calls").read_text().split() == ["assorted"] * 3
    assert load_results(tmp_path / "out") == second
    assert second.to_rliable(decisions=50)["mine"].shape == (1, 10)
    assert second.tables()[0].header[:3] == ["policy", "20", "50"]
    assert "By training decisions" in (tmp_path / "out" / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_a_sweeps_file_names_a_function_beside_it(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "work").mkdir()
    (tmp_path / "work" / "my_learner.py").write_text("def train(task):\n    return 'br'\n")
    plan = tmp_path / "work" / "plan.toml"
    lines = 'algorithms = ["my_learner:train"]\ndistributions = ["skewed5"]\nseeds = [0]\n'
    plan.write_text(lines)
    with pytest.raises(InputError, match="add decisions"):
        sweep(plan, "out")
    plan.write_text(lines + "decisions = [10]\ninstances = [[20, 7]]")
    results = sweep(plan, "out").results
    assert [(it.policy, it.decisions, it.score) for it in results.scores] == [
        ("my_learner:train", 10, 1)
    ]
    assert results.notes == [
        "my_learner:train at 10 stepped no env, so whatever it learned from was not counted"
    ]


def test_sweeps_still_know_the_runs_of_the_earlier_recipes(tmp_path):
    (tmp_path / "plan.toml").write_text(
        'algorithms = ["ppo", "dqn"]\nseeds = [0]\n'
        'distributions = ["uniform5", "late3", "hidden3", "assorted"]'
    )
    keys = {key for run in read_plan(tmp_path / "plan.toml", print) for key in run.keys}
    assert keys >= set(RELEASED_KEYS)


LOCK = threading.Lock()


@pytest.mark.parametrize(
    ("algorithms", "options", "message"),
    [
        ([rejecting], {}, "must be a mapping"),
        ({"a": rejecting}, {}, "a function of one argument"),
        ({"a": lambda task: LOCK}, {}, "cannot send"),
        ({"a": "pop"}, {}, "ppo"),
        ({"a": "ppo"}, {"decisions": [10, 10]}, "none twice"),
        ({"a": "ppo"}, {"decisions": 0}, "at least 1"),
        ({"a": "ppo"}, {"seeds": 0}, "at least 1"),
        ({"a": "ppo"}, {"seeds": 5000}, "number of runs"),
        ({"a": "ppo"}, {"track": "stedy"}, "steady"),
    ],
)
def test_bad_arguments_are_refused_before_anything_runs(algorithms, options, message):
    with pytest.raises(InputError, match=message):
        bench_algorithm(algorithms, **options)
