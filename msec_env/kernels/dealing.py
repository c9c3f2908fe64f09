"""The candidates of many episodes at once, from each episode's key."""

from typing import NamedTuple

import numpy as np

from ..assortment import MOST_VALUES, draw_assortment
from ..draws import BITS, CANDIDATES, branch, random_bits
from ..layouts import Stages
from ..utils.arrays import Array, Floats, Ints
from . import Switch, compiled, inlined, part, signed, sorting

_GUIDE_CELLS = 2**20
_LONGEST_RUN = 512
FEW_LEVELS = 16


class Draws(NamedTuple):
    """How random bits become a level. The rows are those of `Stages`."""

    edges: Array
    by_time: Array
    guide: Array
    """The first level that each value of the bits above `shift` can have."""
    shift: int
    last_times: Ints
    """The least time remaining in each stage."""
    bits: Array
    """Room for a run of draws."""

    def needs_its_guide(self) -> bool:
        """One stage of a few levels does not: there it is quicker to try every edge."""
        return len(self.by_time) > 0 or self.edges.shape[1] > FEW_LEVELS


def draws_of(stages: Stages, horizon: int) -> Draws:
    """For episodes up to this long."""
    if len(stages.by_time):
        played = int(stages.by_time[horizon]) + 1
        times = horizon + 1 if played > 1 else 0  # one stage needs no table of times
        stages = stages._replace(edges=stages.edges[:played], by_time=stages.by_time[:times])
    cells_a_stage = max(_GUIDE_CELLS // len(stages.edges), 1)
    leading = min(cells_a_stage.bit_length() - 1, 12)  # the bits that the guide goes by
    guide = _guide_for(stages.edges, leading)
    last_times = np.maximum(stages.by_time.searchsorted(np.arange(len(guide))), 1)
    room = np.empty(_LONGEST_RUN, dtype=np.uint64)
    return Draws(stages.edges, stages.by_time, guide, BITS - leading, last_times, room)


def _guide_for(edges: Array, leading: int) -> Array:
    """For each stage and each value of the leading bits, how many edges those bits have passed."""
    cells, cell_size = 2**leading, 2 ** (BITS - leading)
    first_cell_past = ((edges + (cell_size - 1)) // cell_size).astype(np.int64)
    places = first_cell_past + (cells + 1) * np.arange(len(edges))[:, None]
    passed = np.bincount(places.ravel(), minlength=len(edges) * (cells + 1))
    return passed.reshape(len(edges), -1)[:, :cells].cumsum(axis=1, dtype=np.uint32)


@inlined
def stage_at(draws: Draws, time: int) -> np.uint64:
    """The row of `draws` for this time remaining."""
    return np.uint64(draws.by_time[np.uint64(time)] if len(draws.by_time) else 0)


@inlined
def level_of_bits(draws: Draws, stage: np.uint64, bits: Array) -> np.uint64:
    """The level of the candidate that has these random bits."""
    level = np.uint64(draws.guide[stage, bits >> np.uint64(draws.shift)])
    while bits >= draws.edges[stage, level]:
        level += np.uint64(1)
    return level


@inlined
def _whole_vectors(count: int) -> int:
    """Rounded up, so that a vectorised loop has no remainder to go through one by one."""
    return (count + 31) >> 5 << 5


@inlined
def _tally_run(
    draws: Draws, stage: np.uint64, key: np.uint64, first: int, size: int, counts: Array
) -> None:
    """One vectorised pass for each level is quicker than one lookup for each candidate."""
    bits, levels = draws.bits, draws.edges.shape[1]
    padded = _whole_vectors(size)
    for i in range(padded):
        padding = np.uint64(i >= size) << np.uint64(BITS)  # above every edge
        bits[i] = random_bits(key, np.uint64(first + i)) | padding
    better = 0
    for level in range(levels - 1):
        edge, reached = draws.edges[stage, level], 0
        for i in range(padded):
            reached += bits[i] < edge
        counts[level] += reached - better
        better = reached
    counts[levels - 1] += size - better


@inlined
def tally(draws: Draws, key: np.uint64, horizon: int, counts: Array, guided: Switch) -> None:
    """Count the levels of one episode's candidates. Set `guided` if the draws need their guide."""
    levels = draws.edges.shape[1]
    for level in range(levels):
        counts[level] = 0
    first = signed(0)
    while first < horizon:
        stage, size = np.uint64(0), horizon - first
        if guided is not None:
            stage = stage_at(draws, horizon - first)
            size = horizon - first + 1 - draws.last_times[stage]
            if levels > FEW_LEVELS or (size < 4 and len(draws.by_time)):
                counts[level_of_bits(draws, stage, random_bits(key, np.uint64(first)))] += 1
                first += 1
                continue
        size = size if size < _LONGEST_RUN else _LONGEST_RUN  # `min` takes longer to compile
        _tally_run(draws, stage, key, first, size, counts)
        first += size


@compiled
def candidates_in(horizons: Ints) -> int:
    """Their sum. In the midst of a step, NumPy's takes several times as long."""
    total = 0
    for horizon in horizons:
        total += horizon
    return total


@inlined
def _longest(horizons: Ints) -> int:
    longest = 0
    for horizon in horizons:
        longest = max(longest, horizon)
    return longest


@compiled
def rank_draws(keys: Array, horizons: Ints, least: float, shares: Floats, ranks: Ints) -> None:
    """Write each episode's uniform draws in rising order, and each candidate's place among them.

    The episodes lie end to end, and no share is below `least`.
    """
    room = _whole_vectors(_longest(horizons))
    drawn = np.empty(room)
    work = sorting.room_for(room)
    first = 0
    for episode, horizon in enumerate(horizons):
        key, stop = branch(keys[episode], np.uint64(CANDIDATES)), first + horizon
        for i in range(_whole_vectors(horizon)):
            drawn[i] = max(np.int64(random_bits(key, np.uint64(i))) * 0.5**BITS, least)
        sorting.sort_uniform(drawn[:horizon], shares[first:stop], ranks[first:stop], work)
        first = stop


@inlined
def _edge(shares: Floats, at: int) -> np.int64:
    """The least bits that are not below this share. Past the last share, no bits reach it."""
    share = shares[np.uint64(at)] if at < len(shares) else 1.0
    return np.int64(np.ceil(share * 2.0**BITS))


@inlined
def _pass_four_edges(shares: Floats, at: int, bits: Ints, count: int, passed: Ints) -> None:
    """Add how many of the four shares from `at` on each draw has reached. One a pass is slower."""
    edges = _edge(shares, at), _edge(shares, at + 1), _edge(shares, at + 2), _edge(shares, at + 3)
    for i in range(count):
        draw, reached = bits[i], passed[i]
        for edge in edges:
            reached += draw >= edge
        passed[i] = reached


@compiled
def levels_of_draws(
    keys: Array, horizons: Ints, at_least: Floats, widths: Ints, levels: Ints
) -> None:
    """Write each candidate's level, where each episode has a law of its own, as in `Deals`."""
    room = _whole_vectors(_longest(horizons))
    bits, passed = np.empty(room, dtype=np.int64), np.empty(room, dtype=np.int64)
    first, first_value = 0, 0
    for episode, horizon in enumerate(horizons):
        key, padded = branch(keys[episode], np.uint64(CANDIDATES)), _whole_vectors(horizon)
        for i in range(padded):
            bits[i], passed[i] = random_bits(key, np.uint64(i)), 0
        shares = at_least[first_value : first_value + widths[episode] - 1]
        if len(shares) > 4 * FEW_LEVELS:
            for i in range(horizon):
                passed[i] = np.searchsorted(shares, bits[i] * 0.5**BITS, side="right")
        else:
            for at in range(0, len(shares), 4):
                _pass_four_edges(shares, at, bits, padded, passed)
        for i in range(horizon):
            levels[np.uint64(first + i)] = passed[i]
        first, first_value = first + horizon, first_value + widths[episode]


@compiled
def draw_assortments(keys: Array, values: Floats, at_least: Floats, widths: Ints) -> int:
    """Write the law of each key's episode of `assorted`, as in `Deals`. Returns how many values."""
    return _draw_laws(keys, values, at_least, widths, np.empty((MOST_VALUES, 3)))


@part
def _draw_laws(keys: Array, values: Floats, at_least: Floats, widths: Ints, tries: Floats) -> int:
    first = 0
    for episode in range(len(keys)):
        key, running = int(keys[episode]), at_least[first:]  # `int` serves NUMBA_DISABLE_JIT
        width = widths[episode] = draw_assortment(key, values[first:], running, tries)
        for level in range(1, width):
            running[level] += running[level - 1]
        total = running[width - 1]
        for level in range(width):
            running[level] /= total
        first += width
    return first
