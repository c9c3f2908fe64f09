"""The level of the hindsight price among many levels: a search that goes on where it left off.

Where an episode's candidates all differ, the levels to come are a set of bits, in 64-bit words.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros
from numba.extending import overload

from ..utils.arrays import Array, Bools, Ints
from . import inlined, part

_ONE, _SIX, _LAST_BIT = np.uint64(1), np.uint64(6), np.uint64(63)
_ALL = np.uint64(2**64 - 1)


def _lowest_bit(word: np.uint64) -> np.uint64:
    return np.uint64((int(word) & -int(word)).bit_length() - 1)


def _highest_bit(word: np.uint64) -> np.uint64:
    return np.uint64(int(word).bit_length() - 1)


# In a kernel, each is one instruction of the processor.
overload(_lowest_bit)(lambda word: lambda word: trailing_zeros(word))
overload(_highest_bit)(lambda word: lambda word: _LAST_BIT - leading_zeros(word))


@inlined
def remove_level(sets: Array, row: np.uint64, level: np.uint64) -> None:
    """Take a level out of one row's set."""
    sets[row, level >> _SIX] &= ~(_ONE << (level & _LAST_BIT))


@inlined
def nearest_level(sets: Array, row: np.uint64, level: np.uint64, below: bool) -> np.uint64:
    """The greatest member `below` this level, or else the least from it on. There must be one."""
    place, from_level = level >> _SIX, _ALL << (level & _LAST_BIT)
    flip = _ALL * np.uint64(below)  # masks, since a branch on `below` could not be predicted
    word = sets[row, place] & (from_level ^ flip)
    while not word:
        place = place - _ONE if below else place + _ONE
        word = sets[row, place]
    return (place << _SIX) + ((_highest_bit(word) & flip) | (_lowest_bit(word) & ~flip))


@inlined
def fill_levels(sets: Array, row: np.uint64, count: int) -> None:
    """Make one row's set hold at least the levels below `count`."""
    for place in range((count + 63) >> 6):
        sets[row, place] = _ALL


class Search(NamedTuple):
    """What `hindsight_price` keeps from step to step, for each row."""

    cuts: Array
    above: Ints
    """How many candidates to come have a better level than the cut."""
    moves: Ints
    """Room for the work."""
    all_differ: Bools
    to_come: Array
    """Where a row's candidates all differ: their levels as a bit set, which replaces its counts."""


@inlined
def begin_search(search: Search, row: np.uint64) -> None:
    """For an episode whose candidates are counted by level."""
    search.cuts[row], search.above[row], search.all_differ[row] = 0, 0, False


@inlined
def begin_search_of_ranks(search: Search, row: np.uint64, horizon: int, budget: int) -> int:
    """For an episode with one candidate on each level. Returns its first cut."""
    cut = budget - 1 if 0 < budget < horizon else 0  # any other budget needs no price
    search.cuts[row], search.above[row], search.all_differ[row] = cut, cut, True
    fill_levels(search.to_come, row, horizon)
    return cut


@inlined
def _move_cuts(search: Search, counts: Array, budget: Ints, rows: Array) -> int:
    """Move each row's cut by a level, where it must move.

    Those that moved go to the front of `rows`, and their number is returned.
    """
    cuts, above, moves = search.cuts, search.above, search.moves
    # Fetching the counts apart from their use lets the cache misses overlap.
    for at, row in enumerate(rows):
        goes_up = above[row] >= budget[row]
        moves[at] = counts[row, np.uint64(np.int64(cuts[row]) - goes_up)]
    for at, row in enumerate(rows):
        goes_up = above[row] >= budget[row]
        goes_down = above[row] + moves[at] < budget[row]
        move = np.int64(goes_down) - goes_up
        cuts[row] += move
        above[row] += move * moves[at]
        moves[at] = move
    moved = 0
    for at in range(len(rows)):
        rows[at], rows[np.uint64(moved)] = rows[np.uint64(moved)], rows[at]
        moved += moves[at] != 0
    return moved


@inlined
def _move_cut_by_one(search: Search, row: np.uint64, level: np.uint64, budget: int) -> bool:
    """Where all candidates differ, the b-th best to come is the last one's, or its neighbour.

    Returns whether the cut has moved.
    """
    last_cut = np.uint64(search.cuts[row])
    remove_level(search.to_come, row, level)
    above = search.above[row] - (level < last_cut)
    missing = budget - 1 - above
    cut = nearest_level(search.to_come, row, last_cut + np.uint64(missing > 0), missing < 0)
    search.cuts[row], search.above[row] = cut, above + missing
    return bool(cut != last_cut)


@part
def search_cuts(
    search: Search, counts: Array, time: Ints, budget: Ints, level: Array, rows: Array
) -> int:
    """Take the current candidates from those to come, and bring `cuts` up to date.

    The rows whose cut may have moved are listed in `rows`, and their number is returned.
    """
    # List the rows that need a price. Once the budget covers everyone left, it stays 0.
    listed = 0
    for row in range(len(rows)):
        rows[np.uint64(listed)] = row
        listed += (budget[row] > 0) & (budget[row] < time[row])

    # Those that are searched by their counts go to the front, and the settled ones drop out.
    moving, kept = 0, 0
    for at in range(listed):
        own = rows[at]
        current = np.uint64(level[own])
        if search.all_differ[own]:
            rows[np.uint64(kept)] = own
            kept += _move_cut_by_one(search, own, current, budget[own])
        else:
            counts[own, current] -= 1
            search.above[own] -= current < search.cuts[own]
            rows[np.uint64(kept)], rows[np.uint64(moving)] = rows[np.uint64(moving)], own
            moving, kept = moving + 1, kept + 1
    while moving:
        moving = _move_cuts(search, counts, budget, rows[:moving])
    return kept
