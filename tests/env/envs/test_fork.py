import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from msec_env import Dirichlet, Finite, InputError, RandomHorizon, Sampler, Schedule


def after(steps, env_id="MultiSecretary-v0", seed=0, **arguments):
    env = gym.make(env_id, **arguments).unwrapped
    env.reset(seed=seed)
    abilities = [env.state[2]]
    for step in range(steps):
        env.step(step % 2)
        abilities.append(env.state[2])
    return env, abilities


def future(env):
    abilities = []
    while not env.step(0)[2]:
        abilities.append(env.state[2])
    return abilities


@pytest.mark.parametrize("distribution", ["uniform5", "exponential", "assorted", "hidden3"])
def test_a_fork_shares_the_past_alone_and_leaves_the_original(distribution):
    arguments = {"distribution": distribution, "horizon": 60, "budget": 20}
    env, _ = after(6, **arguments)
    fork = env.fork(0)
    assert (fork.state == env.state).all()
    assert fork.episode_distribution == env.episode_distribution
    drawn = future(fork)
    assert drawn == future(env.fork(0)) != future(env.fork(1))
    true_future = future(env)
    assert drawn != true_future == future(after(6, **arguments)[0])


def test_a_forks_regret_counts_the_whole_episode():
    env, abilities = after(4, horizon=10, budget=3, reward="regret")
    fork, terminated = env.fork(5), False
    while not terminated:
        _, _, terminated, _, info = fork.step(0)
        abilities.append(fork.state[2])
    offline = sum(sorted(abilities)[-3:])
    assert info["regret"] == pytest.approx(offline - abilities[1] - abilities[3])


def test_a_schedule_goes_on_from_its_period():
    schedule = Schedule([1, 2, 3], np.eye(3), periods=[2, 2, 2])
    env, _ = after(2, distribution=schedule, budget=3)
    assert future(env.fork(0)) == [2, 3, 3]


def test_the_rest_of_a_random_horizon_is_drawn_given_that_it_lasted():
    law = RandomHorizon(Finite([1], [1]), [2, 5, 8], [0.5, 0.125, 0.375])
    envs = (after(0, seed=seed, distribution=law, budget=8)[0] for seed in range(20))
    env = next(env for env in envs if not any(env.step(0)[2] for _ in range(3)))
    lengths = [4 + len(future(env.fork(seed))) for seed in range(600)]
    assert set(lengths) == {5, 8}
    assert stats.binomtest(lengths.count(5), 600, 0.25).pvalue > 0.001


def test_under_a_prior_the_future_follows_the_posterior():
    env, seen = after(2, distribution=Dirichlet([2, 1], 0.5), horizon=13, budget=9)
    counts = [future(env.fork(seed)).count(2) for seed in range(1200)]
    posterior = stats.betabinom(10, 0.5 + seen.count(2), 0.5 + seen.count(1))
    shares = np.bincount(counts, minlength=11) / 1200
    assert np.abs(shares.cumsum() - posterior.cdf(range(11))).max() < 0.05


def test_it_is_refused_where_there_is_no_such_future():
    sampler = Sampler(lambda random, horizon: random.random(horizon), highest=1)
    with pytest.raises(InputError, match="given its past"):
        after(1, distribution=sampler, horizon=5, budget=2)[0].fork(0)
    with pytest.raises(InputError, match="no prior"):
        after(1, "MultiSecretaryUnknown-v0", prior=None)[0].fork(0)
    with pytest.raises(gym.error.ResetNeeded):
        gym.make("MultiSecretary-v0").unwrapped.fork(0)
