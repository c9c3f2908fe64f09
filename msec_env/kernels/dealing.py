"""The candidates of many episodes at once, from each episode's key."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Floats, Ints
from ..draws import BITS, CANDIDATES, branch, random_bits
from ..layouts import Stages
from . import compiled, compiled_loop, inlined

_GUIDE_CELLS = 2**20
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
    room = np.empty(512, dtype=np.uint64)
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
def _tally_run(
    draws: Draws, stage: np.uint64, key: np.uint64, first: int, size: int, counts: Array
) -> None:
    """One vectorised pass for each level is quicker than one lookup for each candidate."""
    bits, levels = draws.bits, draws.edges.shape[1]
    # Whole vectors, padded with bits above every edge, leave no remainder to loop over.
    padded = (size + 31) >> 5 << 5
    for i in range(padded):
        padding = np.uint64(i >= size) << np.uint64(BITS)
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
def tally(draws: Draws, key: np.uint64, horizon: int, counts: Array) -> None:
    """Count the levels of one episode's candidates."""
    levels = draws.edges.shape[1]
    for level in range(levels):
        counts[level] = 0
    first = int(np.int64(0))  # from a bare 0, numba would compile `_tally_run` twice
    while first < horizon:
        stage = stage_at(draws, horizon - first)
        left_in_stage = horizon - first + 1 - draws.last_times[stage]
        size = min(left_in_stage, len(draws.bits))
        if levels > FEW_LEVELS or (size < 4 and len(draws.by_time)):
            counts[level_of_bits(draws, stage, random_bits(key, np.uint64(first)))] += 1
            first += 1
        else:
            _tally_run(draws, stage, key, first, size, counts)
            first += size


def rank_draws(keys: Array, horizons: Ints) -> tuple[Ints, Ints]:
    """Each episode's bits in rising order, and each candidate's place among them, end to end.

    One word holds the episode, the leading bits and the position, for NumPy's vectorised sort.
    """
    words, bits, ranks = np.empty((3, horizons.sum()), dtype=np.int64)
    widths = len(keys).bit_length(), int(horizons.max()).bit_length()
    _pack(keys, horizons, *widths, words)
    words.sort()
    _unpack(keys, horizons, widths[1], words, bits, ranks)
    return bits, ranks


@compiled_loop
def _pack(
    keys: Array, horizons: Ints, episode_width: int, position_width: int, words: Ints
) -> None:
    first, kept = 0, min(63 - episode_width - position_width, BITS)
    for episode, horizon in enumerate(horizons):
        key, own = branch(keys[episode], np.uint64(CANDIDATES)), words[first : first + horizon]
        for i in range(horizon):
            leading = np.int64(random_bits(key, np.uint64(i))) >> (BITS - kept)
            own[i] = (episode << kept | leading) << position_width | i
        first += horizon


@inlined
def _insertion_sort(bits: Ints, positions: Ints) -> None:
    for at in range(1, len(bits)):
        while at > 0 and bits[at] < bits[at - 1]:
            bits[at], bits[at - 1] = bits[at - 1], bits[at]
            positions[at], positions[at - 1] = positions[at - 1], positions[at]
            at -= 1


@compiled_loop
def _unpack(
    keys: Array, horizons: Ints, position_width: int, words: Ints, bits: Ints, ranks: Ints
) -> None:
    first = 0
    for episode, horizon in enumerate(horizons):
        key = branch(keys[episode], np.uint64(CANDIDATES))
        span = slice(first, first + horizon)
        positions, ordered, own_ranks = words[span], bits[span], ranks[span]
        for i in range(horizon):
            positions[i] &= (1 << position_width) - 1
            ordered[i] = random_bits(key, np.uint64(positions[i]))
        out_of_order = 0
        for i in range(horizon - 1):
            out_of_order += ordered[i] > ordered[i + 1]
        if out_of_order:  # two draws had the same leading bits
            _insertion_sort(ordered, positions)
        for i in range(horizon):
            own_ranks[np.uint64(positions[i])] = i
        first += horizon


@compiled
def levels_of_draws(keys: Array, horizons: Ints, edges: Floats, levels: Ints) -> None:
    """Each candidate's level, where each episode has a row of edges of its own."""
    bits, first = np.empty(horizons.max()), 0
    for episode, horizon in enumerate(horizons):
        key, own = branch(keys[episode], np.uint64(CANDIDATES)), levels[first : first + horizon]
        for i in range(horizon):
            bits[i], own[i] = np.int64(random_bits(key, np.uint64(i))), 0
        if edges.shape[1] > 4 * FEW_LEVELS:
            own[:] = np.searchsorted(edges[episode], bits[:horizon], side="right")
        else:
            for edge in edges[episode]:
                for i in range(horizon):
                    own[i] += bits[i] >= edge
        first += horizon
