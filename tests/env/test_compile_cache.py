"""A stale, foreign or damaged compile cache costs a compile, and nothing else."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numba
import pytest

import msec_env
from msec_env.kernels import Prepared, cache, compiled


def double(number):
    return number + number


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """Makes `double` as a new process would find it, with its cache in `tmp_path`."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(cache, "LOADED_AT", time.time())
    monkeypatch.setattr(double, "__module__", "msec_env.kernels.toy")
    monkeypatch.setitem(sys.modules, "msec_env.kernels.toy", sys.modules[__name__])
    return lambda: compiled(double)


def files_in(folder):
    return sorted(folder.rglob("*.nbc"))


def test_a_sound_cache_is_used(fresh_kernel, tmp_path):
    assert (fresh_kernel()(2), fresh_kernel()(0.25)) == (4, 0.5)
    kernel = fresh_kernel()
    assert (kernel(2), kernel(0.25)) == (4, 0.5)
    assert (len(kernel.stats.cache_hits), len(kernel.stats.cache_misses)) == (2, 0)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda own, other: b"",
        lambda own, other: own[: len(own) // 2],
        lambda own, other: own[:900] + bytes([own[900] ^ 1]) + own[901:],
        lambda own, other: other,
    ],
    ids=["empty", "cut short", "one bit", "the code for other types"],
)
def test_a_damaged_file_is_compiled_again_and_replaced(spoil, fresh_kernel, tmp_path):
    fresh_kernel()(2)
    fresh_kernel()(0.25)
    one, other = contents = [path.read_bytes() for path in files_in(tmp_path)]
    for path, own in zip(files_in(tmp_path), contents, strict=True):
        path.write_bytes(spoil(own, other if own is one else one))
    for hits in (0, 2):
        kernel = fresh_kernel()
        assert (Prepared()(kernel, 2), Prepared()(kernel, 0.25)) == (4, 0.5)
        assert len(kernel.stats.cache_hits) == hits


def test_a_full_disk_compiles_without_the_cache(fresh_kernel, tmp_path, monkeypatch):
    def no_room(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", no_room)
    assert fresh_kernel()(2) == 4
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == []


def test_another_releases_files_are_replaced(fresh_kernel, tmp_path, monkeypatch):
    fresh_kernel()(2)
    (old,) = files_in(tmp_path)
    monkeypatch.setattr(cache, "__version__", "99.0")
    monkeypatch.setattr(cache, "source_digest", cache.source_digest.__wrapped__)
    kernel = fresh_kernel()
    assert (kernel(2), len(kernel.stats.cache_hits)) == (4, 0)
    assert len(files_in(tmp_path)) == 1
    assert not old.exists()


def test_a_kernel_follows_an_edit_to_a_tuple_that_another_file_defines(tmp_path):
    package = tmp_path / "msec_env"
    shutil.copytree(
        Path(msec_env.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    (package / "kernels" / "toy.py").write_text(
        "from . import compiled\n@compiled\ndef first(pair):\n    return pair.first\n"
    )
    script = (
        "from msec_env.kernels.toy import first; from msec_env.pair import Pair;"
        "print(first(Pair(first=1, second=2)))"
    )
    for fields in ("first second", "second first"):
        (package / "pair.py").write_text(
            f"from collections import namedtuple\nPair = namedtuple('Pair', '{fields}')\n"
        )
        ran = subprocess.run(
            [sys.executable, "-B", "-c", script], cwd=tmp_path, capture_output=True, text=True
        )
        assert ran.stdout == "1\n", ran.stderr


def test_nothing_is_cached_once_a_source_is_newer_than_the_process(
    fresh_kernel, tmp_path, monkeypatch
):
    monkeypatch.setattr(cache, "LOADED_AT", Path(msec_env.__file__).stat().st_ctime - 1)
    assert fresh_kernel()(2) == 4
    assert files_in(tmp_path) == []
