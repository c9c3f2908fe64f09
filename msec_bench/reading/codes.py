"""Sort codes such as INV-1001 as people do, unless they may be dates that we cannot read."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from msec_env.arrays import Array

from .cells import Cells, text_in
from .dates import WAY_OUT, YEAR

_ENDS_IN_YEAR = re.compile(rf"(?!.*{YEAR}.)(.*\d\D+|.*\w\.? +){YEAR}")  # Q1 2024, 3 mars 2024
_PERIOD = re.compile(r"(?i:(Q[1-4]|H[12]|[CK]?W\d\d?)\W+(FY)?|[1-4]Q)\d\d")  # Q4-23
_WORD_AND_DAY = re.compile(r"(\d\d?\W*)?[^\W\d]{3,}\W*(\d\d?)?")  # okt-23, 3. Mai


def _natural(cell: Any) -> bytes:
    """Bytes that sort as people do: each number by its size."""
    text = text_in(cell).casefold()[:100]
    return re.sub(r"0*(\d+)", lambda it: f"\x01{chr(len(it[1]))}{it[1]}", text).encode()


def _differ(cells: Cells, part_of: Callable[[str], str]) -> bool:
    """Over the whole column, since its first month alone may be thousands of rows."""
    parts = map(part_of, map(text_in, cells.each()))
    first = next(parts)
    return any(part != first for part in parts)


def code_keys(cells: Cells, head: list[str]) -> Array:
    """`head` has the first cells as text."""
    mixed_words = _differ(cells, lambda text: re.sub(r"[\W\d]", "", text).casefold())
    worded = all(map(_WORD_AND_DAY.fullmatch, head)) and not all(map(str.isupper, head))
    yearly = all(map(_ENDS_IN_YEAR.fullmatch, head)) or all(map(_PERIOD.fullmatch, head))
    if (worded and mixed_words) or (yearly and _differ(cells, partial(re.sub, r"\d+(?=\D)", ""))):
        raise cells.refusal(0, f"may be a date, but is in no known format: {WAY_OUT}")
    if mixed_words:
        cells.notes.append("sorted the rows as codes, whose letters go by the alphabet")
    width = 0
    for at, key in enumerate(map(_natural, cells.each())):
        width = max(width, len(key))
        if b"\x01" not in key:
            raise cells.refusal(at, f"is no date, number or code: {WAY_OUT}")
    return np.fromiter(map(_natural, cells.each()), f"S{width}")
