"""The worst case, against every sequence."""

import json
from fractions import Fraction
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from msec_agents import ObservationPolicy
from msec_baselines import AdaptiveIndex, BallQueyranne, DynamicProgram, RunningRank
from msec_bench import compare
from msec_env import Finite, InputError, NotExactError, Problem, play_sequence, worst_case
from oracles import problems


def earnings(accepts, problem, sequence):
    """(online, offline), exactly."""
    online, budget = 0, problem.budget
    for position, ability in enumerate(sequence):
        if budget and accepts(problem.horizon - position, budget, ability):
            online, budget = online + Fraction(ability), budget - 1
    return online, sum(map(Fraction, sorted(sequence)[::-1][: problem.budget]))


def by_brute_force(accepts, problem):
    sequences = product(problem.distribution.values.tolist(), repeat=problem.horizon)
    pairs = [earnings(accepts, problem, sequence) for sequence in sequences]
    ratios = [online / offline for online, offline in pairs if offline]
    return max(offline - online for online, offline in pairs), min(ratios, default=1)


@given(problems(longest=7, most_levels=3), st.integers(0, 10**6), st.floats(0.2, 0.95))
def test_any_table_matches_brute_force(problem, seed, share_accepted):
    table = np.random.default_rng(seed).random((9, 10, 13)) < share_accepted

    def policy(time, budget, ability):
        return table[time, budget, np.round(10 * np.asarray(ability)).astype(int)]

    found = worst_case(policy, problem)
    assert (found.regret, found.ratio) == pytest.approx(by_brute_force(policy, problem), abs=1e-12)
    online, offline = earnings(policy, problem, found.sequence)
    assert offline - online == pytest.approx(found.regret)
    online, offline = earnings(policy, problem, found.ratio_sequence)
    assert online == pytest.approx(found.ratio * offline)


@pytest.mark.parametrize("values", [[1e17, 3, 1], [7e29, 1e-9, 0], [3, 3 - 1e-9, 1]])
def test_values_far_apart_hide_no_small_sequence(values):
    problem = Problem(distribution=Finite(values, ["1/3"] * 3), horizon=6, budget=3)

    def policy(time, budget, ability):
        return (ability > 100) | (time <= budget + 1)

    found = worst_case(policy, problem)
    assert (found.regret, found.ratio) == pytest.approx(by_brute_force(policy, problem), rel=1e-10)


def test_a_network_and_a_schedule():
    torch.manual_seed(2)
    network = torch.nn.Sequential(torch.nn.Linear(3, 8), torch.nn.Tanh(), torch.nn.Linear(8, 1))
    for policy, problem in (
        (ObservationPolicy(network, Problem()), Problem(horizon=4, budget=2)),
        (DynamicProgram(Problem(distribution="late3")), Problem(horizon=4, budget=2)),
    ):
        found = worst_case(policy, problem)
        expected = by_brute_force(policy.accept_probability, problem)
        assert (found.regret, found.ratio) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "budget", "figures", "protected"),
    [
        ("kleinberg", 47, [25, 0.73404255, 25, 0.73404255, 94, 1 / 3, 65, 0.53900709], [0, 8, 21]),
        (
            "skewed5",
            39,
            [16.3, 0.32365145, 16.7, 0.31836735, 31.2, 0.2, 21.8, 0.44102564],
            [0, 3, 5, 10, 21],
        ),
        ("uniform5", 30, [27, 2 / 11, 28.35, 2 / 11, 54, 0.1, 38.25, 0.3625], [0, 2, 5, 10, 18]),
    ],
)
def test_the_reference_values(name, budget, figures, protected):
    problem = Problem(distribution=name, horizon=100, budget=budget)
    results = compare(["dp", "br", "first", "ball-queyranne"], problem, worst_case=True).results
    found = [figure for row in results for figure in (row.worst_regret, row.worst_ratio)]
    assert found == pytest.approx(figures, abs=1e-8)
    assert BallQueyranne(problem).protected.tolist() == protected


def test_a_protection_level_that_is_whole_is_not_rounded_down():
    problem = Problem(distribution=Finite([0.3, 0.2], [0.5, 0.5]), budget=4)
    assert BallQueyranne(problem).protected.tolist() == [0, 1]  # 4 × (1/3) / (4/3)


def test_a_long_worst_sequence_is_attained():
    problem = Problem(horizon=500, budget=150)
    policy = DynamicProgram(problem)
    found = worst_case(policy, problem)
    earned = found.sequence[play_sequence(policy, problem, found.sequence)].sum()
    assert np.sort(found.sequence)[-150:].sum() - earned == pytest.approx(found.regret)


def test_what_has_no_worst_case_is_refused_with_the_reason():
    small, coins = Problem(horizon=20, budget=6), np.random.default_rng(0)
    for policy, problem, reason in (
        (AdaptiveIndex(small), small, "tosses no coin"),
        (RunningRank(), small, "memory"),
        (lambda time, budget, ability: coins.random(time.shape) < 0.5, small, "two answers"),
        (lambda time, budget, ability: ability > ability.mean(), small, "batch"),
        (lambda time, budget, ability: 1, Problem(distribution="boom5"), "hides its horizon"),
    ):
        with pytest.raises(NotExactError, match=reason):
            worst_case(policy, problem)
    for problem, reason in (
        (Problem(distribution="uniform01"), "finitely many"),
        (Problem(horizon=100_000, budget=30_000), "above the limit"),
    ):
        with pytest.raises(InputError, match=reason):
            worst_case(lambda time, budget, ability: 1 / 0, problem)


def test_the_command(msec):
    command = ["compare", "dp", "ai", "--horizon", 100, "--budget", 30, "--worst-case"]
    _, out, err = msec(*command, "--json", "--plot", "trade.png")
    figures = [(row["worst_regret"], row["worst_ratio"]) for row in json.loads(out)["results"]]
    assert figures == [pytest.approx((27, 2 / 11)), (None, None)]
    assert ("ai has no worst case" in err, Path("trade.png").exists()) == (True, True)
    assert "27.0000        0.1818" in msec(*command)[1]
