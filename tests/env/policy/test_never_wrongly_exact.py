"""A policy's code is checked before its regret is called exact."""

import itertools
import random
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from msec_baselines import BudgetRatio, CertaintyEquivalent, DynamicProgram
from msec_bench import compare
from msec_env import (
    Finite,
    InputError,
    NotExactError,
    Problem,
    Ramps,
    RulePolicy,
    ThresholdPolicy,
    decision_map,
    exact_regret,
    expected_picks,
    has_exact_regret,
    mean_path,
    play_sequence,
    regret_by_budget,
    simulate,
)
from oracles import problems, value_of_rule

P, SMALL = Problem(), Problem(horizon=60, budget=22)


def one_coin_a_call(where=lambda t: True, chance=0.5, coins=None):
    coins = coins or random.Random(0)
    return lambda t, b, x: (x > 1.9) | ((x > 1.5) & where(t) & (coins.random() < chance))


def sampled(chance):
    coins = np.random.default_rng(0)
    return lambda t, b, x: (x > 1.9) | ((x > 1.5) & (coins.random(len(t)) < chance))


def counting(changes):
    calls = itertools.count()
    return lambda t, b, x: x > (1.5 if changes(next(calls)) else 1.9)


def updating_normaliser():
    seen = [0.3 * 1e5, 1e5]

    def policy(t, b, x):
        seen[0] += (b / t).sum()
        seen[1] += len(t)
        return (x > 1.9) | ((x > 1.5) & (b / t >= seen[0] / seen[1]))

    return policy


UNSTEADY = {
    "a coin": one_coin_a_call,
    "a coin in one period": lambda: one_coin_a_call(lambda t: t == 417),
    "a coin at the very end": lambda: one_coin_a_call(lambda t: t <= 2),
    "a rare global coin": lambda: one_coin_a_call(chance=0.002, coins=random),
    "sampled actions": lambda: sampled(0.5),
    "rare exploration": lambda: sampled(1e-4),
    "an alternating counter": lambda: counting(lambda calls: calls % 2),
    "a counter that turns once": lambda: counting(lambda calls: calls > 150),
    "a normaliser that updates": updating_normaliser,
}


@pytest.mark.parametrize("kind", UNSTEADY)
def test_a_policy_that_gives_two_answers_is_not_exact(kind):
    assert not has_exact_regret(UNSTEADY[kind](), P)
    with pytest.raises(NotExactError, match="two answers"):
        exact_regret(UNSTEADY[kind](), P)


@pytest.mark.parametrize(
    "analysis",
    [
        regret_by_budget,
        mean_path,
        expected_picks,
        lambda policy, problem: decision_map(policy, problem, [5, 9], [1, 2]),
    ],
)
def test_no_analysis_takes_one_toss_for_the_policy(analysis):
    with pytest.raises(NotExactError):
        analysis(one_coin_a_call(), SMALL)


def test_a_coin_shared_by_a_batch_is_simulated_with_an_honest_error():
    truth = exact_regret(lambda t, b, x: (x > 1.9) + 0.5 * (x == 1.55), SMALL).regret
    found = [simulate(one_coin_a_call(coins=random.Random(s)), SMALL, 500, s) for s in range(12)]
    assert sum(abs(it.regret - truth) < 2 * it.stderr for it in found) >= 10
    compared = compare({"coin": one_coin_a_call()}, SMALL, episodes=500)
    assert (compared["coin"].method, "two answers" in compared.notes[0]) == ("simulated", True)
    assert abs(compared["coin"].regret - truth) < 4 * compared["coin"].stderr


def test_drawing_a_number_that_changes_nothing_is_still_exact():
    assert exact_regret(one_coin_a_call(chance=0, coins=random), P).regret == pytest.approx(155)


def test_random_thresholds_and_ramps_are_not_exact():
    class Jittery(BudgetRatio):
        def ramps(self, time_remaining, level):
            return Ramps.from_least_budget(time_remaining * level / 5 + random.randrange(3))

    continuous = Problem(distribution="uniform01", horizon=60, budget=22)
    assert not has_exact_regret(ThresholdPolicy(lambda t, b: random.random()), continuous)
    assert not has_exact_regret(Jittery(SMALL), SMALL)


@pytest.mark.parametrize(
    "evaluate", [exact_regret, *(partial(simulate, episodes=200, seed=seed) for seed in range(5))]
)
@pytest.mark.parametrize(
    "policy",
    [
        lambda t, b, x: (x > 1.5)[0],
        lambda t, b, x: x > x.mean(),
    ],
)
def test_an_answer_that_depends_on_the_batch_is_refused(evaluate, policy):
    with pytest.raises(InputError, match="other states in its batch"):
        evaluate(policy, SMALL)


def test_a_constant_and_a_vectorised_chance_are_exact():
    assert exact_regret(lambda t, b, x: 1, P).value == pytest.approx(300 * 1.1)
    rule = np.vectorize(lambda t, b, x: 1 if x > 1.9 else 0.5 if x > 1.5 else 0)
    assert exact_regret(rule, P).regret == pytest.approx(10.691910, abs=1e-6)


def test_a_policy_may_change_the_arrays_that_it_is_given():
    def spoiler(t, b, x):
        x -= 1.9
        t *= 0
        return x > 0

    assert exact_regret(spoiler, P).regret == pytest.approx(155)


