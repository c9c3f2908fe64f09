"""A hidden number of candidates, against enumeration in rational arithmetic."""

import json
import math
from fractions import Fraction
from functools import cache
from itertools import product

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.utils.env_checker import check_env
from hypothesis import given
from hypothesis import strategies as st

import msec_baselines as baselines
from msec_agents import exact_value, load_pretrained, make_sb3_env
from msec_baselines import (
    BudgetRatio,
    DynamicProgram,
    RunningRank,
    action_index,
    orbit_times,
)
from msec_bench import bench, compare, loss_map
from msec_env import (
    Finite,
    InputError,
    Problem,
    RandomHorizon,
    action_values,
    as_distribution,
    exact_regret,
    expected_picks,
    mean_path,
    offline_value,
    play_sequence,
    regret_by_budget,
    sample_paths,
    simulate,
    state_values,
    state_visits,
)
from msec_env.views import VIEWS

SMALL = RandomHorizon("skewed5", [3, 9, 14, 20], [0.1, 0.4, 0.2, 0.3])


@st.composite
def problems(draw):
    values = draw(st.lists(st.integers(0, 9), min_size=1, max_size=3, unique=True))
    horizons = draw(st.lists(st.integers(1, 5), min_size=1, max_size=4, unique=True))

    def masses(count):
        weights = draw(st.lists(st.integers(1, 5), min_size=count, max_size=count))
        return [Fraction(weight, sum(weights)) for weight in weights]

    law = RandomHorizon(Finite(values, masses(len(values))), horizons, masses(len(horizons)))
    horizon = draw(st.integers(1, max(horizons)))
    return Problem(distribution=law, horizon=horizon, budget=draw(st.integers(0, 4)))


class Truth:
    """Plain answers for one problem, which share no code with the package."""

    def __init__(self, problem):
        self.problem, self.law = problem, problem.distribution
        self.levels = list(zip(self.law.marginal.values, self.law.marginal.fractions, strict=True))
        self.optimum = cache(self.optimum)

    def counts(self, time):
        gone = self.law.length - time
        pairs = zip(self.law.horizons, self.law.fractions, strict=True)
        left = {horizon - gone: mass for horizon, mass in pairs if horizon > gone}
        return {count: mass / sum(left.values()) for count, mass in left.items()}

    def episodes(self):
        for count, chance in self.counts(self.problem.horizon).items():
            for drawn in product(self.levels, repeat=count):
                yield [int(value) for value, _ in drawn], chance * math.prod(m for _, m in drawn)

    def offline(self):
        budget = self.problem.budget
        return sum(chance * sum(sorted(each)[::-1][:budget]) for each, chance in self.episodes())

    def value(self, accepts):
        total = 0
        for episode, chance in self.episodes():
            budget = self.problem.budget
            for position, ability in enumerate(episode):
                if budget and accepts(self.problem.horizon - position, budget, ability):
                    total, budget = total + chance * ability, budget - 1
        return total

    def optimum(self, time, budget):
        if not time or not budget:
            return 0
        going_on = 1 - self.counts(time).get(1, 0)
        keep, spend = (going_on * self.optimum(time - 1, b) for b in (budget, budget - 1))
        return sum(mass * max(keep, int(value) + spend) for value, mass in self.levels)

    def budget_ratio(self, time, budget, ability):
        better = sum(mass for value, mass in self.levels if value > ability)
        to_come = sum(count * chance for count, chance in self.counts(time).items())
        return not better or budget >= to_come * (better + dict(self.levels)[ability] / 2)


def odd_rule(time, budget, ability):
    return (time + 2 * budget + ability) % 3 > 0


@given(problems())
def test_values_match_enumeration(problem):
    truth, optimum = Truth(problem), DynamicProgram(problem)
    best = truth.optimum(problem.horizon, problem.budget)
    assert offline_value(problem) == pytest.approx(truth.offline(), abs=1e-12)
    for policy, value in (
        (optimum, best),
        (optimum.accept_probability, best),
        (BudgetRatio(problem), truth.value(truth.budget_ratio)),
        (odd_rule, truth.value(odd_rule)),
    ):
        assert exact_regret(policy, problem).value == pytest.approx(value, abs=1e-12)


