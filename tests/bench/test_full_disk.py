"""A folder of results is replaced whole or not at all."""

import os
from pathlib import Path


def test_a_bench_that_cannot_write_one_file_replaces_none(msec, monkeypatch):
    command = "--distribution", "skewed5", "--quick", "--out", "out"
    assert msec("bench", "br", *command)[0] == 0
    before = {path.name: path.read_bytes() for path in Path("out").iterdir()}

    def no_room_for_the_report(descriptor):
        if os.fstat(descriptor).st_size > 30_000:
            raise OSError(27, "File too large")

    monkeypatch.setattr(os, "fsync", no_room_for_the_report)
    status, _, said = msec("bench", "top", *command, "--overwrite")
    assert status == 2
    assert "File too large" in said
    assert "report.html" in said
    assert {path.name: path.read_bytes() for path in Path("out").iterdir()} == before
