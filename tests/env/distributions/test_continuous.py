import numpy as np
import pytest
from scipy import special, stats

from msec_baselines import (
    BudgetRatio,
    CertaintyEquivalent,
    DynamicProgram,
    HindsightThreshold,
    StaticIndex,
)
from msec_env import (
    InputError,
    Problem,
    ThresholdPolicy,
    exact_regret,
    offline_value,
    regret_by_budget,
    simulate,
)

POLICIES = [DynamicProgram, CertaintyEquivalent, HindsightThreshold, StaticIndex]


def pareto_largest(rank, count, shape):
    return special.poch(rank, -1 / shape) / special.poch(count + 1, -1 / shape)


@pytest.mark.parametrize(
    ("horizon", "budget"), [(2, 1), (50, 1), (50, 49), (3000, 700), (10**6, 300_000)]
)
@pytest.mark.parametrize(
    ("law", "largest"),
    [
        ("uniform01", lambda rank, n: 1 - rank / (n + 1)),
        ("exponential", lambda rank, n: special.digamma(n + 1) - special.digamma(rank)),
        (stats.pareto(1.5), lambda rank, n: pareto_largest(rank, n, 1.5)),
    ],
)
def test_offline_value_is_the_sum_of_order_statistics(law, largest, horizon, budget):
    expected = largest(np.arange(1, budget + 1), horizon).sum()
    found = offline_value(Problem(distribution=law, horizon=horizon, budget=budget))
    assert found == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("kind", POLICIES)
@pytest.mark.parametrize(
    ("named", "disguised"), [("exponential", stats.gamma(1)), ("uniform01", stats.beta(1, 1))]
)
def test_quadrature_meets_the_closed_form_within_its_stated_error(kind, named, disguised):
    closed, numerical = (
        Problem(distribution=it, horizon=80, budget=25) for it in (named, disguised)
    )
    expected, found = exact_regret(kind(closed), closed), exact_regret(kind(numerical), numerical)
    assert abs(found.regret - expected.regret) <= found.error_bound + expected.error_bound + 1e-12
    assert found.error_bound < 1e-9


@pytest.mark.parametrize("kind", POLICIES)
@pytest.mark.parametrize(
    "law",
    [
        stats.lognorm(0.8),
        stats.triang(0.3, loc=2),
        stats.beta(0.5, 0.5),
        stats.rv_histogram(([1, 0, 3], [0, 1, 2, 3])).freeze(),
    ],
)
def test_simulation_agrees_with_the_exact_figure(kind, law):
    problem = Problem(distribution=law, horizon=20, budget=7)
    exact, sample = exact_regret(kind(problem), problem), simulate(kind(problem), problem, 1500)
    assert abs(sample.regret - exact.regret) < 4 * sample.stderr
    assert regret_by_budget(kind(problem), problem)[7] == pytest.approx(exact.regret, abs=1e-8)


def test_a_fixed_threshold_has_a_geometric_value():
    problem = Problem(distribution="uniform01", horizon=9, budget=1)
    found = exact_regret(ThresholdPolicy(lambda t, b: 0.8), problem)
    assert found.value == pytest.approx(0.9 * (1 - 0.8**9))


def test_dps_thresholds_earn_dps_value():
    problem = Problem(distribution="exponential", horizon=200, budget=70)
    policy = DynamicProgram(problem)
    played = exact_regret(ThresholdPolicy(policy.threshold), problem)
    assert played.value == pytest.approx(exact_regret(policy, problem).value, rel=1e-13)


def test_what_needs_levels_or_a_threshold_says_so():
    problem = Problem(distribution="uniform01")
    with pytest.raises(InputError, match=r"threshold policy.*simulate"):
        exact_regret(lambda t, b, x: x > 0.5, problem)
    with pytest.raises(InputError, match="BudgetRatio needs a distribution with finitely many"):
        BudgetRatio(problem)
