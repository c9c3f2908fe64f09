"""The rates of a greedy perceptron, whose bounds settle a box of states at a time."""

import math
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ..adapt.audit import Audit
from ..adapt.guard import running_user_code
from ..adapt.perceptron import Perceptron, Zonotope
from ..adapt.traits import AdaptedPolicy
from ..adapt.viewing import ViewPolicy
from ..policy.calling import is_our_code
from ..problem import Problem
from ..utils.arrays import Array, Bools, Floats, Ints, unrolled
from ..utils.checks import NotExactError
from ..utils.random_state import own_random_state
from ..views import View
from ..views.view import sample_states
from .rates import BLOCK_CELLS, AskedRates, Grid

# Bounding a box costs about as much as asking about this many states.
_FEW_STATES = 48
_PARTS, _MOST_ROUNDS, _BOXES_AT_ONCE = 4, 24, 512


class Spans(NamedTuple):
    """At one level and time each, the budgets from `first` up to but not including `stop`."""

    level: Ints
    time: Ints
    first: Ints
    stop: Ints

    def states(self) -> tuple[Ints, Ints, Ints]:
        """(level, time, budget) of every state."""
        span, offset = unrolled(self.stop - self.first)
        return self.level[span], self.time[span], self.first[span] + offset


class Boxes(NamedTuple):
    """At one level each, the states with early ≤ time ≤ late and low ≤ budget / time < high."""

    level: Ints
    early: Ints
    late: Ints
    low: Floats
    high: Floats

    def where(self, chosen: Array | slice) -> "Boxes":
        columns: list[Array] = [column[chosen] for column in self]
        return Boxes(*columns)

    def spans(self, least: int, most: int) -> Spans:
        """Their states with a budget in this range. Neighbouring boxes share none."""
        box, offset = unrolled(self.late - self.early + 1)
        time = self.early[box] + offset
        first, stop = (
            np.clip(np.ceil(edge[box] * time), least, most + 1).astype(np.int64)
            for edge in (self.low, self.high)
        )
        filled = first < stop
        return Spans(self.level[box][filled], time[filled], first[filled], stop[filled])

    def split(self, by_time: Array) -> "Boxes":
        """Each box in equal parts: along its times where `by_time` is true, else its ratios."""
        cuts = np.arange(_PARTS + 1) / _PARTS
        periods = self.late - self.early + 1
        times = self.early[:, None] + np.ceil(periods[:, None] * cuts).astype(np.int64)
        ratios = self.low[:, None] + (self.high - self.low)[:, None] * cuts
        ratios[:, -1] = self.high
        by_time = by_time[:, None]
        parts = Boxes(
            np.repeat(self.level, _PARTS),
            np.where(by_time, times[:, :-1], self.early[:, None]).ravel(),
            np.where(by_time, times[:, 1:] - 1, self.late[:, None]).ravel(),
            np.where(by_time, self.low[:, None], ratios[:, :-1]).ravel(),
            np.where(by_time, self.high[:, None], ratios[:, 1:]).ravel(),
        )
        return parts.where(parts.early <= parts.late)


def _joined(groups: list[Boxes]) -> Boxes:
    return Boxes(*map(np.concatenate, zip(*groups, strict=True)))


def _observations(boxes: Boxes, view: View, values: Floats) -> Zonotope:
    """Each feature is bilinear in monotone functions of time and ratio, so corners bound it."""
    time = np.array([boxes.early, boxes.early, boxes.late, boxes.late], dtype=np.float64)
    ratio = np.array([boxes.low, boxes.high, boxes.low, boxes.high])
    features = view.features(time, ratio * time, values[boxes.level])
    corners = np.stack(np.broadcast_arrays(*features), axis=-1)
    # From four corners to the centre, the slopes along time and ratio, and the twist.
    signs = np.array([[1, 1, 1, 1], [-1, -1, 1, 1], [-1, 1, -1, 1], [1, -1, -1, 1]]) / 4
    parts = np.einsum("pc,cbf->pbf", signs, corners)

    # An entry that is only monotone has no slopes to share: all its range counts as twist.
    for column in view.kind.monotone_columns:
        least, most = corners[..., column].min(axis=0), corners[..., column].max(axis=0)
        parts[..., column] = [(least + most) / 2, 0 * least, 0 * least, (most - least) / 2]
    return Zonotope(parts[:3], np.abs(parts[3]) + 2.0**-22 * np.abs(corners).max(axis=0))


