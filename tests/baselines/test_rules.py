"""Each baseline against its definition, in fractions."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import msec_baselines as baselines
from msec_baselines import AdaptiveIndex
from msec_env import (
    Finite,
    InputError,
    Paths,
    Problem,
    Ramps,
    RulePolicy,
    Schedule,
    exact_regret,
    play_sequence,
    simulate,
    worst_case,
)
from oracles import at_least, levels_of, problems, value_of_rule


def better_mass(levels, level):
    return sum((mass for _, mass in levels[:level]), Fraction(0))


def ramp(levels, level, ratio):
    return min(max((ratio - better_mass(levels, level)) / levels[level][1], 0), 1)


def expected_largest(levels, rank, count):
    lower = [value for value, _ in levels[1:]] + [0]
    return sum(
        (value - lower[j]) * at_least(rank, count, better_mass(levels, j + 1))
        for j, (value, _) in enumerate(levels)
    )


def emsr_accepts(levels, t, b, j):
    if j == 0:
        return True
    share = better_mass(levels, j)
    mean = sum(value * mass for value, mass in levels[:j]) / share
    return levels[j][0] >= mean * at_least(b, t - 1, share) and emsr_accepts(levels, t, b, j - 1)


DEFINITIONS = {
    "BudgetRatio": lambda p, ls, t, b, j: (
        j == 0 or Fraction(b, t) >= better_mass(ls, j) + ls[j][1] / 2
    ),
    "AdaptiveIndex": lambda p, ls, t, b, j: ramp(ls, j, Fraction(b, t)),
    "StaticIndex": lambda p, ls, t, b, j: ramp(ls, j, Fraction(p.budget, p.horizon)),
    "TopOnly": lambda p, ls, t, b, j: j == 0,
    "CertaintyEquivalent": lambda p, ls, t, b, j: Fraction(b, t) >= better_mass(ls, j),
    "HindsightThreshold": lambda p, ls, t, b, j: ls[j][0] >= expected_largest(ls, b, t - 1),
    "EMSRb": lambda p, ls, t, b, j: emsr_accepts(ls, t, b, j),
}


@pytest.mark.parametrize("name", DEFINITIONS)
@given(problem=problems(longest=10))
def test_decisions_and_value_follow_the_definition(name, problem):
    policy, levels = getattr(baselines, name)(problem), levels_of(problem)

    def rule(t, b, j):
        is_nobody = levels[j][0] == 0 and name != "BudgetRatio"
        return DEFINITIONS[name](problem, levels, t, b, j) if b and not is_nobody else 0

    shape = (problem.horizon, problem.horizon + 2, len(levels))
    expected = [float(rule(t + 1, b, j)) for t, b, j in np.ndindex(shape)]
    t, b, j = np.ogrid[tuple(map(slice, shape))]
    found = policy.accept_probability(t + 1, b, problem.distribution.values[j])
    assert found.shape == shape
    assert found.ravel() == pytest.approx(expected, abs=1e-12)
    value = exact_regret(policy, problem).value
    assert value == pytest.approx(float(value_of_rule(problem, rule)), abs=1e-12)


@pytest.mark.parametrize("name", ["HindsightThreshold", "EMSRb"])
@pytest.mark.parametrize("horizon", [700, 30_000])
def test_tables_stay_exact_at_long_horizons(name, horizon):
    law = Finite([9, 4, 3, 1], [0.1, 0.5, 0.3, 0.1])
    problem = Problem(distribution=law, horizon=horizon, budget=1)
    least, levels = getattr(baselines, name)(problem).least_budgets(), levels_of(problem)
    for t, j in product([41, 350, 700], [1, 2, 3]):
        b = int(least[t, j])
        assert [DEFINITIONS[name](problem, levels, t, it, j) for it in (b - 1, b)] == [False, True]


def test_budget_ratio_accepts_on_a_threshold_given_in_floats():
    law = Finite([2, 1.55, 1.1, 0.65, 0.2], [0.2] * 5)
    policy = baselines.BudgetRatio(Problem(distribution=law))
    assert policy.accept_probability(1000, [299, 300], 1.55).tolist() == [0, 1]
    assert policy.thresholds[1] == Fraction(3, 10)


@given(st.integers(-3, 3), st.integers(1, 10**6), st.integers(20, 60))
def test_budget_ratio_is_exact_with_huge_denominators(nudge, tens, digits):
    first = Fraction(1, 5) + Fraction(nudge, 10**digits + 7)
    law = Finite([3, 2, 1], [first, Fraction(1, 5), Fraction(4, 5) - first])
    policy = baselines.BudgetRatio(Problem(distribution=law))
    found = policy.accept_probability(10 * tens, [3 * tens - 1, 3 * tens, 3 * tens + 1], 2)
    assert found.tolist() == [0, nudge <= 0, 1]


@given(problems(longest=5), st.integers(0, 99))
def test_any_matrix_is_evaluated_exactly(problem, seed):
    matrix = np.random.default_rng(seed).random((len(problem.distribution), problem.horizon))
    expected = value_of_rule(problem, lambda t, b, j: matrix[j, problem.horizon - t])
    found = exact_regret(baselines.NonAdaptive(problem, matrix), problem).value
    assert found == pytest.approx(float(expected), abs=1e-12)


@pytest.mark.parametrize("matrix", [np.ones((10, 5)), np.full((5, 10), 1.5), [np.nan] * 5, "x"])
def test_bad_matrices_are_refused(matrix):
    with pytest.raises(InputError, match="probabilities"):
        baselines.NonAdaptive(Problem(horizon=10), matrix)


@given(problems(longest=4, most_levels=3))
def test_best_non_adaptive_reaches_the_brute_force_optimum_on_tiny_cases(problem):
    # The value is linear in each entry, so some matrix of zeros and ones is optimal.
    columns = list(product((0, 1), repeat=len(problem.distribution)))
    best = max(
        value_of_rule(problem, lambda t, b, j, matrix=matrix: matrix[t - 1][j])
        for matrix in product([column for column in columns if column[0]], repeat=problem.horizon)
    )
    found = exact_regret(baselines.BestNonAdaptive(problem), problem).value
    assert found == pytest.approx(float(best), abs=1e-12)


@pytest.mark.parametrize("periods_a_block", [6, 7, 29, 30])
def test_best_non_adaptive_beats_the_index_policy_and_no_single_change_helps(
    periods_a_block, monkeypatch
):
    cells = "msec_baselines.kernels.best_non_adaptive._LEAST_BLOCK_CELLS"
    monkeypatch.setattr(cells, 11 * periods_a_block)
    problem = Problem(distribution="skewed5", horizon=30, budget=11)
    policy = baselines.BestNonAdaptive(problem)
    value = exact_regret(policy, problem).value
    assert value > exact_regret(baselines.StaticIndex(problem), problem).value
    for entry in np.ndindex(5, 30):
        changed = policy.probabilities
        changed[entry] = 1 - changed[entry]
        assert exact_regret(baselines.NonAdaptive(problem, changed), problem).value <= value + 1e-12


def test_predict_has_sb3s_form_and_keeps_sampling():
    policy = baselines.AdaptiveIndex(Problem(), seed=0)
    action, state = policy.predict(np.array([1000.0, 300.0, 2.0]))
    assert (action.shape, action, state) == ((), 1, None)
    actions, _ = policy.predict(np.tile([1000.0, 250.0, 1.55], (4000, 1)), deterministic=True)
    assert actions.mean() == pytest.approx(0.25, abs=0.03)
    with pytest.raises(InputError, match="raw"):
        policy.predict(np.array([0.3, 1.2, 0.03], dtype=np.float32))


@pytest.mark.parametrize("name", DEFINITIONS)
def test_one_observation_at_a_time_decides_as_a_batch_does(name):
    rows = np.random.default_rng(0).integers(0, 9, size=(200, 3)) * [1, 1, 0.3]
    one, other = (getattr(baselines, name)(Problem(horizon=8, budget=3)) for _ in range(2))
    one._coins, other._coins = np.random.default_rng(1), np.random.default_rng(1)
    assert [one.predict(row)[0] for row in rows] == other.predict(rows)[0].tolist()


def test_an_ability_off_the_support_counts_as_the_nearest_value():
    policy = baselines.BudgetRatio(Problem())
    assert policy.accept_probability(100, 30, [np.float32(1.55), 1.4, 1.3, 7]).tolist() == [
        1,
        1,
        0,
        1,
    ]


def test_action_index_changes_at_the_thresholds():
    found = [baselines.action_index(Problem(budget=k)) for k in (0, 299, 300, 499, 500, 900, 2000)]
    assert found == [1, 1, 2, 2, 3, 5, 5]


def test_orbit_times_of_paths_made_by_hand():
    problem, left = Problem(horizon=1000, budget=400), np.arange(1000, -1, -1)
    ratio = np.full((3, 1001), 0.4)
    ratio[0, 100:], ratio[0, 300:], ratio[0, 600:] = 0.325, 0.35, 0.36
    ratio[1, 7:] = 0.5
    orbit = baselines.orbit_times(Paths(ratio * left), problem, delta=0.05)
    assert np.array(orbit).T.tolist() == [[100, 600, 2], [7, 959, 3], [959, 959, 6]]
    with pytest.raises(InputError, match="delta"):
        baselines.orbit_times(Paths(ratio * left), problem, delta=0.1)


def test_the_search_ends_at_the_same_local_optimum_in_every_release():
    problem = Problem()
    found = exact_regret(baselines.BestNonAdaptive(problem), problem)
    assert found.regret == pytest.approx(4.884276152599, abs=1e-9)


def test_a_value_of_no_mass_in_its_stage_has_one_answer():
    law = Schedule([3, 2, 1], [[0, 1, 0], [1, 0, 0]], periods=[1, 3])
    problem = Problem(distribution=law, budget=3)
    policy = AdaptiveIndex(problem)
    assert policy.accept_probability(3, 3, 2) == 1
    for seed in range(20):
        assert play_sequence(policy, problem, [1, 2, 2, 2], seed).tolist() == [0, 1, 1, 1]
    with pytest.raises(InputError, match=r"tosses no coin.*budget 2"):  # that one is a real coin
        worst_case(policy, problem)


def test_the_end_of_a_very_narrow_ramp_accepts_in_a_simulation():
    class Narrow(RulePolicy):
        def ramps(self, time_remaining, level):
            return Ramps(np.nextafter(3, 0), 3.0, np.where(level < 4, 1.0, 0.5))

    problem = Problem(horizon=6, budget=3)
    asked = simulate(Narrow(problem).accept_probability, problem, 200)
    assert simulate(Narrow(problem), problem, 200).regrets == pytest.approx(asked.regrets)
