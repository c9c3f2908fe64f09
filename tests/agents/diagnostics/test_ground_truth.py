from itertools import product

import numpy as np
import pytest
import torch
from hypothesis import given
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.vec_env import VecNormalize
from torch import nn

from msec_agents import (
    GroundTruthCallback,
    ObservationPolicy,
    critic_error,
    exact_value,
    gradient_cosine,
    logit_gradients,
    make_sb3_env,
    read_record,
    recipe,
    train,
)
from msec_baselines import AdaptiveIndex, DynamicProgram
from msec_bench import bench
from msec_env import (
    Finite,
    InputError,
    Problem,
    Schedule,
    action_values,
    exact_regret,
    mean_path,
    state_values,
    state_visits,
)
from oracles import optimal_values, problems

SEASON = Schedule([3, 2, 0], [[0.1, 0.6, 0.3], [0.5, 0, 0.5]], [5, 4])
PROBLEMS = [Problem(horizon=12, budget=5), Problem(distribution=SEASON, budget=3)]


@given(problems(longest=12))
def test_dps_values_are_bellmans_and_its_action_values_are_optimal(problem):
    policy, most = DynamicProgram(problem), problem.usable_budget + 1
    expected = np.array(optimal_values(problem), dtype=float)[:, :most]
    assert state_values(policy, problem)[:, :most] == pytest.approx(expected, abs=1e-12)
    for reward in ("ability", "regret"):
        best = (
            action_values(policy, problem, reward).max(axis=-1) @ problem.distribution.probabilities
        )
        assert best == pytest.approx(state_values(policy, problem, reward), abs=1e-12)


def test_regret_action_values_by_enumeration():
    problem = Problem(distribution=Finite([5, 2, 1], [0.25, 0.25, 0.5]), horizon=4, budget=2)
    found = action_values(lambda t, b, x: x > 1, problem, "regret")
    for budget, level, action in product((1, 2), range(3), (0, 1)):
        ability, returns = problem.distribution.values[level], []
        for rest in product([5, 2, 1, 1], repeat=3):
            earned = action * ability + sum([it for it in rest if it > 1][: budget - action])
            returns.append(earned - sum(sorted([ability, *rest])[-budget:]))
        assert found[4, budget, level, action] == pytest.approx(np.mean(returns))


@pytest.mark.parametrize("problem", PROBLEMS, ids=str)
def test_visits_and_values_agree_with_the_other_analyses(problem):
    policy = AdaptiveIndex(problem)
    visits = state_visits(policy, problem)
    assert visits.sum(axis=1) == pytest.approx(1)
    assert (visits @ np.arange(problem.budget + 1))[::-1] == pytest.approx(
        mean_path(policy, problem).budget
    )
    regret = -state_values(policy, problem, "regret")[-1, -1]
    assert regret == pytest.approx(exact_regret(policy, problem).regret)
    assert state_visits(lambda t, b, x: 1, problem)[0].tolist() == [1] + [0] * problem.budget


def network(outputs=2):
    torch.manual_seed(0)
    return nn.Sequential(nn.Linear(3, 4), nn.Tanh(), nn.Dropout(), nn.Linear(4, outputs)).double()


@pytest.mark.slow
@pytest.mark.parametrize(("problem", "outputs"), list(zip(PROBLEMS, (2, 1), strict=True)))
def test_the_true_gradient_by_finite_differences(problem, outputs):
    module = network(outputs)
    sampling = ObservationPolicy(module, problem, deterministic=False)
    value = exact_value(module, problem)
    assert value.item() == pytest.approx(exact_regret(sampling, problem).value, rel=1e-12)
    value.backward()
    for parameter in module.parameters():
        for at in range(parameter.numel()):
            ends = []
            for step in (1e-5, -2e-5, 1e-5):
                parameter.data.view(-1)[at] += step
                ends.append(exact_regret(sampling, problem).value)
            assert parameter.grad.view(-1)[at].item() == pytest.approx(
                (ends[0] - ends[1]) / 2e-5, abs=1e-7
            )


@pytest.mark.parametrize("reward", ["ability", "regret"])
@pytest.mark.parametrize("problem", PROBLEMS, ids=str)
def test_the_sampled_gradient_tends_to_the_true_one(problem, reward):
    shape = problem.horizon, problem.budget, len(problem.distribution.marginal)
    chances = np.random.default_rng(0).uniform(0.2, 0.8, shape)
    true, sampled = logit_gradients(chances, problem, reward=reward, episodes=100_000)
    assert np.linalg.norm(sampled - true) < 0.2 * np.linalg.norm(true)
    assert gradient_cosine(network(), problem, reward=reward, episodes=20_000) > 0.99


def test_a_critics_error_is_its_distance_from_the_truth():
    problem = PROBLEMS[0]
    policy = DynamicProgram(problem)
    true = action_values(policy, problem, "regret")
    assert critic_error(true + 0.25, policy, problem, "discrete") == pytest.approx(0.25)
    values = true.max(axis=-1)
    values[-1, 1] = 99  # a state that never comes
    assert critic_error(values, policy, problem, "discrete") == pytest.approx(0, abs=1e-12)


def test_what_has_no_ground_truth_is_refused():
    with pytest.raises(InputError, match="finite distribution or a schedule"):
        exact_value(network(), Problem(distribution="uniform01"))
    with pytest.raises(InputError, match="limit"):
        state_values(lambda t, b, x: 1, Problem(horizon=10**6, budget=10**5))
    module = network()
    with pytest.raises(InputError, match="first derivative"):
        torch.autograd.grad(
            exact_value(module, PROBLEMS[0]), module.parameters(), create_graph=True
        )


@pytest.mark.parametrize("kind", [PPO, DQN])
@pytest.mark.parametrize("wrap", [lambda it: it, VecNormalize], ids=["plain", "normalised"])
def test_the_callback_follows_any_run(kind, wrap):
    env = wrap(make_sb3_env(16, observation="ratio", reward="regret", **PROBLEMS[0].to_json()))
    callback = GroundTruthCallback(every=4096)
    options = (
        {"n_steps": 32, "learning_rate": 3e-3, "n_epochs": 2}
        if kind is PPO
        else {"train_freq": 1, "learning_rate": 3e-3, "target_update_interval": 100}
    )
    kind("MlpPolicy", env, gamma=1.0, seed=0, **options).learn(4096, callback)
    (_, before, cosine), *_, (steps, after, _) = callback.history
    assert (steps, after < before) == (4096, True)
    assert cosine > 0.9 if kind is PPO else cosine is None


def test_a_diagnosed_run_has_both_curves_in_the_report(tmp_path):
    settings = recipe(steps=512, num_envs=8, rollout_steps=8, horizon=12, budget=5, diagnose=True)
    record = train(settings, tmp_path / "agent")
    assert [it[0] for it in read_record(tmp_path / "agent").diagnosis] == [
        it[0] for it in record.curve
    ]
    bench([tmp_path / "agent"], PROBLEMS[:1]).save(tmp_path / "scores")
    assert "Against the ground truth" in (tmp_path / "scores/report.html").read_text("utf-8")
