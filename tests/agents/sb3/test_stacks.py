"""A model's stack of wrappers is looked at and never played. What is not known gets a warning."""

import contextlib
import os
import random
import subprocess
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import ARS
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.distributions import CategoricalDistribution
from stable_baselines3.common.vec_env import (
    DummyVecEnv,
    SubprocVecEnv,
    VecEnvWrapper,
    VecMonitor,
    VecNormalize,
)
from wrappers import RepeatAction

from msec_agents import ObservationPolicy, SB3Policy, load_agent, make_sb3_env, recipe, train
from msec_bench import bench, compare, load_results
from msec_env import (
    AssumptionWarning,
    InputError,
    MultiSecretaryEnv,
    Problem,
    RecordDecisions,
    exact_regret,
)

pytestmark = pytest.mark.filterwarnings("error::msec_env.AssumptionWarning")
P = Problem(horizon=60, budget=18)
OF_THE_LINE = pytest.approx(0.5159, abs=1e-4)


def one_env(view="ratio", **arguments):
    return gym.make("MultiSecretary-v0", observation=view, **P.to_json() | arguments)


def line(observations):
    return observations[:, 0] * 34 + observations[:, 1] * 10 - 17


def holding_the_line(env):
    model = PPO("MlpPolicy", env, n_steps=32, batch_size=32, policy_kwargs={"net_arch": []})
    with torch.no_grad():
        model.policy.action_net.weight[:] = torch.tensor([[0, 0, 0], [34.0, 10, 0]])
        model.policy.action_net.bias[:] = torch.tensor([0, -17.0])
    return model


class Veto(gym.Wrapper):
    def step(self, action):
        return self.env.step(action * (self.unwrapped.state[2] >= 1))


class ForcedAtTheEnd(gym.Wrapper):
    def step(self, action):
        return self.env.step(action or self.unwrapped.state[0] == 1)


class SkipsTheFirst(gym.Wrapper):
    def reset(self, **options):
        self.env.reset(**options)
        return self.env.step(0)[0], {}


class Contrary(VecEnvWrapper):
    def reset(self):
        return self.venv.reset()

    def step_async(self, actions):
        self.venv.step_async(1 - actions)

    def step_wait(self):
        return self.venv.step_wait()


class Blurred(VecMonitor):
    def step_wait(self):
        observations, *rest = super().step_wait()
        return observations.round(1), *rest


class Stubborn(DummyVecEnv):
    def step_async(self, actions):
        super().step_async(np.ones_like(actions))


class Shy(MultiSecretaryEnv):
    def step(self, action):
        return super().step(0)


def patched_to_reject():
    env = one_env()
    env.step = lambda action: env.env.step(0)
    return env


class HoldsOurs(gym.Env):
    def __init__(self):
        self.game = one_env()
        self.observation_space = self.game.observation_space
        self.action_space = self.game.action_space

    def reset(self, **options):
        return self.game.reset(**options)

    def step(self, action):
        return self.game.step(0)


NOT_KNOWN = {
    "RepeatAction": lambda: RepeatAction(one_env()),
    "Veto": lambda: gym.wrappers.RecordEpisodeStatistics(Veto(one_env())),
    "ForcedAtTheEnd": lambda: DummyVecEnv([one_env, lambda: ForcedAtTheEnd(one_env())]),
    "SkipsTheFirst": lambda: SkipsTheFirst(one_env()),
    "Contrary": lambda: VecMonitor(Contrary(make_sb3_env(4, observation="ratio"))),
    "Blurred": lambda: Blurred(DummyVecEnv([one_env])),
    "Stubborn": lambda: Stubborn([one_env]),
    "Shy": lambda: Shy(observation="ratio"),
    "HoldsOurs": HoldsOurs,
    "OrderEnforcing": patched_to_reject,
    "TransformAction": lambda: gym.wrappers.TransformAction(one_env(), lambda it: 1 - it, None),
    "time limit": lambda: one_env(max_episode_steps=25),
}


@pytest.mark.parametrize("name", NOT_KNOWN)
def test_a_layer_that_may_change_the_game_is_scored_with_a_warning_that_names_it(name):
    with pytest.warns(AssumptionWarning, match=rf"{name}.*played="):
        result = exact_regret(holding_the_line(NOT_KNOWN[name]()), P)
    assert result.regret == OF_THE_LINE
    assert name in result.note


