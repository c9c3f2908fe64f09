"""Sets of levels as rows of 64-bit words, for episodes whose candidates all differ."""

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros
from numba.extending import overload

from ..utils.arrays import Array
from . import inlined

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
def remove(sets: Array, row: np.uint64, level: np.uint64) -> None:
    """Take a level out of one row's set."""
    sets[row, level >> _SIX] &= ~(_ONE << (level & _LAST_BIT))


@inlined
def nearest(sets: Array, row: np.uint64, level: np.uint64, below: bool) -> np.uint64:
    """The greatest member `below` this level, or else the least from it on. There must be one."""
    place, from_level = level >> _SIX, _ALL << (level & _LAST_BIT)
    flip = _ALL * np.uint64(below)  # masks, since a branch on `below` could not be predicted
    word = sets[row, place] & (from_level ^ flip)
    while not word:
        place = place - _ONE if below else place + _ONE
        word = sets[row, place]
    return (place << _SIX) + ((_highest_bit(word) & flip) | (_lowest_bit(word) & ~flip))


@inlined
def fill(sets: Array, row: np.uint64, count: int) -> None:
    """Make one row's set hold at least the levels below `count`."""
    for place in range((count + 63) >> 6):
        sets[row, place] = _ALL
