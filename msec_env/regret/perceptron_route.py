"""The quick route for a greedy perceptron: most of its decisions follow from its weights."""

import math
from typing import NamedTuple

import numpy as np

from ..policy.audit import chance_audit
from ..policy.guard import running_user_code
from ..policy.perceptron import Perceptron
from ..policy.viewing import ViewPolicy
from ..problem import Problem
from ..utils.arrays import Bools, Floats, Ints
from ..utils.checks import NotExactError
from ..utils.random_state import own_random_state
from ..views.samples import sample_states
from .boxes import Spans, settle
from .routes import BLOCK_CELLS, AskingRoute, Grid

# Each block has a fixed cost, so long ones are quicker, while their states fit in memory.
_SHORT_BLOCK, _LONG_BLOCK, _MOST_STATES = 256, 512, 2**23
_SPOT_CHECKS = 64  # of each decision, in each block
# In one pass over the horizon: how many states are searched for ties, and how many ties are tried.
_SEARCHED_FOR_TIES, _TIES_TRIED = 512, 32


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


class PerceptronRoute(AskingRoute):
    """Bounds on the network settle whole boxes of states, and it is asked about the rest.

    Its weights are all that there is to it, so it needs no audit, with one exception. Where its
    two outputs tie but for rounding, the shape of the batch can decide. Once that is seen, the
    states that it is asked about are audited, as on any other route.
    """

    policy: ViewPolicy
    may_refuse = True

    def __init__(self, policy: ViewPolicy, problem: Problem, network: Perceptron) -> None:
        super().__init__(policy, problem)
        self.audit = None
        self._network = network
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
        accepted, rejected, in_doubt = settle(
            self._network, self.policy.view, self._values, times, budgets
        )

        asked = States(*in_doubt.states())
        accepts = self._decisions_with_spot_check(asked, accepted, rejected)
        if self.audit is None and self._batch_decides_a_tie(asked, accepts, grid):
            self.audit = chance_audit(self.policy, self.law.std)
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
        # Each period of a block can reach one more budget, so its length adds to its width.
        if _LONG_BLOCK * (width + _LONG_BLOCK) <= cells:
            return _LONG_BLOCK
        return max(min(_SHORT_BLOCK, cells // (width + _SHORT_BLOCK)), 1)
