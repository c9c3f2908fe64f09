"""A view is one class and one line in a table."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from stable_baselines3 import PPO

from msec_agents import load_agent, make_sb3_env, read_record, recipe, train
from msec_env import Problem, exact_regret
from msec_env.views import VIEWS, ViewKind

PROBLEM = Problem(horizon=30, budget=11)
ARGUMENTS = PROBLEM.to_json() | {"observation": "slack"}


class SlackView(ViewKind):
    """How many candidates must still be turned away, and the ability."""

    def features(self, time, budget, ability):
        return np.tanh((time - budget) / 10), ability / self.scales.highest

    def space(self):
        return gym.spaces.Box(-1.0, 1.0, (self.width,))


@pytest.fixture(autouse=True)
def slack(monkeypatch):
    monkeypatch.setitem(VIEWS, "slack", SlackView)


@pytest.mark.parametrize("env_id", ["MultiSecretary-v0", "MultiSecretaryUnknown-v0"])
def test_every_env_shows_it(env_id):
    one = gym.make(env_id, **ARGUMENTS)
    check_env(one.unwrapped, skip_render_check=True)
    many = gym.make_vec(env_id, 2, **ARGUMENTS)
    assert many.reset(seed=0)[0][0].tolist() == one.reset(seed=0)[0].tolist()
    seen = one.step(1)[0]
    assert many.step([1, 0])[0][0].tolist() == seen.tolist()
    assert seen[0] == pytest.approx(np.tanh(1.9))


@pytest.mark.parametrize("algo", ["ppo", "hindsight-net", "rollout-net"])
def test_an_agent_trains_on_it_is_saved_and_is_scored(algo, tmp_path):
    small = {
        "steps": 256,
        "num_envs": 8,
        "rollout_steps": 8,
        "batch_size": 64,
        "horizon_range": (2, 30),
    }
    train(recipe(algo, observation="slack", horizon=30, budget=11, **small), tmp_path)
    assert read_record(tmp_path).view.name == "slack"
    agent = load_agent(tmp_path)

    def by_hand(time, budget, ability):
        seen = np.column_stack([np.tanh((time - budget) / 10), ability / 2])
        return agent.chances(seen)

    found = exact_regret(agent, PROBLEM)
    assert (found.view, found.regret) == (
        "slack",
        pytest.approx(exact_regret(by_hand, PROBLEM).regret),
    )


def test_an_sb3_model_is_recognised_by_it():
    model = PPO("MlpPolicy", make_sb3_env(2, **ARGUMENTS), n_steps=32).learn(64)
    assert exact_regret(model, PROBLEM).view == "slack"
