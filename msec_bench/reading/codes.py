"""Sort codes such as INV-1001 as people do, unless they may be dates that we cannot read."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from msec_env.arrays import Array

from .cells import Cells
from .dates import WAY_OUT, YEAR

_ENDS_IN_YEAR = re.compile(rf"(?!.*{YEAR}.)(.*\d\D+|.*\w\.? +){YEAR}")  # Q1 2024, 3 mars 2024
_PERIOD = re.compile(r"(?i:(Q[1-4]|H[12]|[CK]?W\d\d?)\W+(FY)?|[1-4]Q)\d\d")  # Q4-23
_WORD_AND_DAY = re.compile(r"(\d\d?\W*)?[^\W\d]{3,}\W*(\d\d?)?")  # okt-23, 3. Mai


def _natural(code: str) -> bytes:
    """Bytes that sort as people do: each number by its size."""
    text = code.casefold()[:100]
    return re.sub(r"0*(\d+)", lambda it: f"\x01{chr(len(it[1]))}{it[1]}", text).encode()


def _differ(cells: Cells, part_of: Callable[[str], str]) -> bool:
    parts = map(part_of, cells.texts())
    first = next(parts)
    return any(part != first for part in parts)


def code_keys(cells: Cells) -> Array:
    width = 0
    for at, key in enumerate(map(_natural, cells.texts())):
        width = max(width, len(key))
        if b"\x01" not in key:
            raise cells.refusal(at, f"is no date, number or code: {WAY_OUT}")
    mixed_words = _differ(cells, lambda text: re.sub(r"[\W\d]", "", text).casefold())
    worded = cells.all_match(_WORD_AND_DAY) and not all(map(str.isupper, cells.texts()))
    yearly = cells.all_match(_ENDS_IN_YEAR) or cells.all_match(_PERIOD)
    if (worded and mixed_words) or (yearly and _differ(cells, partial(re.sub, r"\d+(?=\D)", ""))):
        raise cells.refusal(0, f"may be a date, but is in no known format: {WAY_OUT}")
    if mixed_words:
        cells.notes.append("sorted the rows as codes, whose letters go by the alphabet")
    return np.fromiter(map(_natural, cells.texts()), f"S{width}")