def _bounds(network: Perceptron, inputs: Zonotope) -> Floats:
    """Rows of the least margin, the greatest, and how much more time widens it than ratio does."""
    margin = network.logit_margin(inputs)
    # The slack is blamed on the two sides of a box as far as each moves the first layer.
    reach = np.abs(inputs.terms[1:]) @ network.input_weights
    by_time, by_ratio = np.abs(margin.terms[1:]) + margin.slack * reach / (
        reach.sum(axis=0) + 1e-300
    )
    centre, radius = margin.terms[0], margin.radius
    return np.array([centre - radius, centre + radius, by_time - by_ratio])


def settle(
    network: Perceptron,
    view: View,
    values: Floats,
    times: tuple[int, int],
    budgets: tuple[int, int],
) -> tuple[Spans, Spans, Spans]:
    """The states in these closed ranges that are accepted, rejected, and still in doubt.

    It starts with one box for each level. A box in which the sign of the logit margin is in
    doubt is split, along the side that widens the margin more, while it is large enough.
    """
    (early, late), (least, most) = times, budgets
    whole = (early, late, least / late * (1 - 1e-15), (most + 1) / early)
    boxes = Boxes(np.arange(len(values)), *(np.full(len(values), edge) for edge in whole))
    accepted, rejected, doubtful = [], [], []
    for _ in range(_MOST_ROUNDS):
        if not len(boxes.level):
            break
        starts = range(0, len(boxes.level), _BOXES_AT_ONCE)
        pieces = (boxes.where(slice(start, start + _BOXES_AT_ONCE)) for start in starts)
        bounds = [_bounds(network, _observations(piece, view, values)) for piece in pieces]
        lowest, highest, time_over_ratio = np.hstack(bounds)
        accepted.append(boxes.where(lowest > 0))
        rejected.append(boxes.where(highest < 0))

        in_doubt = ~((lowest > 0) | (highest < 0))
        width = np.minimum((boxes.high - boxes.low) * boxes.late, most - least + 1)
        is_small = (boxes.late - boxes.early + 1) * width <= _FEW_STATES
        # Where neither side of a box moves the network, its parts would be in doubt as well.
        is_flat = (time_over_ratio == 0) | np.isnan(time_over_ratio)
        to_split = in_doubt & ~is_small & ~is_flat
        doubtful.append(boxes.where(in_doubt & ~to_split))

        boxes = boxes.where(to_split).split(by_time=time_over_ratio[to_split] > 0)
        has_budgets = (boxes.high * boxes.late >= least) & (boxes.low * boxes.early <= most + 1)
        boxes = boxes.where(has_budgets)
    doubtful.append(boxes)
    return (
        _joined(accepted).spans(least, most),
        _joined(rejected).spans(least, most),
        _joined(doubtful).spans(least, most),
    )


# Each block has a fixed cost, so long ones are quicker, while their states fit in memory.
_SHORT_BLOCK, _LONG_BLOCK, _MOST_STATES = 256, 512, 2**23
_TILE, _SQUARE = 12, 4  # the states along a tile's side, and the tiles along a square's
_BLOCK_OF_TILES = 96
_SPOT_CHECKS = 64  # of each decision, in each block
# In one pass over the horizon: how many states are searched for ties, and how many ties are tried.
_SEARCHED_FOR_TIES, _TIES_TRIED = 512, 32


