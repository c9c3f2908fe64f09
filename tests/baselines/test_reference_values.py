"""Figures computed apart from this package, by plain backward induction."""
# ruff: noqa: E501

import pytest

from msec_baselines import AdaptiveIndex, BudgetRatio, DynamicProgram, StaticIndex, TopOnly
from msec_env import Problem, exact_regret, offline_value, relaxation_value

POLICIES = {
    "dp": DynamicProgram,
    "br": BudgetRatio,
    "ai": AdaptiveIndex,
    "index": StaticIndex,
    "top": TopOnly,
}

# distribution, horizon, budget, offline, relaxation, then the regret of each policy above
# fmt: off
SMALL = [
    ("uniform5", 2, 1, 1.46, 1.64, 0.09, 0.09, 0.09, 0.23, 0.74),
    ("uniform5", 10, 3, 5.372323584, 5.55, 0.238810752, 0.2477820672, 0.280573584, 0.8589500998, 1.6942902784),
    ("uniform5", 100, 30, 55.4800003995, 55.5, 0.5353296418, 0.5731727629, 0.7500358, 3.3515535452, 15.5041237006),
    ("uniform5", 100, 40, 70.1228188697, 71.0, 0.5293468913, 0.5455098056, 0.8038126949, 2.5827544466, 30.122822772),
    ("skewed5", 56, 22, 19.4548643588, 19.6, 0.1612280154, 0.1764461772, 0.2131307966, 1.1476816386, 9.4549228895),
    ("kleinberg", 100, 47, 136.948283849, 140.0, 0.4450125654, 0.5488620074, 1.8881384206, 2.8643927444, 3.5211501086),
    ("uniform5", 1000, 260, 492.9999973726, 493.0, 0.5566974598, 0.5973893157, 0.9263422932, 10.4890015474, 93.00000905),
    ("uniform5", 1000, 300, 555.0, 555.0, 0.5566990746, 0.5973912766, 0.8815713966, 10.6919099845, 155.0),
    ("uniform5", 1000, 340, 616.9999274712, 617.0, 0.5566852124, 0.5973736026, 1.1405384485, 10.8417588991, 216.9999274712),
    ("uniform5", 1000, 400, 707.2195595694, 710.0, 0.6180094812, 0.6400049082, 1.9073682914, 8.1868523789, 307.2195595694),
    ("skewed5", 1000, 500, 425.0, 425.0, 0.2145443156, 0.2393611907, 0.3190777315, 5.3603163629, 246.4285714286),
    ("uniform10", 1000, 700, 978.8441178395, 980.0, 0.6972782568, 0.7486121402, 1.1705847297, 6.9352929629, 778.8441178395),
]
# fmt: on
LARGE = [
    ("uniform10", 10000, 7000, "dp", 0.745342),
    ("uniform10", 10000, 7000, "br", 0.800121),
    ("uniform10", 10000, 7000, "ai", 2.605175),
    ("uniform10", 200000, 140000, "dp", 0.762957),
    ("uniform10", 200000, 140000, "br", 0.818996),
    ("uniform10", 200000, 140000, "ai", 9.852343),
    ("kleinberg", 10000, 4700, "dp", 11.467534),
    ("kleinberg", 10000, 4700, "br", 11.596504),
]
LEAST_BUDGETS = [
    ("uniform5", 2, [1, 1, 1, 2, 2]),
    ("uniform5", 10, [1, 3, 5, 8, 10]),
    ("uniform5", 100, [1, 29, 50, 72, 100]),
    ("uniform5", 1000, [1, 293, 500, 708, 1000]),
    ("uniform5", 3000, [1, 880, 1500, 2121, 3000]),
    ("skewed5", 2, [1, 1, 1, 2, 2]),
    ("skewed5", 10, [1, 3, 5, 8, 10]),
    ("skewed5", 100, [1, 28, 51, 74, 100]),
    ("skewed5", 1000, [1, 278, 518, 739, 1000]),
    ("skewed5", 3000, [1, 832, 1555, 2216, 3000]),
]


@pytest.mark.parametrize("row", SMALL, ids=lambda row: str(row[:3]))
def test_values_and_regrets(row):
    problem = Problem(distribution=row[0], horizon=row[1], budget=row[2])
    regrets = [exact_regret(policy(problem), problem).regret for policy in POLICIES.values()]
    found = [offline_value(problem), relaxation_value(problem), *regrets]
    assert found == pytest.approx(row[3:], abs=1e-8, rel=0)


@pytest.mark.parametrize(("name", "horizon", "budget", "policy", "regret"), LARGE)
def test_long_horizons(name, horizon, budget, policy, regret):
    problem = Problem(distribution=name, horizon=horizon, budget=budget)
    assert exact_regret(POLICIES[policy](problem), problem).regret == pytest.approx(
        regret, abs=1e-6
    )


@pytest.mark.parametrize(("name", "time", "least"), LEAST_BUDGETS)
def test_least_budgets(name, time, least):
    policy = DynamicProgram(Problem(distribution=name, horizon=3000, budget=10))
    assert policy.least_budgets()[time].tolist() == least


@pytest.mark.parametrize(("policy", "limit"), [("dp", 0.5566990746), ("br", 0.5973912766)])
def test_a_million_candidates_keep_the_limit_reached_at_a_thousand(policy, limit):
    problem = Problem(horizon=1_000_000, budget=300_000)
    assert exact_regret(POLICIES[policy](problem), problem).regret == pytest.approx(limit, abs=1e-7)


def test_the_fluid_bayes_selector_differs_from_budget_ratio_on_the_best_value():
    problem = Problem(horizon=100, budget=10)

    def selector(time, budget, ability):
        level = problem.distribution.level_of(ability)
        return 10 * budget >= (2 * level + 1) * time

    assert exact_regret(selector, problem).regret == pytest.approx(0.158960, abs=5e-7)
    assert exact_regret(BudgetRatio(problem), problem).regret == pytest.approx(0.001179, abs=5e-7)
