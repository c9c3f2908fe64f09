from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given

from msec_baselines import DynamicProgram
from msec_baselines.budget_ratio import BudgetRatio
from msec_env import Finite, Problem, ThresholdPolicy, exact_regret, regret_by_budget, simulate
from oracles import levels_of, optimal_values, problems


def exact_least_budgets(problem):
    values = optimal_values(problem)
    return [
        [
            next(b for b in range(1, t + 1) if a >= values[t - 1][b] - values[t - 1][b - 1])
            for a, _ in levels_of(problem)
        ]
        for t in range(1, problem.horizon + 1)
    ]


def textbook_value(problem):
    law, value = problem.distribution, np.zeros(problem.budget + 1)
    for _ in range(problem.horizon):
        value[1:] = law.probabilities @ np.maximum(law.values[:, None] + value[:-1], value[1:])
    return value[-1]


@given(problems(longest=25, most_levels=8))
def test_value_and_decisions_match_rational_backward_induction(problem):
    policy = DynamicProgram(problem)
    best = optimal_values(problem)[-1][problem.usable_budget]
    assert exact_regret(policy, problem).value == pytest.approx(float(best), abs=1e-12)
    assert policy.least_budgets()[1:].tolist() == exact_least_budgets(problem)


@pytest.mark.parametrize(
    "law", [Finite([3, 2, 1], ["1/20", "9/10", "1/20"]), Finite([9, 4, 3, 0], [0.1, 0.5, 0.3, 0.1])]
)
def test_decisions_far_below_rounding_error_are_exact(law):
    problem = Problem(distribution=law, horizon=150, budget=1)
    assert DynamicProgram(problem).least_budgets()[1:].tolist() == exact_least_budgets(problem)


def test_boundaries_go_on_straight_past_underflow():
    least = DynamicProgram(Problem(horizon=100_000)).least_budgets()[1:].astype(int)
    times = np.arange(1, 100_001)
    assert set(np.diff(least, axis=0).ravel()) == {0, 1}
    # uniform5 is symmetric: a tie at half the time accepts, and the outer boundaries mirror.
    assert (least[:, 2] == (times + 1) // 2).all()
    assert np.abs(least[:, 1] + least[:, 3] - times - 1).max() <= 1
    slope = np.log(0.8 / 0.6) / np.log(0.4 * 0.8 / (0.2 * 0.6))
    assert np.abs(least[:, 1] - slope * times).max() < 1.5


@pytest.mark.parametrize("seed", range(12))
def test_banded_value_matches_the_textbook_loop(seed):
    random = np.random.default_rng(seed)
    size = int(random.choice([2, 3, 6, 40, 300]))
    law = Finite(random.lognormal(0, 2, size), random.dirichlet(np.full(size, 0.5)))
    horizon = 3000 if size < 10 else 400
    problem = Problem(distribution=law, horizon=horizon, budget=int(random.integers(1, horizon)))
    policy, expected = DynamicProgram(problem), textbook_value(problem)
    assert exact_regret(policy, problem).value == pytest.approx(expected, rel=1e-11)
    played = exact_regret(policy.accept_probability, problem)
    assert played.value == pytest.approx(expected, rel=1e-11)


def test_regret_builds_no_decision_table(monkeypatch):
    monkeypatch.setattr(DynamicProgram, "_fill", lambda *_: pytest.fail("built the table"))
    problem = Problem()
    assert regret_by_budget(DynamicProgram(problem), problem)[300] == pytest.approx(0.5566990746)
    assert exact_regret(DynamicProgram(problem), problem).regret == pytest.approx(0.5566990746)


def test_it_plays_longer_horizons_and_is_not_optimal_on_other_distributions():
    policy = DynamicProgram(Problem(horizon=10, budget=3))
    assert policy.accept_probability(1000, [292, 293], 1.55).tolist() == [0, 1]
    tilted = Finite([2, 1.55, 1.1, 0.65, 0.2], [0.6, 0.1, 0.1, 0.1, 0.1])
    other = Problem(distribution=tilted, horizon=100, budget=50)
    assert exact_regret(policy, other).value < textbook_value(other) - 0.1


def test_one_pick_from_uniform01_gives_mosers_sequence():
    expected = Fraction(1, 2)
    for horizon in range(1, 9):
        problem = Problem(distribution="uniform01", horizon=horizon, budget=1)
        assert exact_regret(DynamicProgram(problem), problem).value == pytest.approx(
            float(expected)
        )
        expected = (1 + expected**2) / 2


@pytest.mark.parametrize(("horizon", "regret"), [(10, 0.151638), (100, 0.399179), (1000, 0.680201)])
def test_half_budget_on_uniform01(horizon, regret):
    problem = Problem(distribution="uniform01", horizon=horizon, budget=horizon // 2)
    assert exact_regret(DynamicProgram(problem), problem).regret == pytest.approx(regret, abs=1e-6)


def test_a_rule_that_meets_other_values_says_how_it_takes_them():
    known = Problem(distribution=Finite([100, 60, 20], [0.2, 0.3, 0.5]), horizon=200, budget=60)
    law = Finite([100, 85, 60, 45, 20], [0.1, 0.1, 0.15, 0.15, 0.5])
    wider, dp = Problem(distribution=law, horizon=200, budget=60), DynamicProgram(known)
    snapped = exact_regret(dp, wider)
    assert snapped.regret == pytest.approx(170.3, abs=0.05)
    assert "nearest" in snapped.note
    assert "ThresholdPolicy(dp.threshold)" in snapped.note
    assert "nearest" in simulate(BudgetRatio(known), wider, 5).note
    assert exact_regret(ThresholdPolicy(dp.threshold), wider).regret == pytest.approx(
        76.7, abs=0.05
    )
    assert exact_regret(dp, known).note is None


def test_a_threshold_and_ramps_take_plain_numbers():
    problem = Problem(horizon=6, budget=3)
    values = optimal_values(problem)
    dp = DynamicProgram(problem)
    assert dp.threshold(6, 2) == pytest.approx(float(values[5][2] - values[5][1]))
    assert dp.ramps(6, 1).end == dp.least_budgets()[6, 1]
