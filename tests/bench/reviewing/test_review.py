"""Each decision's cost against a plain recursion, and intervals that hold for rare mistakes."""

import itertools
import random
from functools import cache

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from msec_baselines import BudgetRatio, DynamicProgram, PlugInBudgetRatio, RunningRank
from msec_bench import bench, compare, review
from msec_bench.intervals import mean_cost, mean_difference
from msec_bench.reviewing import prices
from msec_env import (
    InputError,
    MemoryPolicy,
    NotExactError,
    Problem,
    RandomHorizon,
    RecordDecisions,
    Schedule,
    exact_regret,
    offline_value,
    sample_paths,
    simulate,
)

LAWS = {
    "finite": "skewed5",
    "continuous": "uniform01",
    "schedule": Schedule([3, 2, 1], [[0.1, 0.3, 0.6], [0.5, 0.5, 0]], [5, 4]),
    "random horizon": RandomHorizon("uniform5", [3, 7, 9]),
    "prior": "polar3",
}


def plain_optimum(problem):
    """Q*(time, budget, counts, ability, action), and the optimal value, by Bellman's recursion."""
    law = problem.distribution

    def lasts(time):
        horizons = getattr(law, "horizons", [problem.horizon])
        return np.mean([n > problem.horizon - time for n in horizons]) if time else 0.0

    def action_value(time, budget, counts, ability, action):
        if law.hidden:
            counts = tuple(counts + (law.values == ability))
        later = lasts(time - 1) / lasts(time)
        return action * ability + (later and later * value(time - 1, budget - action, counts))

    @cache
    def value(time, budget, counts):
        if budget == 0:
            return 0.0
        if law.continuous:  # E[max(X + accepting, rejecting)] for X uniform on [0, 1]
            rejecting, accepting = (action_value(time, budget, counts, 0, act) for act in (0, 1))
            return rejecting + (1 - (rejecting - accepting)) ** 2 / 2
        if law.hidden:
            masses = (law.concentration + counts) / (law.concentration.sum() + sum(counts))
        else:
            masses = law.period_masses(np.array([time]))[0]
        best = [
            max(action_value(time, budget, counts, x, act) for act in (0, 1))
            for x in law.marginal.values
        ]
        return masses @ best

    return action_value, value(problem.horizon, problem.budget, (0, 0, 0))


@pytest.mark.parametrize("kind", LAWS)
@pytest.mark.parametrize("budget", [3, 12])
def test_each_cost_is_that_of_a_plain_recursion(kind, budget, monkeypatch):
    monkeypatch.setattr(prices, "_CELLS_IN_A_BLOCK", 250)
    monkeypatch.setattr("msec_env.play.episodes._BYTES_AT_ONCE", 300)
    problem = Problem(distribution=LAWS[kind], horizon=9, budget=budget)
    action_value, optimal_value = plain_optimum(problem)
    env = RecordDecisions(gym.make("MultiSecretary-v0", **problem.to_json()))
    coins, costs = random.Random(0), []
    for seed in range(40):
        (time, left, ability), info = env.reset(seed=seed)
        counts, own = np.zeros(3, dtype=int), []
        while not info:
            action = coins.randrange(2)
            worths = [
                action_value(int(time), int(left), tuple(counts), ability, act) for act in (0, 1)
            ]
            own.append(max(worths) - worths[action])
            counts += problem.distribution.hidden and problem.distribution.values == ability
            (time, left, ability), _, _, _, info = env.step(action)
        costs.append(own)

    result = review(env, problem)
    assert result.costs == pytest.approx(list(map(sum, costs)), abs=1e-9)
    assert result.regret == pytest.approx(offline_value(problem) - optimal_value + result.gap)
    worst = sorted(itertools.chain(*costs), reverse=True)[:10]
    assert [decision.cost for decision in result.costliest] == pytest.approx(worst)
    first = result.costliest[0]
    assert costs[first.episode][9 - first.time] == pytest.approx(first.cost)
    assert result.loss_by_time.sum() == pytest.approx(result.gap) == result.loss_by_state.sum()
    assert result.notes == []


def by_rank():
    seen = []

    def policy(time, budget, ability):
        if time == 9:
            seen.clear()
        seen.append(ability)
        return sum(other > ability for other in seen) / len(seen) <= budget / time

    return policy


@pytest.mark.parametrize("kind", ["finite", "schedule", "prior"])
@pytest.mark.parametrize("make", [BudgetRatio, PlugInBudgetRatio, RunningRank, lambda _: by_rank()])
def test_a_policy_is_played_as_it_would_be_in_the_env(kind, make, monkeypatch):
    monkeypatch.setattr("msec_env.play.episodes._BYTES_AT_ONCE", 300)
    problem = Problem(distribution=LAWS[kind], horizon=9, budget=3)
    env, policy = RecordDecisions(gym.make("MultiSecretary-v0", **problem.to_json())), make(problem)
    for episode in range(40):
        (seen, info), memory = env.reset(seed=None if episode else 5), None
        while not info:
            action, memory = (
                (policy(*seen), None) if callable(policy) else policy.predict(seen, memory)
            )
            seen, _, _, _, info = env.step(action)
    assert review(make(problem), problem, 40, seed=5).costs == pytest.approx(review(env).costs)


