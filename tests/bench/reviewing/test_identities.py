"""A recording knows which episode is which: its label, its problem and its candidates."""

import json
import pickle
import threading
import tracemalloc
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from msec_agents import make_sb3_env
from msec_baselines import DynamicProgram
from msec_bench import review
from msec_bench.intervals import Dependence, mean_cost
from msec_bench.reviewing import log_file, log_rows
from msec_env import (
    Dirichlet,
    Finite,
    InputError,
    Problem,
    RecordDecisions,
    Schedule,
    TextGame,
    action_values,
    exact_regret,
)
from msec_env.envs import decision_log

P = Problem(horizon=20, budget=6)


def recorder(problem=P, **arguments):
    return RecordDecisions(gym.make("MultiSecretary-v0", **problem.to_json() | arguments))


def paced(time, budget, ability):
    return ability >= 2 * (1 - budget / time)


def played(env, policy=paced, seeds=range(20), **options):
    for seed in seeds:
        env.reset(seed=seed, options=options)
        while not env.step(int(policy(*env.unwrapped.state[:3])))[2]:
            pass
    return env


def through_a_file(env, problem=None, columns=None):
    env.save("log.csv", overwrite=True)
    if columns:  # as another program would write it
        lines = Path("log.csv").read_text().splitlines()
        Path("log.csv").write_text("\n".join(",".join(it.split(",")[:columns]) for it in lines))
    return review("log.csv", problem)


def test_tables_and_json_go_by_the_logs_own_labels():
    rows = ["70,1,1,2,1", "41,1,1,2,0", "9,1,1,2,1", "=odd,1,1,1.1,0"]
    Path("log.csv").write_text("\n".join(["episode,time,budget,ability,action", *rows]))
    result = review("log.csv", Problem(horizon=1, budget=1))
    assert [row[0] for row in result.tables()[1].rows] == ["41", "=odd"]
    assert [it["episode"] for it in json.loads(json.dumps(result.to_json()))["costliest"]] == [
        41,
        "=odd",
    ]
    assert result.costs[result.costliest[0].episode] == 2


@pytest.mark.parametrize("law", ["skewed5", Finite([2, 0.5], ["1/3", "2/3"])], ids=str)
def test_an_episode_is_priced_on_the_distribution_that_reset_gave_it(law):
    optimum = DynamicProgram(Problem(distribution=law, horizon=20, budget=6))
    env = played(recorder(), optimum.accept_probability, distribution=law)
    for result in review(env), through_a_file(env, P), through_a_file(env):
        assert (result.gap, result.notes, result.problem) == (0, [], optimum.problem)


@pytest.mark.parametrize("arguments", [{"horizon_range": (2, 9)}, {"distribution": "assorted"}])
def test_each_episode_is_priced_on_its_own_problem(arguments):
    env, costs, optima = recorder(**arguments), [], []
    for seed in range(12):
        time, budget, _ = env.reset(seed=seed)[0]
        law = env.unwrapped.episode_distribution
        problem = Problem(distribution=law, horizon=time, budget=budget)
        values, terminated = action_values(DynamicProgram(problem), problem), False
        optima.append(exact_regret(DynamicProgram(problem), problem).regret)
        costs.append(0)
        while not terminated:
            time, budget, ability = env.unwrapped.state
            both = values[int(time), int(budget), law.level_of(ability)]
            costs[-1] += both.max() - both[int(time % 2)]
            terminated = env.step(int(time % 2))[2]
    for result in review(env), through_a_file(env):
        assert (result.costs, result.optimum) == (
            pytest.approx(costs),
            pytest.approx(np.mean(optima)),
        )
        assert result.notes == []
        assert "problems of" in result.tables()[0].title
    result.plot()

    envs = RecordDecisions(gym.make_vec("MultiSecretary-v0", 12, **P.to_json() | arguments))
    states, _ = envs.reset(seed=0)
    for _ in range(45):
        states = envs.step(states[:, 0].astype(int) % 2)[0]
    assert review(envs).costs[:12] == pytest.approx(costs)