def test_a_known_value_is_not_inherited_by_another_rule():
    class Cautious(DynamicProgram):
        def ramps(self, time_remaining, level):
            start, end, height = super().ramps(time_remaining, level)
            return Ramps(start + 20, end + 20, height)

    class Choosy(DynamicProgram):
        def threshold(self, time_remaining, budget):
            return 0.8

    assert exact_regret(Cautious(P), P).regret == pytest.approx(31.556699, abs=1e-6)
    assert regret_by_budget(Cautious(P), P)[-1] == pytest.approx(31.556699, abs=1e-6)
    patched = DynamicProgram(P)
    patched.ramps = Cautious(P).ramps
    assert exact_regret(patched, P).regret == pytest.approx(31.556699, abs=1e-6)
    problem = Problem(distribution="uniform01", horizon=9, budget=1)
    assert exact_regret(Choosy(problem), problem).value == pytest.approx(0.9 * (1 - 0.8**9))


def rule_of(ramps, problem=P):
    return type("Mine", (RulePolicy,), {"ramps": lambda self, t, j: ramps(t, j)})(problem)


@pytest.mark.parametrize(
    ("least", "regret"),
    [
        (lambda t, j: np.array([1, 1, np.inf, np.inf, np.inf])[j], 22.5),
        (lambda t, j: np.array([1, 1, 1e300, 1e18, 2**62])[j], 22.5),
        (lambda t, j: np.ceil(t * P.distribution.above[j]), 3.137),
        (lambda t, j: np.array([1, 200, 1, 400, 400])[j], 90.0),
    ],
)
def test_any_least_budgets_are_played_as_written(least, regret):
    rule = rule_of(lambda t, j: Ramps.from_least_budget(least(t, j)))
    assert exact_regret(rule, P).regret == pytest.approx(regret, abs=2e-2)
    sample = simulate(rule, P, 2000)
    assert abs(sample.regret - regret) < 4 * sample.stderr
    assert play_sequence(rule, P, np.full(1000, 2.0)).sum() == 300


@given(problems(longest=8), st.integers(0, 99))
def test_ramps_in_any_order_match_the_recursion(problem, seed):
    draw = np.random.default_rng(seed)
    start = draw.integers(-4, 12, size=(9, 4)) / 2
    end, height = start + draw.integers(1, 9, size=(9, 4)) / 2, draw.integers(3, size=(9, 4)) / 2
    rule = rule_of(lambda t, j: Ramps(start[t, j], end[t, j], height[t, j]), problem)
    expected = value_of_rule(
        problem,
        lambda t, b, j: height[t, j] * np.clip((b - start[t, j]) / (end - start)[t, j], 0, 1),
    )
    assert exact_regret(rule, problem).value == pytest.approx(float(expected), abs=1e-12)
    asked = simulate(rule.accept_probability, problem, 50)
    assert simulate(rule, problem, 50).regrets == pytest.approx(asked.regrets)


@pytest.mark.parametrize(
    "evaluate", [exact_regret, simulate, lambda *it: play_sequence(*it, np.ones(1000))]
)
@pytest.mark.parametrize(
    ("ramps", "message"),
    [
        (Ramps(0, 1, 1.5), "height"),
        (Ramps(5, 5), "start below"),
        (Ramps(5, 3), "start below"),
        (Ramps(np.nan, 3), "NaN"),
        (Ramps(np.zeros(7), 1), "shapes"),
        (None, "must return Ramps"),
    ],
)
def test_ramps_that_are_no_chances_are_refused(evaluate, ramps, message):
    with pytest.raises(InputError, match=message):
        evaluate(rule_of(lambda t, j: ramps), P)


def test_a_table_is_asked_only_about_budgets_that_can_be_left():
    table = {(t, b): 1.5 for t in range(1, 61) for b in range(max(22 - (60 - t), 1), 23)}
    policy = np.vectorize(lambda t, b, x: x > table[t, b])
    assert exact_regret(policy, SMALL) == exact_regret(lambda t, b, x: x > 1.5, SMALL)
    del table[1, 22]
    with pytest.raises(InputError, match=r"KeyError.*never reach"):
        exact_regret(policy, SMALL)


def test_a_value_above_the_offline_value_is_an_error(monkeypatch):
    monkeypatch.setattr(Finite, "offline", lambda *_: (554.0, 0.0))
    with pytest.raises(NotExactError, match="above the offline value"):
        exact_regret(BudgetRatio(P), P)


def test_a_heavy_tail_makes_the_standard_error_unreliable():
    problem = Problem(distribution=stats.pareto(1.1), horizon=50, budget=10)
    with pytest.warns(UserWarning, match="unreliable"):
        assert "heavy" in simulate(CertaintyEquivalent(problem), problem, 200).note
    assert "unreliable" in compare([lambda t, b, x: x > 3], problem, episodes=200).notes[0]
    light = Problem(distribution="exponential", horizon=50, budget=10)
    assert simulate(CertaintyEquivalent(light), light, 200).note is None


@pytest.mark.parametrize(
    ("problem", "episodes"),
    [
        (Problem(distribution=stats.gamma(2), horizon=10, budget=3), 10**8),
        (Problem(horizon=10**7), 2),
    ],
)
def test_a_simulation_that_would_take_hours_is_refused(problem, episodes):
    with pytest.raises(InputError, match="above the limit"):
        simulate(lambda t, b, x: pytest.fail("called"), problem, episodes)
