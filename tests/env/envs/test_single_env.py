import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from stable_baselines3.common.env_checker import check_env as sb3_check_env

from msec_baselines import BudgetRatio, PlugInBudgetRatio
from msec_env import Demonstrator, InputError, simulate
from oracles import problems

KNOWN, UNKNOWN = "MultiSecretary-v0", "MultiSecretaryUnknown-v0"
ONE_VALUE = {"values": [0], "probabilities": [1]}
CASES = [
    (KNOWN, {}),
    (KNOWN, {"budget": 0}),
    (KNOWN, {"horizon": 1, "budget": 5, "distribution": ONE_VALUE}),
    (KNOWN, {"horizon_range": (2, 30), "reward": "regret"}),
    (KNOWN, {"distribution": "exponential"}),
    (KNOWN, {"distribution": stats.pareto(1.5)}),
    (UNKNOWN, {}),
    (UNKNOWN, {"prior": None, "distribution": "kleinberg"}),
]


def run(env, actions, **reset):
    """The observations, rewards and last info of one episode."""
    observations, rewards, info = [env.reset(**reset)[0]], [], {}
    while not info:
        observation, reward, terminated, truncated, info = env.step(next(actions))
        assert (type(reward), terminated, truncated) == (float, bool(info), False)
        assert type(terminated) is bool
        observations.append(observation)
        rewards.append(reward)
    return np.array(observations), rewards, info


def coin_flips(seed=0):
    random = np.random.default_rng(seed)
    return iter(lambda: random.integers(2), None)


def always(action):
    return iter(lambda: action, None)


@pytest.mark.parametrize("view", ["raw", "scaled", "ratio"])
@pytest.mark.parametrize(("env_id", "arguments"), CASES)
def test_checkers_pass_and_every_observation_is_in_the_space(env_id, arguments, view):
    env = gym.make(env_id, **{"horizon": 20, "budget": 6} | arguments, observation=view).unwrapped
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(env, skip_render_check=bool(arguments))
        sb3_check_env(env)
    assert (env.observation_space.low < env.observation_space.high).all()
    for actions in (always(0), always(1), coin_flips()):
        assert all(observation in env.observation_space for observation in run(env, actions)[0])


def test_an_episode_worked_by_hand():
    given_order = {"options": {"abilities": [1.1, 2.0, 0.3, 1.55]}}
    env = gym.make(KNOWN, horizon=4, budget=2)
    observations, rewards, info = run(env, iter([1, 0, 1]), **given_order)
    assert observations.tolist() == [[4, 2, 1.1], [3, 1, 2.0], [2, 1, 0.3], [1, 0, 0]]
    assert rewards == [1.1, 0, 0.3]
    assert info == pytest.approx({"offline_value": 3.55, "online_value": 1.4, "regret": 2.15})
    env = gym.make(KNOWN, horizon=4, budget=2, reward="regret")
    assert run(env, iter([1, 0, 1]), **given_order)[1] == pytest.approx([-0.45, -0.45, -1.25])


def test_the_views_follow_their_definitions():
    def first(view, env_id=KNOWN):
        env = gym.make(env_id, horizon=4, budget=3, observation=view)
        env.reset(options={"abilities": [1.1, 2.0, 0.2, 0.2]})
        return env.step(1)[0].tolist()

    ratio = [2 / 3, 0.9 / np.std([0.2, 0.65, 1.1, 1.55, 2]), 3**-0.5]
    assert first("scaled") == pytest.approx([3 / 4, 2 / 3, 1])
    assert first("ratio") == pytest.approx(ratio)
    assert first("raw", UNKNOWN) == [3, 2, 2, 1, 0, 1, 0, 0]
    assert first("ratio", UNKNOWN) == pytest.approx([*ratio, 0.5, 0, 0.5, 0, 0, 2**-0.5])


@given(problems(longest=20), st.integers(0, 999), st.booleans())
def test_the_regret_reward_is_the_hindsight_cost_and_sums_to_the_regret(problem, seed, continuous):
    law = "exponential" if continuous else problem.distribution
    sizes = {"distribution": law, "horizon": problem.horizon}
    abilities = run(gym.make(KNOWN, **sizes, budget=1), always(0), seed=seed)[0][:-1, 2]
    env = gym.make(KNOWN, **sizes, budget=problem.budget, reward="regret")
    observations, rewards, info = run(env, coin_flips(seed), seed=seed)
    assert observations[:-1, 2].tolist() == abilities[: len(rewards)].tolist()
    for i, reward in enumerate(rewards if problem.budget else ()):
        budget, accepted = int(observations[i, 1]), observations[i + 1, 1] < observations[i, 1]
        price = [*sorted(abilities[i + 1 :], reverse=True), *[0] * budget][budget - 1]
        assert reward == -max(price - abilities[i] if accepted else abilities[i] - price, 0)
    assert info["offline_value"] == pytest.approx(sum(sorted(abilities)[::-1][: problem.budget]))
    assert sum(rewards) == pytest.approx(-info["regret"], abs=1e-12)


