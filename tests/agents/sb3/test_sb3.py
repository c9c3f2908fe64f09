import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.utils.env_checker import data_equivalence
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecMonitor, VecNormalize
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from msec_agents import ExactRegretCallback, SB3Policy, make_sb3_env
from msec_baselines import AdaptiveIndex, PlugInBudgetRatio
from msec_env import InputError, NotExactError, Problem, exact_regret, offline_value, simulate

PROBLEM = Problem(horizon=12, budget=5)
SIZES = PROBLEM.to_json()


def small(kind, view="ratio", policy="MlpPolicy", **arguments):
    env = make_sb3_env(8, observation=view, **SIZES)
    steps = {} if kind is DQN else {"n_steps": 16}
    return kind(policy, env, gamma=1.0, seed=0, **steps, **arguments)


@pytest.mark.parametrize("env_id", ["MultiSecretary-v0", "MultiSecretaryUnknown-v0"])
@pytest.mark.parametrize("view", ["raw", "ratio"])
def test_the_adapter_matches_dummy_vec_env(env_id, view):
    arguments = {"observation": view, "reward": "regret", **SIZES}
    ours = make_sb3_env(4, env_id=env_id, **arguments)
    theirs = DummyVecEnv([lambda: gym.make(env_id, **arguments)] * 4)
    for env in (ours, theirs):
        env.seed(3)
        env.set_options([{}, {"abilities": [2.0] * 12}, {}, {}])
    for _ in range(2):
        assert np.array_equal(ours.reset(), theirs.reset())
        for actions in np.random.default_rng(0).integers(2, size=(40, 4)):
            assert data_equivalence(ours.step(actions), theirs.step(actions), exact=True)
    assert np.array_equal(ours.env_method("action_masks"), theirs.env_method("action_masks"))


def test_attributes_and_frames():
    env = make_sb3_env(2, render_mode="rgb_array")
    env.reset()
    assert env.get_attr("render_mode") == ["rgb_array"] * 2
    assert env.render().ndim == 3
    with pytest.raises(AttributeError):
        env.get_attr("missing")


def test_sb3s_own_subprocess_envs_find_the_id():
    env = make_vec_env("msec_env:MultiSecretary-v0", 1, seed=0, vec_env_cls=SubprocVecEnv)
    assert env.reset()[0, :2].tolist() == [1000, 300]
    env.close()


@pytest.mark.parametrize("kind", [AdaptiveIndex, PlugInBudgetRatio])
def test_evaluate_policy_takes_baselines(kind):
    policy = kind(PROBLEM, seed=0) if kind is AdaptiveIndex else kind(PROBLEM)
    mean, std = evaluate_policy(policy, VecMonitor(make_sb3_env(50, seed=0, **SIZES)), 4000)
    expected = offline_value(PROBLEM) - simulate(policy, PROBLEM).regret
    assert abs(mean - expected) < 4 * std / 4000**0.5


@pytest.mark.parametrize("deterministic", [True, False])
@pytest.mark.parametrize(("kind", "view"), [(PPO, "ratio"), (PPO, "raw"), (MaskablePPO, "scaled")])
def test_a_models_exact_value_is_what_sb3_measures(kind, view, deterministic):
    model = small(kind, view).learn(512)
    exact = exact_regret(SB3Policy(model, PROBLEM, view, deterministic), PROBLEM)
    env = VecMonitor(make_sb3_env(100, seed=0, observation=view, **SIZES))
    mean, std = evaluate_policy(model, env, 3000, deterministic)
    assert abs(mean - exact.value) <= 4 * std / 3000**0.5 + 1e-6
    assert (exact_regret(model, PROBLEM) == exact) == deterministic


def test_dqn_samples_with_its_exploration_rate():
    model = small(DQN)
    model.exploration_rate = 0.2
    chances = SB3Policy(model, PROBLEM, deterministic=False).accept_probability(9, [1, 5, 9], 1.1)
    assert set(chances.round(9)) <= {0.1, 0.9}


def test_a_normalised_model_is_shown_normalised_states():
    env = VecNormalize(make_sb3_env(8, **SIZES))
    model = PPO("MlpPolicy", env, n_steps=16, seed=0).learn(512)
    states = np.array([[t, b, x] for t in (2, 9) for b in (1, 4) for x in (0.2, 1.1, 2)])
    expected = model.predict(env.normalize_obs(states), deterministic=True)[0]
    assert SB3Policy(model, PROBLEM).predict(states)[0].tolist() == expected.tolist()


def test_a_model_from_another_view_or_env_is_refused():
    with pytest.raises(InputError, match=r"observation is 'scaled'.*trained on the 'ratio'"):
        SB3Policy(small(PPO), PROBLEM, observation="scaled")
    rescaled = gym.wrappers.NormalizeObservation(gym.make("MultiSecretary-v0"))
    with pytest.raises(InputError, match="not trained on an observation view"):
        SB3Policy(PPO("MlpPolicy", rescaled), PROBLEM)
    with pytest.raises(InputError, match="trained on"):
        exact_regret(PPO("MlpPolicy", "CartPole-v1"), PROBLEM)


def remembering_model():
    """Its memory is strong, and its logits are large, so that forgetting changes its play."""
    model = small(RecurrentPPO, policy="MlpLstmPolicy", policy_kwargs={"lstm_hidden_size": 8})
    with torch.no_grad():
        for weights in model.policy.lstm_actor.parameters():
            weights *= 5
        model.policy.action_net.weight *= 300
    return model


def regrets_in_the_env(model, episodes, remembers=True):
    env, regrets = gym.make("MultiSecretary-v0", observation="ratio", **SIZES), []
    for episode in range(episodes):
        observation, info = env.reset(seed=None if episode else 0)
        memory = None
        while not info:
            action, memory = model.predict(observation, memory if remembers else None, None, True)
            observation, _, _, _, info = env.step(action)
        regrets.append(info["regret"])
    return regrets


def test_a_recurrent_model_is_simulated_as_it_plays_with_its_memory():
    model = remembering_model()
    played = regrets_in_the_env(model, 20)
    assert played != regrets_in_the_env(model, 20, remembers=False)
    for policy in (model, SB3Policy(model, PROBLEM)):
        assert simulate(policy, PROBLEM, 20).regrets == pytest.approx(played)
        with pytest.raises(NotExactError, match="memory"):
            exact_regret(policy, PROBLEM)


def test_a_recurrent_model_that_samples_is_simulated():
    model = small(RecurrentPPO, policy="MlpLstmPolicy", policy_kwargs={"lstm_hidden_size": 8})
    runs = [
        simulate(SB3Policy(model, PROBLEM, deterministic=False, seed=1), PROBLEM, 400)
        for _ in range(2)
    ]
    assert runs[0] == runs[1]
    fair_coin = exact_regret(lambda t, b, x: 0.5, PROBLEM)  # as an untrained actor is
    assert abs(runs[0].regret - fair_coin.regret) < 4 * runs[0].stderr


def test_the_callback_logs_exact_regret_to_tensorboard(tmp_path):
    callback = ExactRegretCallback(every=256)
    model = small(PPO, tensorboard_log=str(tmp_path)).learn(512, callback)
    logged = EventAccumulator(str(tmp_path / "PPO_1")).Reload().Scalars("exact/regret")
    assert [event.step for event in logged] == [0, 256, 512, 512]
    assert logged[-1].value == pytest.approx(exact_regret(model, PROBLEM).regret)
