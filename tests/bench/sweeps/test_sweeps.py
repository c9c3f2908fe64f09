import contextlib
import os
import shutil
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
from distributed import Client, LocalCluster

from msec_bench import sweep
from msec_bench.sweeps import schedulers
from msec_bench.sweeps.plan import read_plan
from msec_bench.sweeps.worker import run_job
from msec_env import InputError

PLAN = """
algorithms = ["ppo", "boundary"]
distributions = ["skewed5"]
seeds = [0, 1]
instances = [[20, 7]]

[settings]
steps = 1024
batch_size = 128
horizon_range = [4, 20]
horizon = 20

[ppo]
num_envs = 8
"""


def written(folder, text=PLAN):
    (folder / "plan.toml").write_text(text)
    return folder / "plan.toml"


def weights(folder):
    return {path.relative_to(folder) for path in folder.glob("runs/*/weights-*")}


def kill_when_running(victim_of):
    """Kill a process of this test's own, chosen by the first run's child, once that appears."""

    def watch():
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline and not killed:
            for child in psutil.Process().children(recursive=True):
                try:
                    if not killed and "msec-run-" in child.cmdline()[-1]:
                        killed.append(victim_of(child))
                        os.kill(killed[0], signal.SIGKILL)
                except (psutil.Error, IndexError):
                    continue
            time.sleep(0.05)

    killed = []
    threading.Thread(target=watch, daemon=True).start()
    return killed


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A whole local sweep, one of whose processes was killed."""
    folder = tmp_path_factory.mktemp("sweep")
    killed = kill_when_running(lambda child: child.pid)
    outcome = sweep(written(folder), folder / "out", workers=2)
    assert (len(killed), outcome.trained, outcome.failures) == (1, 4, [])
    return folder / "out", outcome.results


@pytest.mark.slow
def test_the_run_of_a_retiring_worker_goes_to_another(tmp_path):
    plan = written(tmp_path, PLAN.replace('"ppo", "boundary"', '"ppo"').replace("[0, 1]", "[0]"))
    options = {"host": "127.0.0.1", "threads_per_worker": 1}
    options |= dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
    with (
        LocalCluster(n_workers=2, local_directory=tmp_path / "dask", **options) as cluster,
        Client(cluster, set_as_default=False) as client,
        ThreadPoolExecutor(1) as pool,
    ):
        sweeping = pool.submit(sweep, plan, tmp_path / "out", scheduler=cluster.scheduler_address)
        while not (busy := [name for name, keys in client.processing().items() if keys]):
            assert not sweeping.done()
            time.sleep(0.05)
        # Handing these on keeps the worker in its retirement for a while.
        held = client.scatter(list(range(500)), workers=busy)
        assert list(client.retire_workers(busy)) == busy
        outcome = sweeping.result()
        assert len(client.gather(held)) == 500
    assert (outcome.trained, outcome.failures) == (1, [])


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_results(finished, tmp_path):
    options = {"host": "127.0.0.1", "threads_per_worker": 1}
    options |= dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
    with LocalCluster(n_workers=2, local_directory=tmp_path / "dask", **options) as cluster:
        killed = kill_when_running(lambda child: child.ppid())
        outcome = sweep(written(tmp_path), tmp_path / "out", scheduler=cluster.scheduler_address)
    assert (len(killed), outcome.failures) == (1, [])
    assert outcome.results.scores == finished[1].scores
    assert weights(tmp_path / "out") == weights(finished[0])
    assert [row.seeds for row in outcome.results.leaderboard()] == [2, 2]


def test_running_again_does_only_what_is_missing(finished, tmp_path):
    out = shutil.copytree(finished[0], tmp_path / "out")
    assert sweep(written(tmp_path), out).trained == 0
    next(out.glob("runs/boundary*/results.json")).unlink()
    again = sweep(written(tmp_path), out)
    assert (again.trained, again.results.scores) == (1, finished[1].scores)


def test_a_later_releases_run_is_not_replaced(finished, tmp_path):
    out = shutil.copytree(finished[0], tmp_path / "out")
    file = next(out.glob("runs/*/results.json"))
    file.write_text(file.read_text().replace('"format_version": 1', '"format_version": 2'))
    with pytest.raises(InputError, match="format version 2"):
        sweep(written(tmp_path), out)


def test_a_changed_setting_is_a_new_run(tmp_path):
    def keys(text):
        return [run.key for run in read_plan(written(tmp_path, text), print)]

    changed = keys(PLAN.replace("num_envs = 8", "num_envs = 9"))
    assert [old == new for old, new in zip(keys(PLAN), changed, strict=True)] == [False, True] * 2
    assert not set(keys(PLAN)) & set(keys(PLAN.replace("[20, 7]", "[20, 8]")))
    from_data = PLAN.replace('"skewed5"', '{ data = "bids.csv", column = "bid" }')
    (tmp_path / "bids.csv").write_text("bid\n1\n2\n")
    before = keys(from_data)
    (tmp_path / "bids.csv").write_text("bid\n1\n3\n")
    assert not set(before) & set(keys(from_data))


@pytest.mark.slow
def test_an_interrupt_keeps_finished_runs_and_a_failure_stops_no_other(msec, monkeypatch):
    def stop_after_one(message):
        if message.startswith("[1/"):
            raise KeyboardInterrupt

    plan = written(Path())
    with pytest.raises(KeyboardInterrupt):
        sweep(plan, "out", workers=1, notify=stop_after_one)
    assert len(weights(Path("out"))) == 1

    def spoil_boundary(job, *rest):
        broken = job["settings"]["algo"] == "boundary" and job["settings"]["seed"] == 0
        return run_job(job | {"instances": [[-1, 1]]} if broken else job, *rest)

    monkeypatch.setattr(schedulers, "run_job", spoil_boundary)
    status, _, err = msec("sweep", plan, "--out", "out")
    assert (status, len(weights(Path("out")))) == (1, 3)
    assert "boundary on skewed5, seed 0 failed" in err
    assert "horizon must be at least 1" in err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seeds =", "seed =", "unknown key 'seed'. Did you mean 'seeds'"),
        ("seeds = [0, 1]", "", "'seeds' is missing"),
        ("[0, 1]", "[0, 0]", "seeds lists an entry twice"),
        ("[0, 1]", "[0, 1.5]", "seeds must be a whole number"),
        ("[0, 1]", "3", "seeds must be a list"),
        ('"boundary"', '"bounary"', "Did you mean 'boundary'"),
        ("skewed5", "skewed", "Did you mean 'skewed5'"),
        ("num_envs", "n_envs", r"key in \[ppo\] 'n_envs'"),
        ("steps = 1024", 'steps = "many"', "steps must be a whole number"),
        ("steps = 1024", "gamma = 2", "gamma must be"),
        ("steps = 1024", 'reward = "regrets"', "Did you mean 'regret'"),
        ("[[20, 7]]", "[20, 7]", "instances must be"),
        ("[settings]", "[settings", "line 7"),
    ],
)
def test_mistakes_are_refused_by_name_before_any_work(old, new, message, tmp_path):
    with pytest.raises(InputError, match=message):
        sweep(written(tmp_path, PLAN.replace(old, new)), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_someone_elses_folder_is_left_alone(tmp_path):
    with pytest.raises(InputError, match="not a sweep"):
        sweep(written(tmp_path), tmp_path)


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parents[3].glob("examples/*/*.toml")), ids=lambda it: it.name
)
def test_the_published_sweeps_are_valid(path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))  # a function's folder is added to it
    assert len({run.job["settings"]["seed"] for run in read_plan(path, print)}) >= 3


def running_children():
    found = []
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error, IndexError):
            found += [child] * ("msec-run-" in child.cmdline()[-1])
    return found


@pytest.mark.slow
def test_losing_the_scheduler_stops_the_run_with_one_message(tmp_path):
    options = {"host": "127.0.0.1", "threads_per_worker": 1, "processes": False, "protocol": "tcp"}
    options |= dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
    plan, started = written(tmp_path, PLAN.replace("steps = 1024", "steps = 1e10")), []
    with LocalCluster(n_workers=1, local_directory=tmp_path / "dask", **options) as cluster:

        def close_scheduler():
            while not started:
                time.sleep(0.05)
                started.extend(running_children())
            cluster.sync(cluster.scheduler.close)

        threading.Thread(target=close_scheduler, daemon=True).start()
        with pytest.raises(InputError, match="lost the scheduler"):
            sweep(plan, tmp_path / "out", scheduler=cluster.scheduler_address)
        assert psutil.wait_procs(started, timeout=60)[1] == []


def test_a_run_is_still_known_by_the_names_that_the_first_release_gave_it(tmp_path):
    law = '{ scipy = "gamma", parameters = { a = 2, scale = 1 } }'
    assert "ppo-skewed5-seed0-5bb74c6d363c" in read_plan(written(tmp_path), print)[0].keys
    assert (
        "ppo-custom-seed0-c8079195f6f8"
        in read_plan(written(tmp_path, PLAN.replace('"skewed5"', law)), print)[0].keys
    )


def test_tracks_give_the_distributions_and_instances(tmp_path):
    runs = read_plan(
        written(tmp_path, 'algorithms = ["ppo"]\ntracks = ["hidden"]\nseeds = [0]'), print
    )
    assert [(run.distribution, len(run.job["instances"])) for run in runs] == [
        ("hidden3", 2),
        ("polar3", 2),
        ("hidden5", 2),
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_a_sweeps_file_in_any_encoding(encoding, tmp_path):
    text = 'algorithms = ["ppo"]\r\ndistributions = ["uniform5"]\r\nseeds = [0]\r\n'
    (tmp_path / "plan.toml").write_bytes(text.encode(encoding))
    assert len(read_plan(tmp_path / "plan.toml", print)) == 1
