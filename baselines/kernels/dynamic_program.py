"""The dynamic program for finitely many values, one period at a time.

The recursion. With h(b) the value of the b-th unit of budget, one period earlier it is

    h′(b) = E[clip(X, h(b), h(b − 1))],    starting from h(b) = 0 and with h(0) = ∞.

Gaps. Gap g is the interval between values[g] and values[g + 1]. h falls as the budget grows, so
each gap holds a run of budgets. Within a run the recursion is linear:

    h′(b) = h(b) + P(X ≥ values[g]) × (h(b − 1) − h(b)).

Only the first budget of a run, its boundary, needs more care, and may move up to another gap.

Distances. h itself is never stored. Far from a jump of the distribution it lies exponentially close
to a value, and rounding would lose the difference together with the decision. So each budget keeps
its distances to both ends of its gap. One under `floor` counts as 0, which leaves only O(√t)
budgets to update in each gap.
"""

from typing import NamedTuple

import numpy as np

from msec_env.kernels import compiled, inlined, part
from msec_env.layouts import Stages
from msec_env.utils.arrays import Array, Floats, Ints
from msec_env.utils.threads import Progress

# Where h equals a value to this relative accuracy, it is a tie, which accepts.
_TIE = 1e-10
_ABOVE, _BELOW = 0, 1
_PERIODS_BETWEEN_TRIMS = 64


class _Marginals(NamedTuple):
    """The state of the recursion, for m values and the budgets from 0 to k."""

    cells: Floats
    """Shape (2k + 2,). For each budget, at `_cell_of` it: how far h is above the lower end of its
    gap, and then how far below the upper end."""
    least: Ints
    """Shape (m,). least[g] is the first budget in gap g, and so the least that accepts level g."""
    live: Ints
    """Shape (m − 1, 2). For each gap, the first and the last budget whose distances still move."""
    offsets: Floats
    """Shape (m,). NaN; or, once boundary g has become a straight line in time, its intercept."""


@inlined
def _cell_of(cells: Floats, budget: int) -> int:
    """High budgets come first: in that order the update in place vectorises."""
    return len(cells) - 2 - 2 * budget


@part
def _mix(cells: Floats, weight: float) -> None:
    """Move each budget towards the next lower one, which is stored two cells later."""
    for i in range(len(cells) - 2):
        cells[i] += weight * (cells[i + 2] - cells[i])


@part
def _step_gap(
    cells: Floats, live: Ints, start: int, stop: int, weight: float, width: float, floor: float
) -> None:
    """The linear recursion for the budgets from `start` to `stop` of one gap."""
    low, high = np.maximum(start, live[0]), np.minimum(stop, live[1] + 1)
    if low > high:
        return
    _mix(cells[_cell_of(cells, high) : _cell_of(cells, low - 2)], weight)
    # Budgets that have come to rest at either end of the gap leave the live window.
    while low <= high:
        cell = _cell_of(cells, low)
        if cells[cell + _BELOW] >= floor:
            break
        cells[cell + _ABOVE], cells[cell + _BELOW] = width, 0.0
        low += 1
        live[0] = low
    if live[1] > stop:
        return
    while high >= low:
        cell = _cell_of(cells, high)
        if cells[cell + _ABOVE] >= floor:
            break
        cells[cell + _ABOVE], cells[cell + _BELOW] = 0.0, width
        high -= 1
    live[1] = high