def test_the_seed_fixes_later_episodes_whatever_the_actions():
    one, other = gym.make(KNOWN, horizon=50, budget=5), gym.make(KNOWN, horizon=50, budget=5)
    first = run(one, always(0), seed=np.int64(3))[0]
    run(other, always(1), seed=3)
    second = run(one, always(0))[0]
    assert np.array_equal(second, run(other, always(0))[0])
    assert not np.array_equal(first, second)


def test_unseeded_envs_differ_and_leave_numpys_global_state_alone():
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    episodes = [run(gym.make(KNOWN, horizon=60), always(0))[0] for _ in range(2)]
    assert not np.array_equal(*episodes)
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


def test_candidates_follow_the_distribution_and_are_independent():
    env = gym.make(KNOWN, distribution="skewed5", horizon=56_000)
    levels = env.unwrapped.problem.distribution.level_of(run(env, always(0), seed=0)[0][:-1, 2])
    masses = np.array([5, 6, 7, 5, 5]) / 28
    pairs = np.bincount(5 * levels[::2] + levels[1::2])
    assert stats.chisquare(pairs, 28_000 * np.outer(masses, masses).ravel()).pvalue > 0.001
    env = gym.make(KNOWN, distribution=stats.gamma(2), horizon=5000)
    assert stats.kstest(run(env, always(0), seed=0)[0][:-1, 2], stats.gamma(2).cdf).pvalue > 0.001


def test_ranges_draw_log_uniform_horizons_and_uniform_budgets():
    env = gym.make(KNOWN, horizon_range=(10, 999), budget_ratio_range=(0.2, 0.6))
    horizons, budgets, _ = np.array([env.reset(seed=seed)[0] for seed in range(3000)]).T
    assert (horizons.min(), horizons.max() <= 999) == (10, True)
    assert (horizons < 100).mean() == pytest.approx(0.5, abs=0.03)
    assert (np.abs(budgets - 0.4 * horizons) <= 0.2 * horizons + 0.5).all()
    assert (budgets / horizons).mean() == pytest.approx(0.4, abs=0.01)


def test_the_unknown_env_draws_from_its_prior_and_hides_fixed_probabilities():
    def coin(chance):
        return {"values": [1, 0], "probabilities": [chance, 1 - chance]}

    env = gym.make(UNKNOWN, distribution=coin(0.9), horizon=4, prior=1.0)
    heads = [int(run(env, always(0), seed=seed)[0][-1, 3]) for seed in range(1000)]
    assert stats.chisquare(np.bincount(heads)).pvalue > 0.001  # Bayes's uniform count
    hidden = [
        gym.make(UNKNOWN, distribution=coin(p), prior=None, observation="ratio") for p in (0.1, 0.9)
    ]
    assert hidden[0].unwrapped.view == hidden[1].unwrapped.view


@pytest.mark.parametrize(
    "action", [True, np.bool_(True), np.int8(1), np.array(1), np.array([1]), torch.tensor(1)]
)
def test_every_form_of_one_accepts(action):
    env = gym.make(KNOWN).unwrapped
    env.reset()
    assert env.step(action)[0][1] == 299


@pytest.mark.parametrize("action", [2, -1, 0.5, np.nan, None, "1", np.array([0, 1]), np.array(2)])
def test_other_actions_are_refused_and_change_nothing(action):
    env = gym.make(KNOWN).unwrapped
    env.reset()
    with pytest.raises(InputError, match="action"):
        env.step(action)
    assert env.step(0)[0][0] == 999