@given(problems())
def test_values_by_state_are_those_of_entering_late(problem):
    values = state_values(odd_rule, problem)
    regrets = state_values(odd_rule, problem, "regret")
    for time, budget in product(range(1, problem.horizon + 1), range(problem.budget + 1)):
        late = Problem(distribution=problem.distribution, horizon=time, budget=budget)
        found = exact_regret(odd_rule, late)
        assert values[time, budget] == pytest.approx(found.value, abs=1e-12)
        assert regrets[time, budget] == pytest.approx(-found.regret, abs=1e-12)
    by_budget = regret_by_budget(odd_rule, problem)
    assert by_budget == pytest.approx(-regrets[-1, : len(by_budget)], abs=1e-9)


@pytest.mark.parametrize("reward", ["ability", "regret"])
def test_action_values_average_to_state_values(reward):
    problem = Problem(distribution=SMALL, budget=5)
    optimum = DynamicProgram(problem)
    best = action_values(optimum, problem, reward).max(axis=-1) @ SMALL.marginal.probabilities
    assert best == pytest.approx(state_values(optimum, problem, reward), abs=1e-12)


def test_visits_paths_picks_and_losses_add_up():
    problem = Problem(distribution=SMALL, budget=5)
    policy = BudgetRatio(problem)
    lasting = [0.3] * 7 + [0.5] * 5 + [0.9] * 6 + [1] * 3
    assert state_visits(policy, problem).sum(axis=1) == pytest.approx(lasting)

    found, picks = exact_regret(policy, problem), expected_picks(policy, problem)
    assert picks.online @ picks.values == pytest.approx(found.value)
    assert picks.offline @ picks.values == pytest.approx(found.offline)
    path = mean_path(policy, problem).budget
    assert path[-1] == pytest.approx(5 - picks.online.sum())
    assert sample_paths(policy, problem, 20_000).budget.mean(0) == pytest.approx(path, abs=0.04)
    gap = found.regret - exact_regret(DynamicProgram(problem), problem).regret
    assert loss_map(policy, problem).loss.sum() == pytest.approx(gap)


def test_the_exact_gradient_matches_a_difference():
    problem = Problem(distribution=SMALL, budget=5)
    torch.manual_seed(0)
    module = torch.nn.Linear(3, 1).double()
    exact_value(module, problem).backward()
    ends = []
    for step in (1e-5, -2e-5):
        module.bias.data += step
        ends.append(exact_value(module, problem).item())
    assert module.bias.grad.item() == pytest.approx((ends[0] - ends[1]) / 2e-5, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "budget", "offline", "dp", "br"),
    [
        ("vague5", 300, 549.10068188, 36.13907683, 83.34173378),
        ("vague5", 600, 883.69936816, 63.76636842, 78.89704892),
        ("boom5", 200, 363.99860202, 36.24367737, 82.26387401),
        ("boom5", 300, 491.99543, 59.99543, 68.1978095),
        ("fading3", 100, 478.22793722, 60.62245575, 97.18890131),
        ("fading3", 150, 564.14135864, 55.66368149, 76.39764564),
    ],
)
def test_the_reference_values(name, budget, offline, dp, br):
    found = compare(["dp", "br"], Problem(distribution=name, budget=budget))
    figures = found.offline, found["dp"].regret, found["br"].regret
    assert figures == pytest.approx((offline, dp, br), abs=1e-7)


def test_the_shipped_agents_on_the_uncertain_track():
    scores = bench(["pretrained"], track="uncertain").scores
    assert [(score.track, score.score < 0.1) for score in scores] == [("uncertain", True)] * 6


