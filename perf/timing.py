"""How everything in this folder is timed."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from msec_env.utils.threads import thread_count

# VmHWM, unlike ru_maxrss, starts afresh in a child process.
PRINT_PEAK_MEGABYTES = """
print(int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024 / 1e6)"""


def best_times(
    *works: Callable[[], object], rounds: int = 5, clock: Callable[[], float] = time.perf_counter
) -> list[float]:
    """Each work's quickest seconds, after a warm-up. They take turns, to share any noise."""
    for work in works:
        work()
    best = [float("inf")] * len(works)
    for _ in range(rounds):
        for index, work in enumerate(works):
            began = clock()
            work()
            best[index] = min(best[index], clock() - began)
    return best


def in_fresh_process(script: str, environment: dict[str, str] | None = None) -> list[float]:
    """The numbers that a script prints."""
    command = [sys.executable, "-c", script]
    printed = subprocess.run(command, env=environment, capture_output=True, check=True, text=True)
    return [float(word) for word in printed.stdout.split()]


class Row(NamedTuple):
    work: str
    peer: str
    measured: str


def rounded(ratio: float) -> str:
    """To two digits, which is all that the noise between runs allows."""
    two_digits = float(f"{ratio:.2g}")
    return f"{two_digits:,.0f}" if two_digits >= 10 else f"{two_digits:#.2g}"


def faster(work: str, peer: str, ours: float, theirs: float) -> Row:
    times = f"{duration(ours)} against {duration(theirs)}"
    return Row(work, peer, f"{rounded(theirs / ours)} times as fast ({times})")


def longer(ours: float, theirs: float) -> str:
    return f"{rounded(ours / theirs)} times as long ({duration(ours)})"


def duration(seconds: float) -> str:
    units = (("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9))
    unit, size = next(((name, size) for name, size in units if seconds >= size), units[-1])
    return f"{seconds / size:.3g} {unit}"


@contextmanager
def busy_cores() -> Iterator[None]:
    """Other processes keep every core busy meanwhile."""
    spinners = [
        subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(thread_count())
    ]
    try:
        yield
    finally:
        for spinner in spinners:
            spinner.kill()
            spinner.wait()
