"""The season view, and the runs that were stored before it was the default."""

import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch

from msec_agents import ObservationPolicy, load_agent, read_record, recipe, train
from msec_baselines import DynamicProgram
from msec_bench import sweep
from msec_env import InputError, Problem, Schedule, View, exact_regret

STORED = Path(__file__).parents[2] / "agents/format1"
SHORT = Schedule([3, 2, 1], [[0, 0, 1], [0, 0.5, 0.5], [0.5, 0, 0.5]], 20)


def test_its_entries_go_by_the_season_and_not_by_the_horizon():
    env = gym.make(
        "MultiSecretary-v0", distribution="late3", horizon=300, budget=99, observation="season"
    )
    seen, _ = env.reset(options={"abilities": [2] * 300})
    ratio = View.of(env.unwrapped.problem, "ratio").observe(env.unwrapped.state)
    assert seen == pytest.approx([*ratio, -1, 4 * 99 / 1200 - 2, -1.6, -2, 2, -2])


def test_without_a_few_levels_it_has_no_flags():
    assert View.of(Problem(distribution="uniform01"), "season").width == 6


@pytest.mark.parametrize("seed", range(4))
def test_bounds_on_a_perceptron_agree_with_asking_it(seed):
    torch.manual_seed(seed)
    network = torch.nn.Sequential(torch.nn.Linear(11, 16), torch.nn.Tanh(), torch.nn.Linear(16, 1))
    network[0].weight.data[:, [2, 5]] *= 8  # the entries that are only monotone
    network[0].weight.data[:, 6:] /= 8
    problem = Problem(distribution="rising5", horizon=600, budget=144)
    policy = ObservationPolicy(network, problem, "season", "logits")
    middle = policy.view.observe(np.array([[300, 60, 1.1]]))
    network[2].bias.data -= network(torch.from_numpy(middle)).item() + 0.01

    asked = exact_regret(policy.accept_probability, problem)
    assert exact_regret(policy, problem).value == pytest.approx(asked.value, abs=1e-6)


def test_the_recipes_use_it_on_schedules_and_random_horizons():
    views = {
        (algo, name): recipe(algo, distribution=name).observation
        for algo in ("ppo", "dqn", "a2c", "hindsight-net", "rollout-net")
        for name in ("late3", "boom5", "uniform5")
    }
    assert all((view == "season") == (name != "uniform5") for (_, name), view in views.items())


@pytest.mark.slow
def test_rollout_net_learns_a_season(tmp_path):
    train(recipe("rollout-net", distribution=SHORT, steps=400_000, batch_size=512), tmp_path)
    problem = Problem(distribution=SHORT, budget=15)
    assert read_record(tmp_path).view.values == (3, 2, 1)
    optimum = exact_regret(DynamicProgram(problem), problem).regret
    assert exact_regret(load_agent(tmp_path), problem).regret < optimum + 0.05


def test_a_run_from_before_resumes_on_its_own_view(tmp_path):
    folder = shutil.copytree(STORED / "unfinished_on_ratio", tmp_path / "run")
    sizes = {"distribution": "late3", "steps": 4096, "horizon": 30}
    with pytest.raises(InputError, match="observation 'ratio'"):
        train(recipe("rollout-net", observation="season", **sizes), folder, resume=True)
    record = train(recipe("rollout-net", **sizes), folder, resume=True)
    assert (record.finished, record.view.name) == (True, "ratio")


def test_a_sweep_from_before_counts_as_finished(tmp_path):
    folder = shutil.copytree(STORED / "sweep_on_ratio", tmp_path / "sweep")
    outcome = sweep(folder / "sweep.toml", folder)
    assert (outcome.trained, [row.view for row in outcome.results.leaderboard()]) == (0, ["ratio"])
