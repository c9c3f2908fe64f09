"""The rules of the game, stated once. One env runs them in Python; the kernels compile them.

An episode is `values` (best first) and `counts` (how many candidates of each are still to come).
"""

import math
from typing import Any

Sizes = tuple[int, int, int, float, float]
"""(shortest, longest, budget, least ratio, greatest ratio). A budget of −1 is drawn."""


def decide(time: int, budget: int, action: int) -> tuple[int, int, int, bool]:
    """(accepted, time, budget, terminated) after a decision. Accepting needs budget."""
    accepted = action if budget > 0 else 0
    time, budget = time - 1, budget - accepted
    return accepted, time, budget, (time == 0) | (budget == 0)


def offline_total(values: Any, counts: Any, budget: int) -> float:
    """The sum of the `budget` best abilities."""
    total, level = 0.0, 0
    while budget > 0 and level < len(counts):
        taken = min(counts[level], budget)
        total += taken * values[level]
        budget -= taken
        level += 1
    return total


def episode_regret(offline: float, online: float) -> float:
    """The two sums round differently, which must not make a regret negative."""
    return max(offline - online, 0.0)


def hindsight_price(
    values: Any, counts: Any, budget: int, cut: int, above: int
) -> tuple[float, int, int]:
    """The budget-th largest ability in `counts`, or 0.

    The search starts at the level `cut`, above which `counts` has `above` candidates. They are
    returned for the next step, which seldom has to move them far.
    """
    while cut > 0 and above >= budget:
        cut -= 1
        above -= counts[cut]
    while cut < len(counts) and above + counts[cut] < budget:
        above += counts[cut]
        cut += 1
    return (values[cut] if cut < len(counts) else 0.0), cut, above


def regret_reward(ability: float, price: float, accepted: int, budget: int) -> float:
    """Minus what a decision cost in hindsight. Without budget there was no choice."""
    if budget == 0:
        return 0.0
    gained = ability - price if accepted else price - ability
    return (gained - abs(gained)) / 2  # min(gained, 0), without a branch


def episode_size(horizon_draw: float, budget_draw: float, sizes: Sizes) -> tuple[int, int]:
    """A log-uniform horizon and a uniform budget, from two uniform draws."""
    shortest, longest, budget, least_ratio, greatest_ratio = sizes
    stretch = math.exp(horizon_draw * math.log((longest + 1) / shortest))
    horizon = min(int(shortest * stretch), longest)
    if budget < 0:
        least = max(int(least_ratio * horizon + 0.5), 1)
        most = max(int(greatest_ratio * horizon + 0.5), least)
        budget = least + int(budget_draw * (most - least + 1))
    return horizon, budget


def candidates_before_the_end(horizons: Any, at_least: Any, time: int, draw: float) -> int:
    """How many candidates come from this time remaining on, from one uniform draw.

    The time counts down from the last of `horizons`, which rise, and at_least[i] is the chance
    that the episode has horizons[i] candidates or more. It is known to have one at this time.
    """
    gone = horizons[len(horizons) - 1] - time

    # Two binary searches: for the shortest horizon that is still possible, then for the one drawn.
    low, high = 0, len(horizons) - 1
    while low < high:
        middle = (low + high) // 2
        if horizons[middle] > gone:
            high = middle
        else:
            low = middle + 1

    least_chance = (1 - draw) * at_least[low]
    high = len(horizons) - 1
    while low < high:
        middle = (low + high + 1) // 2
        if at_least[middle] >= least_chance:
            low = middle
        else:
            high = middle - 1
    return int(horizons[low] - gone)


def add_a_period(worth: Any, excess: Any) -> None:
    """One step of the optimum's recursion, in place: h′(b) = h(b) + S(h(b)) − S(h(b − 1)).

    `worth` is the array of h(b) from b = 1, and `excess` that of S(h(b)) = E[(X − h(b))₊].
    """
    worth += excess
    worth[1:] -= excess[:-1]
