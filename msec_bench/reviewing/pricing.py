"""The cost of every decision of some episodes, summed up in the ways that a review shows."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from msec_env.play.episodes import Played
from msec_env.utils.arrays import Floats

from ..maps import map_edges
from .prices import Optimum

if TYPE_CHECKING:
    from .kernel import LossTotals, Walk

_COSTLIEST, _OPENING = 10, 8


class Decision(NamedTuple):
    """One decision that lost value.

    Attributes:
        episode: its place in the review's `costs` and `labels`.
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
    """The first five have an entry for each episode. The losses are means over the episodes."""

    costs: Floats
    earned: Floats
    openings: Floats
    """Its first few candidates, which any agent sees, to tell it from another episode."""
    optimal_values: Floats
    optimal_regrets: Floats
    loss_by_time: Floats
    loss_by_state: Floats
    costliest: list[Decision]


def price(
    by_problem: Iterable[tuple[Optimum, Iterable[Played]]], episodes: int, longest: int
) -> Priced:
    """Run each optimum's recursion past each batch of its episodes.

    Their numbers are their places among all the `episodes`. No horizon is above `longest`.
    """
    losses = _no_losses(longest)
    costs, earned, openings, optimal_values, optimal_regrets = np.zeros((5, episodes))
    for optimum, batches in by_problem:
        for played in batches:
            walk = _walk_through(played, optimum, losses, each=np.zeros(0))
            own = walk.numbers
            costs[own], earned[own] = walk.costs, walk.earned
            openings[own] = _openings(played, min(optimum.problem.usable_budget, _OPENING))
            optimal_values[own], optimal_regrets[own] = optimum.value, optimum.regret

    costliest = [
        Decision(int(episode), int(time), int(budget), ability, int(action), price, cost)
        for cost, episode, time, budget, ability, action, price in losses.worst.tolist()
        if cost > 0
    ]
    by_episode = costs, earned, openings, optimal_values, optimal_regrets
    return Priced(*by_episode, losses.by_time / episodes, losses.by_state / episodes, costliest)


def costs_of_decisions(played: Played, optimum: Optimum) -> Floats:
    """Those of episodes that are cut at their ends, episode after episode."""
    each = np.zeros(played.lengths.sum())
    _walk_through(played, optimum, _no_losses(optimum.problem.horizon), each)
    return each


def cut_at_the_end(played: Played, budget: int) -> None:
    """Shorten each episode's length to the candidates that were decided on."""
    _walk_from_the_end(played, budget, levels=0, each=np.zeros(0))


def _no_losses(longest: int) -> "LossTotals":
    from .kernel import WORST_COLUMNS, LossTotals

    time_edges, ratio_edges = map_edges(longest)
    return LossTotals(
        by_time=np.zeros(longest + 1),
        by_state=np.zeros((len(time_edges) - 1, len(ratio_edges) - 1)),
        time_bins=time_edges.searchsorted(np.arange(longest + 1)) - 1,
        worst=np.zeros((_COSTLIEST, WORST_COLUMNS)),
    )


def _walk_from_the_end(played: Played, budget: int, levels: int, each: Floats) -> "Walk":
    from .kernel import Walk, count_back_from_the_end

    size = len(played.lengths)
    walk = Walk(
        numbers=np.array(played.numbers, dtype=np.int64),
        candidates=played.candidates,
        accepted=played.accepted.view(np.int8),
        lengths=played.lengths,
        budgets=np.zeros(size, dtype=np.int64),
        counts=np.zeros((size, levels), dtype=np.int64),
        costs=np.zeros(size),
        earned=np.zeros(size),
        firsts=np.cumsum(played.lengths) - played.lengths,
        each=each,
    )
    count_back_from_the_end(walk, budget)
    return walk


def _walk_through(played: Played, optimum: Optimum, losses: "LossTotals", each: Floats) -> "Walk":
    from .kernel import price_decisions

    law, lattice = optimum.problem.distribution, optimum.lattice
    values = np.array(law.marginal.values) if law.finite else None
    levels, ranks = (0, None) if lattice is None else (lattice.levels, lattice.ranks)
    walk = _walk_from_the_end(played, optimum.problem.budget, levels, each)
    for block in optimum.blocks():
        price_decisions(walk, block, values, ranks, losses)
    return walk


def _openings(played: Played, width: int) -> Floats:
    came = np.arange(width) < played.lengths[:, None]
    return np.asarray((played.candidates[:, :width] * came) @ np.sqrt(np.arange(2, width + 2)))