def test_without_budget_accepting_rejects_and_the_episode_is_over():
    env = gym.make(KNOWN, budget=0).unwrapped
    env.reset()
    assert env.action_masks().tolist() == [True, False]
    assert env.step(1)[1:4] == (0, True, False)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(0)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ({"observation": "ration"}, None, "Did you mean 'ratio'"),
        ({"reward": "x"}, None, "reward"),
        ({"horizon_range": (9, 3)}, None, "horizon_range"),
        ({"budget_ratio_range": (0, 30)}, None, "budget_ratio_range"),
        ({"horizon": 3}, {"abilities": [1, 1]}, "length 2"),
        ({"horizon": 2}, {"abilities": [1, -1]}, "abilities must not be negative"),
        ({"horizon": 2}, {"abilities": [1, 9]}, "at most 2"),
        ({}, {"ability": [1]}, "Did you mean 'abilities'"),
    ],
)
def test_bad_arguments_are_named(arguments, options, message):
    with pytest.raises(InputError, match=message):
        gym.make(KNOWN, **arguments).reset(options=options)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_copies_keep_the_running_episode_and_the_next(clone):
    env = gym.make(KNOWN, horizon=30, reward="regret")
    env.reset()
    env.step(1)
    twin = clone(env)
    assert [str(env.step(0)) for _ in range(9)] == [str(twin.step(0)) for _ in range(9)]
    assert np.array_equal(run(env, always(0))[0], run(twin, always(0))[0])


def test_the_spec_round_trips_and_has_no_time_limit():
    env = gym.make(KNOWN, distribution={"values": [1, 2], "probabilities": ["1/3", "2/3"]})
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    assert again.unwrapped.problem == env.unwrapped.problem
    assert again.spec.max_episode_steps is None


def test_frames_show_the_decisions():
    frames = {}
    for mode in ("ansi", "rgb_array"):
        env = gym.make(KNOWN, horizon=3, budget=2, render_mode=mode)
        env.reset(options={"abilities": [2, 0.2, 1.1]})
        frames[mode] = [env.render(), env.step(1), env.step(0), env.render()][::3]
    assert "+2  -0.2" in frames["ansi"][1]
    before, after = frames["rgb_array"]
    assert (after.shape, after.dtype) == ((400, 640, 3), np.uint8)
    assert (before != after).any()


@pytest.mark.parametrize("env_id", [KNOWN, UNKNOWN])
def test_the_discrete_view_numbers_the_levels_best_first(env_id):
    env = gym.make(env_id, horizon=3, budget=2, observation="discrete").unwrapped
    seen = run(env, iter([1, 0, 0]), options={"abilities": [2.0, 0.65, 1.1]})[0]
    assert seen[:, :3].tolist() == [[3, 2, 0], [2, 1, 3], [1, 1, 2], [0, 1, 4]]
    assert env.observation_space.nvec[:3].tolist() == [4, 3, 5]
    assert all(observation in env.observation_space for observation in seen)
    check_env(env, skip_render_check=True)
    with pytest.raises(InputError, match="Demonstrator"):
        BudgetRatio(env.problem).predict(seen[1])


@pytest.mark.parametrize("view", ["raw", "scaled", "ratio", "discrete"])
@pytest.mark.parametrize("kind", [BudgetRatio, PlugInBudgetRatio])
def test_a_baseline_demonstrates_in_any_view(kind, view):
    sizes = {"horizon": 30, "budget": 11, "observation": view}
    env = gym.wrappers.RecordEpisodeStatistics(gym.make(KNOWN, **sizes))
    problem = env.unwrapped.problem
    expected = simulate(kind(problem), problem, 3, seed=4).regrets
    teacher = Demonstrator(kind(problem), env)
    actions = iter(lambda: int(teacher()), None)
    assert [run(env, actions, seed=it)[2]["regret"] for it in (4, None, None)] == expected.tolist()
    for mode in ("vector_entry_point", "sync"):
        envs, regrets = gym.make_vec(KNOWN, 2, mode, **sizes), []
        teacher, _ = Demonstrator(kind(problem), envs), envs.reset(seed=4)
        while len(regrets) < 3:
            *_, terminated, _, info = envs.step(teacher())
            regrets += [info["regret"][0]] if terminated[0] else []
        assert regrets == expected.tolist()


def test_full_info_has_the_same_keys_throughout_and_hides_the_future():
    env = gym.make(KNOWN, horizon=2, budget=2, full_info=True)
    infos = [env.reset(options={"abilities": [1.1, 2]})[1], env.step(1)[4], env.step(0)[4]]
    assert [list(info) for info in infos] == [["offline_value", "online_value", "regret"]] * 3
    assert [list(info.values()) for info in infos] == [[0, 0, 0], [0, 1.1, 0], [3.1, 1.1, 2]]


def test_predict_names_the_slip_of_passing_all_that_reset_returns():
    env = gym.make(KNOWN)
    with pytest.raises(InputError, match=r"observation, info = env\.reset"):
        BudgetRatio(env.unwrapped.problem).predict(env.reset())
