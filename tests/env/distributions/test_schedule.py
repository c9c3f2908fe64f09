"""Demand that changes over time, against rational arithmetic and figures computed elsewhere."""

import json
import math
from fractions import Fraction
from functools import cache
from itertools import product
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import msec_baselines as baselines
from msec_agents import load_agent, recipe, train
from msec_baselines import BudgetRatio, DynamicProgram
from msec_bench import loss_map
from msec_env import (
    Finite,
    InputError,
    Problem,
    Schedule,
    ThresholdPolicy,
    as_distribution,
    exact_regret,
    expected_picks,
    offline_value,
    regret_by_budget,
    relaxation_value,
    simulate,
)

# distribution, horizon, budget, offline value, DP's regret, BR's regret
REFERENCE = [
    ("rising5", 1200, 480, 849.23127218, 0.43125261, 0.43973739),
    ("rising5", 1200, 720, 1113.23127218, 0.43629929, 0.47680548),
    ("rising5", 900, 630, 982.89251022, 0.4094508, 0.47341175),
    ("falling5", 1200, 480, 849.23127218, 0.43629929, 0.47228505),
    ("falling5", 1200, 240, 477.63286542, 0.19981772, 0.22615098),
    ("falling5", 600, 150, 254.62317655, 0.4720562, 0.49568003),
    ("late3", 1200, 300, 800.0, 7.97386039, 8.13488538),
    ("late3", 1200, 380, 959.49853593, 7.49349486, 7.65541178),
    ("late3", 600, 230, 659.99628877, 7.97014916, 8.13117415),
    ("fares5", 2800, 100, 5690.49332005, 241.64200032, 246.40984001),
    ("fares5", 2800, 150, 7447.8320762, 250.37368066, 261.39090272),
    ("fares5", 2800, 200, 8424.95148491, 255.43711563, 317.22144497),
]


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: str(row[:3]))
def test_reference_values(row):
    problem = Problem(distribution=row[0], horizon=row[1], budget=row[2])
    policies = (
        DynamicProgram(problem),
        DynamicProgram(problem).accept_probability,
        BudgetRatio(problem),
    )
    found = [offline_value(problem), *(exact_regret(it, problem).regret for it in policies)]
    assert found == pytest.approx([row[3], row[4], row[4], row[5]], abs=1e-7, rel=0)


def test_gallegos_fares_mixed_and_sinclair_et_als_instance():
    mixed = Problem(distribution=as_distribution("fares5").marginal, horizon=2800, budget=100)
    assert exact_regret(DynamicProgram(mixed), mixed).value == pytest.approx(5654.89321, abs=1e-6)
    phase = np.array(
        [2.2312339813880904, 2.3307606652391804, 2.8557395891339787, 5.259228197424505]
    )
    frequency = np.array(
        [0.41090145881977097, 0.357489274761992, 0.7039950132418497, 0.29813307966440916]
    )
    offset = np.array(
        [0.37852453292120125, 0.3143408230461686, 0.7621265405982329, 0.4929833989936725]
    )
    masses = 1 + offset + np.sin(phase + np.arange(100)[:, None] * frequency)
    law = Schedule([0.25, 0.5, 0.75, 1], masses / masses.sum(axis=1, keepdims=True))
    problem = Problem(distribution=law, budget=60)
    found = exact_regret(DynamicProgram(problem), problem)
    assert (found.offline, found.value) == pytest.approx((50.173314958, 49.953510816), abs=1e-8)


def test_ignoring_time_costs_dearly():
    problem = Problem(distribution="rising5", budget=480)
    found = exact_regret(baselines.SteadyDynamicProgram(problem), problem)
    assert found.regret == pytest.approx(30.0, abs=0.05)