def test_the_optimum_loses_nothing_and_a_rule_its_exact_gap():
    problem = Problem(distribution="skewed5", horizon=200, budget=79)
    assert review(DynamicProgram, problem, 200).costliest == []
    reviewed, sampled = (
        review(BudgetRatio, problem, 3000),
        simulate(BudgetRatio(problem), problem, 3000),
    )
    assert (
        reviewed.interval[0]
        < exact_regret(BudgetRatio(problem), problem).regret
        < reviewed.interval[1]
    )
    assert (sampled.stderr / reviewed.stderr) ** 2 > 30


def fay_and_feuer(costs, spread):
    mean, squares = costs.mean(), np.sum(costs**2) / len(costs) ** 2
    added = max(costs.max(), spread) / len(costs)
    low = stats.gamma.ppf(0.025, mean**2 / squares, scale=squares / mean) if mean else 0.0
    mean, squares = mean + added, squares + added**2
    return low, stats.gamma.ppf(0.975, mean**2 / squares, scale=squares / mean)


def erring_once_in_a_thousand(problem):
    optimum = DynamicProgram(problem)
    return lambda t, b, x: 0.001 + 0.998 * optimum.accept_probability(t, b, x)


@pytest.mark.parametrize(
    "make", [BudgetRatio, erring_once_in_a_thousand, lambda _: lambda t, b, x: 1]
)
def test_the_interval_covers_and_is_no_wider_than_fay_and_feuers(make):
    problem = Problem(horizon=100, budget=30)
    result, spread = review(make(problem), problem, 20_000), problem.distribution.std
    truth = exact_regret(make(problem), problem).regret - result.optimum
    for episodes in (10, 100):
        samples = result.costs.reshape(-1, episodes)[:200]
        intervals = np.array([mean_cost(costs, spread).interval for costs in samples])
        assert np.mean((intervals[:, 0] <= truth) & (truth <= intervals[:, 1])) >= 0.9
        widest = np.ptp([fay_and_feuer(costs, spread) for costs in samples], axis=1)
        assert (np.ptp(intervals, axis=1) <= widest * (1 + 1e-9)).all()


@pytest.mark.parametrize("episodes", [10, 100])
@pytest.mark.parametrize("share", [0.02, 0.3, 1])
def test_the_interval_of_a_difference_covers(episodes, share):
    random_ = np.random.default_rng(0)
    samples = random_.normal(0.2, 1, (300, episodes)) * (random_.random((300, episodes)) < share)
    intervals = [mean_difference(sample, 1.0).interval for sample in samples]
    assert np.mean([low <= 0.2 * share <= high for low, high in intervals]) >= 0.93


class Costly(MemoryPolicy):
    def __init__(self, ask):
        self.ask = ask

    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        return np.array([self.ask(*row) for row in observation]), None


@pytest.mark.parametrize(
    "wrap",
    [lambda ask: ask, Costly, lambda ask: lambda *it: [ask(*one) for one in zip(*it, strict=True)]],
)
def test_a_costly_agent_is_asked_once_for_each_decision(wrap):
    problem, calls = Problem(horizon=20, budget=6), []

    def ask(time, budget, ability):
        calls.append(time)
        return 1 if ability > 1.5 else 0

    result = review(wrap(ask), problem, episodes=20)
    assert result.costs == pytest.approx(review(lambda t, b, x: x > 1.5, problem, 20).costs)
    made = np.count_nonzero(sample_paths(lambda t, b, x: x > 1.5, problem, 20).budget[:, :-1])
    assert made <= len(calls) <= made + 100


@pytest.mark.parametrize(
    ("problem", "refusal", "reason"),
    [
        (Problem(distribution="drifting", horizon=9), NotExactError, "depend on each other"),
        (Problem(distribution="hidden5", horizon=500), NotExactError, "up to horizon 62"),
        (Problem(horizon=10**6, budget=10**5), InputError, "above the limit"),
    ],
)
def test_without_an_optimum_it_is_refused_at_once(problem, refusal, reason):
    with pytest.raises(refusal, match=reason):
        review(lambda t, b, x: pytest.fail("asked"), problem)


def test_compare_and_bench_review_what_they_simulate():
    problem = Problem(horizon=40, budget=12)
    compared = compare(["dp", "rank", "plugin"], problem, episodes=2000)
    rank, plugin = (review(make, problem, 2000) for make in (RunningRank, PlugInBudgetRatio))
    row = compared["rank"]
    assert (row.regret, row.interval, row.method) == (rank.regret, rank.interval, "simulated")
    (paired,) = compared.differences
    assert paired.difference == pytest.approx(rank.gap - plugin.gap)
    assert paired.stderr == pytest.approx(np.std(rank.costs - plugin.costs, ddof=1) / 2000**0.5)
    assert bench(["rank"], [problem]).scores[0].regret == rank.regret
    with pytest.raises(InputError, match="same candidates"):
        rank.minus(review(PlugInBudgetRatio, problem, 50, seed=1))


def test_a_refusal_names_the_review_only_where_it_would_serve():
    for law, serves in (("uniform5", True), ("hidden3", True), ("drifting", False)):
        with pytest.raises(NotExactError) as refusal:
            exact_regret(RunningRank(), Problem(distribution=law, horizon=9))
        assert ("review" in str(refusal.value)) == serves
