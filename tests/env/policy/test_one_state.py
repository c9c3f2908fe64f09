"""A function is scored as it was written: for one state, with a memory, or with the counts."""

import math
import random
import warnings
from fractions import Fraction

import gymnasium as gym
import numpy as np
import pytest

from msec_env import (
    AssumptionWarning,
    Dirichlet,
    InputError,
    NotExactError,
    Policy,
    Problem,
    ThresholdPolicy,
    exact_regret,
    play_sequence,
    play_sequences,
    simulate,
)
from oracles import value_of_rule

SMALL = Problem(horizon=20, budget=6)


def for_arrays(time, budget, ability):
    return ability >= 2 * (1 - budget / time)


def with_if(time, budget, ability):
    if budget >= time or ability >= 2 * (1 - budget / time):
        return 1
    return 0


def through_text(time, budget, ability):
    try:
        time, budget, ability = map(float, f"{time} {budget} {ability}".split())
    except ValueError:
        return 0
    return for_arrays(time, budget, ability)


def with_a_fallback_for_each(time, budget, ability):
    try:
        return for_arrays(float(time), float(budget), float(ability))
    except TypeError:
        return np.zeros_like(ability)


LEAST = {(t, b): 2 * (1 - b / t) for t in range(1, 21) for b in range(1, 7)}


class Subclass(Policy):
    def accept_probability(self, time_remaining, budget, ability):
        return with_if(time_remaining, budget, ability)


@pytest.mark.parametrize(
    "policy",
    [
        with_if,
        through_text,
        with_a_fallback_for_each,
        lambda t, b, x: b > 0 and x >= LEAST[t, b],
        lambda t, b, x: Fraction(math.copysign(1, x - LEAST[t, b]) > 0),
        lambda t, b, x: x.item() >= 2 * (1 - b / t),
        ThresholdPolicy(lambda t, b: LEAST[t, b]),
        Subclass(),
    ],
)
def test_code_for_one_state_is_scored_as_it_is(policy):
    assert exact_regret(policy, SMALL).regret == pytest.approx(0.3515, abs=1e-4)
    assert simulate(policy, SMALL, 50) == simulate(for_arrays, SMALL, 50)
    abilities = np.resize([0.2, 2, 1.1, 1.55], 20)
    assert (
        play_sequence(policy, SMALL, abilities) == play_sequence(for_arrays, SMALL, abilities)
    ).all()


def test_a_first_whole_answer_truncates_no_chance():
    def inside(t, b, x):
        return np.vectorize(lambda x: 1 if x > 1.9 else 0.5 if x > 1.5 else 0)(x)

    expected = exact_regret(lambda t, b, x: (x > 1.9) + 0.5 * (x == 1.55), SMALL)
    assert exact_regret(inside, SMALL) == expected


def test_array_code_that_misreads_single_numbers_keeps_its_arrays():
    either = exact_regret(lambda t, b, x: (x > 1.5) | (b >= t), SMALL)
    assert exact_regret(lambda t, b, x: ~((x <= 1.5) & (b < t)), SMALL) == either
    assert exact_regret(lambda t, b, x: (x > 1.5) + (x > 1.9) + (b >= t), SMALL) == either


@pytest.mark.parametrize(
    "make",
    [
        lambda: lambda budget, time, ability: 1,
        lambda: lambda ability, budget_left, time_remaining: 1,
        lambda: lambda b, t, x: 1,
        lambda: np.vectorize(lambda budget, time, ability: 1),
        lambda: ThresholdPolicy(lambda budget, time: 1),
    ],
)
def test_our_own_names_in_another_order_are_refused(make):
    with pytest.raises(InputError, match="reorder"):
        exact_regret(make(), SMALL)


def test_other_names_are_nobodys_business():
    assert exact_regret(lambda x, y, z: for_arrays(x, y, z), SMALL) == exact_regret(
        for_arrays, SMALL
    )


def by_rank(horizon):
    seen = []

    def policy(time, budget, ability):
        if time == horizon:
            seen.clear()
        seen.append(float(ability))
        return sum(other > ability for other in seen) / len(seen) <= budget / time

    return policy


def regrets_in_the_env(policy, episodes):
    env, regrets = gym.make("MultiSecretary-v0", **SMALL.to_json()), []
    for episode in range(episodes):
        observation, info = env.reset(seed=None if episode else 0)
        while not info:
            observation, _, _, _, info = env.step(int(policy(*observation)))
        regrets.append(info["regret"])
    return regrets


