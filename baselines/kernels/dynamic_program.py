"""The optimum's marginal values: h′(b) = E[clip(X, h(b), h(b − 1))], one period at a time.

h falls with the budget b and reaches level j at least[j]. Budgets from least[g] up to least[g + 1]
lie in gap g, between values[g] and values[g + 1]. There the recursion is linear, and h is stored as
its distances `above` the lower end and `below` the upper one. Far from a jump of the distribution
one of them is exponentially small, and h itself would round it away together with the decision.

A distance under `floor` counts as 0, which leaves O(√t) live budgets in each gap.
"""

import numpy as np

from msec_env.arrays import Array, Floats, Ints
from msec_env.distributions.base import Stages
from msec_env.kernels import compiled, compiled_loop
from msec_env.threads import Pulse

# Two pulls on a boundary that agree this closely are a tie, which accepts.
_TIE = 1e-10
_ABOVE, _BELOW = 0, 1


@compiled_loop
def _mix(cells: Floats, weight: float) -> None:
    """Move each budget towards the next lower one, which is stored two cells later."""
    for i in range(len(cells) - 2):
        cells[i] += weight * (cells[i + 2] - cells[i])


@compiled_loop
def _step_gap(
    cells: Floats, live: Ints, start: int, stop: int, weight: float, width: float, floor: float
) -> None:
    """Update the budgets from `start` to `stop` of one gap, and its window `live`."""
    top = len(cells) - 2
    low, high = max(start, live[0]), min(stop, live[1] + 1)
    if low > high:
        return
    _mix(cells[top - 2 * high : top - 2 * low + 4], weight)
    while low <= high and cells[top - 2 * low + _BELOW] < floor:
        cells[top - 2 * low + _ABOVE], cells[top - 2 * low + _BELOW] = width, 0.0
        low += 1
        live[0] = low
    if live[1] <= stop:
        while high >= low and cells[top - 2 * high + _ABOVE] < floor:
            cells[top - 2 * high + _ABOVE], cells[top - 2 * high + _BELOW] = 0.0, width
            high -= 1
        live[1] = high


@compiled_loop
def _step_boundary(
    values: Floats,
    masses: Floats,
    at_least: Floats,
    upper: int,
    gap: int,
    above: float,
    below: float,
    own_above: float,
    tie: float,
) -> tuple[int, float, float]:
    """The new (gap, above, below) of the first budget in `gap`; the one before is in `upper`.

    `above` is that earlier budget's distance, and `below` and `own_above` are this one's.
    """
    pull = (1 - at_least[gap]) * below
    push = at_least[upper] * (above + (values[upper + 1] - values[gap]))
    for level in range(upper + 1, gap):
        push += masses[level] * (values[level] - values[gap])
    rise, slack = push - pull, tie * pull
    if rise <= slack and gap < len(values) - 1:
        # The gap's width less `below` would lose a small h under a huge value.
        width, risen = values[gap] - values[gap + 1], own_above + at_least[gap] * below + push
        below = -rise if -rise > slack else 0.0
        return gap, (risen if risen < width / 2 else max(width - below, 0.0)), below
    while True:
        gap -= 1
        width = values[gap] - values[gap + 1]
        if gap == upper or rise <= width * (1 + tie):
            return gap, min(rise, width), max(width - rise, 0.0)
        rise -= width


@compiled_loop
def _continue_lines(table: Array, first_time: int, offsets: Floats, slopes: Floats) -> None:
    for time in range(first_time, len(table)):
        table[time, 0], table[time, -1] = 1, time
        for level in range(1, len(offsets) - 1):
            table[time, level] = np.ceil(offsets[level] + slopes[level] * time)


@compiled
def solve(
    values: Floats,
    stages: Stages,
    slopes: Floats,
    periods: int,
    most: int,
    floor: float,
    resolution: float,
    table: Array,
    pulse: Pulse,
) -> Floats:
    """h(1), …, h(most) with `periods` candidates to come; or, given a `table`, the decisions.

    Row t of the table receives least[] with t candidates remaining. Once h is within `resolution`
    of level j on both sides of its boundary, that goes on as a line of slope slopes[j]. A schedule
    has no slopes: there it waits until h departs from the level again.
    """
    lowest, widths = len(values) - 1, values[:-1] - values[1:]
    # Budget b is at top − 2b: in this order the update in place vectorises.
    cells, top = np.zeros(2 * most + 2), 2 * most
    cells[top + _ABOVE] = widths[0]  # h(0) counts as the best value
    least = np.ones(len(values), dtype=np.int64)
    least[0] = 0
    tie = _TIE if len(table) else 0.0  # a tie matters to a decision, and not to the value
    live = np.zeros((lowest, 2), dtype=np.int64)
    offsets, lines, gaps = np.full(len(values), np.nan), 0, lowest
    for time in range(1, periods + 1):
        pulse.done[0] = time
        if pulse.stop[0]:
            break
        stage = stages.by_time[time] if len(stages.by_time) else 0
        masses, at_least = stages.masses[stage], stages.at_least[stage]
        if len(table):
            if lines == lowest - 1 and len(slopes):
                _continue_lines(table, time, offsets, slopes)
                break
            table[time, 0], table[time, 1:] = 1, least[1:]
        # From high budgets to low, so that each reads its neighbour's old distances.
        gap = gaps
        while gap > 0:
            budget, upper = least[gap], gap - 1
            while least[upper] == budget:
                upper -= 1
            if budget <= most:
                cell = top - 2 * budget
                above, below = cells[cell + 2 + _ABOVE], cells[cell + _BELOW]
                settled = above + below < resolution and upper == gap - 1 and gap < lowest
                if settled and len(slopes) and np.isnan(offsets[gap]):
                    crossing = budget - below / (above + below + 1e-308) - 1e-6
                    offsets[gap] = crossing - slopes[gap] * time
                    lines += 1
                    if not len(table) and offsets[gap] + slopes[gap] * periods > most + 1:
                        gaps = gap  # nothing beyond this line can reach the budgets asked for
                if np.isnan(offsets[gap]):
                    landing, above, below = _step_boundary(
                        values,
                        masses,
                        at_least,
                        upper,
                        gap,
                        above,
                        below,
                        cells[cell + _ABOVE],
                        tie,
                    )
                elif budget < offsets[gap] + slopes[gap] * (time + 1):
                    landing, above, below = upper, 0.0, widths[upper]
                else:
                    landing, above, below = gap, widths[gap], 0.0
                cells[cell + _ABOVE] = above if above >= floor else 0.0
                cells[cell + _BELOW] = below
                for level in range(landing + 1, gap + 1):
                    least[level] += 1
                if above >= floor:
                    live[landing, 1] = max(live[landing, 1], budget)
            if budget > least[upper] + 1:
                weight, width = at_least[upper], widths[upper]
                _step_gap(cells, live[upper], least[upper] + 1, budget - 1, weight, width, floor)
            gap = upper

    marginal = np.full(most + 1, values[lowest])
    for gap in range(gaps):
        for budget in range(least[gap], min(least[gap + 1], most + 1)):
            marginal[budget] = values[gap + 1] + cells[top - 2 * budget + _ABOVE]
    return marginal[1:]
