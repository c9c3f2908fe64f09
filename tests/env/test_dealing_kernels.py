"""The kernels that deal many episodes, against NumPy's own ways."""

import os
import subprocess
import sys

import numpy as np
import pytest

from msec_env.distributions.continuous import RAREST, Exponential, Uniform
from msec_env.draws import BITS, candidate_bits
from msec_env.kernels import compiled, dealing, sorting

GREATEST_DRAW = 1 - 0.5**BITS


@compiled
def sort(draws):
    ordered, ranks = np.empty(len(draws)), np.empty(len(draws), dtype=np.int64)
    sorting.sort_uniform(draws, ordered, ranks, sorting.room_for(len(draws)))
    return ordered, ranks


def awkward_draws(random, count):
    yield random.random(count)
    yield random.random(count) / (8 * count)  # all in the first bucket
    yield random.choice([0.0, 0.5, GREATEST_DRAW], count)
    yield np.sort(random.random(count))[::-1].copy()


def test_the_sort_is_numpys_stable_one():
    random = np.random.default_rng(0)
    for count in range(1, 256):
        for draws in awkward_draws(random, count):
            ordered, ranks = sort(draws)
            assert ordered.tolist() == sorted(draws)
            assert ranks.tolist() == draws.argsort(kind="stable").argsort().tolist()


def test_long_and_short_episodes_are_ranked_side_by_side():
    keys, horizons = np.arange(4, dtype=np.uint64), np.array([1, 100_000, 33, 2])
    shares, ranks = np.empty(horizons.sum()), np.empty(horizons.sum(), dtype=np.int64)
    dealing.rank_draws(keys, horizons, RAREST, shares, ranks)
    for key, (stop, horizon) in enumerate(zip(horizons.cumsum(), horizons, strict=True)):
        own = slice(stop - horizon, stop)
        draws = candidate_bits(key, horizon) * 0.5**BITS
        assert np.array_equal(shares[own], np.sort(draws))
        assert np.array_equal(shares[own][ranks[own]], draws)


@pytest.mark.parametrize("width", [*range(1, 11), 65, 66])
def test_levels_are_those_of_a_search_among_the_shares(width):
    at_least = np.random.default_rng(width).dirichlet([1] * width).cumsum()
    keys, horizons = np.array([7], dtype=np.uint64), np.array([500])
    levels = np.empty(500, dtype=np.int64)
    dealing.levels_of_draws(keys, horizons, at_least, np.array([width]), levels)
    draws = candidate_bits(7, 500) * 0.5**BITS
    assert levels.tolist() == at_least[:-1].searchsorted(draws, side="right").tolist()


@pytest.mark.parametrize("kind", [Uniform, Exponential])
def test_closed_forms_deal_their_quantiles_within_their_bounds(kind):
    random = np.random.default_rng(0)
    shares = np.append(random.random(100), [RAREST, GREATEST_DRAW])
    for loc, scale in [(0.0, 1.0), *random.lognormal(0, 5, (200, 2)).tolist()]:
        law = kind(loc, scale)
        abilities = law._abilities(shares.copy())
        assert np.array_equal(abilities, law.upper_quantile(shares))
        assert law.lowest <= abilities.min() <= abilities.max() <= law.highest


PLAY = """
import gymnasium as gym, msec_env, numpy as np
for law in ("uniform01", "exponential", "assorted"):
    envs = gym.make_vec(
        "MultiSecretary-v0", 5, distribution=law, reward="regret", horizon_range=(2, 30)
    )
    envs.reset(seed=0)
    print(sum(envs.step(np.arange(5) % 2)[1].sum() for _ in range(60)))
"""


def test_the_kernels_deal_the_same_as_plain_python(capsys):
    """A debugger or a coverage tool needs NUMBA_DISABLE_JIT."""
    exec(PLAY, {})
    without_jit = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    plain = subprocess.check_output([sys.executable, "-c", PLAY], env=without_jit, text=True)
    assert plain == capsys.readouterr().out
