"""The quantile view of episodes that each have a known finite law of their own.

`views.outlook` says what the mean gaps are. Here they come from a walk away from the current level:
each step to the next value adds its size, times the part of the stretch that lies beyond it. That
needs no search and cancels no digits, so a block of rows takes it together, in vectors of float32.
"""

import math
from typing import NamedTuple

import numpy as np

from ..features import (
    FAR,
    NEAR,
    budget_to_spare,
    count_deviation,
    gap_entries,
    size_entries,
    spare_entries,
)
from ..layouts import Deals
from ..utils.arrays import Array, Bools, Floats, Ints
from . import Switch, compiled, inlined, part, summing_part

_BLOCK = 128  # the rows whose work fits in the fastest cache
_STEPS_A_PASS = 7  # the 14 steps of `assorted` take two passes, with none to spare
_ZERO = np.float32(0)

# Where each quantity starts, in a level of `OwnLaws.levels`, in `room` and in `narrow_room`. With
# one array and fixed places, the compiler sees that nothing overlaps, and vectorises.
_MASS, _STEP, _LEVEL_SIZE = range(0, 3 * _BLOCK, _BLOCK)
_ABOVE, _AT_LEAST, _ROOM = range(0, 3 * _BLOCK, _BLOCK)
_TIME, _USABLE, _SPARE, _SPARE_AFTER_TIES = range(0, 4 * _BLOCK, _BLOCK)
_SD_BETTER, _SD_AT_LEAST, _TO_COME, _OWN_LEVEL = range(4 * _BLOCK, 8 * _BLOCK, _BLOCK)
# These have two blocks each: the near stretch's and the far one's.
_UP_GAPS, _DOWN_GAPS, _UP_LEFT, _DOWN_LEFT, _NARROW_ROOM = range(
    8 * _BLOCK, 18 * _BLOCK, 2 * _BLOCK
)


class OwnLaws(NamedTuple):
    """The law of each row of a batch."""

    above: Floats
    """A row for each episode: the chance of a better candidate than each level, and then 1."""
    levels: Array
    """A row for each block: the best level's mass in each episode, its step, and so on downwards.

    A step is the distance to the next worse value, as a share of the range. Past the worst it is 0.
    """
    last_levels: Array
    room: Floats
    narrow_room: Array
    """The two are for the work on one block, in float64 and in float32."""

    @classmethod
    def for_rows(cls, rows: int, levels: int) -> "OwnLaws":
        """With no law in any row yet."""
        blocks, passes = math.ceil(rows / _BLOCK), math.ceil((levels - 1) / _STEPS_A_PASS)
        narrow_room = np.zeros(_NARROW_ROOM, dtype=np.float32)
        narrow_room[:] = 1  # the walk takes whole blocks, and spare rows must not divide by 0
        return cls(
            above=np.zeros((rows, levels + 1)),
            levels=np.zeros((blocks, (passes * _STEPS_A_PASS + 1) * _LEVEL_SIZE), dtype=np.float32),
            last_levels=np.zeros(rows, dtype=np.uint32),
            room=np.zeros(_ROOM),
            narrow_room=narrow_room,
        )


