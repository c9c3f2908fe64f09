import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from msec_baselines import (
    AdaptiveIndex,
    BudgetRatio,
    DynamicProgram,
    FirstCome,
    StaticIndex,
    TopOnly,
)
from msec_env import (
    Dirichlet,
    InputError,
    Problem,
    ThresholdPolicy,
    decision_map,
    exact_regret,
    expected_picks,
    has_exact_regret,
    mean_path,
    offline_value,
    play_sequence,
    regret_by_budget,
    regret_by_horizon,
    relaxation_value,
    sample_paths,
    simulate,
)
from oracles import offline_by_enumeration, problems, value_of_rule

SMALL = Problem(horizon=60, budget=22)
POLICIES = [DynamicProgram, BudgetRatio, AdaptiveIndex, StaticIndex, TopOnly]


@given(problems(longest=5))
def test_offline_value_matches_enumeration_and_is_below_the_relaxation(problem):
    assert offline_value(problem) == pytest.approx(
        float(offline_by_enumeration(problem)), abs=1e-12
    )
    assert offline_value(problem) <= relaxation_value(problem) + 1e-12


def test_offline_value_under_a_uniform_prior_has_bayess_closed_form():
    problem = Problem(distribution=Dirichlet([1, 0]), horizon=9, budget=4)
    assert offline_value(problem) == pytest.approx(np.minimum(np.arange(10), 4).mean())


@given(problems(longest=40), st.integers(0, 99))
def test_any_function_of_the_state_is_evaluated_exactly(problem, seed):
    law = problem.distribution
    table = np.random.default_rng(seed).random((41, 42, len(law)))

    def policy(time, budget, ability):
        assert budget.min(initial=1) > 0
        return table[time, budget, law.level_of(ability)]

    expected = float(value_of_rule(problem, lambda t, b, j: table[t, b, j]))
    assert exact_regret(policy, problem).value == pytest.approx(expected, abs=1e-11)
    regret = regret_by_budget(policy, problem)[-1]
    if problem.budget <= problem.horizon:
        assert regret == pytest.approx(offline_value(problem) - expected, abs=1e-11)


@pytest.mark.parametrize("kind", POLICIES)
def test_playing_the_env_agrees_with_the_exact_figure(kind):
    policy, size = kind(SMALL), 20_000
    envs = gym.make_vec("MultiSecretary-v0", size, **SMALL.to_json())
    observations, regrets = envs.reset(seed=0)[0], np.full(size, np.nan)
    coins = np.random.default_rng(0)
    while np.isnan(regrets).any():
        chance = policy.accept_probability(*observations.T)
        observations, _, terminated, _, info = envs.step(coins.random(size) < chance)
        regrets = np.where(terminated & np.isnan(regrets), info.get("regret", 0), regrets)
    assert abs(regrets.mean() - exact_regret(policy, SMALL).regret) < 4 * regrets.std() / size**0.5


@pytest.mark.parametrize("kind", POLICIES)
def test_compiled_and_generic_simulation_play_the_same_episodes(kind, monkeypatch):
    policy = kind(SMALL)
    generic = simulate(policy.accept_probability, SMALL, 3001, seed=2)
    for threads in ("1", "3"):
        monkeypatch.setenv("MSEC_THREADS", threads)
        assert np.array_equal(simulate(policy, SMALL, 3001, seed=2).regrets, generic.regrets)
    assert generic.stderr == pytest.approx(generic.regrets.std(ddof=1) / 3001**0.5)
    assert abs(generic.regret - exact_regret(policy, SMALL).regret) < 4 * generic.stderr


def test_simulation_uses_the_episodes_of_an_env_with_the_same_seed():
    env, policy, regrets = gym.make("MultiSecretary-v0", **SMALL.to_json()), BudgetRatio(SMALL), []
    for episode in range(20):
        observation, info = env.reset(seed=None if episode else 7)
        while not info:
            observation, *_, info = env.step(policy.predict(observation)[0])
        regrets.append(info["regret"])
    assert simulate(policy, SMALL, 20, seed=7).regrets.tolist() == regrets


def test_overriding_a_baseline_turns_its_shortcuts_off():
    class Refuser(DynamicProgram):
        def accept_probability(self, time_remaining, budget, ability):
            return 0.0

    assert (
        exact_regret(Refuser(SMALL), SMALL).value == simulate(Refuser(SMALL), SMALL, 9).value == 0
    )