class Oracle:
    """A small schedule in fractions. Row t − 1 of `masses` is the period with t remaining."""

    def __init__(self, values, weights, periods, horizon, budget):
        rows = [[Fraction(it, sum(row)) for it in row] for row in weights]
        self.problem = Problem(
            distribution=Schedule(values, rows, periods), horizon=horizon, budget=budget
        )
        used = sorted(
            (j for j in range(len(values)) if any(it[j] for it in rows)), key=lambda j: -values[j]
        )
        self.values, self.levels = [Fraction(values[j]) for j in used], range(len(used))
        by_period = [row for row, count in zip(rows, periods, strict=True) for _ in range(count)]
        self.masses = [[row[j] for j in used] for row in by_period[::-1]]
        self.best, self.reach = cache(self.best), cache(self.reach)

    def demand(self, t, levels):
        return sum((row[j] for row in self.masses[:t] for j in levels), Fraction(0))

    def reach(self, t, level, b):
        """P(at least b of the last t are of this level or better)."""
        if b == 0 or t == 0:
            return Fraction(b == 0)
        chance = sum(self.masses[t - 1][: level + 1])
        return chance * self.reach(t - 1, level, b - 1) + (1 - chance) * self.reach(t - 1, level, b)

    def largest(self, t, b):
        lower = [*self.values[1:], 0]
        return sum((self.values[j] - lower[j]) * self.reach(t, j, b) for j in self.levels)

    def best(self, t, b):
        if t == 0 or b == 0:
            return 0
        keep, spend = self.best(t - 1, b), self.best(t - 1, b - 1)
        return sum(self.masses[t - 1][j] * max(self.values[j] + spend, keep) for j in self.levels)

    def value(self, rule):
        value = [Fraction(0)] * (self.problem.budget + 1)
        for t in range(1, self.problem.horizon + 1):
            value[1:] = [
                value[b]
                + sum(
                    self.masses[t - 1][j]
                    * rule(self, t, b, j)
                    * (self.values[j] + value[b - 1] - value[b])
                    for j in self.levels
                    if self.masses[t - 1][j]
                )
                for b in range(1, len(value))
            ]
        return float(value[-1])

    def ramp(self, t, b, j):
        return min(max((b - self.demand(t, range(j))) / self.demand(t, [j]), 0), 1)

    def emsr(self, t, b, j):
        if j == 0 or not (better := self.demand(t - 1, range(j))):
            return True
        mean = sum(self.values[i] * self.demand(t - 1, [i]) for i in range(j)) / better
        return self.values[j] >= mean * self.reach(t - 1, j - 1, b) and self.emsr(t, b, j - 1)


@st.composite
def oracles(draw, longest_stage=4):
    values = draw(st.lists(st.integers(0, 9), min_size=1, max_size=4, unique=True))
    row = st.lists(st.integers(0, 3), min_size=len(values), max_size=len(values)).filter(any)
    weights = draw(st.lists(row, min_size=1, max_size=3))
    periods = [draw(st.integers(1, longest_stage)) for _ in weights]
    horizon = sum(periods) - draw(st.integers(0, sum(periods) - 1))
    return Oracle(values, weights, periods, horizon, draw(st.integers(0, horizon + 1)))


RULES = {
    "DynamicProgram": lambda o, t, b, j: o.values[j] >= o.best(t - 1, b) - o.best(t - 1, b - 1),
    "BudgetRatio": lambda o, t, b, j: j == 0 or b >= o.demand(t, range(j)) + o.demand(t, [j]) / 2,
    "CertaintyEquivalent": lambda o, t, b, j: b >= o.demand(t, range(j)),
    "AdaptiveIndex": Oracle.ramp,
    "StaticIndex": lambda o, t, b, j: o.ramp(o.problem.horizon, o.problem.budget, j),
    "HindsightThreshold": lambda o, t, b, j: o.values[j] >= o.largest(t - 1, b),
    "EMSRb": Oracle.emsr,
}