def settle_by_tiles(
    network: Perceptron,
    view: View,
    values: Floats,
    times: tuple[int, int],
    budgets: tuple[int, int],
) -> tuple[Spans, Spans, Spans]:
    """As `settle`, for any view. A tile of states is bounded by the range of its observations.

    Working out an observation is far quicker than passing it through the network.
    """
    (early, late), (least, most) = times, budgets
    # The last tiles are filled up with repeats, which change no range.
    periods = np.minimum(early + np.arange(_whole_tiles(late - early + 1)), late)
    columns = np.minimum(least + np.arange(_whole_tiles(most - least + 1)), most)
    ranges = [_ranges_by_tile(view, periods, columns, value) for value in values]
    low, high = np.stack(ranges, axis=1)  # each by level, tile of times, tile of budgets, entry

    # Try squares of tiles first, and then the single tiles of those that are in doubt.
    squares = (len(values), low.shape[1] // _SQUARE, _SQUARE, -1, _SQUARE, view.width)
    of_squares = _sides(
        network, low.reshape(squares).min(axis=(2, 4)), high.reshape(squares).max(axis=(2, 4))
    )
    sides = of_squares.repeat(_SQUARE, axis=1).repeat(_SQUARE, axis=2)
    in_doubt = sides == 0
    sides[in_doubt] = _sides(network, low[in_doubt], high[in_doubt])

    def spans(side: int) -> Spans:
        # Neighbouring tiles of one side make one run of budgets.
        changes = np.diff(sides == side, axis=2, prepend=False, append=False)
        level, row, edge = np.nonzero(changes)
        run, offset = unrolled(np.full(len(level) // 2, _TILE))
        time = early + _TILE * row[::2][run] + offset
        first = least + _TILE * edge[::2][run]
        stop = np.minimum(least + _TILE * edge[1::2][run], most + 1)
        is_real = (time <= late) & (first < stop)
        return Spans(level[::2][run][is_real], time[is_real], first[is_real], stop[is_real])

    return spans(1), spans(-1), spans(0)


def _whole_tiles(count: int) -> int:
    return math.ceil(count / (_TILE * _SQUARE)) * _TILE * _SQUARE


def _ranges_by_tile(view: View, times: Ints, budgets: Ints, ability: float) -> Array:
    """The least and the greatest, each by tile of times, tile of budgets and entry."""
    states: list[Any] = [
        times[:, None].astype(np.float64),
        budgets[None].astype(np.float64),
        ability,
    ]
    if not is_our_code(type(view.kind)):  # ours save work by broadcasting, which others may not
        states = list(np.broadcast_arrays(*states))
    ranges = np.empty((2, len(times) // _TILE, len(budgets) // _TILE, view.width))
    for entry, feature in enumerate(view.features(*states)):
        for end, extreme in enumerate((np.minimum, np.maximum)):
            by_rows = _by_tile(extreme, np.atleast_2d(feature))
            ranges[end, ..., entry] = _by_tile(extreme, by_rows.T).T
    return ranges.astype(view.dtype).astype(np.float64)  # rounded, as the network sees them


def _by_tile(extreme: np.ufunc, table: Array) -> Array:
    """The extreme of each `_TILE` rows. An entry that does not vary that way has one row alone."""
    if len(table) == 1:
        return table
    return reduce(extreme, (table[row::_TILE] for row in range(_TILE)))


def _sides(network: Perceptron, low: Floats, high: Floats) -> Ints:
    """For each box of observations: 1 if all in it are accepted, −1 if all are rejected, or 0."""
    centre = ((low + high) / 2).reshape(-1, low.shape[-1])
    radius = ((high - low) / 2).reshape(centre.shape) + 2.0**-22 * np.abs(centre)
    margin = network.logit_margin(Zonotope(centre[None], radius))
    is_sure = np.abs(margin.terms[0]) > margin.slack
    return np.where(is_sure, np.sign(margin.terms[0]), 0).astype(np.int64).reshape(low.shape[:-1])


class States(NamedTuple):
    """Flat columns of states."""

    level: Ints
    time: Ints
    budget: Ints

    def where(self, chosen: Ints | Bools | slice) -> "States":
        return States(self.level[chosen], self.time[chosen], self.budget[chosen])


def decides_as_its_weights(policy: ViewPolicy, network: Perceptron, problem: Problem) -> bool:
    """Ask the policy where a small shift of its scores would show: beside their boundary."""
    spread = policy.view.observe(sample_states(policy.view, problem))
    with running_user_code(), own_random_state():
        spread_sides = network.sides(spread)
        near = network.beside_the_boundary(spread[spread_sides > 0], spread[spread_sides < 0])
        sides = np.concatenate([spread_sides, network.sides(near)])
        accepts = policy.chances(np.concatenate([spread, near])) > 0
    return bool((accepts == (sides > 0))[sides != 0].all())


class PerceptronRates(AskedRates):
    """Bounds on the network settle whole boxes of states, and it is asked about the rest.

    Its weights are all that there is to it, so it needs no audit, with one exception. Where its
    two outputs tie but for rounding, the shape of the batch can decide. Once that is seen, the
    states that it is asked about are audited, as on any other rates.
    """

    policy: ViewPolicy
    may_refuse = True

    def __init__(self, adapted: AdaptedPolicy, network: Perceptron) -> None:
        super().__init__(adapted)
        self.audit = None
        self._network = network
        self._has_corners = self.policy.view.kind.is_bounded_by_corners
        self._values = self.law.marginal.values
        self._random = np.random.default_rng(0)

    def fill(self, grid: Grid, rate: Floats, gain: Floats) -> None:
        steps = np.diff(grid.times)
        are_consecutive = (steps == 1).all() or (steps == -1).all()
        if not are_consecutive:
            super().fill(grid, rate, gain)
            return
        times = int(grid.times.min()), int(grid.times.max())
        budgets = max(int(grid.budgets[0]), 1), int(grid.budgets[-1])
        way = settle if self._has_corners else settle_by_tiles
        accepted, rejected, in_doubt = way(
            self._network, self.policy.view, self._values, times, budgets
        )

        asked = States(*in_doubt.states())
        accepts = self._decisions_with_spot_check(asked, accepted, rejected)
        if self.audit is None and self._batch_decides_a_tie(asked, accepts, grid):
            self.audit = Audit(self._ask, spread=self.law.std)
            accepts = self._decisions(asked)

        level, time, budget = asked.where(accepts)
        rate[:] = gain[:] = 0.0
        self._add(accepted, grid, rate, gain)
        self._add(Spans(level, time, budget, budget + 1), grid, rate, gain)

    def _add(self, accepted: Spans, grid: Grid, rate: Floats, gain: Floats) -> None:
        from ..kernels.chain import add_spans

        row = np.abs(accepted.time - grid.times[0])
        first_column = accepted.first - grid.budgets[0]
        stop_column = accepted.stop - grid.budgets[0]
        masses = self.masses(grid.times)[row, accepted.level]
        add_spans(row, first_column, stop_column, masses, self._values[accepted.level], rate, gain)

    def _decisions(self, states: States) -> Bools:
        accepts = np.empty(len(states.level), dtype=bool)
        for first in range(0, len(accepts), BLOCK_CELLS):
            piece = slice(first, first + BLOCK_CELLS)
            level, time, budget = states.where(piece)
            columns = [time, budget, self._values[level]]
            chances = self.audit.answers(columns, 1000) if self.audit else self._ask(*columns)
            accepts[piece] = chances > 0
        return accepts

    def _batch_decides_a_tie(self, states: States, accepts: Bools, grid: Grid) -> bool:
        """Search a sample of the states for ties, and ask about a few of those again, alone."""
        if not len(accepts):
            return False
        share_of_pass = len(grid.times) / self.problem.horizon
        size = math.ceil(_SEARCHED_FOR_TIES * min(share_of_pass, 1))
        sample = self._random.integers(len(accepts), size=size)
        level, time, budget = states.where(sample)
        observations = self.policy.view.observe(np.stack([time, budget, self._values[level]], -1))
        ties = sample[self._network.ties(observations)]

        # Where ties are common among all states they matter, and more of them are tried.
        share_in_doubt = len(accepts) / (len(grid.times) * len(grid.budgets) * len(self._values))
        share_tied = share_in_doubt * len(ties) / size
        tried = math.ceil(_TIES_TRIED * max(share_of_pass, share_tied))
        for row in ties[:tried]:
            if self._decisions(states.where(slice(row, row + 1)))[0] != accepts[row]:
                return True
        return False

    def _decisions_with_spot_check(self, asked: States, accepted: Spans, rejected: Spans) -> Bools:
        """The ends of a few settled spans go in the same batch, since each call is slow."""
        sure, refused = self._some_ends(accepted), self._some_ends(rejected)
        batch = States(*map(np.concatenate, zip(sure, refused, asked, strict=True)))
        ends = np.cumsum([len(sure.level), len(refused.level)])
        of_sure, of_refused, of_asked = np.split(self._decisions(batch), ends)
        if not of_sure.all() or of_refused.any():
            raise NotExactError(
                "the network does not decide as its weights say, so a hook or a lower "
                "precision is at work: remove that, or use review or simulate"
            )
        return of_asked

    def _some_ends(self, spans: Spans) -> States:
        if not len(spans.level):
            return States(spans.level, spans.time, spans.first)
        picked = self._random.integers(len(spans.level), size=_SPOT_CHECKS)
        level, time, first, stop = (column[picked] for column in spans)
        return States(level, time, np.where(np.arange(_SPOT_CHECKS) % 2, first, stop - 1))

    def periods_per_block(self, width: int) -> int:
        cells = _MOST_STATES // len(self._values)
        if not self._has_corners:  # every observation is worked out, so a wider block costs more
            return max(min(_BLOCK_OF_TILES, cells // (width + _BLOCK_OF_TILES)), 1)
        # Each period of a block can reach one more budget, so its length adds to its width.
        if _LONG_BLOCK * (width + _LONG_BLOCK) <= cells:
            return _LONG_BLOCK
        return max(min(_SHORT_BLOCK, cells // (width + _SHORT_BLOCK)), 1)
