import gymnasium as gym
import numpy as np
import pytest

from msec_env import InputError

ENV = "MultiSecretary-v0"


def played(env, **reset):
    steps, terminated = [env.reset(**reset)[0].tolist()], False
    while not terminated:
        seen, reward, terminated, _, _ = env.step(len(steps) % 2)
        steps.append([*seen.tolist(), reward])
    return steps


@pytest.mark.parametrize("view", ["raw", "quantile"])
@pytest.mark.parametrize(
    "options",
    [
        {"horizon": 7},
        {"budget": 2},
        {"distribution": "kleinberg"},
        {"horizon": 9, "budget": 3, "distribution": "uniform5"},
    ],
)
def test_options_give_the_episode_of_an_env_made_with_them(view, options):
    usual = {
        "distribution": "mixed4",
        "horizon": 20,
        "budget": 6,
        "observation": view,
        "reward": "regret",
    }
    env = gym.make(ENV, **usual)
    assert played(env, seed=4, options=options) == played(gym.make(ENV, **usual | options), seed=4)
    assert played(env, seed=4) == played(gym.make(ENV, **usual), seed=4)


@pytest.mark.parametrize("usual", ["assorted", "uniform5", "rising5"])
@pytest.mark.parametrize(
    "options",
    [{"horizon": 60, "budget": 9}, {"distribution": "mixed8"}, {"distribution": "assorted"}],
)
def test_the_vector_env_follows_the_single_one(usual, options):
    arguments = {
        "distribution": usual,
        "observation": "quantile",
        "reward": "regret",
        "horizon_range": (2, 25),
    }
    vector, singles = gym.make_vec(ENV, 3, **arguments), gym.make_vec(ENV, 3, "sync", **arguments)
    seen = [env.reset(seed=1, options=dict(options))[0] for env in (vector, singles)]
    assert seen[0] == pytest.approx(seen[1], abs=1e-5)
    for actions in np.random.default_rng(0).integers(2, size=(90, 3)):
        got, expected = vector.step(actions), singles.step(actions)
        for part in range(3):
            assert got[part] == pytest.approx(expected[part], abs=1e-5)


@pytest.mark.parametrize(
    "options", [{"horizon": 21}, {"budget": 21}, {"distribution": "steep6"}], ids=str
)
def test_what_would_leave_the_space_is_refused(options):
    arguments = {"horizon": 20, "budget": 6}
    for env in (gym.make(ENV, **arguments), gym.make_vec(ENV, 2, **arguments)):
        with pytest.raises(InputError, match="observation space"):
            env.reset(options=options)
