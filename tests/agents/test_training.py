import json
import pickle
import random
import shutil
from pathlib import Path

import numpy as np
import pytest
import torch
from scipy import stats

from msec_agents import SB3Policy, load_agent, load_pretrained, read_record, recipe, train
from msec_baselines import AdaptiveIndex, BudgetRatio, DynamicProgram
from msec_bench import SUITE, bench
from msec_env import (
    InputError,
    Problem,
    RandomHorizon,
    Schedule,
    as_distribution,
    exact_regret,
    simulate,
)

PROBLEM = Problem(horizon=30, budget=11)
FORMAT_1 = Path(__file__).with_name("format1")


def tiny(algo="ppo", **changes):
    sizes = {"steps": 4096, "num_envs": 16, "rollout_steps": 8, "batch_size": 128, "hidden": [8]}
    return recipe(algo, **sizes | {"horizon": 30, "budget": 11, "horizon_range": (4, 30)} | changes)


def regret(policy, problem=PROBLEM):
    return exact_regret(policy, problem).regret


@pytest.mark.parametrize("algo", ["ppo", "dqn", "a2c"])
def test_the_numpy_network_is_the_model(algo):
    settings = tiny(algo, hidden=[8, 5])
    learner = settings.algorithm.make_learner(settings, seed=0)
    learner.run(lambda: None)
    for deterministic in (True,) if algo == "dqn" else (True, False):
        ours = settings.algorithm.load(learner.view, learner.policy_arrays(), deterministic)
        theirs = SB3Policy(learner.model, PROBLEM, deterministic=deterministic)
        assert regret(ours) == pytest.approx(regret(theirs), abs=1e-5)


@pytest.mark.parametrize("algo", ["ppo", "dqn", "a2c", "boundary", "hindsight-net", "rollout-net"])
def test_seeds_repeat_and_an_interrupted_run_resumes(algo, tmp_path, monkeypatch):
    first, again, other = (
        train(tiny(algo, seed=s), tmp_path / str(i)) for i, s in enumerate([0, 0, 1])
    )
    assert first.weights_sha256 == again.weights_sha256 != other.weights_sha256

    def interrupt(steps, _):
        if steps >= 2048:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train(tiny(algo), tmp_path / "cut", on_progress=interrupt)
    kept, seen = read_record(tmp_path / "cut"), []
    assert (kept.finished, kept.steps_done) == (False, 2048)
    done = train(tiny(algo), tmp_path / "cut", resume=True, on_progress=lambda n, _: seen.append(n))
    assert (done.steps_done, min(seen) >= 2048) == (4096, True)
    assert done.curve[: len(kept.curve)] == kept.curve
    assert len(list((tmp_path / "cut").iterdir())) == 2

    monkeypatch.setattr(pickle, "load", lambda *_, **__: pytest.fail("unpickled"))
    assert regret(load_agent(tmp_path / "cut")) == done.curve[-1][1]


@pytest.mark.parametrize("algo", ["ppo", "boundary", "hindsight-net", "rollout-net"])
def test_a_checkpoint_restores_the_network_and_the_optimiser(algo):
    from msec_agents.training import _make_learner

    trained, fresh = _make_learner(tiny(algo), 0), _make_learner(tiny(algo), 4096)
    trained.run(lambda: None)
    fresh.restore(trained.training_arrays(), trained.steps)
    np.testing.assert_equal(fresh.training_arrays(), trained.training_arrays())
    assert any(name.startswith("optimizer/") for name in fresh.training_arrays())


