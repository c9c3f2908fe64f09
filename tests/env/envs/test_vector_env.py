import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers.vector import NormalizeObservation, RecordEpisodeStatistics

from msec_env import (
    Finite,
    InputError,
    Recorded,
    Sampler,
    Schedule,
)

KNOWN, UNKNOWN = "MultiSecretary-v0", "MultiSecretaryUnknown-v0"
CASES = [
    (KNOWN, {}),
    (KNOWN, {"budget": 0, "reward": "regret"}),
    (KNOWN, {"observation": "ratio", "reward": "regret", "horizon_range": (1, 15)}),
    (
        KNOWN,
        {
            "observation": "scaled",
            "distribution": Finite.from_samples(range(9000)),
            "reward": "regret",
        },
    ),
    (KNOWN, {"distribution": "uniform01", "reward": "regret", "horizon_range": (1, 15)}),
    (UNKNOWN, {"observation": "ratio", "reward": "regret"}),
    (UNKNOWN, {"prior": None}),
    (
        KNOWN,
        {
            "distribution": Schedule([3, 0, 1], [[1, 0, 0], [0.5, 0.3, 0.2]], [9, 6]),
            "reward": "regret",
            "horizon_range": (1, 15),
        },
    ),
    (
        KNOWN,
        {"distribution": Sampler(lambda rng, n: rng.integers(3, size=n).cumsum(), highest=200)},
    ),
    (KNOWN, {"distribution": "exponential", "observation": "ratio"}),
    (KNOWN, {"observation": "discrete", "full_info": True}),
]


def native_and_sync(env_id=KNOWN, mode=AutoresetMode.NEXT_STEP, size=5, **arguments):
    arguments = {"horizon": 9, "budget": 4} | arguments
    native = gym.make_vec(env_id, size, autoreset_mode=mode, **arguments)
    return native, gym.make_vec(env_id, size, "sync", {"autoreset_mode": mode}, **arguments)


def assert_same_play(native, sync, steps=60, **reset):
    assert data_equivalence(native.reset(**reset), sync.reset(**reset), exact=True)
    for actions in np.random.default_rng(0).integers(2, size=(steps, native.num_envs)):
        ours, theirs = native.step(actions), sync.step(actions)
        for result in (ours, theirs):
            result[4].get("episode", {}).pop("t", None)
        assert data_equivalence(ours, theirs, exact=True)
        if native.metadata["autoreset_mode"] is AutoresetMode.DISABLED and ours[2].any():
            restarted = [
                env.reset(options={"reset_mask": ours[2].copy()}) for env in (native, sync)
            ]
            assert data_equivalence(*restarted, exact=True)


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(("env_id", "arguments"), CASES)
def test_it_matches_sync_vector_env_step_for_step(env_id, arguments, mode):
    native, sync = native_and_sync(env_id, mode, **arguments)
    assert native.observation_space == sync.observation_space
    assert_same_play(native, sync, seed=11)


@pytest.mark.parametrize("wrapper", [RecordEpisodeStatistics, NormalizeObservation])
def test_it_matches_under_wrappers(wrapper):
    assert_same_play(*map(wrapper, native_and_sync()), seed=[4, 4, 0, 9, 2**70])


@pytest.mark.parametrize("size", [1, 3])
def test_a_given_sequence_is_played_once_and_then_draws_resume(size):
    envs = native_and_sync(size=size, reward="regret")
    assert_same_play(*envs, seed=0, options={"abilities": np.linspace(0, 2, 9)[::-1]})


def test_frames_and_masks_match_the_single_envs():
    native, sync = native_and_sync(render_mode="ansi")
    assert_same_play(native, sync, steps=17, seed=1)
    assert native.render() == sync.render()
    assert np.array_equal(native.action_masks(), sync.call("action_masks"))


def test_results_share_no_memory_and_metadata_is_per_instance():
    one = gym.make_vec(KNOWN, 3, autoreset_mode="SameStep")
    assert gym.make_vec(KNOWN, 3).metadata["autoreset_mode"] is AutoresetMode.NEXT_STEP
    assert one.metadata["autoreset_mode"] is AutoresetMode.SAME_STEP
    one.reset()
    first, second = one.step([1, 1, 1]), one.step([True, False, True])
    assert not any(np.shares_memory(a, b) for a, b in zip(first[:4], second[:4], strict=True))


def test_a_pickled_env_plays_on():
    env = gym.make_vec(KNOWN, 3, horizon=5)
    env.reset()
    twin = pickle.loads(pickle.dumps(env))
    assert all(data_equivalence(env.step([1, 0, 1]), twin.step([1, 0, 1])) for _ in range(20))


@pytest.mark.parametrize(
    "actions", [[0, 2], [-1, 0], [0.5, 1], [np.nan, 0], [1], [[1, 0]], ["a", "b"]]
)
def test_bad_actions_are_refused_before_any_env_moves(actions):
    env = gym.make_vec(KNOWN, 2)
    env.reset()
    with pytest.raises(InputError, match="actions"):
        env.step(actions)
    assert env.step([0, 0])[0][:, 0].tolist() == [999, 999]


def test_stepping_without_a_running_episode_is_an_error():
    with pytest.raises(gym.error.ResetNeeded):
        gym.make_vec(KNOWN, 2).step([0, 0])
    env = gym.make_vec(KNOWN, 2, horizon=1, autoreset_mode=AutoresetMode.DISABLED)
    env.reset()
    env.step([0, 0])
    with pytest.raises(gym.error.ResetNeeded):
        env.step([0, 0])


def test_a_horizon_of_a_million_works_and_too_much_memory_is_refused():
    assert gym.make_vec(KNOWN, 4, horizon=10**6).reset()[0][0, 0] == 10**6
    with pytest.raises(InputError, match=r"num_envs.*limit"):
        gym.make_vec(KNOWN, 4096, horizon=10**6, distribution="uniform01")


def test_setting_np_random_reseeds_the_next_reset():
    def first_abilities(seed):
        env = gym.make_vec(KNOWN, 50)
        env.np_random = np.random.default_rng(seed)
        return env.reset()[0].tolist()

    assert first_abilities(1) == first_abilities(1) != first_abilities(2)


def test_a_time_limit_is_refused_by_name():
    with pytest.raises(InputError, match="max_episode_steps"):
        gym.make_vec(KNOWN, 2, max_episode_steps=5)


@pytest.mark.parametrize(
    "law", ["drifting", Recorded([[1, 2, 3], [4, 5, 6]], offsets=[[-5, -1, 0], [-3, -3, -2]])]
)
def test_a_vector_env_renders_stored_episodes_as_one_env_does(law):
    arguments = {"distribution": law, "budget": 3, "render_mode": "ansi"}
    one = gym.make("MultiSecretary-v0", **arguments)
    many = gym.make_vec("MultiSecretary-v0", 2, **arguments)
    one.reset(seed=0)
    many.reset(seed=0)
    for action in (1, 0):
        one.step(action)
        many.step(np.array([action, action]))
    assert many.render()[0] == one.render()
