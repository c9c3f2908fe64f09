"""Where, on the map of states, a policy loses value against the optimum."""

from typing import NamedTuple

import numpy as np

from msec_baselines import DynamicProgram
from msec_env import Problem
from msec_env.adapt.as_policy import PolicyLike
from msec_env.regret.dispatch import chain_for
from msec_env.utils.arrays import Floats

from ..maps import map_edges


class LossMap(NamedTuple):
    """What `loss_map` found.

    Attributes:
        time_edges: the edges of the bins of time remaining.
        ratio_edges: the edges of the bins of budget / time.
        loss: entry [i, j] is lost in time bin i and ratio bin j.
    """

    time_edges: Floats
    ratio_edges: Floats
    loss: Floats


def loss_map(policy: PolicyLike, problem: Problem) -> LossMap:
    """Where a policy loses value against the optimum, by time remaining and budget ratio.

    A state's loss is its chance, times what the decision there gives up against DP's.

    Args:
        policy: any policy of (time remaining, budget, ability).
        problem: the instance.

    Returns:
        The losses in bins. They add up to the policy's regret less DP's.

    Raises:
        NotExactError: with the reason, for a policy that has memory, or candidates that depend
            on each other.
        InputError: for sizes past the limits.
    """
    chain, optimum = chain_for(policy, problem), DynamicProgram(problem)
    time_edges, ratio_edges = map_edges(problem.horizon)
    loss = np.zeros((len(time_edges) - 1, len(ratio_edges) - 1))
    for block in chain.forward():
        times, budgets, _ = block.grid
        time, budget = np.meshgrid(times, budgets, indexing="ij")
        price = optimum.threshold(time, budget)
        best_rate, best_gain = problem.distribution.period_tail(times, price)
        # What a decision gains, net of the price of the budget that it uses.
        best_surplus = best_gain - best_rate * price
        own_surplus = block.gain - block.rate * price
        forgone = (best_surplus - own_surplus) * (budget > 0) * block.lasting[:, None]
        loss += np.histogram2d(
            time.ravel(),
            np.minimum(budget / time, 1).ravel(),
            (time_edges, ratio_edges),
            weights=(block.mass[:-1] * np.maximum(forgone, 0)).ravel(),
        )[0]
    return LossMap(time_edges, ratio_edges, loss)