def test_tables_mark_the_row_of_such_a_model():
    models = {"vetoed": holding_the_line(Veto(one_env())), "plain": holding_the_line(one_env())}
    with pytest.warns(AssumptionWarning, match="Veto"):
        compared, scored = compare(models, P), bench(models, [P])
    assert [row.assumed for row in compared.results] == [True, False]
    scored.save("scores")
    for result in (compared, scored, load_results("scores")):
        marked = [line for line in result.to_markdown().splitlines() if "unverified" in line]
        assert [line.split()[1] for line in marked] == ["vetoed"]


class Labelled(MultiSecretaryEnv):
    def __init__(self):
        super().__init__(observation="ratio", **P.to_json())

    def label(self):
        return "mine"


class Doubled(gym.RewardWrapper):
    def reward(self, reward):
        return 2 * reward


class Masking(gym.Wrapper):
    def action_masks(self):
        return np.array([True, False])


def harmless_stack():
    limited = gym.wrappers.TimeLimit(Doubled(Masking(Labelled())), P.horizon)
    return RecordDecisions(gym.wrappers.DtypeObservation(limited, np.float64))


def test_layers_that_play_does_not_pass_through_are_quiet():
    result = exact_regret(holding_the_line(VecMonitor(DummyVecEnv([harmless_stack] * 3))), P)
    assert (result.regret, result.note) == (OF_THE_LINE, None)


class Untouchable(gym.Wrapper):
    """Once the model is made, any use of it fails the test, as it could harm a user's files."""

    is_armed = False

    def _use(self):
        if Untouchable.is_armed:
            pytest.fail("scoring used the env")

    def step(self, action):
        self._use()
        return self.env.step(action)

    def reset(self, **options):
        self._use()
        return self.env.reset(**options)

    def __reduce_ex__(self, protocol):  # how it would be copied or pickled
        pytest.fail("scoring copied the env")


def test_scoring_never_steps_resets_copies_or_forks_an_env(monkeypatch):
    calls = []
    env = gym.wrappers.TransformReward(Untouchable(one_env()), calls.append)
    env = gym.wrappers.TransformAction(env, calls.append, None)
    env = gym.wrappers.TransformObservation(env, calls.append, None)
    model = holding_the_line(VecNormalize(DummyVecEnv([lambda: env])))
    monkeypatch.setattr(Untouchable, "is_armed", True)
    monkeypatch.delattr(os, "fork")
    monkeypatch.delattr(subprocess, "Popen")
    before = random.getstate()
    with pytest.warns(AssumptionWarning, match="Untouchable"):
        regrets = [
            exact_regret(model, P).regret,
            exact_regret(
                ObservationPolicy(line, P, "ratio", "logits", normalizer=model.env), P
            ).regret,
        ]
    assert regrets == [OF_THE_LINE] * 2  # fresh statistics change nothing
    assert (calls, random.getstate()) == ([], before)


@pytest.mark.parametrize(
    ("wrapper", "outcome"),
    [
        (gym.wrappers.RecordEpisodeStatistics, contextlib.nullcontext()),
        (Veto, pytest.warns(AssumptionWarning, match="Veto")),
        (
            lambda env: gym.wrappers.StickyAction(env, 0.02),
            pytest.raises(InputError, match="Sticky"),
        ),
    ],
)
def test_wrappers_in_other_processes_are_seen_there(wrapper, outcome):
    env = SubprocVecEnv([one_env, lambda: gym.wrappers.Autoreset(wrapper(one_env()))], "fork")
    with contextlib.closing(env):
        model = holding_the_line(VecMonitor(env))
        env.reset()
        states = env.get_attr("state")
        with outcome:
            assert exact_regret(model, P).regret == OF_THE_LINE
        assert np.array_equal(env.get_attr("state"), states)
    with pytest.warns(AssumptionWarning, match="inside its SubprocVecEnv"):
        exact_regret(model, P)


def test_a_clip_around_workers_counts_before_and_after_they_close():
    def regret(normalizer):
        return exact_regret(ObservationPolicy(line, P, "ratio", "logits", normalizer=normalizer), P)

    workers = gym.vector.AsyncVectorEnv([one_env] * 2, context="fork")
    normalised = gym.wrappers.vector.NormalizeObservation(workers)
    env = gym.wrappers.vector.TransformObservation(normalised, lambda seen: np.clip(seen, -1, 1))
    with contextlib.closing(env):
        env.reset(seed=0)
        for step in range(200):
            env.step(np.array([step % 2, step % 3 == 0]))
        statistics = {"mean": normalised.obs_rms.mean, "var": normalised.obs_rms.var}
        assert regret(env) == regret(statistics | {"clip": 1}) != regret(statistics)
    with pytest.warns(AssumptionWarning, match="AsyncVectorEnv"):
        assert regret(env) == regret(statistics | {"clip": 1})


