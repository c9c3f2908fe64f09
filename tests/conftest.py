import os
from contextlib import chdir

import pytest
from hypothesis import settings

# Test processes run side by side, one for each core.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path):
    """So that no test leaves a file in the checkout, or reads one that another test left."""
    with chdir(tmp_path):
        yield


@pytest.fixture
def msec(capsys):
    """Run the command, and return (status, stdout, stderr)."""
    from msec_bench.cli import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    from msec_bench import read_column  # NumPy must load after the thread limits above

    path = tmp_path_factory.mktemp("files") / "data"

    def read(content, column="fare", *arguments, **options):
        path.write_bytes(content.replace("|", "\n").encode() if type(content) is str else content)
        return read_column(path, column, *arguments, **options)

    return read
