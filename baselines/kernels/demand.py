"""Least budgets on a schedule, for the rules that look at the law of the demand still to come.

N_g counts the candidates to come from levels 0 to g. Both of its tails are carried, each to its
own digits, down to 10⁻²⁹⁰: a decision often sets one tiny tail against another.
"""

import numpy as np

from msec_env.kernels import compiled, part, signed
from msec_env.layouts import Stages
from msec_env.utils.arrays import Array, Floats, Ints
from msec_env.utils.threads import Progress

_TINY, _TIE = 1e-290, 1e-11
_NO_FARE_RATIO = -1.0


@part
def _mix(tail: Floats, chance: float) -> None:
    for i in range(len(tail) - 1):
        tail[i] = (1 - chance) * tail[i] + chance * tail[i + 1]


@part
def _add_period(reached: Floats, missed: Floats, band: Ints, chance: float) -> None:
    """Entry −1 − b of `reached` is P(N ≥ b), and of `missed` P(N < b).

    Only the counts from band[0] to band[1] have both chances above the floor.
    """
    zero = len(reached) - 1
    band[1] += 1
    _mix(reached[zero - band[1] : zero - band[0] + 2], chance)
    _mix(missed[zero - band[1] : zero - band[0] + 2], chance)
    while missed[zero - band[0]] < _TINY:
        reached[zero - band[0]], missed[zero - band[0]] = 1.0, 0.0
        band[0] += 1
    while reached[zero - band[1]] < _TINY:
        reached[zero - band[1]], missed[zero - band[1]] = 0.0, 1.0
        band[1] -= 1


@part
def _accepts(
    values: Floats, reached: Floats, missed: Floats, level: int, budget: int, fare_ratio: float
) -> bool:
    """By EMSR-b if there is a `fare_ratio`; else if the level reaches the expected b-th largest."""
    column = reached.shape[1] - 1 - budget
    if fare_ratio != _NO_FARE_RATIO:
        return bool(reached[level - 1, column] <= fare_ratio * (1 + _TIE))
    over = under = 0.0
    for other in range(len(values)):
        gap = values[other] - (values[other + 1] if other + 1 < len(values) else 0.0)
        if other < level:
            over += gap * reached[other, column]
        else:
            under += gap * missed[other, column]
    return over <= under * (1 + _TIE)


@part
def _least_budget(
    values: Floats, reached: Floats, missed: Floats, level: int, guess: int, fare_ratio: float
) -> int:
    """The least budget that accepts the level, by a walk from a nearby one."""
    budget = guess
    while not _accepts(values, reached, missed, level, budget, fare_ratio):
        budget += 1
    while budget > 1 and _accepts(values, reached, missed, level, budget - 1, fare_ratio):
        budget -= 1
    return budget


@part
def _fill_fare_ratios(values: Floats, demand: Floats, ratios: Floats) -> None:
    """Each value over the mean of the better ones to come; 1 if none is."""
    better = revenue = 0.0
    for level in range(1, len(values)):
        better += demand[level - 1]
        revenue += demand[level - 1] * values[level - 1]
        ratios[level] = values[level] * better / revenue if revenue else 1.0


@compiled
def fill_table(
    values: Floats, stages: Stages, emsr: bool, table: Array, progress: Progress
) -> None:
    """Row t of the least budgets, from the law of the last t − 1 periods."""
    levels, worst = len(values), len(values) - 1
    reached, missed = np.zeros((levels, len(table) + 1)), np.ones((levels, len(table) + 1))
    reached[:, -1], missed[:, -1] = 1.0, 0.0
    bands = np.zeros((levels, 2), dtype=np.int64)
    bands[:, 0] = 1
    demand, ratios = np.zeros(levels), np.full(levels, _NO_FARE_RATIO)
    # Any chance of a better candidate outweighs the worst value, but for EMSR-b's positive fares.
    worst_always_yields = values[worst] == 0 or not emsr
    periods_with_better = 0
    for time in range(2, len(table)):
        progress.done[0] = time
        if progress.stop[0]:
            return
        stage = stages.by_time[time - 1]
        demand += stages.masses[stage]
        periods_with_better += stages.at_least[stage, worst - 1] > 0
        for level in range(levels):
            _add_period(reached[level], missed[level], bands[level], stages.at_least[stage, level])
        if emsr:
            _fill_fare_ratios(values, demand, ratios)
        for level in range(1, worst if worst_always_yields else levels):
            guess = signed(table[time - 1, level])
            least = _least_budget(values, reached, missed, level, guess, ratios[level])
            table[time, level] = max(least, table[time, level - 1])
        if worst_always_yields:
            table[time, worst] = periods_with_better + 1
