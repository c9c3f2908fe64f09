"""No figure has more digits than its error bound supports."""

import json
import math
from fractions import Fraction

import pytest

from msec_baselines import BayesOptimal
from msec_bench import bench, compare
from msec_bench.text import format_number
from msec_env import Dirichlet, Finite, Problem, exact_regret


def rising(start, count):
    return math.prod(start + step for step in range(count))


@pytest.mark.parametrize("alphas", [[1e9] * 3, [1e9, 1e9, 1e-3], [1e-3] * 3, [1e5, 2, 3e7]])
def test_the_offline_value_under_any_prior_has_all_its_digits(alphas):
    horizon, budget, weights = 40, 18, list(map(Fraction, alphas))
    exact = Fraction(budget)
    for better in (weights[0], weights[0] + weights[1]):
        for hits in range(horizon + 1):
            ways = rising(better, hits) * rising(sum(weights) - better, horizon - hits)
            mass = math.comb(horizon, hits) * ways / rising(sum(weights), horizon)
            exact += mass * min(hits, budget)
    value, bound = Dirichlet([3, 2, 1], alphas).offline(horizon, budget)
    assert abs(value - exact) <= bound < 1e-10


def test_a_sharp_prior_is_nearly_a_known_distribution():
    problem = Problem(distribution=Dirichlet([3, 2, 1], [1e9] * 3), horizon=40, budget=18)
    assert exact_regret(BayesOptimal(problem), problem).regret == pytest.approx(0.593639, abs=5e-7)


@pytest.mark.parametrize(
    ("number", "bound", "text"),
    [
        (0.593688, 1e-9, "0.5937"),
        (0.593688, 0.006, "0.6"),
        (1234.56, 0.4, "1,235"),
        (123456.7, 30, "1.235e+05"),
        (12.0, 300, "0 ± 1e+03"),
    ],
)
def test_a_figure_stops_at_its_error(number, bound, text):
    assert format_number(number, error_bound=bound) == text


def test_tables_and_json_show_a_coarse_bound(capsys):
    law = Finite([3e11, 2e11, 1e11], ["1/3"] * 3)
    problem = Problem(distribution=law, horizon=40, budget=18)
    compared = compare(["dp", "br"], problem)
    assert 0.05 < json.loads(json.dumps(compared.to_json()))["results"][1]["error_bound"] < 0.5
    compared.print()
    bench(["first"], [Problem(distribution=Finite([1e12], [1]), horizon=9, budget=3)]).print()
    printed = capsys.readouterr().out
    assert f"{compared['br'].regret:,.0f} " in printed
    assert f"{compared['br'].regret:,.1f}" not in printed
    assert printed.count("0.0000") == 1  # the standard error of an exact figure
