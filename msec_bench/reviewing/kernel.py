"""The compiled loop that prices decisions."""

from typing import NamedTuple

import numpy as np

from msec_env.kernels import compiled, inlined, part
from msec_env.utils.arrays import Array, Floats, Ints

from .prices import TIE, PriceBlock

WORST_COLUMNS = 7


class Walk(NamedTuple):
    """Episodes that are being priced from their ends backwards, and how far each has come."""

    numbers: Ints
    """Their places in the review."""
    candidates: Array
    accepted: Array
    """As bytes. Booleans would compile to a branch, which the processor cannot predict."""
    lengths: Ints
    budgets: Ints
    """What each had left after the decisions that are still to be priced."""
    counts: Ints
    """Under a prior, how often each level comes in those. Otherwise it has no columns."""
    costs: Floats
    earned: Floats
    firsts: Ints
    each: Floats
    """Unless it is empty, it gets the cost of each decision. An episode's begin at its `firsts`."""


class LossTotals(NamedTuple):
    """Where the costs fell, summed over all episodes."""

    by_time: Floats
    by_state: Floats
    """By the bin of the time, and by one of equal bins of budget / time."""
    time_bins: Ints
    worst: Floats
    """The costliest first: cost, episode, time, budget, ability, action and price."""


@compiled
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
def _rank(counts: Ints, episode: int, ranks: Ints) -> int:
    rank, running = 0, 0
    for level in range(len(ranks)):
        running += counts[episode, level]
        rank += ranks[level, running]
    return rank


@part
def _keep_among_the_worst(worst: Floats, entry: tuple[float, ...]) -> None:
    place = len(worst)
    # Among equal costs, the earlier episode goes first.
    while place > 0 and (entry[0], -entry[1]) > (worst[place - 1, 0], -worst[place - 1, 1]):
        place -= 1
    for row in range(len(worst) - 1, place - 1, -1):
        for column in range(WORST_COLUMNS):
            worst[row, column] = entry[column] if row == place else worst[row - 1, column]


@compiled
def price_decisions(
    walk: Walk,
    block: PriceBlock,
    values: Floats | None,
    ranks: Ints | None,
    losses: LossTotals,
) -> None:
    """Those at the block's times. A decision costs max Q* − Q*[action], in its state.

    Accepting is better than rejecting by ability − price. Without `values`, the candidates are
    abilities, and not levels. `ranks` is for a prior.
    """
    first_time, prices, starts, widths = block
    by_time, by_state, time_bins, worst = losses
    horizon, ratio_bins = walk.candidates.shape[1], by_state.shape[1]
    for episode in range(len(walk.lengths)):
        candidates, decisions = walk.candidates[episode], walk.accepted[episode]
        budget, earned = walk.budgets[episode], walk.earned[episode]
        first_step = max(horizon - walk.lengths[episode] + 1 - first_time, 0)
        for step in range(np.uint64(first_step), np.uint64(len(widths))):
            time = first_time + np.int64(step)
            candidate = candidates[np.uint64(horizon - time)]
            accepted = decisions[np.uint64(horizon - time)]
            ability = np.float64(candidate)
            if values is not None:
                ability = values[np.uint64(candidate)]
            budget += accepted
            earned += ability * accepted

            width, place = widths[step], starts[step]
            if ranks is not None:
                place += _rank(walk.counts, episode, ranks) * width
                walk.counts[episode, np.uint64(candidate)] -= 1
            price = prices[np.uint64(place + budget - 1)] if budget <= width else 0.0

            cost = (price - ability) * (2 * np.int64(accepted) - 1)
            if cost > TIE * price:
                walk.costs[episode] += cost
                if len(walk.each):
                    walk.each[walk.firsts[episode] + horizon - time] = cost
                by_time[time] += cost
                by_state[time_bins[time], min(ratio_bins * budget // time, ratio_bins - 1)] += cost
                if cost >= worst[-1, 0]:
                    where = float(walk.numbers[episode]), float(time), float(budget)
                    _keep_among_the_worst(worst, (cost, *where, ability, 1.0 * accepted, price))
        walk.budgets[episode], walk.earned[episode] = budget, earned
