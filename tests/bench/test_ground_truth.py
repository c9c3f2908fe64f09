"""Data sets, dense rewards and discounted values, each against a plain env."""

import copy
import itertools
import pickle
import random

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from wrappers import RepeatAction

from msec_agents import make_sb3_env
from msec_baselines import (
    AdaptiveIndex,
    BudgetRatio,
    DynamicProgram,
    PlugInBudgetRatio,
    RunningRank,
)
from msec_bench import DecisionCosts, collect, review
from msec_env import (
    Finite,
    InputError,
    NotExactError,
    Problem,
    RandomHorizon,
    RecordDecisions,
    Recorded,
    TextGame,
    action_values,
    exact_regret,
    state_values,
)
from msec_env.envs.meter import metered

P = Problem(horizon=12, budget=4)
ON_A_CLOCK = Recorded(
    [[1, 2, 3], [3, 1], [2, 2, 1, 3]], offsets=[[-5, -3, 0], [-4, 0], [-6, -5, -2, 0]]
)


def env_of(problem=P, **arguments):
    return gym.make("MultiSecretary-v0", **problem.to_json() | arguments)


def paced(time, budget, ability):
    return ability >= 2 * (1 - budget / time)


@pytest.mark.parametrize(
    ("law", "view", "policy"),
    [
        *[("uniform5", view, BudgetRatio) for view in ("raw", "ratio", "discrete", "history")],
        ("fares5", "season", AdaptiveIndex),
        ("exponential", "scaled", paced),
        ("hidden3", "raw", PlugInBudgetRatio),
        ("assorted", "quantile", RunningRank),
        (RandomHorizon("uniform5", [5, 12]), "raw", BudgetRatio),
        (ON_A_CLOCK, "raw", paced),
    ],
)
@pytest.mark.parametrize("epsilon", [0, 0.3])
def test_the_data_are_what_an_env_gives_for_those_actions(law, view, policy, epsilon):
    problem = Problem(distribution=law, horizon=None if law is ON_A_CLOCK else 12, budget=3)
    data = collect(policy, problem, 25, seed=5, observation=view, epsilon=epsilon)
    env = env_of(problem, observation=view)
    env = env if law is ON_A_CLOCK else DecisionCosts(env)
    observation, _ = env.reset(seed=5)
    for row, action in enumerate(data["actions"]):
        assert data["observations"][row] == pytest.approx(observation, abs=1e-6)
        ability = env.unwrapped.state[2]
        observation, _, terminated, _, info = env.step(action)
        assert data["next_observations"][row] == pytest.approx(observation, abs=1e-6)
        assert (data["rewards"][row], data["terminals"][row]) == (action * ability, terminated)
        assert (data["costs"][row] if "costs" in data else None) == info.get("cost")
        if terminated:
            observation, _ = env.reset()
    assert (data["terminals"].sum(), data["observations"].dtype) == (25, observation.dtype)
    assert ("propensities" in data) == (policy is not RunningRank)


@pytest.mark.parametrize("policy", [BudgetRatio(P), AdaptiveIndex(P), lambda t, b, x: x / 2.5])
@pytest.mark.parametrize("epsilon", [0, 0.4, 1])
def test_the_propensities_are_the_chances_that_the_actions_were_drawn_with(policy, epsilon):
    data = collect(policy, P, 3000, epsilon=epsilon)
    own = getattr(policy, "accept_probability", policy)(*data["observations"].T)
    accepting = (1 - epsilon) * own + epsilon / 2
    assert data["propensities"] == pytest.approx(
        np.where(data["actions"], accepting, 1 - accepting)
    )
    for states in own < 0.5, own >= 0.5:
        assert data["actions"][states].mean() == pytest.approx(accepting[states].mean(), abs=0.015)


def test_a_policy_with_coins_of_its_own_gets_no_propensities():
    coins = random.Random(0)
    data = collect(lambda time, budget, ability: coins.random() < 0.5, P, 3)
    assert ("propensities" in data, "costs" in data) == (False, True)


def test_the_costs_are_the_reviews():
    data = collect(paced, P, 2000, seed=3)
    firsts = np.append(0, np.flatnonzero(data["terminals"])[:-1] + 1)
    assert np.add.reduceat(data["costs"], firsts) == pytest.approx(review(paced, P, 2000, 3).costs)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((Problem(), 10**6), "GiB"),
        ((Problem(budget=0), 1), "budget of at least 1"),
        ((P, 0), "episodes"),
        ((P, 1, 0, "rato"), "ratio"),
        ((P, 1, 0, "raw", 1.5), "epsilon"),
    ],
)
def test_collect_refuses_at_once(arguments, message):
    with pytest.raises(InputError, match=message):
        collect(lambda *state: 1 / 0, *arguments)


