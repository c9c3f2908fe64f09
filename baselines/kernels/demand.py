"""Least budgets on a schedule, for the rules that look at the law of the demand still to come.

N_g counts the candidates to come from levels 0 to g. Both of its tails are carried, each to its
own digits, down to 10⁻²⁹⁰: a decision often sets one tiny tail against another.
"""

import numpy as np

from msec_env.arrays import Array, Floats, Ints
from msec_env.distributions.base import Stages
from msec_env.kernels import compiled, compiled_loop
from msec_env.threads import Pulse

_TINY, _TIE = 1e-290, 1e-11


@compiled_loop
def _mix(tail: Floats, chance: float) -> None:
    for i in range(len(tail) - 1):
        tail[i] = (1 - chance) * tail[i] + chance * tail[i + 1]


@compiled_loop
def _add_period(reached: Floats, missed: Floats, band: Ints, chance: float) -> None:
    """Entry −1 − b of `reached` is P(N ≥ b), and of `missed` P(N < b). `band` is what varies."""
    zero, band[1] = len(reached) - 1, band[1] + 1
    _mix(reached[zero - band[1] : zero - band[0] + 2], chance)
    _mix(missed[zero - band[1] : zero - band[0] + 2], chance)
    while missed[zero - band[0]] < _TINY:
        reached[zero - band[0]], missed[zero - band[0]] = 1.0, 0.0
        band[0] += 1
    while reached[zero - band[1]] < _TINY:
        reached[zero - band[1]], missed[zero - band[1]] = 0.0, 1.0
        band[1] -= 1


@compiled_loop
def _accepts(
    values: Floats, reached: Floats, missed: Floats, level: int, fare_ratio: float
) -> bool:
    """By EMSR-b if there is a `fare_ratio`; else if the level reaches the expected b-th largest."""
    if fare_ratio >= 0:
        return bool(reached[level - 1] <= fare_ratio * (1 + _TIE))
    over = under = 0.0
    for other in range(len(values)):
        gap = values[other] - (values[other + 1] if other + 1 < len(values) else 0.0)
        over += gap * reached[other] * (other < level)
        under += gap * missed[other] * (other >= level)
    return over <= under * (1 + _TIE)


@compiled
def fill_table(values: Floats, stages: Stages, emsr: bool, table: Array, pulse: Pulse) -> None:
    """Row t of the least budgets, from the law of the last t − 1 periods."""
    levels, zero = len(values), len(table)
    reached, missed = np.zeros((levels, zero + 1)), np.ones((levels, zero + 1))
    reached[:, zero], missed[:, zero] = 1.0, 0.0
    bands, demand, possible = np.zeros((levels, 2), dtype=np.int64), np.zeros(levels), 0
    bands[:, 0] = 1
    for time in range(2, len(table)):
        pulse.done[0], stage = time, stages.by_time[time - 1]
        if pulse.stop[0]:
            return
        demand += stages.masses[stage]
        possible += stages.at_least[stage, levels - 2] > 0
        for level in range(levels):
            _add_period(reached[level], missed[level], bands[level], stages.at_least[stage, level])
        better = revenue = 0.0
        for level in range(1, levels):
            if level == levels - 1 and (values[level] == 0 or not emsr):
                table[time, level] = possible + 1  # any chance of a better one outweighs it
                continue
            better, revenue = (
                better + demand[level - 1],
                revenue + demand[level - 1] * values[level - 1],
            )
            ratio = (values[level] * better / revenue if revenue else 1.0) if emsr else -1.0
            b = table[time - 1, level]
            while not _accepts(values, reached[:, zero - b], missed[:, zero - b], level, ratio):
                b += 1
            while b > 1 and _accepts(
                values, reached[:, zero - b + 1], missed[:, zero - b + 1], level, ratio
            ):
                b -= 1
            table[time, level] = max(b, table[time, level - 1])
