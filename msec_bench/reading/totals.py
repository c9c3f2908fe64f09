"""Tell the rows that add up other rows from the records."""

import re
from array import array
from bisect import bisect_left, bisect_right, insort
from collections.abc import Sequence
from importlib.resources import files
from math import isclose
from typing import Any

import numpy as np

from msec_env import InputError
from msec_env.arrays import Array, Bools, Floats

from .cells import Cells
from .unmarked_sums import FOOTER_ROWS, unmarked_sums

_WORDS = set(files(__package__).joinpath("total_words.txt").read_text("utf-8").casefold().split())
# These scripts leave no space between words.
_UNSPACED = re.compile("|".join(word for word in _WORDS if word[0] > "\u2e80" or word == "รวม"))
_PHRASES = ("i alt", "carried forward", "brought forward")
_QUALIFIER = re.compile(r"^\W*(grand|report|overall|sub|sous)\W*", re.IGNORECASE)
_TO_SPACES = str.maketrans(dict.fromkeys("0123456789-_:;,.()[]*/=<>'\"”״", " "))
# A row's label is usual, or is missing, or has a word for a total among others, or starts with one.
RECORD, UNLABELLED, NAMED, LABELLED = range(4)


def has_total_word(*cells: Any) -> bool:
    text = " ".join(map(str, cells)).casefold()
    for phrase in _PHRASES:
        text = text.replace(phrase, "total")
    words = text.translate(_TO_SPACES).split()
    return not _WORDS.isdisjoint(words) or (not text.isascii() and bool(_UNSPACED.search(text)))


def label_of(row: Sequence[Any], is_full: bool) -> int:
    """In a row that is as full as a record, "Total Wine" may well be a name."""
    for text in (it for it in row if isinstance(it, str) and len(it) < 60 and has_total_word(it)):
        first, *more = _QUALIFIER.sub("", text).split() or [""]
        return LABELLED if has_total_word(first) and not (more and is_full) else NAMED
    return RECORD


def _sums_of_earlier(values: Floats, labels: Array) -> Bools:
    """The marked rows that add up, or average, the records since the start or a marked row."""
    found, starts = np.zeros(len(values), dtype=bool), array("d", [0])
    running, records, first = 0.0, 0, 0
    for at in map(int, np.flatnonzero(labels)):
        seldom_sums = len(starts) > 10_000 + 10 * (first - records)  # then mere gaps mean nothing
        if seldom_sums and labels[at] < LABELLED and at + 1 < len(values):
            continue
        running, records, value = running + values[first:at].sum(), records + at - first, values[at]
        start, slack = running - value, abs(value) * (1e-4 if labels[at] > UNLABELLED else 1e-9)
        adds_up = bisect_left(starts, start - slack) < bisect_right(starts, start + slack)
        averages = labels[at] == LABELLED and abs(value * records - running) <= records / 199
        found[at] = is_sum = records > 0 and (adds_up or averages)
        first = at + 1 if is_sum else at
        insort(starts, running if is_sum else running + value)
    return found


def _marked_sums(values: Floats, labels: Array) -> Bools:
    """The rows that both look like totals and add up."""
    under, over = _sums_of_earlier(values, labels), _sums_of_earlier(values[::-1], labels[::-1])
    # Subtotals all stand on one side of their records, and the grand total may stand on either.
    sums, ends, totals = max(under, over[::-1], key=np.sum), [0, -1], np.zeros_like(under)
    wholes = [[values.sum()], [values.sum(where=~sums)]]
    whole = np.isclose(2 * values[ends], wholes, 1e-4, 0).any(axis=0)
    sums[ends] |= under[ends] | over[::-1][ends] | whole
    totals[ends] = sums[ends] & (labels[ends] > (RECORD if len(values) > 2 else UNLABELLED))
    # Among many marked records a few add up by chance, and a mere gap needs a total at one end.
    for alike in (labels > UNLABELLED, (labels == UNLABELLED) & totals.any()):
        totals |= sums & alike & (2 * np.sum(sums & alike) >= np.sum(alike))
    return totals


def find_totals(values: Floats, labels: Array, cells: Cells, asked: str | None) -> Bools:
    """The rows that both look like totals and add up. One that does only either is in doubt."""
    totals = _marked_sums(values, labels)
    called, top = labels == LABELLED, values.argmax()
    called[top] |= labels[top] == NAMED
    equal = np.zeros_like(totals)
    if not totals.all():
        equal[~totals] = unmarked_sums(values[~totals])
    others = np.count_nonzero(values) - totals.sum() - equal.sum()
    records = values.sum(where=~totals & ~equal)
    doubts = ~totals & (called | (equal & (others > (1 if asked else 2))))
    for at in () if asked else (doubtful := np.flatnonzero(doubts))[::-1]:
        fact = "equals the sum of other rows" if equal[at] else "is called a total, but is no sum"
        stands_out = at == len(values) - 1 or (at == top and labels[at] == LABELLED)
        # Among few rows a part adds up by chance far more often than the whole does.
        is_whole = at in (0, len(values) - 1) and isclose(values[at], records)
        if others > (4 if is_whole else 20) if equal[at] else stands_out:
            raise InputError(f"row {cells.rows[at]} {fact}: set --totals skip or --totals keep")
        if at == doubtful[0]:
            cells.notes.append(f"kept row {cells.rows[at]}, which {fact}: --totals skip skips it")
    totals = totals | doubts if asked else totals
    below = int(totals[::-1].argmax())  # such as tax, a count or a maximum
    if 0 < below <= FOOTER_ROWS and not totals[0]:
        footer = f"kept the rows from {cells.rows[-below]} on, though they are below the last total"
        cells.notes.append(f"{footer}: delete any that is no record")
    return totals
