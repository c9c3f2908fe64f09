"""The command in a real process: Ctrl-C, progress and encodings."""

import os
import signal
import subprocess
import sys

import pytest

pty = pytest.importorskip("pty")

HUGE = "p = Problem(horizon=3_000_000, budget=900_000); "
SCRIPTS = {
    "compare": "from msec_bench.cli import main; "
    "main('compare dp br --horizon 3000000 --budget 900000'.split())",
    "a kernel": HUGE + "exact_regret(DynamicProgram(p), p)",
    "threads": HUGE + "simulate(BudgetRatio(p), p)",
}


@pytest.mark.parametrize("work", SCRIPTS)
def test_long_work_shows_progress_and_stops_unfinished_at_ctrl_c(work):
    script = f"""
import signal, threading
from msec_env import *; from msec_baselines import *
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    {SCRIPTS[work]}
except (KeyboardInterrupt, SystemExit):
    [it.join() for it in threading.enumerate() if it.name == "msec-worker"]
    print("stopped")"""
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=theirs, env=environment
    ) as child:
        os.close(theirs)
        shown = b""
        while b"%" not in shown:
            shown += os.read(ours, 4096)
        child.send_signal(signal.SIGINT)
        assert child.communicate()[0] == b"stopped\n"
    os.close(ours)


def test_a_first_run_says_that_it_compiles_and_any_name_prints_in_any_encoding(tmp_path):
    (tmp_path / "цены.csv").write_text("price\n1\n2\n")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONIOENCODING": "cp1252"}
    command = [sys.executable, "-m", "msec_bench", "table", "--data", "цены.csv", "--horizon", "3"]
    runs = [
        subprocess.run(it, cwd=tmp_path, env=environment, capture_output=True, check=True)
        for it in (command, command, [*command[:3], "compare", "dp", *command[4:]])
    ]
    assert [b"Compiling" in run.stderr for run in runs[:2]] == [True, False]
    assert runs[2].stdout.startswith(rb"\u0446\u0435")
