"""Episodes whose candidates are kept in memory, since no kernel can draw them as they come."""

from typing import NamedTuple

import numpy as np

from ..dynamics import offline_total
from ..layouts import Deals
from ..utils.arrays import Array, Floats, Ints
from . import compiled, inlined, part
from .episodes import EpisodeArrays, begin
from .searching import Search, begin_search, begin_search_of_ranks

RUN = 8
"""How many of a row's slots lie side by side. Eight abilities fill a line of the cache."""


class Stored(NamedTuple):
    """The candidates lie in a ring of slots, which all running episodes go round together.

    So a step reads one slot of every row, from memory that lies together. With a page for each
    row, finding the pages would take longer than the step's work.
    """

    values: Floats
    """Each episode's values, best first. This table and the ring may end in spare rows."""
    levels: Array
    """The ring, as an array of the shape (runs, rows, RUN) that has been flattened."""
    abilities: Floats
    """The same ring, to save a look in `values`. It is empty where that look is quick."""
    now: Ints
    """One entry: the number of the current slot."""
    tallies: Ints
    """Room for a number on each level."""


@inlined
def _place_of(stored: Stored, row: np.uint64, slot: np.uint64) -> np.uint64:
    """Where this slot of a row lies in the ring. The slot may be one turn past the ring's end."""
    run, slot_in_run = slot // np.uint64(RUN), slot % np.uint64(RUN)
    place = (run * np.uint64(len(stored.values)) + row) * np.uint64(RUN) + slot_in_run
    ring = np.uint64(len(stored.levels))
    return place if place < ring else place - ring


@inlined
def read_candidates(stored: Stored, level: Array, ability: Floats) -> None:
    """Go on to the next slot, and read each row's level; and its ability, where those are kept."""
    slots = len(stored.levels) // len(stored.values)
    stored.now[0] = (stored.now[0] + 1) % slots
    first = _place_of(stored, np.uint64(0), np.uint64(stored.now[0]))
    for row in range(np.uint64(len(level))):
        level[row] = stored.levels[first + np.uint64(RUN) * row]
    if len(stored.abilities):
        for row in range(np.uint64(len(level))):
            ability[row] = stored.abilities[first + np.uint64(RUN) * row]


@inlined
def _count_ties(values: Floats) -> int:
    ties = 0
    for level in range(len(values) - 1):
        ties += values[level] == values[level + 1]
    return ties


@part
def _merge_ties(values: Floats, levels: Ints, new_levels: Array) -> int:
    """Make equal values one level, in place. Returns how many levels are left."""
    merged = 0
    for level in range(len(values)):
        merged += values[level] != values[merged]
        values[merged], new_levels[level] = values[level], merged
    for position in range(len(levels)):
        levels[position] = new_levels[levels[position]]
    return merged + 1


@inlined
def _store_candidates(stored: Stored, row: np.uint64, values: Floats, levels: Ints) -> None:
    """Put them in a row's slots, from the current one on."""
    now, count, run = np.uint64(stored.now[0]), np.uint64(len(levels)), np.uint64(RUN)
    ring_of_levels, ring_of_abilities = stored.levels, stored.abilities
    done = np.uint64(0)
    while done < count:
        place = _place_of(stored, row, now + done)
        size = min(run - place % run, count - done)
        # One ring after the other: writes that take turns between two lines of the cache are slow.
        for at in range(size):
            ring_of_levels[place + at] = levels[done + at]
        if len(ring_of_abilities):
            for at in range(size):
                ring_of_abilities[place + at] = values[np.uint64(levels[done + at])]
        done += size


@inlined
def _count_levels(levels: Ints, counts: Ints) -> None:
    for level in range(len(counts)):
        counts[level] = 0
    for level in levels:
        counts[np.uint64(level)] += 1


@inlined
def _sum_in_order(values: Floats) -> float:
    total = 0.0
    for value in values:
        total += value
    return total


@compiled
def begin_stored(
    rows: Ints, game: EpisodeArrays, stored: Stored, search: Search | None, deals: Deals
) -> bool:
    """Store an episode in each row, whose horizon and budget are set, and begin it.

    `deals` is used up: its equal values are merged in place. Returns False, and does nothing, if an
    episode has more values than there is room for.
    """
    for width in deals.widths:
        if width > stored.values.shape[1]:
            return False
    first_value, first_level = 0, 0
    for episode in range(len(rows)):
        row = np.uint64(rows[episode])
        horizon, budget = game.horizon[row], game.budget[row]
        values = deals.values[first_value : first_value + deals.widths[episode]]
        levels = deals.levels[first_level : first_level + horizon]
        first_value, first_level = first_value + len(values), first_level + horizon

        all_differ = deals.are_ranks
        if _count_ties(values):
            values, all_differ = values[: _merge_ties(values, levels, stored.tallies)], False
        for level in range(len(values)):
            stored.values[row, level] = values[level]
        _store_candidates(stored, row, values, levels)

        if all_differ:
            offline = _sum_in_order(values[:budget])
            if search is not None:
                game.prices[row] = values[begin_search_of_ranks(search, row, horizon, budget)]
        else:
            counts = stored.tallies[: len(values)]
            _count_levels(levels, counts)
            for level in range(len(counts)):
                game.counts[row, level] = counts[level]
            offline = offline_total(values, counts, budget)
            if search is not None:
                begin_search(search, row)

        game.keys[row] = 0
        first = np.uint64(levels[0])
        begin(row, game, first, values[first], offline)
    return True
