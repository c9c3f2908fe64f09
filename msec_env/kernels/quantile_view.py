"""The quantile view of episodes that each have a known finite law of their own.

It is `views.outlook.SteadyOutlooks`, which says what G and its pieces are. Here a block of rows
goes through a few passes, each of which either fetches from the rows' tables or vectorises.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Bools, Floats, Ints
from ..features import (
    FAR,
    NEAR,
    QUANTILE_ENTRIES,
    count_deviation,
    quantile_features,
    quantile_measures,
)
from ..layouts import Deals
from . import compiled_loop, inlined, part

_BLOCK = 64  # the rows whose work fits in the fastest cache
_STRETCHES = 4  # up and near, up and far, down and near, down and far
_ENDS_A_PASS = 7  # the 14 ends of `assorted` take two passes, with none to spare
_WHOLE = 2.0**31 - 1  # a share of 1, as an int32

# A piece is three numbers. It ends where the next one starts.
_PIECE = 3
_ITS_START, _ITS_INTERCEPT, _ITS_SLOPE, _ITS_END = np.arange(4, dtype=np.uint64)

# Where each quantity starts in `room`. With one array and fixed places, the compiler sees that
# nothing overlaps, and vectorises. The shares and the heights have a block for each stretch.
_TIME, _BUDGET, _ABOVE, _AT_LEAST, _INTERCEPT, _SLOPE, _SD_BETTER, _SD_AT_LEAST = range(
    0, 8 * _BLOCK, _BLOCK
)
_SHARES, _HEIGHTS, _ROOM = 8 * _BLOCK, 12 * _BLOCK, 16 * _BLOCK
# The same for `whole_room`.
_FOUND, _WHOLE_SHARES, _WHOLE_ROOM = 0, _STRETCHES * _BLOCK, 2 * _STRETCHES * _BLOCK


class OwnLaws(NamedTuple):
    """The straight pieces of G, one for each level, for each row of a batch."""

    pieces: Floats
    """A row for each episode: its pieces one after another, and then the end of the last."""
    ends: Array
    """A row for each block: where the first piece ends in each episode, then the second, and so on.

    They are shares of `_WHOLE`. An episode's last piece, and any that it lacks, end at `_WHOLE`.
    """
    last_levels: Array
    room: Floats
    whole_room: Array
    narrow_room: Array
    """The three are for the work on one block, in float64, int32 and float32."""

    @classmethod
    def for_rows(cls, rows: int, levels: int) -> "OwnLaws":
        """With no law in any row yet."""
        blocks, passes = math.ceil(rows / _BLOCK), math.ceil((levels - 1) / _ENDS_A_PASS)
        return cls(
            pieces=np.zeros((rows, _PIECE * levels + 1)),
            ends=np.full((blocks, passes * _ENDS_A_PASS * _BLOCK), _WHOLE, dtype=np.int32),
            last_levels=np.zeros(rows, dtype=np.int32),
            room=np.zeros(_ROOM),
            whole_room=np.zeros(_WHOLE_ROOM, dtype=np.int32),
            narrow_room=np.zeros(QUANTILE_ENTRIES * _BLOCK, dtype=np.float32),
        )


@inlined
def _write_pieces(values: Floats, at_least: Floats, pieces: Floats) -> None:
    worst = values[len(values) - 1]
    spread = values[0] - worst
    intercept, slope, above = 0.0, 0.0, 0.0
    for level in range(len(values)):
        height = (values[level] - worst) / (spread if spread else 1.0)
        intercept += above * (slope - height)
        piece = np.uint64(_PIECE * level)
        pieces[piece + _ITS_START] = above
        pieces[piece + _ITS_INTERCEPT] = intercept
        pieces[piece + _ITS_SLOPE] = height
        slope, above = height, at_least[level]
    pieces[_PIECE * len(values)] = above


@compiled_loop
def keep_laws(rows: Ints, deals: Deals, laws: OwnLaws) -> None:
    """Put these episodes' laws in their rows."""
    first = 0
    for episode, row in enumerate(rows):
        stop = first + deals.widths[episode]
        values, at_least = deals.values[first:stop], deals.at_least[first:stop]
        first = stop
        laws.last_levels[row] = last = len(values) - 1
        _write_pieces(values, at_least, laws.pieces[row])

        ends = laws.ends[row // _BLOCK, row % _BLOCK :: _BLOCK]
        for level in range(len(ends)):
            ends[level] = _WHOLE
        for level in range(last):
            ends[level] = at_least[level] * _WHOLE


@inlined
def _fetch_own_pieces(
    first: int, size: int, time: Ints, budget: Ints, level: Array, finished: Bools, laws: OwnLaws
) -> None:
    """Each row's state, and the piece of its current candidate."""
    room, pieces = laws.room, laws.pieces
    for at in range(size):
        row = np.uint64(first + at)
        # Only 32-bit numbers turn into floats in a vector. A budget counts up to the time alone.
        room[_TIME + at] = np.int32(time[row])
        room[_BUDGET + at] = np.int32(min(budget[row], 2**31 - 1))
    for at in range(size):
        row = np.uint64(first + at)
        last = laws.last_levels[row]
        # After the end the ability is 0, which is nearest to the worst value.
        own = last if finished[row] | (level[row] > last) else level[row]
        piece = np.uint64(_PIECE) * np.uint64(own)
        room[_ABOVE + at] = pieces[row, piece + _ITS_START]
        room[_AT_LEAST + at] = pieces[row, piece + _ITS_END]
        room[_INTERCEPT + at] = pieces[row, piece + _ITS_INTERCEPT]
        room[_SLOPE + at] = pieces[row, piece + _ITS_SLOPE]


@part
def _place_stretches(room: Floats) -> None:
    """The deviations, and the four stretches' far ends as shares of the candidates to come."""
    for at in range(_BLOCK):
        to_come = max(room[_TIME + at] - 1, 0.0)
        above, at_least = room[_ABOVE + at], room[_AT_LEAST + at]
        sd_better = count_deviation(to_come * above * (1 - above))
        sd_at_least = count_deviation(to_come * at_least * (1 - at_least))
        room[_SD_BETTER + at], room[_SD_AT_LEAST + at] = sd_better, sd_at_least
        one_candidate = 1 / max(to_come, 1.0)
        room[_SHARES + at] = above - NEAR * sd_better * one_candidate
        room[_SHARES + _BLOCK + at] = above - FAR * sd_better * one_candidate
        room[_SHARES + 2 * _BLOCK + at] = at_least + NEAR * sd_at_least * one_candidate
        room[_SHARES + 3 * _BLOCK + at] = at_least + FAR * sd_at_least * one_candidate


@part
def _find_pieces(room: Floats, ends: Array, whole_room: Array) -> None:
    """Write where each stretch's far end finds its piece, in the episode's row of `pieces`.

    Counting the ends that it has passed, in int32, is quicker than a search. Rounding makes a
    count wrong only where the two pieces meet, so that either will do.
    """
    for at in range(_STRETCHES * _BLOCK):
        share = min(max(room[_SHARES + at], 0.0), 1.0)
        whole_room[_FOUND + at], whole_room[_WHOLE_SHARES + at] = 0, np.int32(share * _WHOLE)
    for first in range(0, len(ends), _ENDS_A_PASS * _BLOCK):
        group = ends[first:]
        for at in range(_BLOCK):
            for stretch in range(_STRETCHES):
                share, passed = whole_room[_WHOLE_SHARES + stretch * _BLOCK + at], 0
                for end in range(_ENDS_A_PASS):
                    passed += share > group[end * _BLOCK + at]
                whole_room[_FOUND + stretch * _BLOCK + at] += _PIECE * passed


@inlined
def _fetch_heights(first: int, size: int, laws: OwnLaws) -> None:
    """G, at the far end of each stretch."""
    room = laws.room
    for at in range(size):
        pieces = laws.pieces[np.uint64(first + at)]
        for stretch in range(_STRETCHES):
            place = stretch * _BLOCK + at
            piece = np.uint32(laws.whole_room[_FOUND + place])
            intercept, slope = pieces[piece + _ITS_INTERCEPT], pieces[piece + _ITS_SLOPE]
            room[_HEIGHTS + place] = intercept + slope * room[_SHARES + place]


@inlined
def _shortfall(room: Floats, stretch: int, at: int) -> float:
    """How far G lies below the current level's line, at a stretch's far end."""
    own = room[_INTERCEPT + at] + room[_SLOPE + at] * room[_SHARES + stretch * _BLOCK + at]
    shortfall: float = own - room[_HEIGHTS + stretch * _BLOCK + at]
    return max(shortfall, 0.0)


@part
def _measure(room: Floats, narrow_room: Array) -> None:
    """Write each of `quantile_measures` in a block of its own."""
    for at in range(_BLOCK):
        to_come = max(room[_TIME + at] - 1, 0.0)
        sd_better, sd_at_least = room[_SD_BETTER + at], room[_SD_AT_LEAST + at]
        per_product = max(to_come, 1.0) / (sd_better * sd_at_least)  # one division serves four
        up, down = per_product * sd_at_least, per_product * sd_better
        outlook = (
            to_come * room[_ABOVE + at],
            to_come * room[_AT_LEAST + at],
            sd_better,
            sd_at_least,
            _shortfall(room, 0, at) * up * (1 / NEAR),
            _shortfall(room, 1, at) * up * (1 / FAR),
            _shortfall(room, 2, at) * down * (1 / NEAR),
            _shortfall(room, 3, at) * down * (1 / FAR),
        )
        measures = quantile_measures(room[_TIME + at], room[_BUDGET + at], outlook)
        for column in range(len(measures)):
            narrow_room[column * _BLOCK + at] = measures[column]


@part
def _turn_into_features(narrow_room: Array) -> None:
    """In place. A vector holds twice as many float32, and the roots and divisions are here."""
    for at in range(_BLOCK):
        measures = (
            narrow_room[at],
            narrow_room[_BLOCK + at],
            narrow_room[2 * _BLOCK + at],
            narrow_room[3 * _BLOCK + at],
            narrow_room[4 * _BLOCK + at],
            narrow_room[5 * _BLOCK + at],
            narrow_room[6 * _BLOCK + at],
            narrow_room[7 * _BLOCK + at],
            narrow_room[8 * _BLOCK + at],
            narrow_room[9 * _BLOCK + at],
        )
        features = quantile_features(measures)
        for column in range(QUANTILE_ENTRIES):
            narrow_room[column * _BLOCK + at] = features[column]


@inlined
def _copy_out(first: int, size: int, narrow_room: Array, seen: Array) -> None:
    for column in range(QUANTILE_ENTRIES):
        for at in range(size):
            seen[column, np.uint64(first + at)] = narrow_room[column * _BLOCK + at]


@compiled_loop
def fill_quantile_view(
    time: Ints, budget: Ints, level: Array, finished: Bools, laws: OwnLaws, seen: Array
) -> None:
    """Write a column of `seen` for each episode."""
    for block in range(len(laws.ends)):
        first = block * _BLOCK
        size = min(_BLOCK, len(time) - first)
        _fetch_own_pieces(first, size, time, budget, level, finished, laws)
        _place_stretches(laws.room)
        _find_pieces(laws.room, laws.ends[block], laws.whole_room)
        _fetch_heights(first, size, laws)
        _measure(laws.room, laws.narrow_room)
        _turn_into_features(laws.narrow_room)
        _copy_out(first, size, laws.narrow_room, seen)
