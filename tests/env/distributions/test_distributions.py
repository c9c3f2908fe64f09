import json
from dataclasses import FrozenInstanceError
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from msec_env import Dirichlet, Finite, InputError, Problem, as_distribution
from msec_env.distributions.rationals import round_up


def test_values_sort_and_merge_and_zero_masses_drop():
    law = Finite([120, 450, 80, 120, 7], [0.1, "1/10", Fraction(3, 5), np.float32(0.2), 0])
    assert law.values.tolist() == [450, 120, 80]
    assert law.fractions == (Fraction(1, 10), Fraction(3, 10), Fraction(3, 5))


def test_floats_stand_for_the_fractions_that_they_round():
    masses = [5 / 28, 6 / 28, 7 / 28, 5 / 28, 5 / 28]
    assert Finite([1, 0.8, 0.7, 0.5, 0.2], masses) == as_distribution("skewed5")
    assert Finite([1, 2, 3], [0.333333] * 3).fractions == (Fraction(1, 3),) * 3


@pytest.mark.parametrize(
    ("values", "probabilities", "message"),
    [
        ([1, 2], [0.5, 0.4], "probabilities must sum to 1, but they sum to 0.9$"),
        ([1, 2], [1.5, -0.5], "probabilities.*negative"),
        ([1, 2], [np.nan, 1], "probabilities.*NaN"),
        ([1, 2], ["1/0", 1], "probabilities.*1/0"),
        ([1, 2], [1], "same length, got 2 and 1"),
        ([-1, 2], [0.5, 0.5], "values must not be negative"),
        ([np.inf, 2], [0.5, 0.5], "values must be finite"),
        ([None, 2], [0.5, 0.5], "values must be numbers"),
        ([], [], "number of values"),
        (3, 1, "values must be a list"),
        (range(10**10), range(10**10), "limit of 1,000,000"),
    ],
)
def test_bad_distributions_name_the_cause(values, probabilities, message):
    with pytest.raises(InputError, match=message):
        Finite(values, probabilities)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"horizon": 2.5}, "horizon must be a whole number"),
        ({"horizon": -1}, "horizon must be at least 1"),
        ({"horizon": True}, "horizon"),
        ({"horizon": 10**12}, "horizon.*limit"),
        ({"budget": -1}, "budget must be at least 0"),
        ({"budget": np.nan}, "budget"),
        ({"distribution": "unifrom5"}, "Did you mean 'uniform5'"),
        ({"distribution": {"values": [1]}}, "probabilities"),
        ({"distribution": 5}, "distribution must be"),
        ({"distribution": stats.norm()}, "non-negative support"),
        ({"distribution": stats.pareto(1)}, "finite mean"),
        ({"distribution": stats.poisson(3)}, "discrete"),
        ({"distribution": stats.gamma}, "frozen"),
        ({"distribution": stats.gamma(-1)}, "invalid parameters"),
        ({"distribution": stats.gamma([1, 2])}, "arrays"),
    ],
)
def test_bad_problems_name_the_argument(arguments, message):
    with pytest.raises(InputError, match=message):
        Problem(**arguments)


@pytest.mark.parametrize(
    "law",
    [
        "kleinberg",
        "exponential",
        Finite([0, 3], ["1/3", "2/3"]),
        Dirichlet([1, 2], [3, 4]),
        stats.gamma(2, scale=3),
    ],
)
def test_problems_are_frozen_and_round_trip_through_json(law):
    problem = Problem(distribution=law, horizon=np.int32(7), budget=9.0)
    assert {Problem(**json.loads(json.dumps(problem.to_json())))} == {problem}
    with pytest.raises(FrozenInstanceError):
        problem.horizon = 3


@pytest.mark.parametrize("container", [list, np.array, pd.Series])
def test_from_samples_counts_each_value(container):
    assert Finite.from_samples(container([3, 1, 3, 0])) == Finite([3, 1, 0], [0.5, 0.25, 0.25])


@pytest.mark.parametrize("column", [pd.Series([1, None]), pd.Series([1, None], dtype="Int64")])
def test_from_samples_refuses_missing_values(column):
    with pytest.raises(InputError, match="values"):
        Finite.from_samples(column)


@given(st.lists(st.integers(0, 30), min_size=1, max_size=60), st.integers(1, 12))
def test_binning_keeps_the_mean_and_gives_the_levels_asked_for(samples, levels):
    law = Finite.from_samples(samples, levels)
    assert len(law) == min(levels, len(set(samples)))
    assert law.mean == pytest.approx(np.mean(samples))
    assert (np.diff(law.values) < 0).all()


def test_bins_have_equal_mass_when_they_can():
    assert Finite.from_samples(range(100), 4) == Finite([12, 37, 62, 87], [0.25] * 4)


@given(st.fractions(0, 1, max_denominator=10**6), st.integers(1, 40))
def test_round_up_is_the_next_simple_fraction(fraction, most):
    candidates = (Fraction(-(-fraction * d // 1), d) for d in range(1, most + 1))
    assert round_up(fraction, most) == min(candidates)


@pytest.mark.parametrize("law", [Finite([3, 1], ["1/3", "2/3"]), Dirichlet([3, 1], [1, 2])])
def test_a_repr_rebuilds_the_distribution(law):
    assert eval(repr(law)) == law


@pytest.mark.parametrize("law", [stats.expon(1, 2), stats.uniform(1, 2), "drifting"])
def test_a_plain_form_rebuilds_the_distribution(law):
    made = as_distribution(law)
    assert as_distribution(made.to_json()) == made


def test_weights_in_the_wrong_order_are_refused():
    with pytest.raises(InputError, match="best first"):
        Finite.from_weights([1, 2], [1, 1])