@inlined
def _step_boundary(
    values: Floats,
    masses: Floats,
    at_least: Floats,
    cells: Floats,
    cell: int,
    upper: int,
    gap: int,
    tie: float,
) -> tuple[int, float, float]:
    """The new (gap, above, below) of the boundary at `cell`. The budget before is in `upper`."""
    above, below = cells[cell + _ABOVE], cells[cell + _BELOW]
    neighbour_above = cells[cell + 2 + _ABOVE]
    # h′ − values[gap] = push − pull: better candidates push it up, and worse ones pull it down.
    pull = (1 - at_least[gap]) * below
    push = at_least[upper] * (neighbour_above + (values[upper + 1] - values[gap]))
    for level in range(upper + 1, gap):
        push += masses[level] * (values[level] - values[gap])
    rise, slack = push - pull, tie * pull
    stays_in_its_gap = rise <= slack and gap < len(values) - 1
    if stays_in_its_gap:
        width = values[gap] - values[gap + 1]
        above = above + at_least[gap] * below + push
        below = -rise if -rise > slack else 0.0
        # Trust the smaller distance: width − below would lose a small h under a huge value.
        if above >= width / 2:
            above = np.maximum(width - below, 0.0)
        return gap, above, below
    while True:
        gap -= 1
        width = values[gap] - values[gap + 1]
        if gap == upper or rise <= width * (1 + tie):
            return gap, np.minimum(rise, width), np.maximum(width - rise, 0.0)
        rise -= width


@inlined
def _follow_line(
    values: Floats, upper: int, gap: int, is_crossed: bool
) -> tuple[int, float, float]:
    """As `_step_boundary`, for one that has become a line: h equals the value on both sides."""
    if is_crossed:
        return upper, 0.0, values[upper] - values[upper + 1]
    return gap, values[gap] - values[gap + 1], 0.0


@inlined
def _become_line_if_settled(
    state: _Marginals, gap: int, slope: float, time: int, resolution: float
) -> None:
    """Once h is within `resolution` of the value on both sides, the choice is worth nothing."""
    budget = state.least[gap]
    cell = _cell_of(state.cells, budget)
    above, below = state.cells[cell + 2 + _ABOVE], state.cells[cell + _BELOW]
    if np.isnan(state.offsets[gap]) and above + below < resolution:
        crossing = budget - below / (above + below + 1e-308) - 1e-6
        state.offsets[gap] = crossing - slope * time


@inlined
def _gaps_that_matter(state: _Marginals, gaps: int, slopes: Floats, periods: int) -> int:
    """Nothing beyond a line that ends above the highest budget can reach the budgets below it."""
    most = len(state.cells) // 2 - 1
    for gap in range(1, np.minimum(gaps, len(slopes))):
        if state.least[gap] > most:
            break
        if state.offsets[gap] + slopes[gap] * periods > most + 1:
            return gap
    return gaps


@inlined
def _are_all_lines(offsets: Floats) -> bool:
    for level in range(1, len(offsets) - 1):  # noqa: SIM110  (numba has no generator expressions)
        if np.isnan(offsets[level]):
            return False
    return True


@inlined
def _write_row(row: Array, least: Ints) -> None:
    row[0] = 1
    for level in range(1, len(row)):
        row[level] = least[level]


def _read_marginals(state: _Marginals, values: Floats, gaps: int) -> Floats:
    """h(b) for each budget b from 1. Beyond the last gap it is the worst value."""
    above = state.cells[_ABOVE::2][::-1][1:]
    gap = state.least[1 : gaps + 1].searchsorted(np.arange(1, len(above) + 1), side="right")
    lower_end = values[np.minimum(gap + 1, len(values) - 1)]
    return np.where(gap < gaps, lower_end + above, values[-1])


def _continue_lines(table: Array, first_time: int, offsets: Floats, slopes: Floats) -> None:
    """Fill the rest of the table from the boundaries' lines."""
    times, rest = np.arange(first_time, len(table)), table[first_time:]
    rest[:, 0], rest[:, -1] = 1, times
    for level in range(1, len(offsets) - 1):
        rest[:, level] = np.ceil(offsets[level] + slopes[level] * times)


