"""The version, and what a source distribution holds."""

import importlib.metadata
import json
import re
import shutil
import subprocess
import sys
import tarfile
import tomllib
from pathlib import Path

import pytest

from msec_agents import read_record
from msec_bench import load_results
from msec_env import __version__

ROOT = Path(__file__).parents[1]
PACKAGES = ["msec_env", "baselines", "agents", "msec_bench"]
FOLDERS = [*PACKAGES, "tests", "examples", "docs", "perf", ".ci"]
FILES = [
    "pyproject.toml",
    "MANIFEST.in",
    "README.md",
    "CONTRIBUTING.md",
    "LICENSE",
    "Makefile",
    "constraints.txt",
    "constraints-lowest.txt",
]


def test_the_command_and_the_metadata_agree_on_the_version(msec):
    assert importlib.metadata.version("msec-env") == __version__
    assert msec("--version")[:2] == (0, f"msec-env {__version__}\n")


@pytest.mark.parametrize(
    "command",
    [
        "compare dp --horizon 5 --budget 2",
        "replay fares.csv dp --budget 1",
        "bench br --distribution uniform5 --quick",
    ],
)
def test_every_json_records_the_version(msec, command):
    Path("fares.csv").write_text("fare\n1\n2\n3\n4\n")
    assert json.loads(msec(*command.split(), "--json")[1])["msec_version"] == __version__


def test_agents_results_and_reports_record_the_version(msec):
    msec("train", "--algo", "boundary", "--steps", 1, "--out", "agent")
    msec("bench", "agent", "--quick", "--out", "scores")
    for file in ("agent/agent.json", "scores/results.json"):
        assert json.loads(Path(file).read_text("utf-8"))["msec_version"] == __version__
    assert read_record("agent").msec_version == load_results("scores").msec_version == __version__
    assert __version__ in Path("scores/report.html").read_text("utf-8")


def test_older_files_open_and_claim_no_version():
    assert read_record(ROOT / "tests/agents/format1/ppo").msec_version is None
    assert load_results(ROOT / "tests/bench/suite/results_format1.json").msec_version is None


def test_the_lowest_constraints_are_the_lowest_versions_claimed():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    claimed = project["dependencies"] + extras["train"] + extras["parquet"] + extras["cluster"]
    lowest = {
        re.sub(r"(\[.*\])?>=", "==", requirement) for requirement in claimed if ">=" in requirement
    }
    assert lowest <= set((ROOT / "constraints-lowest.txt").read_text("utf-8").splitlines())


def test_the_sdist_holds_every_source_test_and_page(tmp_path):
    for folder in FOLDERS:
        caches = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=caches)
    for file in FILES:
        shutil.copy(ROOT / file, tmp_path)
    files = [path for path in tmp_path.rglob("*") if path.is_file()]

    command = [sys.executable, "-m", "build", "--sdist", "--no-isolation"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    with tarfile.open(tmp_path / f"dist/msec_env-{__version__}.tar.gz") as sdist:
        packed = {name.partition("/")[2] for name in sdist.getnames()}
    assert {path.relative_to(tmp_path).as_posix() for path in files} - packed == set()
