"""`error_bound` holds on gapped, spiked and widely scaled laws, against 40-digit arithmetic."""

import json
import math
from fractions import Fraction
from itertools import pairwise

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

from msec_baselines import DynamicProgram, HindsightThreshold, StaticIndex, TopOnly
from msec_env import (
    Finite,
    InputError,
    Problem,
    as_distribution,
    exact_regret,
    offline_value,
    regret_by_budget,
    simulate,
)

mp.mp.dps = 40


def histogram(masses, edges):
    return stats.rv_histogram((masses, edges), density=False)


class Opaque(stats.rv_continuous):
    """A histogram that does not say where its edges are."""

    def __init__(self, inner=None, **options):
        super().__init__(**options)
        self.inner = inner

    def _updated_ctor_param(self):
        return super()._updated_ctor_param() | {"inner": self.inner}

    def _cdf(self, x):
        return self.inner.cdf(x)

    def _ppf(self, q):
        return self.inner.ppf(q)

    def _stats(self):
        return as_distribution(self.inner).mean, 1.0, None, None


def taken(chance, n, k):
    """E[min(Bin(n, chance), k)]."""
    masses = (mp.binomial(n, i) * chance**i * (1 - chance) ** (n - i) for i in range(k))
    return k - sum((k - i) * mass for i, mass in enumerate(masses))


def mean_taken(low, high, n, k):
    """The mean of `taken` over chances in [low, high]: a polynomial's integral."""
    if low == high:
        return taken(low, n, k)
    parts = (mp.binomial(n, i) * mp.betainc(i + 1, n - i + 1, low, high) for i in range(k))
    return k - sum((k - i) * part for i, part in enumerate(parts)) / (high - low)


def histogram_regret(masses, edges, n, k):
    beyond = [mp.fsum(masses[i:]) / mp.fsum(masses) for i in range(len(masses) + 1)]
    bins = list(zip(pairwise(map(mp.mpf, edges)), pairwise(beyond), strict=True))
    offline = k * mp.mpf(edges[0])
    offline += sum(
        (right - left) * mean_taken(low, top, n, k) for (left, right), (top, low) in bins
    )

    def excess(y):
        total = max(edges[0] - y, 0)
        for (left, right), (top, low) in bins:
            if y < right:
                start = max(y, left)
                at_start = top + (low - top) * (start - left) / (right - left)
                total += (right - start) * (at_start + low) / 2
        return total

    value = [mp.mpf(0)] * (k + 1)
    for _ in range(n):
        value = [0, *(value[b] + excess(value[b] - value[b - 1]) for b in range(1, k + 1))]
    return offline - value[k]


@pytest.mark.parametrize("seed", range(16))
def test_gapped_and_spiked_laws(seed):
    random = np.random.default_rng(seed)
    masses = (10 ** random.uniform(-5 * (seed % 2), 0, 5) * [1, 0, 1, seed % 3 == 0, 1]).tolist()
    widths = 10 ** random.uniform(-4, 3, 6) * 10.0 ** random.integers(-6, 7)
    edges, horizon = np.cumsum(widths).tolist(), int(random.integers(2, 40))
    budget, law = int(random.integers(1, horizon)), histogram(masses, edges)
    truth = float(histogram_regret(masses, edges, horizon, budget))
    for form in (law, Opaque(law, a=edges[0], b=edges[-1])):
        problem = Problem(distribution=form, horizon=horizon, budget=budget)
        found = exact_regret(DynamicProgram(problem), problem)
        assert abs(found.regret - truth) <= found.error_bound < 1e-6 * found.offline
        by_budget = regret_by_budget(DynamicProgram(problem), problem)[-1]
        assert by_budget == pytest.approx(truth, abs=1e-9 * found.offline)


def test_two_bands_far_apart():
    problem = Problem(distribution=histogram([3, 0, 1], [0, 1, 100, 101]), budget=251)
    found = exact_regret(DynamicProgram(problem), problem)
    assert (found.regret, found.offline) == pytest.approx((3.199011, 24632.967374), abs=1e-6)
    assert regret_by_budget(DynamicProgram(problem), problem)[-1] == pytest.approx(
        3.199011, abs=1e-6
    )


def finite_regrets(law, n, k):
    """Those of DP and of accepting the best value alone."""
    values = list(map(mp.mpf, law.values))
    masses = [mp.mpf(it.numerator) / it.denominator for it in law.fractions]
    gaps = [high - low for high, low in pairwise([*values, 0])]
    offline = sum(gap * taken(mp.fsum(masses[: j + 1]), n, k) for j, gap in enumerate(gaps))
    value = [mp.mpf(0)] * (k + 1)
    for _ in range(n):
        best = [
            mp.fsum(mass * max(x + spend, keep) for x, mass in zip(values, masses, strict=True))
            for spend, keep in pairwise(value)
        ]
        value = [0, *best]
    return offline - value[k], offline - values[0] * taken(masses[0], n, k)


@pytest.mark.parametrize("seed", range(20))
def test_widely_scaled_values_and_masses(seed):
    random = np.random.default_rng(seed)
    values = np.sort(10 ** random.uniform(-6, 18, 5))[::-1]
    weights = (
        1e18 / values ** random.uniform(0.5, 1) if seed % 2 else 10 ** random.uniform(0, 14, 5)
    )
    weights = [int(weight) + 1 for weight in weights]
    law = Finite(values, [Fraction(weight, sum(weights)) for weight in weights])
    horizon = int(random.integers(2, 80))
    problem = Problem(distribution=law, horizon=horizon, budget=int(random.integers(1, horizon)))
    truths = finite_regrets(law, horizon, problem.budget)
    for kind, truth in zip((DynamicProgram, TopOnly), truths, strict=True):
        found = exact_regret(kind(problem), problem)
        assert abs(found.regret - float(truth)) <= found.error_bound < 1e-12 * found.offline


