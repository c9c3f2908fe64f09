"""Laws whose numbers are rounded, tiny or very long."""

from fractions import Fraction
from math import comb

import pytest
from scipy import stats

from msec_env import Finite, InputError, RandomHorizon, Recorded, as_distribution


def test_a_start_that_rounds_below_zero_is_zero():
    law = as_distribution(stats.truncnorm(-100 / 22, float("inf"), loc=100, scale=22))
    assert law.lowest == 0
    with pytest.raises(InputError, match="starts at"):
        as_distribution(stats.uniform(-1e-14, 1))


@pytest.mark.parametrize(("trials", "chance", "shift"), [(60, 0.8, 0.3), (40, 0.5, 9.99)])
def test_a_shifted_discrete_law_keeps_every_value(trials, chance, shift):
    law = as_distribution(stats.binom(trials, chance, loc=shift))
    wins = range(trials, -1, -1)
    masses = [comb(trials, k) * chance**k * (1 - chance) ** (trials - k) for k in wins]
    assert law.values.tolist() == pytest.approx([k + shift for k in wins])
    assert law.probabilities.tolist() == pytest.approx(masses, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    "law", [Finite([3e-170, 1e-170], [0.5, 0.5]), Recorded([[3e-170, 1e-170]])]
)
def test_the_deviation_of_tiny_values_does_not_underflow(law):
    assert law.std == pytest.approx(1e-170, rel=1e-12, abs=0)


def test_fractions_whose_common_denominator_would_fill_the_memory_are_refused():
    horizons = range(1, 100_001)
    masses = [Fraction(1, n * (n + 1)) for n in horizons]
    with pytest.raises(InputError, match=r"above the limit of 2 GiB.*as floats"):
        RandomHorizon("uniform5", horizons, masses)
