"""The time that many episodes show, where it is not the truth.

A random horizon counts down from its longest, and a real clock follows its booking curve. Both are
a run of entries in one table: an episode shows the entry at its own start plus its position.
"""

from typing import NamedTuple

import numpy as np

from ..draws import ENDING, uniform
from ..dynamics import Sizes, candidates_before_the_end
from ..layouts import EndTable
from ..utils.arrays import Array, Ints
from . import compiled
from .dealing import Draws
from .episodes import EpisodeArrays, deal_drawn, set_sizes
from .searching import Search

THE_TRUTH = -1
"""The start of a row that shows how many candidates are truly left."""


class Timetable(NamedTuple):
    """`entries` begins with a countdown to 0, and may go on with a stretch for each row."""

    entries: Array
    starts: Ints
    shown: Ints
    """What each row shows now."""


@compiled
def show_times(game: EpisodeArrays, timetable: Timetable) -> None:
    """Bring `shown` up to date in every row."""
    entries, starts, shown = timetable
    for row in range(len(shown)):
        position = game.horizon[row] - game.time[row]
        is_true = starts[row] == THE_TRUTH
        shown[row] = game.time[row] if is_true else entries[np.uint64(starts[row] + position)]


@compiled
def begin_with_hidden_ends(
    rows: Ints,
    game: EpisodeArrays,
    draws: Draws,
    search: Search | None,
    sizes: Sizes,
    ends: EndTable,
    timetable: Timetable,
) -> None:
    """Begin drawn episodes that end when their own draw says, and that show the countdown."""
    set_sizes(rows, game, sizes, True)
    top_of_countdown = timetable.entries[0]
    for row in rows:
        asked = game.horizon[row]
        draw = uniform(game.keys[row], np.uint64(ENDING))
        game.horizon[row] = candidates_before_the_end(ends.horizons, ends.at_least, asked, draw)
        timetable.starts[row] = top_of_countdown - asked
    deal_drawn(rows, game, draws, True, search)


@compiled
def draw_lengths(keys: Array, times: Ints, ends: EndTable, lengths: Ints) -> None:
    """`HorizonDistribution.draw` for each key and time remaining."""
    for episode in range(len(keys)):
        draw = uniform(keys[episode], np.uint64(ENDING))
        lengths[episode] = candidates_before_the_end(
            ends.horizons, ends.at_least, times[episode], draw
        )