def test_a_normalizer_behind_a_delay_is_refused():
    stack = gym.wrappers.NormalizeObservation(gym.wrappers.DelayObservation(one_env(), 1))
    with pytest.raises(InputError, match="DelayObservation"):
        ObservationPolicy(line, P, "ratio", "logits", normalizer=stack)


@pytest.mark.parametrize(
    "wrapper",
    [partial(gym.wrappers.FrameStackObservation, stack_size=2), gym.wrappers.TimeAwareObservation],
)
def test_a_wrapper_with_a_space_of_its_own_gets_advice_live_and_loaded(wrapper, tmp_path):
    model = PPO("MlpPolicy", wrapper(one_env(max_episode_steps=60)))
    model.save(tmp_path / "model")
    for policy in (model, PPO.load(tmp_path / "model")):
        with pytest.raises(InputError, match="ObservationPolicy"):
            exact_regret(policy, P)


def test_statistics_with_hardly_any_variance_are_still_recognised():
    model = holding_the_line(VecNormalize(make_sb3_env(4096, observation="ratio")))
    model.get_env().reset()
    assert exact_regret(model, P).view == "ratio, normalised"


def test_a_distribution_of_its_own_is_asked(monkeypatch):
    def shifted(self, action_logits):
        logits = action_logits + torch.tensor([0, -0.2])
        self.distribution = torch.distributions.Categorical(logits=logits)
        return self

    model = holding_the_line(one_env())
    stock = model.policy.action_dist
    model.policy.action_dist = type(
        "Own", (CategoricalDistribution,), {"proba_distribution": shifted}
    )(2)
    assert exact_regret(model, P).regret == pytest.approx(0.52655, abs=1e-5)
    model.policy.action_dist = stock
    monkeypatch.setattr(CategoricalDistribution, "proba_distribution", shifted)
    assert exact_regret(model, P).regret == pytest.approx(0.52655, abs=1e-5)


def stepped(env):
    env.reset(seed=0)
    for step in range(300):
        if env.step(step % 2)[2]:
            env.reset()
    return env


def test_a_normalizer_that_saw_no_training_is_warned_of(tmp_path):
    fresh = gym.wrappers.NormalizeObservation(one_env())
    with pytest.warns(AssumptionWarning, match="never stepped"):
        exact_regret(ObservationPolicy(line, P, "ratio", "logits", normalizer=fresh), P)
    holding_the_line(VecNormalize(DummyVecEnv([one_env]))).learn(64).save(tmp_path / "model")
    policy = SB3Policy(
        PPO.load(tmp_path / "model"), P, normalizer=VecNormalize(DummyVecEnv([one_env]))
    )
    with pytest.warns(AssumptionWarning, match="VecNormalize.load"):
        exact_regret(policy, P)


def test_a_q_learner_loaded_onto_an_env_has_lost_its_evidence(tmp_path):
    env = VecNormalize(DummyVecEnv([one_env]))
    DQN("MlpPolicy", env, buffer_size=100).learn(20).save(tmp_path / "model")
    with pytest.warns(AssumptionWarning, match="VecNormalize.*load it with no env"):
        exact_regret(DQN.load(tmp_path / "model", env=one_env()), P)
    with pytest.raises(InputError, match="VecNormalize"):
        exact_regret(DQN.load(tmp_path / "model"), P)


def test_a_normalizers_clip_is_applied_and_other_changes_are_refused():
    def regret(normalizer):
        return exact_regret(ObservationPolicy(line, P, "ratio", "logits", normalizer=normalizer), P)

    env = stepped(gym.wrappers.NormalizeObservation(one_env()))
    statistics = {"mean": env.obs_rms.mean, "var": env.obs_rms.var}
    clipped = gym.wrappers.TransformObservation(env, lambda seen: seen.clip(-1, 1), None)
    assert regret(clipped) == regret(statistics | {"clip": 1}) != regret(statistics) == regret(env)
    with pytest.raises(InputError, match="TransformObservation"):
        regret(gym.wrappers.TransformObservation(env, np.tanh, None))
    vector = gym.wrappers.vector.NormalizeObservation(
        gym.make_vec("MultiSecretary-v0", 2, observation="ratio")
    )
    with pytest.raises(InputError, match="TransformObservation"):
        regret(gym.wrappers.vector.TransformObservation(vector, np.tanh))


