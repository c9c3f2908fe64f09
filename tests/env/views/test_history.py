"""The history view, recorded episodes, and the rules that need no fit."""

import json
from fractions import Fraction

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given
from hypothesis import strategies as st

from msec_agents import ObservationPolicy
from msec_baselines import FirstCome, RunningRank
from msec_env import (
    InputError,
    Problem,
    Recorded,
    exact_regret,
    has_exact_regret,
    offline_value,
    play_sequence,
    play_sequences,
    simulate,
)

sequences = st.lists(st.sampled_from([0, 0, 0.2, 0.5, 1, 1.25, 2]), min_size=1, max_size=25)


def observed(abilities, distribution="uniform5", vector=False):
    sizes = {
        "horizon": len(abilities),
        "budget": 3,
        "observation": "history",
        "distribution": distribution,
    }
    env = (gym.make_vec if vector else gym.make)("MultiSecretary-v0", **sizes)
    seen = [env.reset(options={"abilities": abilities})[0]]
    seen += [env.step([0] if vector else 0)[0] for _ in abilities]
    assert all(observation in env.observation_space for observation in seen)
    return np.reshape(seen, (-1, 8))[:-1]


def contrast(one, other):
    return 2 * (one - other) / (one + other) if one + other else 0


@given(sequences, st.booleans())
def test_the_entries_follow_their_definitions(abilities, vector):
    for at, row in enumerate(observed(abilities, vector=vector)):
        past, now, time = np.array(abilities[: at + 1]), abilities[at], len(abilities) - at
        mean = past.mean()
        assert row == pytest.approx(
            [
                min(3 / time, 1),
                time**-0.5,
                np.mean(past > now) + np.mean(past == now) / 2,
                contrast(now, mean),
                min(past.std() / mean, 4) if mean else 0,
                len(past) ** -0.5,
                contrast(past[-8:].mean(), mean),
                at / len(abilities),
            ],
            abs=1e-6,
        )


@given(sequences, st.data(), st.booleans())
def test_no_entry_depends_on_a_candidate_still_to_come(abilities, data, vector):
    known = data.draw(st.integers(1, len(abilities)))
    future = data.draw(st.lists(st.floats(0, 2), min_size=25, max_size=25))
    other = (abilities[:known] + future)[: len(abilities)]
    assert np.array_equal(*(observed(it, vector=vector)[:known] for it in (abilities, other)))


@given(sequences)
def test_the_unit_of_money_makes_no_difference(abilities):
    dear = observed([1024 * it for it in abilities], Recorded([[4096] * 25]))
    assert np.array_equal(dear, observed(abilities))


@pytest.mark.parametrize(
    "law",
    ["uniform5", "exponential", "late3", "hidden3", "drifting", Recorded([[1, 0, 2], [5]])],
    ids=str,
)
def test_it_serves_every_distribution_alike_in_one_env_and_many(law):
    arguments = {"distribution": law, "observation": "history", "horizon_range": (2, 20)}
    check_env(gym.make("MultiSecretary-v0", **arguments).unwrapped, skip_render_check=True)
    envs = [gym.make_vec("MultiSecretary-v0", 3, mode, **arguments) for mode in (None, "sync")]
    assert np.array_equal(*(env.reset(seed=2)[0] for env in envs))
    for actions in np.random.default_rng(0).integers(2, size=(80, 3)):
        assert np.array_equal(*(env.step(actions)[0] for env in envs))


def by_rank(abilities, budget):
    accepted = []
    for at, ability in enumerate(abilities):
        halves = sum((it > ability) + (it >= ability) for it in abilities[: at + 1])
        left = budget - sum(accepted)
        accepted.append(
            left > 0 and Fraction(halves, 2 * at + 2) <= Fraction(left, len(abilities) - at)
        )
    return accepted


@given(st.lists(sequences, min_size=1, max_size=4), st.integers(0, 9))
def test_rank_and_first_come_on_many_sequences_at_once(groups, budget):
    problem, budgets = Problem(horizon=25, budget=budget), [budget] * len(groups)
    on_the_view = ObservationPolicy(lambda it: it[:, 2] <= it[:, 0], problem, "history", "actions")
    for policy in (RunningRank(), on_the_view):
        found = play_sequences(policy, problem, groups, budgets)
        assert [it.tolist() for it in found] == [by_rank(it, budget) for it in groups]
    found = play_sequences(FirstCome(), problem, groups, budgets)
    assert [it.tolist() for it in found] == [
        [at < budget for at in range(len(it))] for it in groups
    ]
    assert not has_exact_regret(on_the_view, problem)


def test_rank_holds_once_it_sorts_what_it_has_seen():
    abilities = np.random.default_rng(0).integers(50, size=1300).tolist()
    found = play_sequence(RunningRank(), Problem(horizon=1300, budget=400), abilities)
    assert found.tolist() == by_rank(abilities, 400)


def test_first_come_earns_the_mean():
    problem = Problem(distribution="uniform01", horizon=9, budget=4)
    assert exact_regret(FirstCome(problem), problem).value == pytest.approx(2)


def test_recorded_episodes_keep_their_own_lengths():
    law = Recorded([[1, 5, 2], [], [7]])
    problem = Problem(distribution=law, budget=1)
    assert (problem.horizon, offline_value(problem)) == (3, 6)
    assert Problem(**json.loads(json.dumps(problem.to_json()))) == problem
    regrets = simulate(FirstCome(), problem, 2000).regrets
    assert (set(regrets), regrets.mean()) == ({0, 4}, pytest.approx(2, abs=0.2))
    env = gym.make("MultiSecretary-v0", distribution=law, budget_ratio_range=(0.5, 0.5))
    assert {tuple(env.reset(seed=seed)[0]) for seed in range(20)} == {(3, 2, 1), (1, 1, 7)}
    capped = gym.make("MultiSecretary-v0", distribution=law, horizon=2, budget=1)
    assert {tuple(capped.reset(seed=seed)[0]) for seed in range(20)} == {(2, 1, 5), (1, 1, 7)}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([[], []], "at least one"),
        ([[1], [-1]], "sequence 2 must not be negative"),
        ([1, 2], "sequence 1"),
        (3, "list of lists"),
    ],
)
def test_bad_sequences_are_named(given, message):
    with pytest.raises(InputError, match=message):
        Recorded(given)