def solve(
    values: Floats,
    stages: Stages,
    slopes: Floats,
    periods: int,
    most: int,
    floor: float,
    resolution: float,
    table: Array,
    progress: Progress,
) -> Floats:
    """Run the recursion of this module's docstring, for its values or for its decisions.

    Args:
        values: shape (m,), best first, with m ≥ 2.
        stages: the probabilities of those values in each period.
        slopes: shape (m,), the slope in time that each boundary tends to. Empty for a schedule,
            whose boundaries never become lines.
        periods: how many candidates are to come.
        most: the highest budget.
        floor: smaller distances count as 0.
        resolution: how close h must be to a value, on both sides, for its boundary to be a line.
        table: shape (periods + 1, m), whose row t receives the least budgets with t candidates
            remaining. Empty if only the values are wanted.
        progress: for progress, and to stop early.

    Returns:
        h(1), …, h(most). They are meaningless if there is a `table`, which may be finished early.
    """
    state = _Marginals(
        cells=np.zeros(2 * most + 2),
        least=np.ones(len(values), dtype=np.int64),
        live=np.zeros((len(values) - 1, 2), dtype=np.int64),
        offsets=np.full(len(values), np.nan),
    )
    state.least[0] = 0
    state.cells[2 * most + _ABOVE] = values[0] - values[1]  # h(0) acts as the best value does
    gaps, lines_from = _recur(
        state, values, stages, slopes, periods, floor, resolution, table, progress
    )
    if lines_from < len(table):
        _continue_lines(table, lines_from, state.offsets, slopes)
    return _read_marginals(state, values, gaps)


@compiled
def _recur(
    state: _Marginals,
    values: Floats,
    stages: Stages,
    slopes: Floats,
    periods: int,
    floor: float,
    resolution: float,
    table: Array,
    progress: Progress,
) -> tuple[int, int]:
    """Add the periods one by one.

    Returns how many gaps, from the best down, are still kept; and the first time, if any, whose
    row of the table is left to the boundaries' lines.

    The loop over the gaps stands here and not in a helper. numba would count the references to a
    helper's arrays at each call, which takes a third as long as all the arithmetic.
    """
    cells, least, live, offsets = state
    wants_decisions = len(table) > 0
    tie = _TIE if wants_decisions else 0.0  # a tie matters to a decision, and not to the value
    most, gaps = len(cells) // 2 - 1, len(values) - 1
    for time in range(1, periods + 1):
        progress.done[0] = time
        if progress.stop[0]:
            break
        if wants_decisions and len(slopes) and _are_all_lines(offsets):
            return gaps, time
        if wants_decisions:
            _write_row(table[time], least)
        stage = stages.by_time[time] if len(stages.by_time) else 0
        masses, at_least = stages.masses[stage], stages.at_least[stage]

        # Go from high budgets to low, so that each reads its neighbour's old distances.
        gap = gaps
        while gap > 0:
            budget = least[gap]
            upper = gap - 1  # the next gap up that holds any budget
            while least[upper] == budget:
                upper -= 1
            if budget <= most:  # step the first budget of this gap, which may leave it
                if len(slopes) and upper == gap - 1 and gap < len(values) - 1:
                    _become_line_if_settled(state, gap, slopes[gap], time, resolution)
                cell = _cell_of(cells, budget)
                if np.isnan(offsets[gap]):
                    landing, above, below = _step_boundary(
                        values, masses, at_least, cells, cell, upper, gap, tie
                    )
                else:
                    is_crossed = budget < offsets[gap] + slopes[gap] * (time + 1)
                    landing, above, below = _follow_line(values, upper, gap, is_crossed)
                cells[cell + _ABOVE] = above if above >= floor else 0.0
                cells[cell + _BELOW] = below
                for level in range(landing + 1, gap + 1):
                    least[level] += 1
                if above >= floor:
                    live[landing, 1] = np.maximum(live[landing, 1], budget)
            first = least[upper] + 1
            if first < budget:
                weight, width = at_least[upper], values[upper] - values[upper + 1]
                _step_gap(cells, live[upper], first, budget - 1, weight, width, floor)
            gap = upper
        if not wants_decisions and time % _PERIODS_BETWEEN_TRIMS == 0:
            gaps = _gaps_that_matter(state, gaps, slopes, periods)
    return gaps, periods + 1
