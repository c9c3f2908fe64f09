import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from msec_agents import make_sb3_env
from msec_baselines import BudgetRatio, DynamicProgram
from msec_env import Assorted, InputError, Problem, as_distribution, exact_regret

ENV = "MultiSecretary-v0"
SPLIT = Assorted(["uniform5", "kleinberg", {"values": [7], "probabilities": [1]}, "uniform20"])


def test_the_draws_follow_the_stated_laws():
    """Against the same recipe, written with NumPy's own generators."""
    laws = [as_distribution("assorted").of_episode(key) for key in range(1500)]
    random = np.random.default_rng(0)
    spreads, largest_masses = [], []
    for count in random.integers(2, 16, 4000):
        sigma, alpha = np.exp(random.uniform(np.log([0.03, 1]), np.log([1.5, 10])))
        spreads.append(np.std(random.normal(0, sigma, count)))
        largest_masses.append(random.dirichlet([alpha] * count).max())

    counts = np.bincount([len(law) for law in laws])
    assert counts.nonzero()[0].tolist() == list(range(2, 16))
    assert stats.chisquare(counts[2:]).pvalue > 0.001
    assert stats.ks_2samp([np.log(law.values).std() for law in laws], spreads).pvalue > 0.001
    assert stats.ks_2samp([law.probabilities.max() for law in laws], largest_masses).pvalue > 0.001


@pytest.mark.parametrize("distribution", ["assorted", SPLIT], ids=["named", "listed"])
@pytest.mark.parametrize(("view", "reward"), [("quantile", "regret"), ("raw", "ability")])
def test_single_vector_and_sb3_envs_agree_step_for_step(distribution, view, reward):
    arguments = {
        "distribution": distribution,
        "observation": view,
        "reward": reward,
        "horizon_range": (2, 30),
    }
    same_step = {"autoreset_mode": "SameStep"}
    singles = gym.make_vec(ENV, 4, "sync", vector_kwargs=same_step, **arguments)
    vector, sb3 = gym.make_vec(ENV, 4, **same_step, **arguments), make_sb3_env(4, **arguments)
    sb3.seed(3)
    expected = singles.reset(seed=3)[0]
    assert vector.reset(seed=3)[0] == pytest.approx(expected, abs=1e-5)
    assert sb3.reset() == pytest.approx(expected, abs=1e-5)

    for actions in np.random.default_rng(0).integers(2, size=(120, 4)):
        expected = singles.step(actions)
        for got in (vector.step(actions), sb3.step(actions)):
            assert got[0] == pytest.approx(expected[0], abs=1e-5)
            assert got[1] == pytest.approx(expected[1], abs=1e-5)
            assert (got[2] == expected[2]).all()
        assert vector.episode_distribution == list(singles.get_attr("episode_distribution"))


def test_candidates_come_from_the_distribution_that_the_env_names():
    env = gym.make(ENV, distribution="assorted", horizon=4000, budget=1)
    abilities = [env.reset(seed=1)[0][2]] + [env.step(0)[0][2] for _ in range(3999)]
    law = env.unwrapped.episode_distribution
    counts = [abilities.count(value) for value in law.values]
    assert sum(counts) == 4000
    assert stats.chisquare(counts, 4000 * law.probabilities).pvalue > 0.001


def test_a_list_survives_its_plain_form():
    assert as_distribution(SPLIT.to_json()) == SPLIT != as_distribution("assorted")


@pytest.mark.parametrize("members", [["uniform01"], ["rising5"], ["hidden3"], ["assorted"], []])
def test_a_list_of_anything_else_is_refused(members):
    with pytest.raises(InputError, match=r"finite distributions|distributions"):
        Assorted(members)


def test_what_needs_one_distribution_is_refused():
    problem = Problem(distribution="assorted", horizon=20, budget=5)
    for kind in (DynamicProgram, BudgetRatio):
        with pytest.raises(InputError, match="assorted"):
            kind(problem)
    with pytest.raises(InputError, match="assorted"):
        exact_regret(lambda time, budget, ability: ability > 1, problem)
