"""Each slip that a user can make in msec_bench gets a message that names its cause."""

import gzip
import io
import zipfile
from pathlib import Path

import pytest

from msec_bench import Trained, bench, compare, load_results, read_column, replay, sweep
from msec_env import InputError, Problem

SMALL = Problem(horizon=3, budget=1)
PLAN = 'algorithms = ["ppo"]\nseeds = [0]\n'


def saved(name, content):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def read(content, *arguments, **options):
    return read_column(saved("data", content), *arguments, **options)


def sweep_of(lines, **options):
    return sweep(saved("plan.toml", PLAN + lines), "out", **options)


def empty_zip():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.mkdir("folder")
    return packed.getvalue()


def packed_many_times():
    content = b"fare\n1\n"
    for _ in range(20):
        content = gzip.compress(content)
    return content


SLIPS = {
    "times over": lambda: read(packed_many_times()),
    "holds no file": lambda: read(empty_zip()),
    "damaged Parquet": lambda: read(b"PAR1\x15\x04" + bytes(40) + b"PAR1"),
    "row 2 is not a JSON object": lambda: read('{"fare": 1}\n[2]\n'),
    "is not ascii text": lambda: read("fare\n€1\n", encoding="ascii"),
    "unknown encoding": lambda: read("fare\n1\n", encoding="klingon"),
    "must be one character": lambda: read("fare\n1\n", separator="::"),
    "no header with 'fare'": lambda: read("1\n2\n", "fare"),
    "is not a number, as the others are": lambda: read(
        "fare,n\n1,1.5\n1,2.5\n1,3.5\n1,n7\n", 1, "n"
    ),
    "a clock needs groups": lambda: replay([1, 2], 1, offsets=[0, 1]),
    "nothing for group 'b'": lambda: replay({"a": [1], "b": [2]}, 1, offsets={"a": [0]}),
    "policies is empty": lambda: bench([]),
    "not both": lambda: bench(["br"], [SMALL], track="steady"),
    "leaves no instance": lambda: bench(["br"], [Problem(horizon=2000)], quick=True),
    "not trained on a distribution of this track": lambda: bench([Trained("br", "late3")]),
    "triples": lambda: Trained("br", diagnosis=[(1, 2)]),
    "is damaged": lambda: load_results(
        saved("r.json", '{"format": "msec-bench", "format_version": 1}')
    ),
    "leave those keys out": lambda: sweep_of('tracks = ["all"]\ndistributions = ["uniform5"]'),
    "must be a table": lambda: sweep_of('distributions = ["uniform5"]\nsettings = 3'),
    "leave it out with a scheduler": lambda: sweep_of(
        'distributions = ["uniform5"]', workers=2, scheduler="tcp://127.0.0.1:1"
    ),
}


@pytest.mark.parametrize("cause", SLIPS)
def test_a_slip_is_refused_with_its_cause(cause):
    with pytest.raises(InputError, match=cause):
        SLIPS[cause]()


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("train --out agent --set gamma", "KEY=VALUE"),
        ("train --out agent --set reward=glory", "reward"),
        ("compare --distribution bad.json", "bad.json"),
        ("bench br --out bad.json", "is not a folder"),
        ("table --out bad.json/table.csv", "not a writable folder"),
    ],
)
def test_the_command_exits_2_with_the_cause(msec, command, cause):
    saved("bad.json", '{"values": [1], "probabilities": [2]}')
    status, _, message = msec(*command.split())
    assert status == 2
    assert cause in message


def test_policies_of_one_name_are_told_apart():
    rules = [lambda time, budget, ability: 1, lambda time, budget, ability: 0]
    first, second = compare(rules, SMALL).results
    assert second.policy == f"{first.policy} (2)"
    assert (first.value, second.value) == pytest.approx((1.1, 0))


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf_16_is_found_without_its_mark(encoding):
    assert read("fare\n10\n20\n".encode(encoding)).values.tolist() == [10, 20]


def test_a_table_without_a_clock_plots_its_decisions(msec):
    assert msec("table", "--horizon", 20, "--budget", 8, "--plot", "map.svg")[0] == 0
    assert "<svg" in Path("map.svg").read_text("utf-8")


def test_an_interrupted_training_says_how_to_go_on(msec, monkeypatch):
    def interrupted(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr("msec_agents.train", interrupted)
    status, _, message = msec("train", "--out", "agent")
    assert status == 130
    assert "msec train --out agent --resume" in message