@pytest.mark.parametrize(
    "kind",
    [
        baselines.DynamicProgram,
        baselines.BudgetRatio,
        baselines.AdaptiveIndex,
        baselines.StaticIndex,
        baselines.HindsightThreshold,
        baselines.PlugInBudgetRatio,
    ],
)
def test_one_horizon_is_finite(kind):
    plain = Problem(horizon=40, budget=12)
    sure = Problem(distribution=RandomHorizon("uniform5", [40, 7], [1, 0]), budget=12)
    assert simulate(kind(sure), sure, 50) == simulate(kind(plain), plain, 50)
    if hasattr(kind, "accept_probability"):
        assert exact_regret(kind(sure), sure) == exact_regret(kind(plain), plain)


def test_other_baselines_count_on_the_mean_or_refuse():
    problem = Problem(distribution=RandomHorizon(Finite([2, 1], [0.5, 0.5]), [4, 12]), budget=6)
    assert baselines.AdaptiveIndex(problem).accept_probability(12, 5, 1) == 0.25
    assert baselines.StaticIndex(problem).probabilities.tolist() == [1, 0.5]
    assert baselines.CertaintyEquivalent(problem).accept_probability(12, [3, 4], 1).tolist() == [
        0,
        1,
    ]
    first_candidates = [[12, 3, 1], [12, 4, 1]]
    assert RunningRank(problem).predict(first_candidates)[0].tolist() == [0, 1]
    for name in ("hindsight", "emsr-b", "nonadaptive", "plugin", "explore"):
        with pytest.raises(InputError, match="needs to know how many will come"):
            compare([name], problem)


@pytest.mark.parametrize("horizon", [20, 13])
@pytest.mark.parametrize("make", [BudgetRatio, lambda problem: odd_rule])
def test_simulation_agrees_with_the_exact_regret_and_with_the_env(make, horizon):
    problem = Problem(distribution=SMALL, horizon=horizon, budget=4)
    policy = make(problem)
    sample = simulate(policy, problem, 20_000, seed=3)
    assert abs(sample.regret - exact_regret(policy, problem).regret) < 4 * sample.stderr

    env = gym.make("MultiSecretary-v0", **problem.to_json())
    decide = getattr(policy, "accept_probability", policy)
    for episode in range(20):
        observation, info = env.reset(seed=None if episode else 3)
        while not info:
            observation, _, _, _, info = env.step(int(decide(*observation)))
        assert info["regret"] == pytest.approx(sample.regrets[episode])


@pytest.mark.parametrize("view", [view for view in VIEWS if view != "quantile"])
@pytest.mark.parametrize("sizes", [{"budget": 6}, {"horizon_range": (2, 20)}])
def test_the_three_envs_agree(view, sizes):
    arguments = {"distribution": SMALL, "observation": view, "reward": "regret", **sizes}
    one = gym.make("MultiSecretary-v0", **arguments)
    check_env(one.unwrapped, skip_render_check=True)
    many = gym.make_vec("MultiSecretary-v0", 2, autoreset_mode="SameStep", **arguments)
    sb3 = make_sb3_env(2, seed=5, **arguments)
    seen = [one.reset(seed=5)[0], many.reset(seed=5)[0][0], sb3.reset()[0]]
    total = 0.0
    for action in np.random.default_rng(0).integers(2, size=150):
        assert seen[1] == pytest.approx(seen[0]) == seen[2]
        observation, reward, is_over, _, info = one.step(action)
        in_vector, in_sb3 = many.step([action, 0]), sb3.step(np.array([action, 0]))
        assert (in_vector[1][0], in_vector[2][0]) == (pytest.approx(reward), is_over)
        total += reward
        if is_over:
            assert total == pytest.approx(-info["regret"])
            observation, total = one.reset()[0], 0.0
        seen = [observation, in_vector[0][0], in_sb3[0][0]]


