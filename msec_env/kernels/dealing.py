"""The candidates of many episodes at once, from each episode's key."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Floats, Ints
from ..distributions.base import Stages
from ..draws import BITS, CANDIDATES, branch, random_bits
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
        last = int(stages.by_time[horizon])
        stages = stages._replace(
            edges=stages.edges[: last + 1], by_time=stages.by_time[: (horizon + 1) * (last > 0)]
        )
    leading = min(max(_GUIDE_CELLS // len(stages.edges), 1).bit_length() - 1, 12)
    guide = np.empty((len(stages.edges), 2**leading), dtype=np.uint32)
    _fill_guide(stages.edges, BITS - leading, guide)
    last_times = np.maximum(stages.by_time.searchsorted(np.arange(len(guide))), 1)
    room = np.empty(512, dtype=np.uint64)
    return Draws(stages.edges, stages.by_time, guide, BITS - leading, last_times, room)


@compiled_loop
def _fill_guide(edges: Array, shift: int, guide: Array) -> None:
    for stage in range(len(guide)):
        level = 0
        for cell in range(guide.shape[1]):
            while np.uint64(cell << shift) >= edges[stage, level]:
                level += 1
            guide[stage, cell] = level


@inlined
def stage_at(draws: Draws, time: int) -> np.uint64:
    return np.uint64(draws.by_time[np.uint64(time)] if len(draws.by_time) else 0)


@inlined
def level_of_bits(draws: Draws, stage: np.uint64, bits: Array) -> np.uint64:
    level = np.uint64(draws.guide[stage, bits >> np.uint64(draws.shift)])
    while bits >= draws.edges[stage, level]:
        level += np.uint64(1)
    return level


@inlined
def tally(draws: Draws, key: np.uint64, horizon: int, counts: Array) -> None:
    """Count the levels of one episode's candidates."""
    levels, first, bits = draws.edges.shape[1], 0, draws.bits
    for level in range(levels):
        counts[level] = 0
    while first < horizon:
        stage = stage_at(draws, horizon - first)
        size = min(horizon - first + 1 - draws.last_times[stage], len(bits))
        if levels > FEW_LEVELS or (size < 4 and len(draws.by_time)):
            counts[level_of_bits(draws, stage, random_bits(key, np.uint64(first)))] += 1
            first += 1
            continue
        # One vectorised pass for each level is quicker than one lookup for each candidate.
        # Whole vectors, padded with bits above every edge, leave no remainder to loop over.
        padded, better = (size + 31) >> 5 << 5, 0
        for i in range(padded):
            bits[i] = random_bits(key, np.uint64(first + i)) | np.uint64(i >= size) << np.uint64(
                BITS
            )
        for level in range(levels - 1):
            edge, reached = draws.edges[stage, level], 0
            for i in range(padded):
                reached += bits[i] < edge
            counts[level] += reached - better
            better = reached
        counts[levels - 1] += size - better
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


@compiled_loop
def _unpack(
    keys: Array, horizons: Ints, position_width: int, words: Ints, bits: Ints, ranks: Ints
) -> None:
    first = 0
    for episode, horizon in enumerate(horizons):
        key, span = branch(keys[episode], np.uint64(CANDIDATES)), slice(first, first + horizon)
        owners, ordered, own_ranks, swapped = words[span], bits[span], ranks[span], 0
        for i in range(horizon):
            owners[i] &= (1 << position_width) - 1
            ordered[i] = random_bits(key, np.uint64(owners[i]))
        for i in range(horizon - 1):
            swapped += ordered[i] > ordered[i + 1]
        for at in range(1, horizon if swapped else 0):  # two draws had the same leading bits
            while at > 0 and ordered[at] < ordered[at - 1]:
                ordered[at], ordered[at - 1] = ordered[at - 1], ordered[at]
                owners[at], owners[at - 1] = owners[at - 1], owners[at]
                at -= 1
        for i in range(horizon):
            own_ranks[np.uint64(owners[i])] = i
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
