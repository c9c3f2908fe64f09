"""Episodes that each have a known finite law of their own: dealing them, and their view."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Bools, Floats, Ints
from ..assortment import MOST_VALUES, draw_assortment
from ..draws import BITS, CANDIDATES, branch, random_bits
from ..features import FAR, NEAR, QUANTILE_ENTRIES, count_deviation, quantile_features
from ..layouts import Deals
from . import compiled, compiled_loop, inlined, part

_BLOCK = 64  # the rows whose work fits in the fastest cache
_LINES_A_PASS = 4

# Where each quantity starts in `room`. With one array and fixed places, the compiler sees that
# nothing overlaps, and vectorises. The last three are followed by more of their kind.
_TIME, _BUDGET, _ABOVE, _AT_LEAST, _INTERCEPT, _SLOPE, _SD_BETTER, _SD_AT_LEAST = range(
    0, 8 * _BLOCK, _BLOCK
)
_SHARES, _LEAST, _FEATURES = 8 * _BLOCK, 12 * _BLOCK, 16 * _BLOCK
_ROOM = _FEATURES + QUANTILE_ENTRIES * _BLOCK


@compiled
def draw_assortments(keys: Array) -> tuple[Floats, Floats, Ints]:
    """For each key, a row of values and of P(X ≥ each), and the length of those rows."""
    values, at_least = np.empty((len(keys), MOST_VALUES)), np.empty((len(keys), MOST_VALUES))
    widths = np.empty(len(keys), dtype=np.int64)
    for episode in range(len(keys)):
        running = at_least[episode]
        width = widths[episode] = draw_assortment(keys[episode], values[episode], running)
        for level in range(1, width):
            running[level] += running[level - 1]
        for level in range(width):
            running[level] /= running[width - 1]
    return values, at_least, widths


@compiled
def deal_from_own_laws(
    keys: Array, horizons: Ints, values: Floats, at_least: Floats, widths: Ints
) -> Deals:
    """What `Finite.deal` gives, for a row of values and of P(X ≥ each) in every episode."""
    flat_values, flat_at_least = np.empty(widths.sum()), np.empty(widths.sum())
    levels, bits = np.zeros(horizons.sum(), dtype=np.int64), np.empty(horizons.max(), np.int64)
    first_value, first = 0, 0
    for episode, horizon in enumerate(horizons):
        key, own = branch(keys[episode], np.uint64(CANDIDATES)), levels[first : first + horizon]
        for position in range(horizon):
            bits[position] = random_bits(key, np.uint64(position))
        for level in range(widths[episode]):
            flat_values[first_value + level] = values[episode, level]
            flat_at_least[first_value + level] = at_least[episode, level]
        for level in range(widths[episode] - 1):
            edge = np.int64(np.ceil(at_least[episode, level] * 2.0**BITS))
            for position in range(horizon):
                own[position] += bits[position] >= edge
        first_value, first = first_value + widths[episode], first + horizon
    return Deals(flat_values, widths, levels, flat_at_least)


class OwnLaws(NamedTuple):
    """What `SteadyOutlooks` keeps, for each row of a batch."""

    shares: Floats
    """Shape (rows, levels + 1). Entry j + 1 is P(X ≥ level j), and entry 0 is 0."""
    lines: Floats
    """For each block and level, the intercepts of that piece of G in all rows, then the slopes."""
    last_levels: Ints
    room: Floats
    """For the work on one block."""

    @classmethod
    def for_rows(cls, rows: int, levels: int) -> "OwnLaws":
        """With no law in any row yet."""
        blocks, passes = -(-rows // _BLOCK), -(-levels // _LINES_A_PASS)
        return cls(
            shares=np.zeros((rows, passes * _LINES_A_PASS + 1)),
            lines=np.zeros((blocks, passes * _LINES_A_PASS, 2 * _BLOCK)),
            last_levels=np.zeros(rows, dtype=np.int64),
            room=np.zeros(_ROOM),
        )


@compiled_loop
def keep_laws(rows: Ints, deals: Deals, laws: OwnLaws) -> None:
    """Put these episodes' laws in their rows. A row's last piece repeats to the table's end."""
    first = 0
    for episode, row in enumerate(rows):
        last = first + deals.widths[episode] - 1
        worst, spread = deals.values[last], deals.values[first] - deals.values[last]
        laws.last_levels[row] = last - first
        intercept, slope, above = 0.0, 0.0, 0.0
        for level in range(laws.lines.shape[1]):
            place = min(first + level, last)
            height = (deals.values[place] - worst) / (spread if spread else 1.0)
            intercept += above * (slope - height)
            slope, above = height, deals.at_least[place]
            laws.shares[row, level + 1] = above
            laws.lines[row // _BLOCK, level, row % _BLOCK] = intercept
            laws.lines[row // _BLOCK, level, _BLOCK + row % _BLOCK] = slope
        first = last + 1


@inlined
def _fetch(
    first: int, size: int, time: Ints, budget: Ints, level: Array, finished: Bools, laws: OwnLaws
) -> None:
    room, lines = laws.room, laws.lines[first // _BLOCK]
    for at in range(size):
        row = np.uint64(first + at)
        last = laws.last_levels[row]
        # After the end the ability is 0, which is nearest to the worst value.
        own = np.uint64(last if finished[row] else min(np.int64(level[row]), last))
        room[_TIME + at], room[_BUDGET + at] = time[row], budget[row]
        room[_ABOVE + at] = laws.shares[row, own]
        room[_AT_LEAST + at] = laws.shares[row, own + np.uint64(1)]
        room[_INTERCEPT + at], room[_SLOPE + at] = lines[own, at], lines[own, _BLOCK + at]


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
    for at in range(4 * _BLOCK):
        room[_LEAST + at] = np.inf


@part
def _lower_to_lines(room: Floats, lines: Floats) -> None:
    """G is concave, so it is the least of its pieces' lines. That needs no search."""
    for at in range(_BLOCK):
        for stretch in range(4):
            share, least = (
                room[_SHARES + stretch * _BLOCK + at],
                room[_LEAST + stretch * _BLOCK + at],
            )
            for piece in range(_LINES_A_PASS):
                start = 2 * _BLOCK * piece + at
                line = lines[start] + lines[start + _BLOCK] * share
                least = line if line < least else least
            room[_LEAST + stretch * _BLOCK + at] = least


@inlined
def _shortfall(room: Floats, stretch: int, at: int) -> float:
    """How far G lies below the current level's line, at a stretch's far end."""
    own = room[_INTERCEPT + at] + room[_SLOPE + at] * room[_SHARES + stretch * _BLOCK + at]
    return float(own - room[_LEAST + stretch * _BLOCK + at])


@part
def _compute_features(room: Floats) -> None:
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
        features = quantile_features(room[_TIME + at], room[_BUDGET + at], outlook)
        for column in range(QUANTILE_ENTRIES):
            room[_FEATURES + column * _BLOCK + at] = features[column]


@compiled
def fill_quantile_view(
    time: Ints, budget: Ints, level: Array, finished: Bools, laws: OwnLaws, seen: Array
) -> None:
    """Write a row of `seen` for each episode."""
    room = laws.room
    passes = laws.lines.reshape(len(laws.lines), -1, _LINES_A_PASS * 2 * _BLOCK)
    for first in range(0, len(time), _BLOCK):
        size = min(_BLOCK, len(time) - first)
        _fetch(first, size, time, budget, level, finished, laws)
        _place_stretches(room)
        for lines in range(passes.shape[1]):
            _lower_to_lines(room, passes[first // _BLOCK, lines])
        _compute_features(room)
        for at in range(size):
            for column in range(QUANTILE_ENTRIES):
                seen[np.uint64(first + at), column] = room[_FEATURES + column * _BLOCK + at]
