"""Read the code blocks of a Markdown page, and run them as a reader would.

A page's `python` and `sh` blocks run in order, from one empty folder, and the Python ones share
their variables. A `text` or `json` block is what the last of them printed on standard output, with
`...` for anything that is left out. A comment on the line before a block changes this:

    <!-- not run: the reason -->    the block is skipped
    <!-- file: NAME -->             the block is saved under that name
    <!-- trained: WORD -->          the numbers in the line that starts with WORD come from a
                                    training, which differs between machines, and need only be close
"""

import doctest
import os
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

CODE, OUTPUT = {"python", "sh"}, {"text", "json"}
_BLOCK = re.compile(r"^(?:<!-- ([a-z ]+): ([^\n]+) -->\n)?```(\S*)[^\n]*\n(.*?)^```$", re.M | re.S)
_NUMBER = re.compile(r"-?\d[\d,]*(?:\.\d+)?")
_END_OF_BLOCK = "<end of block>\n"


@dataclass(frozen=True)
class Block:
    mark: str
    detail: str
    language: str
    text: str

    @property
    def is_run(self):
        return self.language in CODE and self.mark != "not run"


def blocks_of(page):
    return [Block(*found) for found in _BLOCK.findall(page.read_text("utf-8"))]


def outputs_of(blocks, folder):
    """What each block that runs has printed. They run in one fresh Python, as one script."""
    script = ["import pathlib, subprocess"]
    for block in blocks:
        if block.mark == "file":
            script.append(f"pathlib.Path({block.detail!r}).write_text({block.text!r}, 'utf-8')")
        elif block.is_run:
            script.append(_as_python(block))
            script.append(f"print({_END_OF_BLOCK!r}, end='', flush=True)")

    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    finished = subprocess.run(
        [sys.executable, "-c", "\n".join(script)],
        cwd=folder,
        env=os.environ | {"PATH": path, "PYTHONUTF8": "1", "MPLBACKEND": "agg"},
        capture_output=True,
        encoding="utf-8",
    )
    assert finished.returncode == 0, finished.stderr
    return finished.stdout.split(_END_OF_BLOCK)[:-1]


def _as_python(block):
    if block.language == "python":
        return block.text
    return f"subprocess.run(['sh', '-e', '-c', {block.text!r}], check=True)"


def check_output(shown, printed):
    """Fail unless the block `shown` is what was printed."""
    text = shown.text
    if shown.mark == "trained":
        shown_line, printed_line = (_line_of(shown.detail, side) for side in (text, printed))
        assert _numbers_in(printed_line) == pytest.approx(_numbers_in(shown_line), rel=0.2)
        text = text.replace(shown_line, printed_line)

    allowances = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    is_same = doctest.OutputChecker().check_output(text, printed, allowances)
    assert is_same, f"The page shows:\n{shown.text}\nThe code prints:\n{printed}"


def _line_of(word, text):
    (line,) = [line for line in text.splitlines() if line.startswith(word)]
    return line


def _numbers_in(line):
    return [float(number.replace(",", "")) for number in _NUMBER.findall(line)]
