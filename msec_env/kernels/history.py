"""Keep the history view of many episodes."""

from typing import NamedTuple

import numpy as np

from ..features import note_candidate
from ..utils.arrays import Array, Floats, Ints
from . import compiled, signed
from .episodes import EpisodeArrays


class History(NamedTuple):
    """A row for each episode, of what `note_candidate` takes."""

    tree: Array
    sums: Floats
    summary: Floats


@compiled
def follow(rows: Ints, game: EpisodeArrays, shown_time: Ints, history: History) -> None:
    """Note the current candidate of each of these episodes that is running."""
    tree, sums, summary = history
    for row in rows:
        if not game.finished[row]:
            decided = game.horizon[row] - game.time[row]
            if decided == 0:
                tree[row, :], sums[row, :] = 0, 0.0
            level = signed(game.level[row])
            horizon = decided + shown_time[row]  # as far as the agent can tell
            note_candidate(tree[row], sums[row], level, game.ability[row], horizon, summary[row])


def widened(tree: Array, size: int) -> Array:
    """The trees with room for more levels. A new node may cover old levels, so it is their sum."""
    wider = np.pad(tree, ((0, 0), (0, size - tree.shape[1])))
    for node in range(1, size):
        parent = node + (node & -node)
        if tree.shape[1] <= parent < size:
            wider[:, parent] += wider[:, node]
    return wider