@pytest.mark.parametrize("reward", ["ability", "regret"])
@pytest.mark.parametrize("gamma", [0, 0.7, 1])
@pytest.mark.parametrize("lengths", [[3], [1, 2, 3]])
def test_discounted_values_are_those_of_every_possible_episode(reward, gamma, lengths):
    law = Finite([3, 1], [0.25, 0.75])
    problem = Problem(distribution=RandomHorizon(law, lengths), horizon=3, budget=2)

    def policy(time, budget, ability):
        return (ability + budget) / (5 + time)

    env, returns = env_of(problem, reward=reward), np.zeros((2, 2))
    for length in lengths:
        for levels, actions in itertools.product(
            itertools.product((0, 1), repeat=length), repeat=2
        ):
            state, _ = env.reset(options={"abilities": law.values[list(levels)]})
            chance, total = np.prod(law.probabilities[list(levels[1:])]) / len(lengths), 0.0
            for step, action in enumerate(actions):
                chance *= abs(1 - action - policy(*state)) if step else 1
                state, paid, terminated, _, _ = env.step(action)
                total += gamma**step * paid
                if terminated:
                    break
            returns[levels[0], actions[0]] += chance * total / 2 ** (length - 1 - step)
    assert action_values(policy, problem, reward, gamma)[3, 2] == pytest.approx(returns)
    accepting = policy(3, 2, law.values)
    value = law.probabilities @ (returns[:, 0] + accepting * np.diff(returns)[:, 0])
    assert state_values(policy, problem, reward, gamma=gamma)[3, 2] == pytest.approx(value)


def test_a_cost_is_what_the_action_gives_up_of_the_optimal_values():
    best, env = action_values(DynamicProgram(P), P), DecisionCosts(env_of())
    for seed in range(20):
        state, terminated = env.reset(seed=seed)[0], False
        while not terminated:
            both = best[int(state[0]), int(state[1]), P.distribution.level_of(state[2])]
            action = int(state[0] + seed) % 3 == 0
            state, reward, terminated, _, info = env.step(action)
            assert info["cost"] == -reward == pytest.approx(both.max() - both[int(action)])


MAKERS = {
    "native": lambda **given: gym.make_vec("MultiSecretary-v0", 4, **given),
    "same step": lambda **given: gym.make_vec(
        "MultiSecretary-v0", 4, autoreset_mode="SameStep", **given
    ),
    "sync": lambda **given: gym.make_vec("MultiSecretary-v0", 4, "sync", **given),
    "sb3": lambda **given: make_sb3_env(4, seed=0, **given),
}


@pytest.mark.parametrize("kind", MAKERS)
@pytest.mark.parametrize(
    "arguments",
    [
        {"distribution": "uniform01"},
        {"distribution": "hidden3", "horizon_range": (2, 9)},
        {"distribution": "late3", "horizon_range": (2, 9), "observation": "season"},
        {"distribution": "assorted", "observation": "quantile"},
    ],
    ids=str,
)
def test_a_vector_env_is_paid_what_a_review_finds(kind, arguments):
    recorder = RecordDecisions(MAKERS[kind](**P.to_json() | arguments))
    envs = DecisionCosts(recorder)
    envs.reset() if kind == "sb3" else envs.reset(seed=0)
    paid = []
    for actions in np.random.default_rng(0).integers(2, size=(30, 4)):
        _, rewards, *_, infos = envs.step(actions)
        costs = [info["cost"] for info in infos] if kind == "sb3" else infos["cost"]
        assert rewards == pytest.approx(np.negative(costs))
        paid.append(np.array(costs)[np.full(4, True) if kind == "sb3" else infos["_cost"]])
    by_episode = np.bincount(recorder.decisions().episode, np.concatenate(paid))
    result = review(recorder)
    assert by_episode[result.labels] == pytest.approx(result.costs)
    if kind != "sync":  # which holds functions that do not pickle
        assert pickle.loads(pickle.dumps(envs)).num_envs == 4


@pytest.mark.parametrize(
    "wrap",
    [lambda env: TextGame(DecisionCosts(env)), lambda env: DecisionCosts(TextGame(env))],
)
def test_it_works_on_either_side_of_the_game_in_words(wrap):
    game = wrap(env_of(Problem(horizon=2, budget=1)))
    game.reset(options={"abilities": [2, 0.2]})
    _, reward, _, _, info = game.step("hmm")
    assert (reward, info["cost"], info["invalid_replies"]) == pytest.approx((-0.9, 0.9, 1))


def test_it_prices_what_reaches_our_env_and_an_episodes_own_problem():
    env = DecisionCosts(RepeatAction(env_of()))
    options = {"horizon": 2, "budget": 2, "distribution": "skewed5", "abilities": [2, 1.1]}
    env.reset(options=options)
    assert copy.deepcopy(env).step(0)[1] == pytest.approx(-3.1)


@pytest.mark.filterwarnings("ignore:.*unwrapped")
def test_it_is_a_sound_wrapper_whose_costs_average_the_gap():
    env = DecisionCosts(env_of())
    check_env(env, skip_render_check=True)
    gap = exact_regret(paced, P).regret - exact_regret(DynamicProgram(P), P).regret
    assert collect(paced, P, 20_000)["costs"].sum() / 20_000 == pytest.approx(gap, rel=0.1)


def test_it_is_refused_without_an_optimum_or_in_a_benchmark(tmp_path):
    with pytest.raises(NotExactError, match="depend on each other"):
        DecisionCosts(env_of(distribution="drifting"))
    with pytest.raises(InputError, match="table of the optimum's prices"):
        DecisionCosts(env_of(horizon=100_000, budget=30_000))
    with metered(1, 0, tmp_path), pytest.raises(InputError, match="rules forbid"):
        DecisionCosts(env_of())
