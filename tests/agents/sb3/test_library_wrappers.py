"""Play the libraries' wrappers, and hold the lists in `sb3_wrappers.py` to what they do."""

import inspect
import sys
import types
from contextlib import closing

import gymnasium as gym
import numpy as np
import pytest
import sb3_contrib.common.wrappers as contrib
from gymnasium import wrappers
from gymnasium.wrappers import vector
from stable_baselines3.common import atari_wrappers, monitor, vec_env

from msec_env import RecordDecisions
from msec_env.adapt.sb3_wrappers import (
    CHANGE_ACTIONS,
    CHANGE_OBSERVATIONS,
    HARMLESS,
    Effect,
    StackCheck,
)

pytestmark = pytest.mark.filterwarnings("ignore")
HORIZON = 8
NEVER = {"video_folder": "videos", "episode_trigger": lambda _: False}
ARGUMENTS = {
    "AddWhiteNoise": {"probability_of_noise_per_pixel": 0.1},
    "ClipReward": {"min_reward": 0, "max_reward": 1},
    "DelayObservation": {"delay": 1},
    "DiscretizeObservation": {"bins": 3},
    "DtypeObservation": {"dtype": np.float64},
    "FrameStackObservation": {"stack_size": 2},
    "ObstructView": {"obstructed_pixels_ratio": 0.1, "obstruction_width": 2},
    "RecordVideo": NEVER,
    "RepeatAction": {"num_repeats": 2},
    "RescaleObservation": {"min_obs": np.float32(0), "max_obs": np.float32(1)},
    "ReshapeObservation": {"shape": (3, 1)},
    "StickyAction": {"repeat_action_probability": 0.5},
    "TimeLimit": {"max_episode_steps": HORIZON},
    "TransformReward": {"func": lambda reward: 2 * reward},
    "VecFrameStack": {"n_stack": 2},
    "VecNormalize": {"norm_obs": False},
    "VecVideoRecorder": {"video_folder": "videos", "record_video_trigger": lambda _: False},
    "VectorizeTransformReward": {"wrapper": wrappers.TransformReward, "func": lambda it: -it},
    "ActionMasker": {"action_mask_fn": lambda env: np.array([True, False])},
}
# The bases play as they are, once their abstract methods pass everything on.
PASSING_ON = {
    "action": lambda self, action: action,
    "actions": lambda self, actions: actions,
    "observation": lambda self, observation: observation,
    "observations": lambda self, observations: observations,
    "reward": lambda self, reward: reward,
    "rewards": lambda self, rewards: rewards,
}
BASES = [
    *(gym.Wrapper, gym.ActionWrapper, gym.ObservationWrapper, gym.RewardWrapper),
    *(gym.vector.VectorWrapper, gym.vector.VectorActionWrapper),
    *(gym.vector.VectorObservationWrapper, gym.vector.VectorRewardWrapper),
]


class PassesOn(vec_env.VecEnvWrapper):
    def reset(self):
        return self.venv.reset()

    def step_wait(self):
        return self.venv.step_wait()


def library_wrappers():
    for module in (wrappers, vector, vec_env, monitor, atari_wrappers, contrib):
        for kind in vars(module).values():
            families = gym.Wrapper, gym.vector.VectorWrapper, vec_env.VecEnvWrapper
            if inspect.isclass(kind) and issubclass(kind, families) and kind not in families:
                yield kind


def one_env():
    """With more budget than candidates, every action has an effect and every episode is whole."""
    sizes = {"horizon": HORIZON, "budget": HORIZON + 1}
    return gym.make("MultiSecretary-v0", observation="ratio", render_mode="rgb_array", **sizes)


def wrapped(kind, env):
    """`env` under this wrapper, inside a vector env or around it."""
    arguments = ARGUMENTS.get(kind.__name__, {})
    if issubclass(kind, vec_env.VecEnvWrapper):
        return kind(vec_env.DummyVecEnv([lambda: env]), **arguments)
    if issubclass(kind, gym.vector.VectorWrapper):
        return kind(gym.vector.SyncVectorEnv([lambda: env]), **arguments)
    if kind.__name__ == "TimeAwareObservation":
        env = wrappers.TimeLimit(env, HORIZON)
    return gym.vector.SyncVectorEnv([lambda: kind(env, **arguments)])


def played(stack):
    """The observations of an episode in which every other candidate is accepted."""
    is_sb3s = isinstance(stack, vec_env.VecEnv)
    if is_sb3s:
        stack.seed(0)
    seen = [stack.reset() if is_sb3s else stack.reset(seed=0)[0]]
    for step in range(HORIZON - 1):
        seen.append(stack.step(np.array([step % 2]))[0])
    return np.array(seen)


def effect_seen(kind):
    recorder = RecordDecisions(one_env())
    seen = played(wrapped(kind, recorder))
    if recorder.decisions().action.tolist() != [step % 2 for step in range(HORIZON - 1)]:
        return Effect.CHANGES_ACTIONS
    is_the_view = np.array_equal(seen, played(gym.vector.SyncVectorEnv([one_env])))
    return Effect.NONE if is_the_view else Effect.CHANGES_OBSERVATIONS


@pytest.fixture(autouse=True)
def moviepy_is_there(monkeypatch):
    """The recorders of videos look for it when they are made. They record nothing here."""
    monkeypatch.setitem(sys.modules, "moviepy", types.ModuleType("moviepy"))


def can_wrap_ours(kind):
    """Not if it is for Atari, images or a box of actions, or does what the user's function says."""
    try:
        played(wrapped(kind, one_env()))
    except Exception:
        return False
    return True


def test_the_lists_hold_what_each_wrapper_does_when_it_is_played():
    seen = {kind: effect_seen(kind) for kind in library_wrappers() if can_wrap_ours(kind)}
    for kind, effect in seen.items():
        stack = StackCheck().look_at(wrapped(kind, one_env()))
        said = {found.effect for found in stack.findings} - {Effect.NONE} or {Effect.NONE}
        expected = Effect.NORMALISES if kind.__name__ == "NormalizeObservation" else effect
        assert said == {expected}, kind

    installed = {kind.__name__ for kind in library_wrappers()}
    listed = HARMLESS | CHANGE_ACTIONS | CHANGE_OBSERVATIONS
    assert (listed & installed) - {kind.__name__ for kind in seen} == set()
    assert len(seen) > 30


def test_the_bases_and_the_vector_envs_on_the_list_change_nothing():
    for base in BASES:
        assert effect_seen(type(base.__name__, (base,), PASSING_ON)) is Effect.NONE, base
    assert effect_seen(PassesOn) is Effect.NONE

    expected = played(gym.vector.SyncVectorEnv([one_env]))
    for stack in (
        vec_env.DummyVecEnv([one_env]),
        vec_env.SubprocVecEnv([one_env], "fork"),
        gym.vector.AsyncVectorEnv([one_env], context="fork"),
    ):
        with closing(stack):
            assert np.array_equal(played(stack), expected)
            assert not StackCheck().look_at(stack).warnings()
