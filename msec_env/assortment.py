"""How an episode of `assorted` gets its distribution, in Python and in the kernels alike."""

import math
from typing import Any

from .draws import PRIOR, branch, uniform, unsigned

FEWEST_VALUES, MOST_VALUES = 2, 15
SIGMAS = 0.03, 1.5
CONCENTRATIONS = 1.0, 10.0
MOST_DEVIATIONS = 6.0
"""The logarithm of a value is kept within this many deviations of its mean."""
_WEIGHT_UNITS = 2.0**24


def draw_number(key: Any, counter: int) -> Any:
    """The key's draw of this number, which is uniform on [0, 1)."""
    return uniform(key, unsigned(counter))


def log_uniform(bounds: tuple[float, float], draw: float) -> float:
    """From a draw that is uniform on [0, 1)."""
    return bounds[0] * math.exp(draw * math.log(bounds[1] / bounds[0]))


def draw_tries(key: Any, used: int, count: int, tries: Any) -> int:
    """Write two normals and a coin in each of the first `count` tries: Marsaglia's polar method.

    `used` counts the key's draws so far, and is given back.
    """
    for at in range(count):
        across, down = 0.0, 0.0
        while not 0 < across * across + down * down < 1:
            across, down = 2 * draw_number(key, used) - 1, 2 * draw_number(key, used + 1) - 1
            used += 2
        tries[at][0], tries[at][1], tries[at][2] = across, down, draw_number(key, used)
        used += 1
    # In a loop of their own, the processor works on several logarithms at once.
    for at in range(count):
        across, down = tries[at][0], tries[at][1]
        square = across * across + down * down
        stretch = math.sqrt(-2 * math.log(square) / square)
        tries[at][0], tries[at][1] = across * stretch, down * stretch
    return used


def draw_assortment(episode_key: Any, values: Any, weights: Any, tries: Any) -> int:
    """Write an episode's values, best first, and whole weights for them. Returns their number.

    `tries` is room for the work: MOST_VALUES rows of three numbers.
    """
    key = branch(episode_key, unsigned(PRIOR))
    count = FEWEST_VALUES + int(draw_number(key, 0) * (MOST_VALUES - FEWEST_VALUES + 1))
    sigma = log_uniform(SIGMAS, draw_number(key, 1))
    shape = log_uniform(CONCENTRATIONS, draw_number(key, 2)) - 1 / 3
    # The lognormal is scaled to a deviation of 1, so that all episodes weigh alike in a regret.
    growth = math.exp(sigma * sigma)
    scale, step = 1 / math.sqrt(growth * (growth - 1)), 1 / math.sqrt(9 * shape)

    # Dirichlet probabilities are in proportion to gamma draws: Marsaglia and Tsang (2000).
    used, kept = 3, 0
    while kept < count:
        missing = count - kept
        used = draw_tries(key, used, missing, tries)
        for at in range(missing):
            score, normal, coin = tries[at][0], tries[at][1], tries[at][2]
            root = 1 + step * normal
            cube, square = root * root * root, normal * normal
            if cube > 0 and (
                coin < 1 - 0.0331 * square * square
                or math.log(coin) < square / 2 + shape * (1 - cube + math.log(cube))
            ):
                weights[kept] = int(shape * cube * _WEIGHT_UNITS) + 1
                values[kept] = min(max(score, -MOST_DEVIATIONS), MOST_DEVIATIONS)
                kept += 1

    # The weights are alike in law, so only the values need sorting.
    for level in range(count):
        value = scale * math.exp(sigma * values[level])
        for place in range(level):
            values[place], value = max(values[place], value), min(values[place], value)
        values[level] = value
    return count