@pytest.mark.parametrize("wrap", [lambda function: function, np.vectorize])
def test_a_function_with_a_memory_plays_one_episode_at_a_time(wrap):
    with pytest.raises(NotExactError, match="MemoryPolicy"):
        exact_regret(wrap(by_rank(20)), SMALL)
    played = simulate(wrap(by_rank(20)), SMALL, 300)
    assert played.regrets == pytest.approx(regrets_in_the_env(by_rank(20), 300))

    sequences = np.random.default_rng(0).choice([0.2, 1.1, 2], (8, 20))
    together = play_sequences(wrap(by_rank(20)), SMALL, sequences, [6] * 8)
    assert np.array_equal(together, [play_sequence(by_rank(20), SMALL, it) for it in sequences])


def test_a_function_that_tosses_coins_says_how_it_was_played():
    coins = random.Random(0)
    result = simulate(lambda t, b, x: (x > 1) & (coins.random() < 0.5), SMALL, 100)
    assert "MemoryPolicy" in result.note


def test_an_optional_parameter_gets_the_counts_under_a_prior():
    problem = Problem(distribution="hidden3", horizon=8, budget=3)

    def required(time, budget, ability, counts):
        return (ability > 1.9) | (counts[:, 0] == 0)

    def optional(time, budget, ability, counts=None):
        return ability > 1.9 if counts is None else required(time, budget, ability, counts)

    def one_state(time, budget, ability, *, counts=None):
        return 1 if ability > 1.9 or counts[0] == 0 else 0

    expected = exact_regret(required, problem)
    assert expected != exact_regret(lambda t, b, x: x > 1.9, problem)
    assert exact_regret(optional, problem) == exact_regret(one_state, problem) == expected
    assert "name that `counts`" in exact_regret(lambda t, b, x, seen=None: x > 1, problem).note


@pytest.mark.parametrize("evaluate", [exact_regret, simulate])
def test_another_librarys_predict_is_sent_to_the_adapter(evaluate):
    class Tree:
        def predict(self, rows, check_input=True):
            return np.ones(len(rows))

    class Pipeline:
        def predict(self, rows, **options):
            return np.ones(len(rows))

    for model in (Tree(), Pipeline()):
        with pytest.raises(InputError, match="ObservationPolicy"):
            evaluate(model, SMALL)


P = Problem(horizon=40, budget=12)


def two_of_three(t, b, x):
    return (x >= 1.5) + (b / t > 0.3) + (x >= 2 * (1 - b / t)) >= 2


def catching_a_division(t, b, x):
    try:
        return x >= 2 * (1 - b / (t - 1))
    except ZeroDivisionError:
        return False


@pytest.mark.parametrize("rule", [two_of_three, catching_a_division])
def test_code_that_numpy_would_read_otherwise_is_scored_on_pythons_numbers(rule):
    values = P.distribution.values.tolist()
    expected = value_of_rule(P, lambda t, b, level: int(rule(t, b, values[level])))
    with pytest.warns(AssumptionWarning, match="NumPy's numbers otherwise than Python's"):
        assert exact_regret(rule, P).value == pytest.approx(float(expected))
    with warnings.catch_warnings(action="ignore"):
        played = simulate(rule, P, 300).regrets
    in_python = simulate(lambda t, b, x: rule(int(t), int(b), float(x)), P, 300)
    assert played.tolist() == in_python.regrets.tolist()


def test_array_code_that_negates_keeps_its_number_quietly():
    result = exact_regret(lambda t, b, x: np.where(~(x < 1.9), 1, 0), P)
    assert (result.regret, result.note) == (pytest.approx(6.2573, abs=1e-4), None)


@pytest.mark.parametrize("levels", [2, 3])
def test_a_function_of_one_state_gets_one_row_of_counts(levels):
    problem = Problem(distribution=Dirichlet([3, 2, 1][:levels]), horizon=8, budget=3)

    def one_state(time, budget, ability, counts):
        return counts[0] <= 1

    def for_rows(time, budget, ability, counts):
        return counts[:, 0] <= 1

    assert exact_regret(one_state, problem) == exact_regret(for_rows, problem)
    assert simulate(one_state, problem, 50) == simulate(for_rows, problem, 50)
