"""The candidates of many episodes at once, from each episode's key."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Floats, Ints
from ..distributions.base import Stages
from ..draws import BITS, CANDIDATES, branch, random_bits
from . import compiled, compiled_loop, inlined

_GUIDE_CELLS = 2**20
_FEW_LEVELS = 16


class Draws(NamedTuple):
    """How random bits become a level. The rows are those of `Stages`."""

    edges: Array
    by_time: Array
    guide: Array
    """The first level that each value of the bits above `shift` can have."""
    shift: int


def draws_of(stages: Stages) -> Draws:
    leading = min(max(_GUIDE_CELLS // len(stages.edges), 1).bit_length() - 1, 12)
    guide = np.empty((len(stages.edges), 2**leading), dtype=np.uint32)
    _fill_guide(stages.edges, BITS - leading, guide)
    return Draws(stages.edges, stages.by_time, guide, BITS - leading)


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
def tally(draws: Draws, time: int, bits: Array, counts: Array) -> None:
    """Count the levels of consecutive draws, the first of them at this time remaining."""
    stage, levels = stage_at(draws, time), draws.edges.shape[1]
    if levels > _FEW_LEVELS or stage != stage_at(draws, time + 1 - len(bits)):
        for i in range(len(bits)):
            counts[level_of_bits(draws, stage_at(draws, time - i), bits[i])] += 1
        return
    # One vectorised pass for each level is quicker than one lookup for each candidate.
    better = 0
    for level in range(levels - 1):
        edge, reached = draws.edges[stage, level], 0
        for i in range(len(bits)):
            reached += bits[i] < edge
        counts[level] += reached - better
        better = reached
    counts[levels - 1] += len(bits) - better


@compiled
def rank_draws(keys: Array, horizons: Ints, ordered: Ints, ranks: Ints) -> None:
    """Each episode's bits in rising order, and each candidate's place among them.

    The bits are uniform, so a bucket for each candidate leaves insertion almost nothing to do.
    """
    longest, first = horizons.max(), 0
    bits, owners = np.empty(longest, dtype=np.int64), np.empty(longest, dtype=np.uint32)
    buckets, starts = np.empty(longest, dtype=np.uint32), np.empty(4 * longest + 1, dtype=np.uint32)
    for episode, horizon in enumerate(horizons):
        key, count = branch(keys[episode], np.uint64(CANDIDATES)), 4 * horizon
        own, own_ranks = ordered[first : first + horizon], ranks[first : first + horizon]
        for i in range(horizon):
            bits[i] = random_bits(key, np.uint64(i))
            buckets[i] = ((bits[i] >> (BITS - 32)) * count) >> 32
        starts[: count + 1] = 0
        for i in range(horizon):
            starts[buckets[i] + np.uint32(1)] += 1
        running = np.uint32(0)
        for bucket in range(count):
            running += starts[bucket]
            starts[bucket] = running
        for i in range(horizon):
            place = starts[buckets[i]]
            own[place], owners[place] = bits[i], i
            starts[buckets[i]] += 1
        for i in range(1, horizon):
            at = i
            while at > 0 and own[np.uint64(at)] < own[np.uint64(at - 1)]:
                own[at], own[at - 1] = own[at - 1], own[at]
                owners[at], owners[at - 1] = owners[at - 1], owners[at]
                at -= 1
        for i in range(horizon):
            own_ranks[owners[i]] = i
        first += horizon


@compiled
def levels_of_draws(keys: Array, horizons: Ints, edges: Floats, levels: Ints) -> None:
    """Each candidate's level, where each episode has a row of edges of its own."""
    bits, first = np.empty(horizons.max()), 0
    for episode, horizon in enumerate(horizons):
        key, own = branch(keys[episode], np.uint64(CANDIDATES)), levels[first : first + horizon]
        for i in range(horizon):
            bits[i], own[i] = np.int64(random_bits(key, np.uint64(i))), 0
        if edges.shape[1] > 4 * _FEW_LEVELS:
            own[:] = np.searchsorted(edges[episode], bits[:horizon], side="right")
        else:
            for edge in edges[episode]:
                for i in range(horizon):
                    own[i] += bits[i] >= edge
        first += horizon