@pytest.mark.parametrize("view", [view for view in VIEWS if view != "quantile"])
def test_nothing_gives_the_horizon_away(view):
    def first_steps(probabilities):
        env = gym.make(
            "MultiSecretary-v0",
            distribution=RandomHorizon("uniform5", [6, 30], probabilities),
            observation=view,
            budget_ratio_range=(0.3, 0.9),
            full_info=True,
            render_mode="ansi",
        )
        observation, info = env.reset(seed=1)
        steps = [(observation.tolist(), info, env.render())]
        for _ in range(6):
            observation, _, is_over, _, info = env.step(0)
            steps.append((observation.tolist(), info, env.render()))
        return steps[:-1], is_over

    (short, has_ended), (long, has_also_ended) = map(first_steps, ([1, 1e-9], [1e-9, 1]))
    assert (short, has_ended, has_also_ended) == (long, True, False)


def test_a_given_sequence_may_end_early_and_sees_the_countdown():
    problem = Problem(distribution="boom5", budget=2)
    for policy in (lambda time, budget, ability: time == 1199, load_pretrained("boom5")):
        assert play_sequence(policy, problem, [0.2, 2, 0.2]).tolist() == [False, True, False]
    for env in (
        gym.make("MultiSecretary-v0", **problem.to_json()),
        gym.make_vec("MultiSecretary-v0", 1, **problem.to_json()),
    ):
        assert env.reset(options={"abilities": [2, 1.1]})[0].ravel().tolist() == [1200, 2, 2]
        assert env.step(np.array([0]))[0].ravel().tolist() == [1199, 2, 1.1]


def test_the_plain_form_rebuilds_it():
    assert as_distribution(json.loads(json.dumps(SMALL.to_json()))) == SMALL
    assert as_distribution({"distribution": "uniform5", "horizons": [1200, 400]}) == (
        as_distribution("boom5")
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: RandomHorizon("rising5", [5]), "the same in every period"),
        (lambda: RandomHorizon("uniform01", [5]), "finite"),
        (lambda: RandomHorizon("boom5", [5]), "finite"),
        (lambda: RandomHorizon("uniform5", [0, 5]), "at least 1"),
        (lambda: RandomHorizon("uniform5", 5), "must be a list"),
        (lambda: RandomHorizon("uniform5", [4, 5], [1]), "same length"),
        (lambda: RandomHorizon("uniform5", [4, 5], [1, 1]), "sum to 1"),
        (lambda: Problem(distribution="boom5", horizon=1201), "longest horizon"),
        (lambda: gym.make("MultiSecretaryUnknown-v0", distribution="boom5"), "known horizon"),
    ],
)
def test_slips_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize("horizons", [range(1, 400), range(120, 700, 37), [3, 900]], ids=str)
def test_order_statistics_are_the_mixture_of_those_of_each_horizon(horizons):
    law = Finite([5, 3, 1, 0], [0.001, 0.3, 0.2, 0.499])
    expected = np.zeros(max(horizons))
    for horizon in horizons:
        expected[:horizon] += law.order_statistics(horizon) / len(horizons)
    means = RandomHorizon(law, horizons).order_statistics(max(horizons))
    assert means == pytest.approx(expected, rel=1e-11, abs=1e-14)


def test_the_papers_orbits_are_refused_under_a_random_horizon():
    problem = Problem(distribution=RandomHorizon("uniform5", [10, 40]), budget=12)
    with pytest.raises(InputError, match="known horizon"):
        action_index(problem)
    with pytest.raises(InputError, match="known horizon"):
        orbit_times(sample_paths(BudgetRatio(problem), problem, 2), problem)


def test_rank_accepts_a_tie_under_a_random_horizon():
    # 28 / 3 candidates are expected at the fourteenth, and it is beaten by 27 halves of 28.
    problem = Problem(distribution=RandomHorizon("uniform5", [18, 24, 25]), budget=9)
    policy = RunningRank(problem)
    state = None
    for seen, ability in enumerate([2.0] * 13 + [0.2]):
        action, state = policy.predict([25 - seen, 9, ability], state)
    assert action == 1
