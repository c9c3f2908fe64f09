"""Find a word for "total", in any of some forty languages, among a row's cells."""

import re
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

from .row_status import RowStatus

_WORDS = set(files(__package__).joinpath("total_words.txt").read_text("utf-8").casefold().split())
# These scripts leave no space between words.
_UNSPACED = re.compile("|".join(word for word in _WORDS if word[0] > "\u2e80" or word == "รวม"))
_PHRASES = ("i alt", "carried forward", "brought forward")
_QUALIFIER = re.compile(r"^\W*(grand|report|overall|sub|sous)\W*", re.IGNORECASE)
_TO_SPACES = str.maketrans(dict.fromkeys("0123456789-_:;,.()[]*/=<>'\"”״", " "))
_LONGEST_LABEL = 59


def has_total_word(*cells: Any) -> bool:
    """Whether any of the cells has such a word."""
    text = " ".join(map(str, cells)).casefold()
    for phrase in _PHRASES:
        text = text.replace(phrase, "total")
    words = text.translate(_TO_SPACES).split()
    return not _WORDS.isdisjoint(words) or (not text.isascii() and bool(_UNSPACED.search(text)))


def total_label_in(row: Sequence[Any], has_its_labels: bool) -> RowStatus | None:
    """How the row's first such word makes it look like a total; None if it has no such word."""
    if not has_total_word(*row):
        return None
    for cell in row:
        if isinstance(cell, str) and len(cell) <= _LONGEST_LABEL and has_total_word(cell):
            first_word, *more_words = _QUALIFIER.sub("", cell).split() or [""]
            # In a row that is as full as a record, "Total Wine" may well be a name.
            may_be_a_name = bool(more_words) and has_its_labels
            is_label = has_total_word(first_word) and not may_be_a_name
            return RowStatus.CALLED_TOTAL if is_label else RowStatus.MENTIONS_TOTAL
    return None
