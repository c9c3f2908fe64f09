"""What holds of the packages as a whole: imports, wheels and examples."""

import ast
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = {
    "msec_env": "msec_env",
    "baselines": "msec_baselines",
    "agents": "msec_agents",
    "msec_bench": "msec_bench",
}
TORCH = {"torch", "stable_baselines3", "sb3_contrib"}
RUN_BY_OTHER_TESTS = {"cleanrl_ppo", "live_requests"}
FORBIDDEN = {
    "msec_env": {"msec_baselines", "msec_agents", "msec_bench", *TORCH},
    "baselines": {"msec_agents", "msec_bench", *TORCH},
    "agents": {"msec_baselines", "msec_bench"},
    "msec_bench": TORCH,
}


def python(*arguments, cwd, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, cwd=cwd, env=os.environ | environment, capture_output=True, text=True
    )


@pytest.mark.parametrize("folder", FOLDERS)
def test_each_package_imports_only_the_layers_below_it(folder):
    imported = set()
    for file in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module)
    roots = {name.partition(".")[0] for name in imported}
    assert "numpy" in roots
    assert not roots & FORBIDDEN[folder]


def test_stepping_one_env_loads_nothing_heavy(tmp_path):
    script = """
import sys, gymnasium as gym
for law in ("uniform5", "exponential"):
    env = gym.make("msec_env:MultiSecretary-v0", distribution=law, reward="regret")
    env.reset(); env.step(1)
print([name for name in ("torch", "numba", "scipy", "matplotlib") if name in sys.modules])"""
    assert python("-c", script, cwd=tmp_path).stdout == "[]\n"


def test_forking_after_threaded_kernels_is_safe(tmp_path):
    script = """
import gymnasium as gym
from msec_baselines import BudgetRatio
from msec_env import Problem, simulate
simulate(BudgetRatio(Problem()), Problem(), 100)
envs = gym.make_vec("MultiSecretary-v0", 2, "async")
envs.reset(); print(envs.step([1, 0])[0][:, 1]); envs.close()"""
    assert python("-c", script, cwd=tmp_path, MSEC_THREADS="2").stdout == "[299. 300.]\n"


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    script = """
from numba.core import caching
caching.CacheImpl._locator_classes = []
from msec_env import Problem, exact_regret
print(round(exact_regret(lambda t, b, x: x == 2, Problem(horizon=2, budget=1)).regret, 9))"""
    assert python("-c", script, cwd=tmp_path).stdout == "0.74\n"


def test_the_wheel_works_without_extras_beside_a_users_own_folders(tmp_path):
    source, site, project = tmp_path / "source", tmp_path / "site", tmp_path / "project"
    for folder in FOLDERS:
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    for file in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / file, source)
    built = python("-m", "build", "--wheel", "--no-isolation", cwd=source)
    assert built.returncode == 0, built.stderr
    shutil.unpack_archive(next(source.glob("dist/*.whl")), site, "zip")
    for folder, package in FOLDERS.items():
        expected = {it.relative_to(source / folder) for it in (source / folder).rglob("*")}
        assert {it.relative_to(site / package) for it in (site / package).rglob("*")} == expected
    assert len(list(site.iterdir())) == len(FOLDERS) + 1

    for folder in ("agents", "baselines"):
        (project / folder).mkdir(parents=True)
        (project / folder / "__init__.py").write_text("def picky(t, b, x): return x == 2\n")
    script = f"""
import sys
sys.modules.update(dict.fromkeys({[*TORCH, "distributed"]}))
import msec_bench.cli
assert msec_bench.__file__.startswith({str(site)!r})
msec_bench.cli.main()"""

    def msec(*arguments):
        return python("-c", script, *arguments, cwd=project, PYTHONPATH=str(site))

    results = json.loads(msec("compare", "br", "pretrained", "agents:picky", "--json").stdout)
    budget_ratio, pretrained, picky = (result["regret"] for result in results["results"])
    assert (pretrained < budget_ratio, picky) == (True, pytest.approx(155))
    refused = msec("train", "--out", "agent")
    assert (refused.returncode, refused.stderr.count("\n")) == (2, 1)
    assert re.search(r"pip install.*\[train\]", refused.stderr)


@pytest.mark.slow
@pytest.mark.parametrize(
    "example",
    sorted(it for it in ROOT.glob("examples/*.py") if it.stem not in RUN_BY_OTHER_TESTS),
    ids=lambda it: it.name,
)
def test_examples_run(example, tmp_path):
    if example.stem == "why_ppo_fails":
        options = ROOT / "tests/agents/format1/ppo", "--horizon", 12, "--steps", 2
        assert "cosines" in python(example, *options, cwd=tmp_path).stdout
        return
    finished = python(
        example,
        *["--steps", "20000"] * ("--steps" in example.read_text("utf-8")),
        cwd=tmp_path,
    )
    assert finished.returncode == 0, finished.stderr
    assert re.search(r"regret.*\d", finished.stdout, re.DOTALL)
