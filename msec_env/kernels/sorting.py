"""Sorting uniform draws, in time that is linear in their number.

It is a counting sort with eight buckets for each draw, so few draws share a bucket. A count takes
one byte, and eight counts make a word. A word receives one draw on average: the chance that it gets
the 256 that would overflow is below 10⁻⁵⁰⁰.
"""

from typing import NamedTuple

import numpy as np

from ..utils.arrays import Array, Floats, Ints
from . import compiled, inlined, part

_ONE, _BUCKETS_A_WORD = np.uint64(1), np.uint64(8)
_ONE_IN_EACH_BYTE = np.uint64(0x0101_0101_0101_0101)
_ONE_BYTE, _SEVEN_BYTES = np.uint64(8), np.uint64(56)  # as shifts


class Room(NamedTuple):
    """The arrays that a sort works in. Each has at least one entry for each draw."""

    buckets: Array
    """The bucket of each draw."""
    words: Array
    """The counts. The first of a word is its lowest byte, on every machine that numba serves."""
    before_word: Array
    """How many draws lie in all earlier words."""
    latecomers: Array
    """The draws whose bucket had one already."""
    draw_at: Array
    """Which draw has each rank."""


@compiled
def room_for(draws: int) -> Room:
    """Room for sorting up to this many draws at a time."""
    numbers = np.empty((4, draws), dtype=np.uint32)
    return Room(numbers[0], np.empty(draws, dtype=np.uint64), numbers[1], numbers[2], numbers[3])


@inlined
def _count(draws: Floats, turns: Ints, room: Room) -> int:
    """Count the draws in each bucket, and give each its turn there. Returns how many are late."""
    bucket_count = np.float64(_BUCKETS_A_WORD) * len(draws)
    for i in range(len(draws)):
        room.buckets[i], room.words[i] = np.int32(draws[i] * bucket_count), 0
    counts = room.words.view(np.uint8)
    late = 0
    for i in range(len(draws)):
        bucket = room.buckets[i]
        turn = counts[bucket]
        counts[bucket] = turn + 1
        turns[i], room.latecomers[np.uint64(late)] = turn, i
        late += turn != 0
    return late


@inlined
def _add_up(word_count: int, room: Room) -> None:
    """Replace each count by the sum of the earlier ones in its word."""
    total = np.uint64(0)
    for word in range(word_count):
        sums = room.words[word] * _ONE_IN_EACH_BYTE  # in each byte, the sum up to that byte
        room.words[word], room.before_word[word] = sums << _ONE_BYTE, total
        total += sums >> _SEVEN_BYTES


@part
def sort_uniform(draws: Floats, ordered: Floats, ranks: Ints, room: Room) -> None:
    """Write these draws from [0, 1) in rising order, and each one's place among them."""
    late = _count(draws, ranks, room)
    _add_up(len(draws), room)
    before_in_word = room.words.view(np.uint8)
    for i in range(len(draws)):
        bucket = np.uint64(room.buckets[i])
        before_bucket = room.before_word[bucket // _BUCKETS_A_WORD] + before_in_word[bucket]
        rank = before_bucket + np.uint64(ranks[i])
        ranks[i], ordered[rank], room.draw_at[rank] = rank, draws[i], i
    # Move each latecomer down past any greater draws in its bucket.
    for draw in room.latecomers[:late]:
        rank = np.uint64(ranks[draw])
        while rank > 0 and ordered[rank] < ordered[rank - _ONE]:
            lower = rank - _ONE
            other = room.draw_at[lower]
            ordered[rank], ordered[lower] = ordered[lower], ordered[rank]
            room.draw_at[rank], room.draw_at[lower] = other, draw
            ranks[other], ranks[draw] = rank, lower
            rank = lower
