"""`exact_regret(..., played=recorder)` sets the scored policy against what reached the env."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnvWrapper, VecMonitor, VecNormalize

from msec_agents import ObservationPolicy, SB3Policy, make_sb3_env
from msec_baselines import AdaptiveIndex, BudgetRatio, CertaintyEquivalent, PlugInBudgetRatio
from msec_env import (
    AssumptionWarning,
    Demonstrator,
    InputError,
    MultiSecretaryEnv,
    NotExactError,
    Problem,
    RecordDecisions,
    exact_regret,
)

pytestmark = pytest.mark.filterwarnings("error::msec_env.AssumptionWarning")
P = Problem(horizon=40, budget=12)
PICKY = pytest.approx(6.2573, abs=1e-4)


def one_env(problem=P, observation="ratio", **arguments):
    return gym.make("MultiSecretary-v0", observation=observation, **problem.to_json() | arguments)


def linear_model(env, weights, bias, kind=PPO):
    model = kind(
        "MlpPolicy", env, n_steps=32, batch_size=32, policy_kwargs={"net_arch": []}, seed=0
    )
    with torch.no_grad():
        model.policy.action_net.weight[:] = torch.tensor([[0.0, 0, 0], weights])
        model.policy.action_net.bias[:] = torch.tensor([0.0, bias])
    return model


def picky(env, kind=PPO):
    """It accepts only the best value."""
    return linear_model(env, [0, 50, 0], -50, kind)


def recording(env, act, episodes=20):
    recorder = RecordDecisions(env)
    for episode in range(episodes):
        (observation, _), is_over = recorder.reset(seed=None if episode else 0), False
        while not is_over:
            observation, _, terminated, truncated, _ = recorder.step(act(observation))
            is_over = terminated or truncated
    return recorder


def greedily(model):
    return lambda observation: model.predict(observation, deterministic=True)[0]


class MustFill(gym.Wrapper):
    def step(self, action):
        time, budget, _ = self.unwrapped.state
        return self.env.step(int(action or budget >= time))


class Logs(gym.Wrapper):
    def step(self, action):
        return self.env.step(action)


def test_play_that_agrees_lifts_the_warning():
    model = picky(Logs(one_env()))
    recorder = recording(Logs(one_env()), greedily(model))
    result = exact_regret(model, P, played=gym.wrappers.RecordEpisodeStatistics(recorder))
    assert result.regret == PICKY
    count = len(recorder.decisions().time)
    assert result.note == f"The policy agrees with its recorded play on {count} decisions"


def test_play_that_differs_is_refused_at_its_first_such_state():
    model = picky(MustFill(one_env()))
    recorder = recording(MustFill(one_env()), greedily(model))
    _, time, budget, ability, action, _ = recorder.decisions()
    first = np.flatnonzero((action == 1) & (ability < 2))[0]
    state = f"time remaining {time[first]}, budget {budget[first]}, ability {ability[first]}"
    with pytest.raises(NotExactError, match=f"{state} the agent really accepted.*review"):
        exact_regret(model, P, played=recorder)


def test_a_subclass_whose_mask_must_fill_is_named_and_then_refused():
    class Filling(MultiSecretaryEnv):
        def action_masks(self):
            return np.array([self.state[1] < self.state[0], True])

    env = Filling(observation="ratio", **P.to_json())
    model = picky(env, MaskablePPO)
    with pytest.warns(AssumptionWarning, match="Filling"):
        assert exact_regret(model, P).regret == PICKY

    def act(observation):
        return model.predict(observation, deterministic=True, action_masks=env.action_masks())[0]

    with pytest.raises(NotExactError, match="review"):
        exact_regret(model, P, played=recording(env, act))


def test_a_vector_wrapper_that_must_fill_is_named_and_then_refused():
    class FillsAll(VecEnvWrapper):
        def reset(self):
            return self.venv.reset()

        def step_async(self, actions):
            time, budget, _ = np.transpose([env.unwrapped.state for env in self.venv.envs])
            self.venv.step_async(np.where(budget >= time, 1, actions))

        def step_wait(self):
            return self.venv.step_wait()

    env = VecMonitor(RecordDecisions(FillsAll(DummyVecEnv([one_env] * 2))))
    model = picky(env)
    with pytest.warns(AssumptionWarning, match="FillsAll"):
        assert exact_regret(model, P).regret == PICKY
    evaluate_policy(model, env, 10)
    with pytest.raises(NotExactError, match="really accepted"):
        exact_regret(model, P, played=env)


def test_a_table_that_takes_over_late_is_named_and_then_refused():
    problem = Problem(horizon=100, budget=30)

    class Endgame(gym.Wrapper):
        def step(self, action):
            time, budget, _ = state = self.unwrapped.state
            is_late = time <= 20 and budget <= 8
            return self.env.step(BudgetRatio(problem).predict(state)[0] if is_late else action)

    model = linear_model(Endgame(one_env(problem)), [34, 10, 0], -15)
    with pytest.warns(AssumptionWarning, match="Endgame"):
        exact_regret(model, problem)
    recorder = recording(Endgame(one_env(problem)), greedily(model))
    with pytest.raises(NotExactError, match="review"):
        exact_regret(model, problem, played=recorder)


def test_episodes_that_a_time_limit_cuts_are_refused():
    model = picky(one_env(max_episode_steps=25))
    with pytest.raises(NotExactError, match="cut short"):
        exact_regret(model, P, played=recording(one_env(max_episode_steps=25), greedily(model)))


def test_a_vector_env_may_be_reset_between_evaluations():
    env = VecMonitor(RecordDecisions(make_sb3_env(8, observation="ratio", **P.to_json())))
    model = linear_model(env, [0, 50, 0], 0)
    for _ in range(3):
        evaluate_policy(model, env, 16)
    assert "agrees" in exact_regret(model, P, played=env).note


def test_a_zip_and_a_bare_policy_say_how_to_check_them_and_are_refused_by_that():
    model = picky(MustFill(one_env()))
    model.save("model.zip")
    env = VecNormalize(RecordDecisions(make_sb3_env(4, observation="ratio", **P.to_json())))
    normalised = linear_model(env, [34, 10, 0], -17)
    evaluate_policy(normalised, VecMonitor(env), 20)
    recorder = recording(MustFill(one_env()), greedily(model))
    for policy, played in ((PPO.load("model.zip"), recorder), (normalised.policy, env)):
        result = exact_regret(policy, P)
        assert "played=" in result.note
        assert len(result.note) < 100
        with pytest.raises(NotExactError, match="review"):
            exact_regret(policy, P, played=played)


def test_a_sampling_policy_is_tested_by_its_chances():
    model = linear_model(one_env(), [8, 2, 0], -4)
    sampling = SB3Policy(model, P, deterministic=False)
    sampled = recording(one_env(), lambda observation: model.predict(observation)[0], 40)
    assert "agrees" in exact_regret(sampling, P, played=sampled).note
    greedy = recording(one_env(), greedily(model), 40)
    for policy, played in ((sampling, greedy), (model, sampled)):
        with pytest.raises(NotExactError, match="review"):
            exact_regret(policy, P, played=played)


def test_honest_coins_raise_no_alarm():
    for seed in range(20):
        policy = AdaptiveIndex(P, seed)
        recorder = recording(
            one_env(observation="raw"), lambda seen, it=policy: it.predict(seen)[0]
        )
        assert "agrees" in exact_regret(policy, P, played=recorder).note


def test_a_tie_that_float32_rounds_the_other_way_is_allowed_for():
    def logit(rows):
        return 34 * rows[..., 0] + 10 * rows[..., 1] - 17

    recorder = recording(one_env(), lambda seen: int(logit(seen) > -1e-6), 100)
    policy = ObservationPolicy(logit, P, "ratio", "logits")
    assert "near-ties" in exact_regret(policy, P, played=recorder).note


def test_a_whole_value_that_rounds_the_other_way_is_no_tie():
    recorder = recording(one_env(observation="raw"), lambda seen: int(seen[2] > 1.55))
    with pytest.raises(NotExactError, match=r"ability 1\.55 the agent really rejected"):
        exact_regret(lambda t, b, x: x >= 1.55, P, played=recorder)


@pytest.mark.parametrize(
    ("distribution", "kind"),
    [("hidden3", PlugInBudgetRatio), ("uniform01", CertaintyEquivalent), ("fading3", BudgetRatio)],
)
def test_any_policy_with_an_exact_regret_can_be_checked(distribution, kind):
    problem = Problem(distribution=distribution, horizon=20, budget=6)
    env = one_env(problem, "raw")
    recorder = recording(env, Demonstrator(kind(problem), env))
    assert exact_regret(kind(problem), problem, played=recorder) == exact_regret(
        kind(problem), problem
    )
    with pytest.raises(NotExactError, match="really"):
        exact_regret(kind(problem), problem, played=recording(one_env(problem), lambda _: 1))


@pytest.mark.parametrize("episodes", [0, 1])
def test_too_few_decisions_are_said_and_lift_no_warning(episodes):
    model = picky(Logs(one_env()))
    with pytest.warns(AssumptionWarning, match="too few to tell.*Logs"):
        exact_regret(model, P, played=recording(one_env(), greedily(model), episodes))


def test_a_recording_of_something_else_is_refused():
    other = recording(one_env(horizon=41), lambda _: 0, 2)
    for played, cause in ((other, "no episode of"), (one_env(), "records nothing"), (5, "must be")):
        with pytest.raises(InputError, match=cause):
            exact_regret(BudgetRatio(P), P, played=played)
