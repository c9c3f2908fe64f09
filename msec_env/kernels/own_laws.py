"""Episodes that each have a known finite law of their own: dealing them, and their view."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Bools, Floats, Ints
from ..assortment import MOST_VALUES, draw_assortment
from ..draws import BITS, CANDIDATES, branch, random_bits
from ..features import FAR, NEAR, QUANTILE_ENTRIES, count_deviation, quantile_features
from ..layouts import Deals
from . import compiled, compiled_loop, inlined, part

_BLOCK = 128  # the rows whose work fits in the fastest cache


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
    """Shape (blocks, levels, 2, rows in a block): the intercept and slope of each piece of G."""
    last_levels: Ints
    room: Floats
    """For the work on one block."""

    @classmethod
    def for_rows(cls, rows: int, levels: int) -> "OwnLaws":
        """With no law in any row yet."""
        lines = np.zeros((-(-rows // _BLOCK), levels, 2, _BLOCK))
        return cls(
            np.zeros((rows, levels + 1)),
            lines,
            np.zeros(rows, dtype=np.int64),
            np.zeros((24, _BLOCK)),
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
            laws.lines[row // _BLOCK, level, 0, row % _BLOCK] = intercept
            laws.lines[row // _BLOCK, level, 1, row % _BLOCK] = slope
        first = last + 1


# The rows of `room`. Each of the last three names the first of four: up and down, near and far.
_TIME, _BUDGET, _ABOVE, _AT_LEAST, _INTERCEPT, _SLOPE, _SD_BETTER, _SD_AT_LEAST = range(8)
_REACH, _SHARE, _LEAST = 8, 12, 16


@inlined
def _fetch(
    first: int, size: int, time: Ints, budget: Ints, level: Array, finished: Bools, laws: OwnLaws
) -> None:
    room, lines = laws.room, laws.lines[first // _BLOCK]
    for at in range(size):
        row = np.uint64(first + at)
        # After the end the ability is 0, which is nearest to the worst value.
        own = np.uint64(
            laws.last_levels[row]
            if finished[row]
            else min(np.int64(level[row]), laws.last_levels[row])
        )
        room[_TIME, at], room[_BUDGET, at] = time[row], budget[row]
        room[_ABOVE, at], room[_AT_LEAST, at] = (
            laws.shares[row, own],
            laws.shares[row, own + np.uint64(1)],
        )
        room[_INTERCEPT, at], room[_SLOPE, at] = lines[own, 0, at], lines[own, 1, at]


@part
def _deviations(time: Floats, share: Floats, deviations: Floats) -> None:
    for at in range(_BLOCK):
        deviations[at] = count_deviation(max(time[at] - 1, 0.0) * share[at] * (1 - share[at]))


@part
def _gaps(
    laws: OwnLaws, block: int, edges: Floats, deviations: Floats, reach: float, gaps: Floats
) -> None:
    """G is concave, so it is the least of its pieces' lines. That needs no search."""
    room, lines = laws.room, laws.lines[block]
    time, reaches, shares, least = room[_TIME], room[_REACH], room[_SHARE], room[_LEAST]
    for at in range(_BLOCK):
        reaches[at] = reach * deviations[at] * (1 / max(time[at] - 1, 1.0))
        shares[at], least[at] = edges[at] + reaches[at], np.inf
    for level in range(len(lines)):
        intercepts, slopes = lines[level, 0], lines[level, 1]
        for at in range(_BLOCK):
            line = intercepts[at] + slopes[at] * shares[at]
            least[at] = line if line < least[at] else least[at]
    intercepts, slopes = room[_INTERCEPT], room[_SLOPE]
    for at in range(_BLOCK):
        gaps[at] = (intercepts[at] + slopes[at] * shares[at] - least[at]) / abs(reaches[at])


@compiled_loop
def fill_quantile_view(
    time: Ints, budget: Ints, level: Array, finished: Bools, laws: OwnLaws, seen: Array
) -> None:
    """Write a row of `seen` for each episode."""
    room = laws.room
    for first in range(0, len(time), _BLOCK):
        size, block = min(_BLOCK, len(time) - first), first // _BLOCK
        _fetch(first, size, time, budget, level, finished, laws)
        _deviations(room[_TIME], room[_ABOVE], room[_SD_BETTER])
        _deviations(room[_TIME], room[_AT_LEAST], room[_SD_AT_LEAST])
        _gaps(laws, block, room[_ABOVE], room[_SD_BETTER], -NEAR, room[20])
        _gaps(laws, block, room[_ABOVE], room[_SD_BETTER], -FAR, room[21])
        _gaps(laws, block, room[_AT_LEAST], room[_SD_AT_LEAST], NEAR, room[22])
        _gaps(laws, block, room[_AT_LEAST], room[_SD_AT_LEAST], FAR, room[23])
        for at in range(size):
            to_come = max(room[_TIME, at] - 1, 0.0)
            counts = to_come * room[_ABOVE, at], to_come * room[_AT_LEAST, at]
            deviations = room[_SD_BETTER, at], room[_SD_AT_LEAST, at]
            gaps = room[20, at], room[21, at], room[22, at], room[23, at]
            features = quantile_features(
                room[_TIME, at], room[_BUDGET, at], (*counts, *deviations, *gaps)
            )
            for column in range(QUANTILE_ENTRIES):
                seen[first + at, column] = features[column]
