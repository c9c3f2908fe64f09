"""Tell the rows that add up other rows from the records."""

import re
from bisect import bisect_left, insort
from importlib.resources import files

import numpy as np

from msec_env import InputError
from msec_env.arrays import Array, Floats

_WORDS = set(files(__package__).joinpath("total_words.txt").read_text("utf-8").casefold().split())
# These scripts leave no space between words.
_UNSPACED = re.compile("|".join(word for word in _WORDS if word[0] > "\u2e80" or word == "รวม"))
_TO_SPACES = str.maketrans(dict.fromkeys("0123456789-_:;,.()[]*/=<>'\"”״", " "))
# What a row's other cells say: nothing; a gap where records have a label; or a word for a total,
# among other words or as the label's start.
RECORD, UNLABELLED, NAMED, LABELLED = range(4)


def has_total_word(text: str) -> bool:
    words = text.casefold().replace("i alt", "ialt").translate(_TO_SPACES).split()
    return not _WORDS.isdisjoint(words) or (not text.isascii() and bool(_UNSPACED.search(text)))


def _sums_of_earlier(values: Floats, marked: Array, labels: Array) -> list[int]:
    """The marked rows that add up, or average, the records since the start or a marked row."""
    found: list[int] = []
    starts, running, first = [0.0], 0.0, 0
    for at in marked.tolist():
        running, first, value = running + values[first:at].sum(), at + 1, values[at]
        slack = abs(value) * (1e-4 if labels[at] > UNLABELLED else 1e-9)
        nearest = bisect_left(starts, running - value - slack)
        adds_up = nearest < len(starts) and starts[nearest] <= running - value + slack
        averages = labels[at] == LABELLED and abs(value * (at - len(found)) - running) <= at / 200
        if at > len(found) and (adds_up or averages):
            found.append(at)
        else:
            running += value
        insort(starts, running)
    return found


def _certain(values: Floats, labels: Array) -> list[int]:
    """The rows that both look like totals and add up, whether above or below their records."""
    last, marked = len(values) - 1, np.flatnonzero(labels)
    under = _sums_of_earlier(values, marked, labels)
    over = [last - at for at in _sums_of_earlier(values[::-1], last - marked[::-1], labels[::-1])]
    # Subtotals all stand on one side of their records, and the grand total may stand on either.
    found, other_side = sorted((under, over), key=len, reverse=True)
    rest = values.sum() - values[found].sum()
    ends = {0, last}.intersection(marked.tolist()).difference(found)
    found += [at for at in ends if np.isclose(2 * values[at], rest, 1e-4, 0) or at in other_side]
    # Among many marked records a few add up by chance, and a mere gap needs a total at one end.
    certain = [at for at in found if at in (0, last) and (last > 1 or labels[at] > UNLABELLED)]
    for kind in (labels > UNLABELLED, (labels == UNLABELLED) & bool(certain)):
        alike = [at for at in found if kind[at]]
        certain += alike if 2 * len(alike) >= np.count_nonzero(kind) else []
    return sorted(set(certain))


def find_totals(
    values: Floats, rows: Array, labels: Array, asked: str | None
) -> tuple[list[int], list[str]]:
    """Where the totals are, and a note on any row that was kept although it might be one."""
    if asked == "keep" or len(values) < 2:
        return [], []
    found, last = _certain(values, labels), len(values) - 1
    total, others = values.sum() - values[found].sum(), np.count_nonzero(values) - len(found) - 1
    ends = {0, last}.difference(found) if others > 2 or asked else ()
    sums = [at for at in ends if np.isclose(2 * values[at], total, 1e-9, 0)]
    doubts = sorted({*sums, *np.flatnonzero(labels == LABELLED).tolist()}.difference(found))
    if asked == "skip":
        return sorted(found + doubts), []
    notes = []
    for at in doubts:
        fact = (
            "equals the sum of the others"
            if at in sums
            else "is labelled as a total, but is no sum"
        )
        likely = others > 4 if at in sums else at == last or (at == 0 and values[0] == values.max())
        if likely:
            raise InputError(f"row {rows[at]} {fact}: set --totals skip or --totals keep")
        notes.append(f"kept row {rows[at]}, which {fact}: --totals skip leaves such rows out")
    return found, notes[:1]
