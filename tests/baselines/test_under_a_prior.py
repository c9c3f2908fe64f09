"""Exact results under a Dirichlet prior, against recursions in fractions."""

import random
from fractions import Fraction
from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st

from msec_agents import ObservationPolicy
from msec_baselines import BayesOptimal, ExploreThenCommit, PlugInBudgetRatio
from msec_bench import TRACKS
from msec_env import (
    Dirichlet,
    InputError,
    NotExactError,
    Problem,
    exact_regret,
    has_exact_regret,
    simulate,
)

# The offline value, and the regrets of bayes and plugin, computed apart from this package.
REFERENCE = [
    (30.96774194, 0.2844359, 1.09129346),
    (103.76237624, 0.35473535, 0.99405713),
    (40.39193152, 0.33697483, 1.14469427),
    (135.79440151, 0.59368446, 1.26573),
    (9.6375, 0.30666894, 0.94740657),
    (19.47096774, 0.41434554, 1.04289759),
]


@pytest.mark.parametrize(
    ("problem", "expected"), list(zip(TRACKS["hidden"], REFERENCE, strict=True)), ids=str
)
def test_reference_values(problem, expected):
    bayes, plugin = (exact_regret(it(problem), problem) for it in (BayesOptimal, PlugInBudgetRatio))
    assert (bayes.offline, bayes.regret, plugin.regret) == pytest.approx(expected, abs=1e-7, rel=0)


@st.composite
def priors(draw):
    values = draw(st.lists(st.integers(0, 9), min_size=1, max_size=4, unique=True))
    law = Dirichlet(values, [draw(st.integers(1, 5)) / 2 for _ in values])
    horizon = draw(st.integers(1, 6))
    return Problem(distribution=law, horizon=horizon, budget=draw(st.integers(0, horizon + 1)))


def value_of(problem, rule=None):
    """Of a rule of (time, budget, level, counts), or else of the optimum."""
    law = problem.distribution

    @cache
    def value(counts, budget):
        time, total = problem.horizon - sum(counts), 0
        for level, ability in enumerate(law.values if time and budget else ()):
            mass = Fraction(counts[level] + law.concentration[level]) / Fraction(
                sum(counts) + law.concentration.sum()
            )
            after = tuple(count + (at == level) for at, count in enumerate(counts))
            keep, spend = value(after, budget), Fraction(ability) + value(after, budget - 1)
            chance = spend >= keep if rule is None else rule(time, budget, level, after)
            total += mass * (keep + chance * (spend - keep))
        return total

    return float(value((0,) * len(law.values), problem.budget))


@given(priors())
def test_bayes_is_the_optimum_and_any_function_of_the_counts_is_exact(problem):
    level_of = problem.distribution.marginal.level_of
    assert exact_regret(BayesOptimal(problem), problem).value == pytest.approx(
        value_of(problem), abs=1e-12
    )
    policies = {
        lambda t, b, x, counts: (
            (counts[:, 0] + b + level_of(x)) % 3 / (1 + t)
        ): lambda t, b, j, counts: Fraction((counts[0] + b + j) % 3, 1 + t),
        lambda t, b, x: level_of(x) * t < 2 * b: lambda t, b, j, counts: j * t < 2 * b,
    }
    for policy, rule in policies.items():
        assert exact_regret(policy, problem).value == pytest.approx(
            value_of(problem, rule), abs=1e-12
        )


SMALL = Problem(distribution="polar3", horizon=14, budget=6)


@pytest.mark.parametrize(
    "policy",
    [
        BayesOptimal(SMALL),
        PlugInBudgetRatio(SMALL),
        ObservationPolicy(
            lambda it: it[:, 1] + 3 * it[:, 0] - 1 - it[:, 3], SMALL, deterministic=False, seed=0
        ),
    ],
    ids=["bayes", "plugin", "a network"],
)
def test_simulation_agrees(policy):
    sample = simulate(policy, SMALL, 20_000)
    assert abs(sample.regret - exact_regret(policy, SMALL).regret) < 4 * sample.stderr


def test_what_is_not_a_steady_function_of_the_counts_is_not_exact():
    assert not has_exact_regret(ExploreThenCommit(SMALL), SMALL)
    assert not has_exact_regret(lambda t, b, x, counts: (x > 2) | (random.random() < 0.5), SMALL)
    with pytest.raises(InputError, match="needs a prior"):
        BayesOptimal(Problem())
    with pytest.raises(InputError, match="horizon 14"):
        exact_regret(BayesOptimal(SMALL), Problem(distribution="polar3", horizon=9))


@pytest.mark.parametrize(("law", "longest"), [("hidden3", 329), ("hidden5", 62)])
def test_the_stated_limit(law, longest):
    fits, past = (Problem(distribution=law, horizon=it) for it in (longest, longest + 1))
    assert has_exact_regret(PlugInBudgetRatio(fits), fits)
    with pytest.raises(NotExactError, match=f"up to horizon {longest}: use simulate"):
        exact_regret(PlugInBudgetRatio(past), past)