@pytest.mark.parametrize("name", RULES)
@given(oracle=oracles(longest_stage=7))
def test_decisions_and_values_follow_the_definitions(name, oracle):
    def rule(oracle, t, b, j):
        is_nobody = oracle.values[j] == 0 and name != "BudgetRatio"
        return 0 if is_nobody else RULES[name](oracle, t, b, j)

    problem = oracle.problem
    policy, times = getattr(baselines, name)(problem), range(1, problem.horizon + 1)
    states = [it for it in product(times, times, oracle.levels) if oracle.masses[it[0] - 1][it[2]]]
    t, b, j = np.array(states).T
    found = policy.accept_probability(t, b, problem.distribution.values[j])
    assert found == pytest.approx([float(rule(oracle, *state)) for state in states], abs=1e-12)
    assert exact_regret(policy, problem).value == pytest.approx(oracle.value(rule), abs=1e-11)


@given(oracles())
def test_the_offline_value_and_the_analyses(oracle):
    problem, law = oracle.problem, oracle.problem.distribution
    sums = [float(oracle.largest(problem.horizon, b)) for b in range(1, problem.usable_budget + 1)]
    assert offline_value(problem) == pytest.approx(sum(sums), abs=1e-11)
    assert offline_value(problem) <= relaxation_value(problem) + 1e-12
    expected = sum(sums) - oracle.value(lambda o, t, b, j: o.values[j] >= 4)
    for policy in (lambda t, b, x: x >= 4, ThresholdPolicy(lambda t, b: 4)):
        assert exact_regret(policy, problem).regret == pytest.approx(expected, abs=1e-11)
        picks = expected_picks(policy, problem)
        assert (picks.offline - picks.online) @ law.values == pytest.approx(expected, abs=1e-11)
    best = regret_by_budget(DynamicProgram(problem), problem)[-1]
    assert loss_map(policy, problem).loss.sum() == pytest.approx(expected - best, abs=1e-10)
    index, adaptive = (
        exact_regret(it(problem), problem).regret
        for it in (baselines.StaticIndex, baselines.BestNonAdaptive)
    )
    assert best - 1e-11 <= adaptive <= index + 1e-11


@pytest.mark.parametrize("seed", range(6))
def test_many_stages_against_the_textbook_loops(seed):
    random = np.random.default_rng(seed)
    stages = (4, 40, 2000)[seed % 3]
    masses = random.dirichlet([0.7] * 4, stages) * (random.random((stages, 4)) < 0.6) + [
        0,
        0,
        1e-3,
        0,
    ]
    masses /= masses.sum(axis=1, keepdims=True)
    values, periods = np.array([9.0, 4, 3, 1]), 2000 // stages
    problem = Problem(
        distribution=Schedule(values, masses, periods), budget=int(random.integers(200, 1500))
    )
    value, reach = np.zeros(problem.budget + 1), np.zeros((4, problem.budget + 1))
    reach[:, 0] = 1
    for row in masses[::-1].repeat(periods, axis=0):
        value[1:] = row @ np.maximum(values[:, None] + value[:-1], value[1:])
        reach[:, 1:] -= row.cumsum()[:, None] * np.diff(reach)
    for policy in (DynamicProgram(problem), DynamicProgram(problem).accept_probability):
        found = exact_regret(policy, problem)
        expected = value[-1], [5, 1, 2, 1] @ reach[:, 1:].sum(axis=1)
        assert (found.value, found.offline) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("name", RULES)
def test_one_stage_decides_as_a_finite_distribution(name):
    values, masses = [9, 4, 3, 0], [0.1, 0.5, 0.3, 0.1]
    states = np.arange(1, 201)[:, None, None], np.arange(1, 201)[:, None], np.array(values)
    chances = [
        getattr(baselines, name)(
            Problem(distribution=law, horizon=200, budget=70)
        ).accept_probability(*states)
        for law in (Finite(values, masses), Schedule(values, [masses], 200))
    ]
    assert np.array_equal(*chances)


def test_ties_hold_over_many_stages_of_floats():
    law = Schedule([3, 2, 1], [[0.1, 0.2, 0.7], [0.3, 0.2, 0.5]] * 5000)
    least = [math.ceil(Fraction(3 * t + t % 2, 10)) for t in range(1, 10_001)]
    policy, times = BudgetRatio(Problem(distribution=law)), np.arange(1, 10_001)
    assert policy.accept_probability(times, least, 2).all()
    assert not policy.accept_probability(times, np.subtract(least, 1), 2).any()


