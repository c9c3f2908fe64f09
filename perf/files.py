"""Reading and replaying, at two sizes each."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from timing import PRINT_PEAK_MEGABYTES, Row, best_times, in_fresh_process, longer

from msec_bench import replay


def reading() -> Iterator[Row]:
    random = np.random.default_rng(0)
    moments = (np.datetime64("2020-01-01T00:00:00") + random.integers(10**8, size=10**6)).astype(
        str
    )
    prices = random.lognormal(3, 1, 10**6).tolist()
    rows = "".join(f"{at},a name,{price:.2f}\n" for at, price in zip(moments, prices, strict=True))
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder, "small.csv"), Path(folder, "large.csv")
        for file, copies in zip(files, (1, 10), strict=True):
            file.write_text("date,name,amount\n" + rows * copies)
        for work, key in (("", None), (", sorted by date", "date")):
            script = "import time; from msec_bench import read_column; t = time.perf_counter()\n"
            script += "read_column({!r}, 'amount', {!r}); print(time.perf_counter() - t)\n"
            (small, _), (large, peak) = (
                in_fresh_process(script.format(str(file), key) + PRINT_PEAK_MEGABYTES)
                for file in files
            )
            measured = f"{longer(large, small)}, {peak:.0f} MB"
            yield Row(f"reading ten million rows of CSV{work}", "a million", measured)


def replaying() -> Iterator[Row]:
    random = np.random.default_rng(0)
    groups = [random.lognormal(4, 0.3, size).round(1) for size in random.integers(10, 110, 8000)]
    works = (partial(replay, history, budget_share=0.5) for history in (groups[:800], groups))
    small, large = best_times(*works, rounds=1)
    yield Row(
        "`replay` of 8,000 groups",
        "800 groups",
        longer(large, small),
    )


def replaying_on_the_clock() -> Iterator[Row]:
    script = """
import time, numpy as np; from msec_bench import replay
random = np.random.default_rng(0)
sizes = random.integers(10, 110, {groups})
values = [random.lognormal(4, 0.3, size).round(1) for size in sizes]
offsets = [np.sort(-random.geometric(1 / 40, size)) for size in sizes]
replay(values[:4], 26, {policies}[:3], offsets=offsets[:4])
began = time.perf_counter()
replay(values, 26, {policies}, offsets=offsets)
print(time.perf_counter() - began)"""
    untrained = ["first", "rank", "dp"]
    for name, policies in (("", untrained), (", with `learned-dp`", [*untrained, "learned-dp"])):
        (small, small_peak), (large, peak) = (
            in_fresh_process(script.format(groups=groups, policies=policies) + PRINT_PEAK_MEGABYTES)
            for groups in (800, 8000)
        )
        memory = f"{peak:.0f} MB against {small_peak:.0f} MB"
        measured = f"{longer(large, small)}, {memory}"
        yield Row(f"`replay` of 8,000 groups on the clock{name}", "800 groups", measured)
