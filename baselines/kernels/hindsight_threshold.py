"""Where y(c, b), the expected b-th largest of c candidates, crosses each level.

y(c, b) = Σ_g gap_g P(Bin(c, F_g) ≥ b). Against a level it can differ by far less than rounding
error, so close calls compare the logarithms of the binomial tails on the two sides.
"""

import math

import numpy as np

from msec_env.kernels import compiled, part
from msec_env.utils.arrays import Array, Floats
from msec_env.utils.threads import Progress


@part
def _log_at_least(count: int, trials: int, chance: float, against: float) -> float:
    """log P(Bin(trials, chance) ≥ count), for 1 ≤ count ≤ trials; against = 1 − chance."""
    flipped = count < trials * chance
    if flipped:  # the series falls only beyond the mean
        count, chance, against = trials - count + 1, against, chance
    term = total = 1.0
    for hits in range(count, trials):
        term *= (trials - hits) * chance / ((hits + 1) * against)
        total += term
        if term < 1e-17 * total:
            break
    ways = math.lgamma(trials + 1) - math.lgamma(count + 1) - math.lgamma(trials - count + 1)
    log_tail = ways + count * math.log(chance) + (trials - count) * math.log(against)
    log_tail += math.log(total)
    return math.log1p(-math.exp(log_tail)) if flipped else log_tail


@part
def _log_side(
    values: Floats, share: Floats, rest: Floats, first: int, step: int, count: int, trials: int
) -> float:
    """log Σ gap_g P(Bin(trials, share[g]) ≥ count), from gap `first` outwards until it fades."""
    total, gap = -np.inf, first
    while 0 <= gap < len(values) - 1:
        log_tail = _log_at_least(count, trials, share[gap], rest[gap])
        if log_tail + math.log(values[0 if step < 0 else gap]) < total - 40:
            break
        total = np.logaddexp(total, log_tail + math.log(values[gap] - values[gap + 1]))
        gap += step
    return total


@part
def _reaches(values: Floats, better: Floats, worse: Floats, level: int, count: int, b: int) -> bool:
    """Whether values[level] ≥ y(count, b), for 1 ≤ b ≤ count."""
    over = _log_side(values, better, worse, level - 1, -1, b, count)
    under = _log_side(values, worse, better, level, 1, count - b + 1, count)
    return over <= under + 1e-12 + 1e-14 * count


@part
def _bisect(
    values: Floats,
    better: Floats,
    worse: Floats,
    means: Floats,
    level: int,
    count: int,
    refusing: int,
    accepting: int,
) -> int:
    """The least budget that accepts the level, between one that refuses and one that accepts."""
    while accepting - refusing > 1:
        b = (refusing + accepting) // 2
        if len(means) and abs(means[b - 1] - values[level]) > 1e-9 * values[level]:
            accepts = means[b - 1] < values[level]
        else:
            accepts = _reaches(values, better, worse, level, count, b)
        if accepts:
            accepting = b
        else:
            refusing = b
    return accepting


@compiled
def fill_table(
    values: Floats, better: Floats, worse: Floats, means: Floats, table: Array, progress: Progress
) -> None:
    """Fill the least budgets from the last row back; each step lowers one by 0 or 1.

    `means` is y(n − 1, ·), which a recursion carries down to settle the calls that are not close.
    That costs O(n²), so with few levels it is left empty and every call uses the tails.
    """
    horizon, lowest = len(table) - 1, len(values) - 1
    for time in range(horizon, 0, -1):
        progress.done[0] = horizon - time
        count = time - 1  # the candidates still to come
        table[time, lowest] = time
        for level in range(1, lowest):
            if progress.stop[0]:
                return
            refusing, accepting = 0, time
            if time < horizon:
                refusing = max(table[time + 1, level] - 2, 0)
                accepting = min(table[time + 1, level], time)
            table[time, level] = _bisect(
                values, better, worse, means, level, count, refusing, accepting
            )
        # Leaving out one of c candidates at random moves rank b down with chance b / c.
        for rank in range(min(count - 1, len(means))):
            means[rank] += (rank + 1) / count * (means[rank + 1] - means[rank])