def test_a_used_folder_is_kept_unless_asked(tmp_path):
    record = train(tiny(), tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        train(tiny(), tmp_path)
    with pytest.raises(InputError, match="started with seed 0, not 1"):
        train(tiny(seed=1), tmp_path, resume=True)
    assert train(tiny(), tmp_path, resume=True) == record
    assert train(tiny(seed=1), tmp_path, overwrite=True).weights_sha256 != record.weights_sha256
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.slow
def test_ppo_learns(tmp_path):
    train(tiny(steps=150_000, num_envs=128, batch_size=512, hidden=[32, 32]), tmp_path)
    assert regret(load_agent(tmp_path)) < regret(AdaptiveIndex(PROBLEM))


@pytest.mark.parametrize("law", ["kleinberg", pytest.param("exponential", marks=pytest.mark.slow)])
def test_the_boundary_agent_comes_close_to_the_optimum(law, tmp_path):
    train(recipe("boundary", distribution=law, steps=1_500_000, horizon_range=(1, 40)), tmp_path)
    problem = Problem(distribution=law, horizon=30, budget=13)
    assert regret(load_agent(tmp_path), problem) < 1.02 * regret(DynamicProgram(problem), problem)


def test_an_agent_that_counts_is_exact_under_its_prior_alone(tmp_path):
    settings = tiny(prior=1.0)
    record = train(settings, tmp_path)
    assert simulate(load_agent(tmp_path), settings.problem, 2000).regret == record.curve[-1][1]
    short = Problem(distribution=settings.problem.distribution, horizon=8, budget=3)
    sample = simulate(load_agent(tmp_path), short)
    assert abs(sample.regret - regret(load_agent(tmp_path), short)) < 4 * sample.stderr
    with pytest.raises(InputError, match="memory"):
        regret(load_agent(tmp_path))


@pytest.mark.parametrize("problem", SUITE, ids=str)
def test_the_pretrained_agents_beat_budget_ratio(problem):
    found = regret(load_pretrained(problem.distribution), problem)
    assert (
        regret(DynamicProgram(problem), problem) - 1e-9
        <= found
        < regret(BudgetRatio(problem), problem)
    )


@pytest.mark.slow
def test_the_pretrained_agents_of_the_newer_tracks():
    found = [
        it.score
        for track in ("shifting", "hidden")
        for it in bench("pretrained", track=track).scores
    ]
    assert (len(found), max(found) < 1, np.median(found) <= 0.1) == (18, True, True)


@pytest.mark.parametrize(("algo", "steps"), [("hindsight-net", 300_000), ("rollout-net", 600_000)])
def test_the_perceptrons_come_close_to_the_optimum(algo, steps, tmp_path):
    train(recipe(algo, distribution="kleinberg", steps=steps, horizon_range=(1, 40)), tmp_path)
    problem = Problem(distribution="kleinberg", horizon=30, budget=13)
    assert regret(load_agent(tmp_path), problem) < 1.15 * regret(DynamicProgram(problem), problem)


def test_an_unfinished_run_of_the_first_release_resumes(tmp_path):
    folder = shutil.copytree(FORMAT_1 / "unfinished", tmp_path / "run")
    before = read_record(folder)
    after = train(recipe(**before.settings), folder, resume=True)
    assert (before.finished, after.finished, after.curve[: len(before.curve)]) == (
        False,
        True,
        before.curve,
    )


def test_a_run_of_ppos_first_recipe_resumes_with_that_recipe(tmp_path):
    folder = shutil.copytree(FORMAT_1 / "unfinished_ppo", tmp_path / "run")
    asked_again = recipe("ppo", steps=65_536, hidden=(4,))
    after = train(asked_again, folder, resume=True)
    assert (asked_again.num_envs, after.settings["num_envs"]) == (32, 512)
    assert (after.finished, after.steps_done) == (True, 65_536)


@pytest.mark.parametrize("name", ["ppo", "boundary"])
def test_agents_of_format_1_open_and_play_as_when_saved(name):
    saved = read_record(FORMAT_1 / name).curve[-1][1]
    assert regret(load_agent(FORMAT_1 / name)) == pytest.approx(saved, abs=1e-6)


def edit_record(change):
    def damage(folder):
        document = json.loads((folder / "agent.json").read_text())
        change(document)
        (folder / "agent.json").write_text(json.dumps(document))

    return damage


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda it: (it / "agent.json").unlink(), "no agent.json"),
        (lambda it: (it / "agent.json").write_text("{"), "not valid JSON"),
        (lambda it: (it / "agent.json").write_text("[]"), "damaged"),
        (lambda it: next(it.glob("*.npz")).unlink(), "damaged"),
        (lambda it: next(it.glob("*.npz")).write_bytes(b"PK"), "damaged"),
        (lambda it: np.savez(next(it.glob("*.npz")), weight0=np.ones(3)), "checksum"),
        (edit_record(lambda it: it.update(format_version=99)), "version 99.*upgrade"),
        (edit_record(lambda it: it.pop("view")), "'view' is missing"),
        (edit_record(lambda it: it["view"].update(std=0)), "std"),
        (edit_record(lambda it: it["view"].update(counted=[1, 2])), "do not fit"),
        (edit_record(lambda it: it.update(weights_sha256="../x")), "not a hash"),
    ],
)
def test_a_damaged_folder_gets_one_clear_error(damage, message, tmp_path):
    damage(shutil.copytree(FORMAT_1 / "ppo", tmp_path / "agent"))
    with pytest.raises(InputError, match=message):
        load_agent(tmp_path / "agent")