def test_agents_on_one_vector_seed_are_paired_on_the_episodes_that_both_finished():
    def on_vector_envs(lowest):
        envs = RecordDecisions(gym.make_vec("MultiSecretary-v0", 8, **P.to_json()))
        states, _ = envs.reset(seed=0)
        for _ in range(100):
            states = envs.step(1 * (states[:, 2] > lowest))[0]
        return review(envs)

    eager, choosy = on_vector_envs(0.5), on_vector_envs(1.9)
    by_key = dict(zip(eager.identities.candidates, eager.costs, strict=True))
    differences = [by_key[key] for key in choosy.identities.candidates] - choosy.costs
    assert len(eager.costs) > len(choosy.costs) > 16
    assert eager.minus(choosy).difference == pytest.approx(differences.mean())


@pytest.mark.parametrize("columns", [None, 5])
def test_the_same_seeds_in_another_order_are_paired_and_other_seeds_are_not(columns):
    forwards, backwards, others = (
        through_a_file(played(recorder(), seeds=seeds), P, columns)
        for seeds in (range(20), range(19, -1, -1), range(20, 40))
    )
    assert forwards.minus(backwards)[2:4] == (0, 0)
    with pytest.raises(InputError, match="did not meet the same candidates"):
        forwards.minus(others)


@pytest.mark.parametrize("columns", [None, 5])
def test_episodes_with_the_same_candidates_are_one_cluster(columns):
    problem = Problem(horizon=10, budget=3)
    once = review(played(recorder(problem), seeds=range(10)))
    repeated = through_a_file(played(recorder(problem), seeds=[*range(10)] * 4), problem, columns)
    assert repeated.interval == pytest.approx(once.interval)
    assert repeated.stderr == pytest.approx(once.stderr)
    assert "30 of 40 episodes repeat" in repeated.notes[0]
    assert len(repeated.notes) == 1


def test_short_episodes_that_agree_by_chance_are_no_cluster():
    problem = Problem(horizon=3, budget=1)
    env = played(recorder(problem), seeds=range(300))
    result = through_a_file(env, problem, columns=5)
    assert (result.interval, result.notes) == (review(env).interval, [])