@pytest.mark.parametrize("kind", [PPO, DQN])
def test_gymnasiums_normaliser_is_scored_when_it_is_given(kind, tmp_path):
    env = gym.wrappers.NormalizeObservation(one_env())
    options = {"n_steps": 64} if kind is PPO else {"buffer_size": 100}
    model = kind("MlpPolicy", env, seed=0, **options).learn(64)
    model.save(tmp_path / "model")

    def actions(observations):
        return model.predict(observations, deterministic=True)[0]

    expected = exact_regret(ObservationPolicy(actions, P, "ratio", "actions", normalizer=env), P)
    for each in (model, kind.load(tmp_path / "model")):
        found = exact_regret(SB3Policy(each, P, observation="ratio", normalizer=env), P)
        assert found.regret == pytest.approx(expected.regret)
        with pytest.raises(InputError, match="normalizer=env"):
            exact_regret(each, P)


def test_a_model_of_three_distributions_is_scored(tmp_path):
    envs = [
        partial(one_env, "raw", distribution=name) for name in ("uniform5", "skewed5", "uniform10")
    ]
    model = PPO("MlpPolicy", DummyVecEnv(envs), n_steps=32, batch_size=32, seed=0).learn(96)
    named = exact_regret(SB3Policy(model, P, observation="raw"), P)
    assert exact_regret(model, P) == named


def test_a_box_of_actions_is_named():
    box = gym.spaces.Box(-1, 1, (1,))
    env = gym.wrappers.TransformAction(one_env(), lambda action: int(action[0] > 0), box)
    with pytest.raises(InputError, match=r"action space Box.*ObservationPolicy"):
        exact_regret(SAC("MlpPolicy", env, buffer_size=10), P)


def test_an_ars_zip_takes_the_statistics_beside_it(tmp_path):
    env = VecNormalize(DummyVecEnv([one_env]))
    model = ARS("LinearPolicy", env, n_delta=2, seed=0).learn(300)
    model.save(tmp_path / "model.zip")
    env.save(tmp_path / "vecnormalize.pkl")
    compared = compare([tmp_path / "model.zip"], P)
    assert compared.results[0].regret == pytest.approx(exact_regret(model, P).regret)
    assert any("vecnormalize.pkl" in note for note in compared.notes)


def test_the_result_says_whose_constants_it_used(tmp_path):
    other = Problem(distribution="skewed5", horizon=60, budget=18)
    model = holding_the_line(one_env())
    assert "this problem's constants (mean" in exact_regret(model, other).note
    assert "its own constants (mean 1.1" in exact_regret(SB3Policy(model, P), other).note
    train(recipe("ppo", steps=64, num_envs=2, horizon=60, budget=18), tmp_path)
    assert "its own constants" in exact_regret(load_agent(tmp_path), other).note
    assert exact_regret(load_agent(tmp_path), Problem(horizon=90, budget=9)).note is None


def tree_on_the_raw_view(rows):
    return 1.0 * ((rows[:, 2] > 1.5) | (rows[:, 0] < 5))


@pytest.mark.parametrize(
    ("function", "arguments", "named"),
    [
        (tree_on_the_raw_view, {"output": "actions"}, "observation"),
        (lambda rows: 1.0001 * (line(rows) > 0) + 1e-4, {"observation": "ratio"}, "output"),
    ],
)
def test_a_default_that_shows_signs_of_being_wrong_is_warned_of(function, arguments, named):
    with pytest.warns(AssumptionWarning, match=f"{named} was left out"):
        result = exact_regret(ObservationPolicy(function, P, **arguments), P)
    assert result.regret == pytest.approx(13.4444, abs=1e-4)
    assert named in result.note


def test_what_was_meant_gets_no_warning():
    always = ObservationPolicy(lambda rows: np.ones(len(rows)), P, "ratio", "actions")
    assert exact_regret(always, P).note is None
    assert exact_regret(ObservationPolicy(line, P), P).regret == OF_THE_LINE


def test_a_probability_that_overshoots_is_not_called_a_logit():
    policy = ObservationPolicy(lambda rows: 1.0002 * (line(rows) > 0), P, output="probabilities")
    with pytest.raises(InputError, match="clip") as refusal:
        exact_regret(policy, P)
    assert "logits" not in str(refusal.value)


def test_counts_that_were_left_out_are_warned_of_if_they_matter():
    hidden = Problem(distribution="hidden3", horizon=8, budget=3)

    def by_the_last_entry(rows):
        return rows[:, 1] + rows[:, -1] - 0.5

    with pytest.warns(AssumptionWarning, match="counts was left out"):
        exact_regret(ObservationPolicy(by_the_last_entry, hidden, "ratio", "logits"), hidden)


def test_a_recurrent_module_is_sent_to_memory_policy():
    with pytest.raises(InputError, match="MemoryPolicy"):
        exact_regret(ObservationPolicy(torch.nn.GRU(3, 2), P), P)