@pytest.mark.parametrize("top", [1e12, 1e15])
def test_a_huge_rare_value_does_not_swamp_the_small_ones(top):
    rare = Fraction(1, int(top))
    law = Finite([top, top / 10, 2, 1], [rare, rare, Fraction(1, 2), Fraction(1, 2) - 2 * rare])
    problem = Problem(distribution=law)
    found = exact_regret(DynamicProgram(problem), problem)
    assert found.regret == pytest.approx(0.5, abs=1e-6)
    played = exact_regret(DynamicProgram(problem).accept_probability, problem)
    assert played.regret == pytest.approx(0.5, abs=1e-6)


def test_hindsight_thresholds_with_a_huge_rare_value_and_many_levels():
    rare = Fraction(1, 10**12)
    law = Finite([1e12, *np.linspace(1, 2, 499)], [rare, *[(1 - rare) / 499] * 499])
    least = HindsightThreshold(Problem(distribution=law, horizon=5000)).least_budgets()
    means = law.order_statistics(4999)
    assert least[5000].tolist() == [1 + np.count_nonzero(means > it) for it in law.values]


@pytest.mark.parametrize("shift", [0, 1e3, 1e7])
def test_the_index_policy_on_a_narrow_law_far_from_zero(shift):
    problem = Problem(distribution=stats.beta(1, 1, loc=shift), horizon=200, budget=70)
    offline = sum(shift + 1 - mp.mpf(rank) / 201 for rank in range(1, 71))
    share = mp.mpf(70) / 200
    truth = offline - taken(share, 200, 70) * (shift + 1 - share / 2)
    found = exact_regret(StaticIndex(problem), problem)
    assert abs(found.regret - float(truth)) <= found.error_bound < 1e-9 * found.offline


@pytest.mark.parametrize("evaluate", [exact_regret, simulate])
def test_a_quantile_that_no_float_can_hold_is_refused(evaluate):
    problem = Problem(distribution=stats.beta(0.1, 0.1), budget=10)
    with pytest.raises(InputError, match="crowded"):
        evaluate(StaticIndex(problem), problem)


@pytest.mark.parametrize("shape", [0.8, 0.4, 1])
def test_an_infinite_mean_is_refused_whatever_scipy_reports(shape):
    with pytest.raises(InputError, match="finite mean"):
        Problem(distribution=stats.invweibull(shape))


def test_a_tail_that_scipy_rounds_away():
    # The largest of n from Mielke's law with (k, s) has the law with (n k, s).
    problem = Problem(distribution=stats.mielke(10.4, 4.6), horizon=30, budget=1)
    expected = special.gamma(1 - 1 / 4.6) * special.poch(30 * 10.4 / 4.6, 1 / 4.6)
    assert offline_value(problem) == pytest.approx(expected, rel=1e-10)


@pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="scipy is older than 1.15")
@pytest.mark.slow
def test_scipys_newer_random_variables():
    def regret(law):
        problem = Problem(distribution=law, horizon=30, budget=9)
        return exact_regret(DynamicProgram(problem), problem).regret

    assert as_distribution(stats.Uniform(a=0, b=1)) == as_distribution("uniform01")
    cut = stats.truncate(stats.Normal(mu=2, sigma=1), lb=0)
    assert regret(cut) == pytest.approx(regret(stats.truncnorm(-2, np.inf, loc=2)), abs=1e-8)
    bands = stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=5, b=6)], weights=[0.75, 0.25])
    assert regret(bands) == pytest.approx(regret(histogram([3, 0, 1], [0, 1, 5, 6])), abs=1e-8)


def test_scipys_discrete_laws():
    assert as_distribution(stats.randint(1, 4)) == Finite([1, 2, 3], ["1/3"] * 3)
    assert as_distribution(stats.binom(2, 0.5)) == Finite([0, 1, 2], [0.25, 0.5, 0.25])
    given = stats.rv_discrete(values=([1, 7], [0.25, 0.75]))
    assert as_distribution(given) == Finite([1, 7], [0.25, 0.75])


def test_laws_are_equal_exactly_when_they_are_the_same():
    groups = [
        [stats.gamma(2), stats.gamma(2, scale=1), stats.gamma(a=2.0, loc=0), stats.erlang(2)],
        [stats.gamma(2 + 1e-9)],
        [histogram([1, 3], [0, 1, 2]), histogram([1, 1, 6], [0, 0.5, 1, 2])],
        [histogram([3, 1], [0, 1, 2])],
        [stats.truncnorm(-2, np.inf, loc=2)],
    ]
    laws = [(at, as_distribution(law)) for at, group in enumerate(groups) for law in group]
    for group, law in laws:
        assert as_distribution(json.loads(json.dumps(law.to_json(), allow_nan=False))) == law
        for other_group, other in laws:
            assert (law == other) == (group == other_group)
            assert group == other_group or law.to_json() != other.to_json()


@pytest.mark.parametrize("kind", [TopOnly, DynamicProgram])
@pytest.mark.parametrize(("chance", "horizon"), [(1e-5, 10**5), (1e-6, 10**6), (4e-5, 10**6)])
def test_the_bound_holds_where_every_period_rounds_the_same_way(kind, chance, horizon):
    problem = Problem(distribution=Finite([1, 0], [chance, 1 - chance]), horizon=horizon, budget=1)
    result = exact_regret(kind(problem), problem)
    at_least_one = -math.expm1(horizon * math.log1p(-problem.distribution.probabilities[0]))
    assert abs(result.value - at_least_one) <= result.error_bound < 1e-9
    assert result.regret <= result.error_bound