@pytest.mark.parametrize("evaluate", [exact_regret, simulate])
@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (lambda t, b, x: x * np.nan, "policy returned NaN"),
        (lambda t, b, x: x, r"outside \[0, 1\]"),
        (lambda t, b, x: -0.1, r"outside \[0, 1\]"),
        (lambda t, b, x: np.ones(3), "policy returned shape"),
        (lambda t, b, x: (x > 1)[:, None], "policy returned shape"),
        (lambda t, b, x: None, "array of numbers"),
        (lambda budget, time, ability: ability > 1, "reorder its parameters"),
        (lambda observation: 1, "policy must be a function of"),
        (BudgetRatio, "pass an instance"),
        (ThresholdPolicy(lambda t, b: t * np.nan), "NaN"),
    ],
)
def test_bad_policies_get_one_clear_error(evaluate, policy, message):
    with pytest.raises(InputError, match=message):
        evaluate(policy, SMALL)


@pytest.mark.parametrize("evaluate", [exact_regret, regret_by_budget, simulate])
def test_work_past_the_limit_is_refused_before_the_policy_is_called(evaluate):
    with pytest.raises(InputError, match="above the limit"):
        evaluate(lambda t, b, x: pytest.fail("called"), Problem(horizon=10**7, budget=10**6))


@pytest.mark.parametrize("kind", [DynamicProgram, BudgetRatio, AdaptiveIndex])
def test_one_pass_gives_what_separate_evaluations_do(kind):
    whole = Problem(distribution="skewed5", horizon=400, budget=400)
    curve = regret_by_budget(kind(whole), whole)
    for budget in (0, 1, 157, 399, 400):
        problem = Problem(distribution="skewed5", horizon=400, budget=budget)
        assert curve[budget] == pytest.approx(
            exact_regret(kind(problem), problem).regret, abs=1e-10
        )


def test_regret_by_horizon_rebuilds_a_class_and_reuses_a_function():
    assert regret_by_horizon(StaticIndex, "uniform5", [10, 100], 0.3) == pytest.approx(
        [0.8589500998, 3.3515535452]
    )
    assert regret_by_horizon(lambda t, b, x: x == 2, "uniform5", [10], 0.3) == pytest.approx(
        [1.6942902784]
    )


def test_mean_paths_picks_and_samples_tell_one_story():
    policy = AdaptiveIndex(SMALL)
    mean, picks = mean_path(policy, SMALL), expected_picks(policy, SMALL)
    assert mean.ratio == pytest.approx(np.full(60, 22 / 60))  # the martingale
    assert picks.online.sum() == pytest.approx(22 - mean.budget[-1])
    assert (picks.offline - picks.online) @ picks.values == pytest.approx(
        exact_regret(policy, SMALL).regret
    )
    assert sample_paths(policy, SMALL, 4000).budget.mean(axis=0) == pytest.approx(
        mean.budget, abs=0.15
    )


def test_a_decision_map_shows_the_share_accepted():
    found = decision_map(BudgetRatio(SMALL), SMALL, times=[10, 20], budgets=[0, 2, 3, 10])
    assert found == pytest.approx(np.array([[0, 0.2, 0.4, 1], [0, 0.2, 0.2, 0.6]]))


@pytest.mark.parametrize("kind", POLICIES)
def test_a_given_sequence_is_played_alike_by_both_routes(kind):
    sequence, policy = np.random.default_rng(0).uniform(0, 3, 60), kind(SMALL)
    accepted = play_sequence(policy, SMALL, sequence, seed=4)
    assert np.array_equal(
        accepted, play_sequence(policy.accept_probability, SMALL, sequence, seed=4)
    )
    assert 0 < accepted.sum() <= 22


def test_no_budget_is_worth_nothing_on_a_continuous_law():
    problem = Problem(distribution="exponential", budget=0)
    assert offline_value(problem) == relaxation_value(problem) == 0


def test_one_episode_has_no_standard_error():
    assert simulate(FirstCome(), Problem(horizon=5, budget=2), episodes=1).stderr == np.inf


def test_a_size_past_the_limits_is_still_of_the_exact_kind():
    problem = Problem(horizon=10**7, budget=3 * 10**6)
    assert has_exact_regret(lambda time, budget, ability: ability > 1, problem)
