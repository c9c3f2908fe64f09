"""A 0 is a period with no arrival, which no baseline but BR accepts; except in a backtest."""

from dataclasses import replace

import numpy as np
import pytest

from msec_baselines import (
    AdaptiveIndex,
    BallQueyranne,
    BestNonAdaptive,
    BudgetRatio,
    CertaintyEquivalent,
    FirstCome,
    NonAdaptive,
    StaticIndex,
)
from msec_bench import replay
from msec_bench.resolve.policies import BASELINES
from msec_env import (
    Dirichlet,
    Finite,
    InputError,
    Problem,
    RandomHorizon,
    Schedule,
    exact_regret,
    expected_picks,
    has_exact_regret,
    play_sequence,
    simulate,
)

SOMETIMES_NOBODY = Finite([3, 1, 0], [0.2, 0.2, 0.6])
LAWS = [
    SOMETIMES_NOBODY,
    Schedule([3, 1, 0], [[0, 0.3, 0.7], [0.4, 0, 0.6]], 6),
    RandomHorizon(SOMETIMES_NOBODY, [6, 12]),
    Dirichlet([3, 1, 0], [1, 1, 3]),
]


@pytest.mark.parametrize(
    ("kind", "regret"),
    [(AdaptiveIndex, 334.6599), (CertaintyEquivalent, 327.5051), (FirstCome, 3696.0589)],
)
def test_the_fair_regrets_on_fares5(kind, regret):
    problem = Problem(distribution="fares5", budget=200)
    assert exact_regret(kind(problem), problem).regret == pytest.approx(regret, abs=1e-4)


def test_first_come_waits_for_somebody():
    problem = Problem(distribution=Schedule([100, 0], [[0, 1], [1, 0]]), budget=1)
    assert exact_regret(FirstCome(), problem).value == 100


@pytest.mark.parametrize("name", sorted(BASELINES.keys() - {"br"}))
def test_no_baseline_accepts_nobody_however_it_is_played(name):
    tried = 0
    for law in LAWS:
        problem = Problem(distribution=law, horizon=12, budget=9)
        try:
            policy = BASELINES[name](problem)
        except InputError:
            continue
        tried += 1
        abilities = np.array([0, 1, 0, 0, 1, 0, 0, 3, 0, 0, 0, 0])
        assert abilities[play_sequence(policy, problem, abilities)].all()
        assert not policy.predict(np.array([12.0, 12, 0]))[0]
        if not law.hidden and has_exact_regret(policy, problem):
            assert expected_picks(policy, problem).online[-1] == 0
        if has_exact_regret(policy, problem):
            sample = simulate(policy, problem, 3000)
            exact = exact_regret(policy, problem).regret
            assert sample.regret == pytest.approx(exact, abs=4 * sample.stderr + 0.01)
    assert tried


@pytest.mark.parametrize("name", ["plugin", "explore", "rank"])
def test_the_compiled_rules_with_memory_pass_over_nobody_too(name):
    # The budget covers all who come, but not all periods.
    problem = Problem(distribution=Finite([1, 0], [0.001, 0.999]), horizon=40, budget=20)
    sample = simulate(BASELINES[name](problem), problem, 2000)
    assert sample.value >= (0.4 if name == "explore" else 1) * (sample.value + sample.regret) > 0


def test_br_stays_as_the_paper_has_it_and_a_given_matrix_is_obeyed():
    problem = Problem(distribution=SOMETIMES_NOBODY, horizon=12, budget=9)
    for policy in BudgetRatio(problem), NonAdaptive(problem, [1, 1, 1]):
        assert policy.accept_probability(5, 5, 0) == 1


@pytest.mark.parametrize("budget", range(1, 13))
def test_the_published_probabilities_are_those_played(budget):
    problem = Problem(distribution=LAWS[budget % 2], horizon=12, budget=budget)
    regrets = []
    for policy in BestNonAdaptive(problem), StaticIndex(problem):
        regrets.append(exact_regret(policy, problem).regret)
        as_a_matrix = exact_regret(NonAdaptive(problem, policy.probabilities), problem)
        assert as_a_matrix.regret == pytest.approx(regrets[-1])
    assert regrets[0] <= regrets[1] + 1e-12


def test_booking_limits_keep_no_share_for_nobody():
    problem = Problem(distribution=SOMETIMES_NOBODY, budget=30)
    without = replace(problem, distribution=Finite([3, 1], [0.5, 0.5]))
    assert (
        BallQueyranne(problem).protected[:2].tolist() == BallQueyranne(without).protected.tolist()
    )


def test_in_a_backtest_a_free_booking_is_a_request():
    policies = {"named": "first", "made": FirstCome(), "ce": "ce"}
    result = replay([[0, 0, 0, 5]] * 4, 3, policies)
    assert [result[name].value for name in policies] == [0, 0, 0]
