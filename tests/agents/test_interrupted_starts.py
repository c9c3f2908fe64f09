"""A run owns its folder from the start, and the advice after Ctrl-C goes on with that run."""

import shlex
from pathlib import Path

import pytest

from msec_agents import read_record, recipe, train, training
from msec_env import InputError

SMALL = {"steps": 2048, "horizon": 20, "budget": 7, "horizon_range": (4, 20)}
COMMAND = "train --algo boundary --distribution skewed5 --steps 2048 --horizon 20 --budget 7"


def press_ctrl_c(*_):
    raise KeyboardInterrupt


def interrupted(msec, monkeypatch, *arguments):
    """The command that is advised when a run is stopped before its first checkpoint."""
    with monkeypatch.context() as patch:
        patch.setattr(training, "_make_learner", press_ctrl_c)
        status, _, said = msec(*COMMAND.split(), "--out", "my run", *arguments)
    assert status == 130
    return shlex.split(said.rpartition(": msec ")[2])


def test_the_advice_goes_on_with_the_run_that_was_asked_for(msec, monkeypatch):
    assert msec(*interrupted(msec, monkeypatch))[0] == 0
    first = read_record("my run")
    assert (first.settings["algo"], first.settings["distribution"]) == ("boundary", "skewed5")

    advice = interrupted(msec, monkeypatch, "--seed", 5, "--overwrite")
    assert read_record("my run") == first
    assert msec(*advice)[0] == 0
    assert read_record("my run").settings["seed"] == 5
    assert {path.suffix for path in Path("my run").iterdir()} == {".json", ".npz"}
    assert len(list(Path("my run").iterdir())) == 2


def test_a_folder_without_a_checkpoint_is_free_but_resumes_only_its_own_run(msec, monkeypatch):
    advice = interrupted(msec, monkeypatch)
    assert "started with seed 0, not 3" in msec(*advice, "--seed", 3)[2]
    with pytest.raises(InputError, match="no checkpoint yet"):
        read_record("my run")
    assert train(recipe("boundary", seed=3, **SMALL), "my run").finished


def test_ctrl_c_before_the_folder_is_claimed_does_not_advise_resuming(msec, monkeypatch):
    monkeypatch.setattr(training, "claimed", press_ctrl_c)
    assert "same command again" in msec(*COMMAND.split(), "--out", "run")[2]


@pytest.mark.parametrize("option", [{}, {"resume": True}, {"overwrite": True}])
def test_a_second_run_into_one_folder_is_refused(option, tmp_path, monkeypatch):
    settings, make_learner = recipe("boundary", **SMALL), training._make_learner

    def start_a_second_run(*arguments):
        monkeypatch.undo()
        with pytest.raises(InputError, match="another run is training"):
            train(settings, tmp_path / "run", **option)
        return make_learner(*arguments)

    monkeypatch.setattr(training, "_make_learner", start_a_second_run)
    assert train(settings, tmp_path / "run").finished