@compiled
def keep_laws(rows: Ints, deals: Deals, laws: OwnLaws) -> None:
    """Put these episodes' laws in their rows."""
    first = 0
    for episode, row in enumerate(rows):
        stop = first + deals.widths[episode]
        values, at_least = deals.values[first:stop], deals.at_least[first:stop]
        first = stop

        above, levels = laws.above[row], laws.levels[row // _BLOCK, row % _BLOCK :]
        last = len(values) - 1
        for level in range(last, laws.last_levels[row]):  # the last episode's further steps
            levels[level * _LEVEL_SIZE + _STEP] = 0
        laws.last_levels[row] = last
        for level in range(last + 1):
            above[level + 1] = at_least[level]
        spread = values[0] - values[last] or 1.0
        for level in range(last):
            levels[level * _LEVEL_SIZE + _MASS] = at_least[level] - above[level]
            levels[level * _LEVEL_SIZE + _STEP] = (values[level] - values[level + 1]) / spread


@inlined
def _fetch(first: int, size: int, level: Array, finished: Bools, laws: OwnLaws) -> None:
    """Where each row's current candidate stands in its law."""
    for at in range(size):
        row = np.uint64(first + at)
        last = laws.last_levels[row]
        # After the end the ability is 0, which is nearest to the worst value.
        own = last if finished[row] | (level[row] > last) else level[row]
        laws.room[_ABOVE + at] = laws.above[row, own]
        laws.room[_AT_LEAST + at] = laws.above[row, own + np.uint64(1)]
        laws.narrow_room[_OWN_LEVEL + at] = own


@part
def _measure(times: Ints, budgets: Ints, room: Floats, narrow_room: Array) -> None:
    """The budget to spare and the deviations. The rest is precise enough in float32."""
    for at in range(len(times)):
        # Only 32-bit numbers turn into floats in a vector. A budget counts up to the time alone.
        time = np.float64(np.int32(times[at]))
        budget = np.float64(np.int32(min(budgets[at], 2**31 - 1)))
        above, at_least, to_come = room[_ABOVE + at], room[_AT_LEAST + at], max(time - 1, 0.0)
        (
            narrow_room[_TIME + at],
            narrow_room[_USABLE + at],
            narrow_room[_SPARE + at],
            narrow_room[_SPARE_AFTER_TIES + at],
        ) = budget_to_spare(time, budget, to_come * above, to_come * at_least)
        narrow_room[_SD_BETTER + at] = count_deviation(to_come * above * (1 - above))
        narrow_room[_SD_AT_LEAST + at] = count_deviation(to_come * at_least * (1 - at_least))
        narrow_room[_TO_COME + at] = max(to_come, 1.0)  # the last decision needs no true gaps


@inlined
def _begin_walk(room: Array, deviation: int, left: int, gaps: int) -> None:
    """What is left of each stretch is all of it, as a share of the candidates to come."""
    for at in range(_BLOCK):
        share = room[deviation + at] / room[_TO_COME + at]
        room[left + at] = np.float32(NEAR) * share
        room[left + _BLOCK + at] = np.float32(FAR) * share
        room[gaps + at], room[gaps + _BLOCK + at] = 0, 0


@inlined
def _end_walk(room: Array, deviation: int, gaps: int) -> None:
    """Turn the sums over the stretches into means."""
    for at in range(_BLOCK):
        per_share = room[_TO_COME + at] / room[deviation + at]
        room[gaps + at] *= per_share * np.float32(1 / NEAR)
        room[gaps + _BLOCK + at] *= per_share * np.float32(1 / FAR)


@inlined
def _still_left(left: np.float32) -> np.float32:
    """What is left of a stretch: 0 once the walk has passed its end."""
    return left if left > _ZERO else _ZERO


@summing_part
def _walk(levels: Array, first: int, room: Array, downwards: Switch) -> None:
    """Take a pass of steps, from the level `first` on, in each row that has them ahead."""
    is_down = downwards is not None
    left, gaps = (_DOWN_LEFT, _DOWN_GAPS) if is_down else (_UP_LEFT, _UP_GAPS)
    levels = levels[first * _LEVEL_SIZE :]
    for at in range(_BLOCK):
        own = room[_OWN_LEVEL + at] - np.float32(first)
        near, far = room[left + at], room[left + _BLOCK + at]
        near_sum, far_sum = room[gaps + at], room[gaps + _BLOCK + at]
        for turn in range(_STEPS_A_PASS):
            upper = turn if is_down else _STEPS_A_PASS - 1 - turn
            reached = upper + 1 if is_down else upper
            step = levels[upper * _LEVEL_SIZE + _STEP + at]
            mass = levels[reached * _LEVEL_SIZE + _MASS + at]
            lies_ahead = np.float32(upper) >= own if is_down else np.float32(upper) < own
            step, mass = (step, mass) if lies_ahead else (_ZERO, _ZERO)
            near_sum += step * _still_left(near)
            far_sum += step * _still_left(far)
            near, far = near - mass, far - mass
        room[left + at], room[left + _BLOCK + at] = near, far
        room[gaps + at], room[gaps + _BLOCK + at] = near_sum, far_sum


@inlined
def _find_gaps(levels: Array, room: Array) -> None:
    steps = len(levels) // _LEVEL_SIZE - 1
    _begin_walk(room, _SD_BETTER, _UP_LEFT, _UP_GAPS)
    _begin_walk(room, _SD_AT_LEAST, _DOWN_LEFT, _DOWN_GAPS)
    for taken in range(0, steps, _STEPS_A_PASS):
        _walk(levels, taken, room, True)
        _walk(levels, steps - taken - _STEPS_A_PASS, room, None)
    _end_walk(room, _SD_BETTER, _UP_GAPS)
    _end_walk(room, _SD_AT_LEAST, _DOWN_GAPS)


@part
def _write_entries(first: int, size: int, room: Array, seen: Array) -> None:
    """A few entries to a loop: with more, the compiler could not check that none overlap."""
    one, two, three, four = seen[0, first:], seen[1, first:], seen[2, first:], seen[3, first:]
    for at in range(size):
        one[at], two[at], three[at], four[at] = spare_entries(
            room[_SPARE + at],
            room[_SPARE_AFTER_TIES + at],
            room[_SD_BETTER + at],
            room[_SD_AT_LEAST + at],
        )
    five, six, seven = seen[4, first:], seen[5, first:], seen[6, first:]
    for at in range(size):
        five[at], six[at], seven[at] = gap_entries(
            room[_UP_GAPS + at],
            room[_UP_GAPS + _BLOCK + at],
            room[_DOWN_GAPS + at],
            room[_DOWN_GAPS + _BLOCK + at],
        )
    eight, nine, ten = seen[7, first:], seen[8, first:], seen[9, first:]
    for at in range(size):
        eight[at], nine[at], ten[at] = size_entries(room[_TIME + at], room[_USABLE + at])


@compiled
def fill_quantile_view(
    time: Ints, budget: Ints, level: Array, finished: Bools, laws: OwnLaws, seen: Array
) -> None:
    """Write a column of `seen` for each episode."""
    for block in range(len(laws.levels)):
        first = block * _BLOCK
        stop = min(first + _BLOCK, len(time))
        _fetch(first, stop - first, level, finished, laws)
        _measure(time[first:stop], budget[first:stop], laws.room, laws.narrow_room)
        _find_gaps(laws.levels[block], laws.narrow_room)
        _write_entries(first, stop - first, laws.narrow_room, seen)
