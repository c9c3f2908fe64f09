"""The cost of every decision of some episodes, summed up in the ways that a review shows."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from msec_env.play.episodes import Played
from msec_env.utils.arrays import Floats

from ..maps import map_edges
from .prices import Optimum

_COSTLIEST, _OPENING = 10, 8


class Decision(NamedTuple):
    """One decision that lost value.

    Attributes:
        episode: its place in the review's `costs`.
        time, budget, ability: the state in which it was made.
        action: 1 if it accepted, and 0 if it rejected.
        price: the least ability that the optimum accepts in that state.
        cost: what it gave up, which is the distance between the ability and the price.
    """

    episode: int
    time: int
    budget: int
    ability: float
    action: int
    price: float
    cost: float


class Priced(NamedTuple):
    """The first three have an entry for each episode. The losses are means over the episodes."""

    costs: Floats
    earned: Floats
    openings: Floats
    """Its first few candidates, which any agent sees, to tell it from another episode."""
    loss_by_time: Floats
    loss_by_state: Floats
    costliest: list[Decision]


def price(batches: Iterable[Played], optimum: Optimum) -> Priced:
    """Run the optimum's recursion past each batch of episodes."""
    from .kernel import WORST_COLUMNS, LossTotals, Walk, count_back_from_the_end, price_decisions

    problem, law = optimum.problem, optimum.problem.distribution
    values = np.array(law.marginal.values) if law.finite else None
    time_edges, ratio_edges = map_edges(problem.horizon)
    losses = LossTotals(
        by_time=np.zeros(problem.horizon + 1),
        by_state=np.zeros((len(time_edges) - 1, len(ratio_edges) - 1)),
        time_bins=time_edges.searchsorted(np.arange(problem.horizon + 1)) - 1,
        worst=np.zeros((_COSTLIEST, WORST_COLUMNS)),
    )

    costs, earned, openings, episodes = [], [], [], 0
    for played in batches:
        size = len(played.lengths)
        counts = np.zeros((size, len(law.marginal) if law.hidden else 0), dtype=np.int64)
        budgets = np.zeros(size, dtype=np.int64)
        decisions = played.candidates, played.accepted.view(np.int8), played.lengths
        walk = Walk(*decisions, budgets, counts, np.zeros(size), np.zeros(size))
        count_back_from_the_end(walk, problem.budget)
        for block in optimum.blocks():
            price_decisions(walk, block, values, optimum.ranks, episodes, losses)
        costs.append(walk.costs)
        earned.append(walk.earned)
        openings.append(_openings(played, min(problem.usable_budget, _OPENING)))
        episodes += size

    costliest = [
        Decision(int(episode), int(time), int(budget), ability, int(action), price, cost)
        for cost, episode, time, budget, ability, action, price in losses.worst.tolist()
        if cost > 0
    ]
    by_episode = np.concatenate(costs), np.concatenate(earned), np.concatenate(openings)
    return Priced(*by_episode, losses.by_time / episodes, losses.by_state / episodes, costliest)


def _openings(played: Played, width: int) -> Floats:
    came = np.arange(width) < played.lengths[:, None]
    return np.asarray((played.candidates[:, :width] * came) @ np.sqrt(np.arange(2, width + 2)))