@pytest.mark.parametrize("algo", ["ppo", "dqn", "a2c"])
def test_even_a_single_update_learns(algo):
    settings = tiny(algo, steps=100)
    learner = settings.algorithm.make_learner(settings, seed=0)
    before = learner.policy_arrays()
    learner.run(lambda: None)
    assert not np.array_equal(before["weight0"], learner.policy_arrays()["weight0"])


def test_training_leaves_the_callers_generators_alone(tmp_path):
    def states():
        of_numpy = np.random.get_state()  # noqa: NPY002
        return pickle.dumps((random.getstate(), of_numpy)), torch.get_rng_state().tolist()

    before = states()
    train(tiny(steps=256), tmp_path)
    assert states() == before


def test_a_run_knows_its_own_law_from_any_other(tmp_path):
    laws = [stats.rv_histogram((it, [0, 1, 2]), density=False) for it in ([1, 3], [3, 1])]
    laws += [stats.truncnorm(-2, np.inf, loc=2), stats.gamma(2)]
    for at, law in enumerate(laws):
        train(tiny(steps=128, distribution=law, algo="boundary"), tmp_path / str(at))
        record = read_record(tmp_path / str(at))
        assert [record.trained_on(as_distribution(it)) for it in laws] == [it is law for it in laws]
    train(
        tiny(steps=128, distribution=stats.gamma(2, scale=1), algo="boundary"),
        tmp_path / "3",
        resume=True,
    )
    with pytest.raises(InputError, match="started with distribution"):
        train(tiny(steps=128, distribution=laws[1], algo="boundary"), tmp_path / "0", resume=True)


def test_decisions_count_every_period_of_both_rollouts(tmp_path):
    assert train(tiny(), tmp_path / "ppo").decisions == 4096
    record = train(tiny("boundary"), tmp_path / "boundary")
    assert 2 * 4096 < read_record(tmp_path / "boundary").decisions == record.decisions < 60 * 8192
    assert [read_record(FORMAT_1 / it).decisions is None for it in ("ppo", "boundary")] == [
        False,
        True,
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    "law",
    [
        RandomHorizon("uniform5", [20, 60]),
        Schedule([3, 2, 1], [[0, 0.2, 0.8], [0.5, 0.3, 0.2]], periods=30),
    ],
    ids=["random horizon", "schedule"],
)
def test_the_boundary_bends_to_beat_budget_ratio(law, tmp_path):
    train(recipe("boundary", distribution=law, steps=1_000_000), tmp_path)
    problem = Problem(distribution=law, budget=20)
    policies = DynamicProgram(problem), load_agent(tmp_path), BudgetRatio(problem)
    optimal, learned, budget_ratio = (regret(policy, problem) for policy in policies)
    assert learned - optimal < 0.5 * (budget_ratio - optimal)
