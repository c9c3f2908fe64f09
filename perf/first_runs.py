"""What a new installation waits for: whole processes, with numba's cache empty and then full."""

import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from timing import Row, longer

_BASELINE = "from msec_env import *; from msec_baselines import *; problem = Problem(); "
SCRIPTS = {
    "`msec compare`": "from msec_bench.cli import main; main(['compare'])",
    "a first step of `gym.make_vec`": "import gymnasium, msec_env; "
    "envs = gymnasium.make_vec('MultiSecretary-v0', 2); envs.reset(); envs.step([0, 1])",
    "`simulate` of BR": _BASELINE + "simulate(BudgetRatio(problem), problem, 2)",
}


def processor_seconds(script: str, cache: str) -> float:
    """With Python's bytecode kept, as pip leaves it: a slower warm run would flatter the ratio."""

    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = used()
    environment = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONDONTWRITEBYTECODE": ""}
    subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, check=True)
    return used() - before


def first_runs() -> Iterator[Row]:
    for name, script in SCRIPTS.items():
        cold, warm = [], []
        for _ in range(5):
            with tempfile.TemporaryDirectory() as cache:
                cold.append(processor_seconds(script, cache))
                warm.append(processor_seconds(script, cache))
        measured = longer(min(cold), min(warm))
        yield Row(f"{name}, with an empty compile cache", "itself, warm", measured)
