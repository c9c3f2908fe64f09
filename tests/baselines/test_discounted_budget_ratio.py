import pytest

from msec_baselines import BudgetRatio, DiscountedBudgetRatio, DynamicProgram
from msec_env import Problem, exact_regret

# From a plain recursion over the full table.
REGRETS = [
    ("vague5", 1500, 300, 36.13909),
    ("vague5", 1500, 600, 63.76639),
    ("boom5", 1200, 200, 36.50074),
    ("boom5", 1200, 300, 59.99543),
    ("fading3", 1000, 100, 60.63559),
    ("fading3", 1000, 150, 55.6741),
]


@pytest.mark.parametrize(("name", "horizon", "budget", "expected"), REGRETS)
def test_it_is_close_to_optimal_on_the_uncertain_track(name, horizon, budget, expected):
    problem = Problem(distribution=name, horizon=horizon, budget=budget)
    own, best, plain = (
        exact_regret(kind(problem), problem).regret
        for kind in (DiscountedBudgetRatio, DynamicProgram, BudgetRatio)
    )
    assert own == pytest.approx(expected, abs=1e-5)
    assert (own - best) / (plain - best) <= 0.006


@pytest.mark.parametrize("name", ["uniform5", "skewed5", "kleinberg", "mixed8"])
def test_with_one_horizon_it_is_budget_ratio(name):
    problem = Problem(distribution=name, horizon=200, budget=70)
    assert exact_regret(DiscountedBudgetRatio(problem), problem).regret == pytest.approx(
        exact_regret(BudgetRatio(problem), problem).regret, abs=1e-10
    )
