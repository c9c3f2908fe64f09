"""Settle a greedy perceptron's decisions a box of states at a time."""

from typing import NamedTuple

import numpy as np

from ..policy.perceptron import Enclosure, Perceptron
from ..utils.arrays import Array, Floats, Ints
from ..views import View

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
        span, offset = _unrolled(self.stop - self.first)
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
        box, offset = _unrolled(self.late - self.early + 1)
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


def _unrolled(lengths: Ints) -> tuple[Ints, Ints]:
    """For runs of these lengths laid end to end: each place's run, and its offset within that."""
    run = np.repeat(np.arange(len(lengths)), lengths)
    return run, np.arange(len(run)) - (np.cumsum(lengths) - lengths)[run]


def _joined(groups: list[Boxes]) -> Boxes:
    return Boxes(*map(np.concatenate, zip(*groups, strict=True)))


def _observations(boxes: Boxes, view: View, values: Floats) -> Enclosure:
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
    return Enclosure(parts[:3], np.abs(parts[3]) + 2.0**-22 * np.abs(corners).max(axis=0))


def _bounds(network: Perceptron, inputs: Enclosure) -> Floats:
    """Rows of the least lead, the greatest, and how much more time widens it than ratio does."""
    lead = network.lead(inputs)
    # The slack is blamed on the two sides of a box as far as each moves the first layer.
    reach = np.abs(inputs.terms[1:]) @ network.input_weights
    by_time, by_ratio = np.abs(lead.terms[1:]) + lead.slack * reach / (reach.sum(axis=0) + 1e-300)
    centre, radius = lead.terms[0], lead.radius
    return np.array([centre - radius, centre + radius, by_time - by_ratio])


def settle(
    network: Perceptron,
    view: View,
    values: Floats,
    times: tuple[int, int],
    budgets: tuple[int, int],
) -> tuple[Spans, Spans, Spans]:
    """The states in these closed ranges that are accepted, rejected, and still in doubt.

    It starts with one box for each level. A box in which the sign of the network's lead is in
    doubt is split, along the side that widens the lead more, until it is too small to be worth it.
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