def test_a_shorter_horizon_plays_the_last_periods():
    law = Schedule([5, 0, 3], [[1, 0, 0], [0, 1, 0], [0, 0, 1]], [2, 1, 2])
    for arguments in ({}, {"horizon": 3}, {"horizon_range": (1, 5)}):
        env = gym.make("MultiSecretary-v0", distribution=law, **arguments)
        seen = [env.reset(seed=1)[0]]
        seen += [env.step(0)[0] for _ in range(int(seen[0][0]) - 1)]
        assert [x for _, _, x in seen] == [5, 5, 0, 3, 3][-len(seen) :]
    assert Problem(distribution=law).horizon == 5
    for arguments in ({"horizon": 6}, {"horizon_range": (1, 6)}):
        with pytest.raises(InputError, match="only 5 periods"):
            gym.make("MultiSecretary-v0", distribution=law, **arguments)


def test_simulation_agrees_by_both_routes():
    problem = Problem(distribution="late3", horizon=500, budget=210)
    policy = baselines.AdaptiveIndex(problem)
    sample = simulate(policy, problem, 2000)
    assert abs(sample.regret - exact_regret(policy, problem).regret) < 4 * sample.stderr
    assert np.array_equal(
        simulate(policy.accept_probability, problem, 50).regrets, sample.regrets[:50]
    )


@pytest.mark.parametrize(
    ("rows", "periods", "message"),
    [
        ([[0.5, 0.5], [0.5, 0.4]], 1, "stage 2: .*sum to 0.9"),
        ([[0.5, 0.5], [1]], 1, "stage 2: it has 1 probabilities for 2"),
        ([[1.5, -0.5]], 1, "stage 1: .*negative"),
        ([[np.nan, 1]], 1, "stage 1: .*NaN"),
        ([["x", 1]], 1, "stage 1: .*numbers"),
        ([0.5, 0.5], 1, "stage 1: .*must be a list"),
        ([[1, 0], [0, 1]], [3, 0], "stage 2: periods must be at least 1"),
        ([[1, 0], [0, 1]], [2.5, 1], "stage 1: periods must be a whole number"),
        ([[1, 0], [0, 1]], [1], "1 entries for 2 stages"),
        ([[1, 0], [0, 1]], 6_000_000, "limit"),
    ],
)
def test_bad_input_names_the_stage(rows, periods, message):
    with pytest.raises(InputError, match=message):
        Schedule([2, 1], rows, periods)


def test_files_tables_and_training(msec):
    form = {"values": [1, 3], "probabilities": [["2/3", "1/3"], [0.25, 0.75]], "periods": [4, 2]}
    law = as_distribution(form)
    assert (
        as_distribution(json.loads(json.dumps(law.to_json())))
        == law
        != as_distribution(form | {"periods": 3})
    )
    Path("a.json").write_text(json.dumps(form), encoding="utf-16")
    Path("a.toml").write_text("".join(f"{key} = {json.dumps(it)}\n" for key, it in form.items()))
    for file in ("a.json", "a.toml"):
        found = json.loads(msec("compare", "--distribution", file, "--budget", 2, "--json")[1])
        assert Problem(**found["problem"]) == Problem(distribution=law, budget=2)
        assert len(msec("table", "--distribution", file)[1].splitlines()) == 7
    Path("b.json").write_text("{")
    assert "neither JSON nor TOML" in msec("compare", "--distribution", "b.json")[2]
    record = train(recipe("ppo", distribution=law, steps=512, num_envs=8), "agent")
    assert (record.settings["horizon_range"], record.trained_on(law)) == ([2, 6], True)
    assert (
        exact_regret(load_agent("agent"), Problem(distribution=law, budget=2)).regret
        == record.curve[-1][1]
    )