def test_the_interval_covers_with_four_rollouts_of_ten_seeds():
    problem = Problem(horizon=10, budget=3)
    costs = review(paced, problem, 10_000).costs
    gap = (
        exact_regret(paced, problem).regret - exact_regret(DynamicProgram(problem), problem).regret
    )
    dependence = Dependence(clusters=np.arange(40) // 4)
    samples = costs.reshape(-1, 10).repeat(4, axis=1)
    spread = problem.distribution.std
    low, high = np.array([mean_cost(it, spread, dependence).interval for it in samples]).T
    assert np.mean((low <= gap) & (gap <= high)) > 0.92


def test_a_recorder_keeps_the_steps_that_pass_through_it():
    first = played(recorder())
    gap = review(first).gap
    second = played(RecordDecisions(first.env), lambda *state: 1)
    assert (len(review(first).costs), review(first).gap) == (20, gap)
    both = review([first, second])
    assert both.costs.tolist() == [*review(first).costs, *review(second).costs]
    assert both.labels[19:21] == ["1:19", "2:0"]


def test_a_recorded_fork_names_the_cause():
    env = recorder()
    env.reset(seed=0)
    env.unwrapped.step(0)
    fork = RecordDecisions(env.unwrapped.fork())
    fork.step(0)
    for empty in env, fork:
        with pytest.raises(InputError, match=r"holds no decisions: .*fork"):
            review(empty)


def test_the_result_says_what_rare_failures_could_add():
    optimum = DynamicProgram(P)
    result, exact = review(optimum, P, 50), exact_regret(optimum, P)
    failing_in_2_percent = exact.regret + 0.02 * exact.value
    assert result.interval[1] < failing_in_2_percent < result.regret_with_unseen_failures
    assert result.regret_with_unseen_failures < result.interval[1] + 0.06 * exact.value
    assert f"up to {result.regret_with_unseen_failures:.4f}" in result.to_markdown()


def test_a_rare_poor_episode_under_a_prior_raises_no_alarm():
    problem = Problem(distribution=Dirichlet([10, 0], [0.2, 0.005]), horizon=20, budget=15)
    for first in range(0, 1500, 50):
        env = played(recorder(problem), lambda t, b, x: x > 0, range(first, first + 50))
        assert review(env).notes == []


def test_a_log_streams_past_the_readers_limit(monkeypatch):
    def recorded():
        envs = RecordDecisions(gym.make_vec("MultiSecretary-v0", 50, **P.to_json()))
        states, _ = envs.reset(seed=0)
        for _ in range(200):
            states = envs.step(1 * (states[:, 2] > 1))[0]
        return envs

    whole = review(recorded())
    monkeypatch.setattr(log_file, "MAX_FILE_BYTES", 1000)
    monkeypatch.setattr(decision_log, "ROWS_IN_A_PART", 700)
    monkeypatch.setattr(log_rows, "_ROWS_AT_ONCE", 300)
    for result in review(recorded()), through_a_file(recorded(), P):
        assert result.to_json() == whole.to_json()
    lines = Path("log.csv").read_text().splitlines()
    Path("log.csv").write_text("\n".join([*lines, lines[1]]))
    with pytest.raises(InputError, match=f"row {len(lines) + 1} comes after the end"):
        review("log.csv", P)


def test_a_long_schedule_of_many_values_is_worked_by_stage():
    masses = np.full((2, 1000), 0.002) * (np.arange(1000) // 500 == [[0], [1]])
    law = Schedule(np.arange(1000, 0, -1), masses, 10_000)
    game = TextGame(recorder(Problem(distribution=law, budget=1)))
    game.reset(seed=0), game.step("accept"), review(game)  # which also loads the kernels
    tracemalloc.start()
    assert "With 10000 to 1 candidates left" in game.reset(seed=0)[0]
    log_rows.checked_episodes(log_file.recorded_log(game.env))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000 * 1000  # a table by period would take eight times as much


def test_one_thread_reads_while_another_plays():
    env = recorder()
    player = threading.Thread(target=played, args=(env, paced, range(2000)))
    player.start()
    while player.is_alive():
        assert (env.decisions().time > 0).all()
    assert len(review(env).costs) == 2000


@pytest.mark.parametrize("row", ["0,1,1,two,1", "0,1,1,2,1,7,8"])
def test_a_bad_log_gets_advice_that_works(row, msec):
    Path("log.csv").write_text(f"episode,time,budget,ability,action\n1,1,1,2,1\n{row}")
    status, _, message = msec("review", "log.csv", "--horizon", 1, "--budget", 1)
    assert (status, "row 3" in message, "correct it" in message) == (2, True, True)
    assert "--" not in message


def test_a_subclass_takes_arguments_and_an_sb3_recorder_pickles():
    class Named(RecordDecisions):
        def __init__(self, env, name):
            super().__init__(env)
            self.name = name

    assert len(review(played(Named(recorder().env, "mine"))).costs) == 20
    envs = RecordDecisions(make_sb3_env(3, seed=0, **P.to_json()))
    envs.reset(), envs.step(np.ones(3))
    twin = pickle.loads(pickle.dumps(envs))
    twin.step(np.ones(3))
    assert (len(envs.decisions().time), len(twin.decisions().time)) == (3, 6)


def test_tiny_values_scale():
    def in_units_of(unit):
        problem = Problem(distribution=Finite([2 * unit, unit], [0.5, 0.5]), horizon=6, budget=2)
        one, other = (review(played(recorder(problem), lambda *_, a=a: a)) for a in (0, 1))
        return np.array([*other.interval, other.stderr, *one.minus(other).interval]) / unit

    assert in_units_of(1e-170) == pytest.approx(in_units_of(1.0))
