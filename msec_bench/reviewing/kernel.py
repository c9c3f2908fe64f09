"""The compiled loop that prices decisions."""

from typing import NamedTuple

import numpy as np

from msec_env.kernels import compiled_loop, inlined
from msec_env.utils.arrays import Array, Bools, Floats, Ints

from .prices import PriceBlock

_TIE = 1e-12  # a price that is this near to an ability differs from it only by rounding
WORST_COLUMNS = 7


class Walk(NamedTuple):
    """Episodes that are being priced from their ends backwards, and how far each has come."""

    candidates: Array
    accepted: Bools
    lengths: Ints
    budgets: Ints
    """What each had left after the decisions that are still to be priced."""
    counts: Ints
    """Under a prior, how often each level comes in those. Otherwise it has no columns."""
    costs: Floats
    earned: Floats


class Losses(NamedTuple):
    """Where the costs fell, summed over all episodes."""

    by_time: Floats
    by_state: Floats
    """By the bin of the time, and by one of equal bins of budget / time."""
    time_bins: Ints
    worst: Floats
    """The costliest first: cost, episode, time, budget, ability, action and price."""


@compiled_loop
def count_back_from_the_end(walk: Walk, budget: int) -> None:
    """Cut each episode where its budget ran out, and set `budgets` and `counts` for then."""
    for episode in range(len(walk.lengths)):
        left, position = budget, 0
        while position < walk.lengths[episode] and left > 0:
            left -= walk.accepted[episode, position]
            if walk.counts.shape[1]:
                walk.counts[episode, np.int64(walk.candidates[episode, position])] += 1
            position += 1
        walk.budgets[episode], walk.lengths[episode] = left, position


@inlined
def _rank(counts: Ints, ranks: Ints) -> int:
    rank, running = 0, 0
    for level in range(len(ranks)):
        running += counts[level]
        rank += ranks[level, running]
    return rank


@inlined
def _keep_if_among_the_worst(worst: Floats, entry: tuple[float, ...]) -> None:
    place = len(worst)
    while place > 0 and entry[0] > worst[place - 1, 0]:
        place -= 1
    for row in range(len(worst) - 1, place - 1, -1):
        for column in range(WORST_COLUMNS):
            worst[row, column] = entry[column] if row == place else worst[row - 1, column]


@compiled_loop
def price_decisions(
    walk: Walk, block: PriceBlock, values: Floats, ranks: Ints, first_episode: int, losses: Losses
) -> None:
    """Those at the block's times. A decision costs max Q* − Q*[action], in its state.

    Accepting is better than rejecting by ability − price. Without `values`, the candidates are
    abilities, and not levels.
    """
    horizon, ratio_bins = walk.candidates.shape[1], losses.by_state.shape[1]
    for episode in range(len(walk.lengths)):
        budget, earned = walk.budgets[episode], walk.earned[episode]
        first_step = max(horizon - walk.lengths[episode] + 1 - block.first_time, 0)
        for step in range(first_step, len(block.widths)):
            time = block.first_time + step
            candidate = walk.candidates[episode, np.uint64(horizon - time)]
            accepted = walk.accepted[episode, np.uint64(horizon - time)]
            ability = values[np.uint64(candidate)] if len(values) else np.float64(candidate)
            budget += accepted
            earned += ability * accepted

            width, place = block.widths[step], block.starts[step]
            if walk.counts.shape[1]:
                place += _rank(walk.counts[episode], ranks) * width
                walk.counts[episode, np.uint64(candidate)] -= 1
            price = block.prices[np.uint64(place + budget - 1)] if budget <= width else 0.0

            cost = (price - ability) * (2 * np.int64(accepted) - 1)
            if cost > _TIE * price:
                walk.costs[episode] += cost
                losses.by_time[time] += cost
                ratio_bin = min(ratio_bins * budget // time, ratio_bins - 1)
                losses.by_state[losses.time_bins[time], ratio_bin] += cost
                where = float(first_episode + episode), float(time), float(budget)
                _keep_if_among_the_worst(
                    losses.worst, (cost, *where, ability, 1.0 * accepted, price)
                )
        walk.budgets[episode], walk.earned[episode] = budget, earned
