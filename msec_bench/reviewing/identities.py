"""Which episode is which: those that share their candidates, within a review and between two."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from msec_env import Problem
from msec_env.utils.arrays import Array, Floats, Ints

from .log_file import Label


class Identities(NamedTuple):
    """Each has an entry for each episode of a review."""

    labels: Sequence[Label]
    problems: Sequence[Problem]
    candidates: Array
    """The key of those that it was dealt; 0 where that is not known."""
    clusters: Ints | None
    """As in `Dependence`; None where no two episodes share their candidates."""


def clusters_of(keys: Array) -> Ints | None:
    """A number for each distinct key, or None if no key is repeated."""
    distinct, clusters = np.unique(keys, return_inverse=True)
    return clusters if len(distinct) < len(keys) else None


def pairs(one: Identities, other: Identities, openings: tuple[Floats, Floats]) -> tuple[Ints, Ints]:
    """The places, in each, of the episodes that both played. There may be none."""
    if one.candidates.all() and other.candidates.all():
        places = _matched(one.candidates.tolist(), other.candidates.tolist())
        if len(places[0]):
            return _of_one_problem(one, other, *places)

    # Without keys, a way of pairing is believed if every pair begins with the same candidates.
    counts = [len(each) for each in openings]
    ways = [(np.arange(min(counts)),) * 2, _matched(one.labels, other.labels)]
    if counts[0] == counts[1]:
        ways.append((openings[0].argsort(stable=True), openings[1].argsort(stable=True)))
    for own, others in ways:
        if len(own) and np.allclose(openings[0][own], openings[1][others], rtol=1e-5, atol=0):
            return _of_one_problem(one, other, own, others)
    return np.arange(0), np.arange(0)


def _matched(one: Iterable[Hashable], other: Iterable[Hashable]) -> tuple[Ints, Ints]:
    """The places of the equal entries. The second of a kind goes with the other's second."""
    own, others = _places(one), _places(other)
    both = [(place, others[entry]) for entry, place in own.items() if entry in others]
    first, second = np.array(both, dtype=np.int64).reshape(-1, 2).T
    return first, second


def _places(entries: Iterable[Hashable]) -> dict[tuple[Hashable, int], int]:
    seen = Counter[Hashable]()
    places = {}
    for place, entry in enumerate(entries):
        seen[entry] += 1
        places[entry, seen[entry]] = place
    return places


def _of_one_problem(
    one: Identities, other: Identities, own: Ints, others: Ints
) -> tuple[Ints, Ints]:
    verdicts: dict[tuple[int, int], bool] = {}  # comparing two problems is slow

    def is_one(first: Problem, second: Problem) -> bool:
        if (id(first), id(second)) not in verdicts:
            verdicts[id(first), id(second)] = first == second
        return verdicts[id(first), id(second)]

    paired = zip(own.tolist(), others.tolist(), strict=True)
    are_alike = np.array([is_one(one.problems[a], other.problems[b]) for a, b in paired])
    return own[are_alike], others[are_alike]
