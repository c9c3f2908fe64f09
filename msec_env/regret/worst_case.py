"""The exact worst case of a policy, over every sequence of values.

An adversary searches for the sequence that hurts most. `kernels/adversary.py` has its recursion.
"""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..adapt.as_policy import PolicyLike, adapt
from ..adapt.assumptions import notes_on, report
from ..adapt.traits import AdaptedPolicy
from ..distributions import finite_part
from ..distributions.checker import require_the_true_time
from ..play.sequences import play_sequence
from ..policy import RulePolicy
from ..problem import Problem, checked_problem
from ..utils.arrays import Bools, Floats, Ints
from ..utils.checks import NotExactError
from ..utils.limits import FEWER_LEVELS, check_memory, check_work
from ..utils.progress import check_stop, tracked
from ..utils.threads import run_kernel
from .rates import AskedRates, Grid


class Choices(NamedTuple):
    """All that matters of a policy to its adversary. NaN stands for no such value.

    Row t − 1 is for time t. The last column is for the whole budget, and each column before it
    for one unit less, as far as the horizon lets the budget fall.
    """

    best_rejected: Floats
    worst_accepted: Floats

    @property
    def budget(self) -> int:
        """The most that can be accepted."""
        return int(self.best_rejected.shape[1] - 1)


def _choices_of(adapted: AdaptedPolicy) -> Choices:
    """Ask the policy about every state, with the checks that `exact_regret` makes."""
    problem = adapted.problem
    values, horizon = problem.distribution.marginal.values, problem.horizon
    budgets = np.arange(problem.budget - problem.usable_budget, problem.budget + 1)
    choices = Choices(*np.empty((2, horizon, len(budgets))))
    can_be_reached = budgets == problem.budget

    rates = AskedRates(adapted)
    periods = rates.periods_per_block(len(budgets))
    with rates.session():
        for first in tracked(range(horizon, 0, -periods), "Asking the policy", horizon / periods):
            times = np.arange(first, max(first - periods, 0), -1)
            least = np.maximum(problem.budget - (horizon - times), 1)
            chances: Floats = np.zeros((len(values), len(times), len(budgets)))
            if problem.budget:
                chances = rates.chances(Grid(times, budgets, least)) * (budgets > 0)

            accepts = chances > 0.5
            choices.best_rejected[times - 1] = _first_where(~accepts, values)
            choices.worst_accepted[times - 1] = _first_where(accepts[::-1], values[::-1])
            for row, time in enumerate(times.tolist()):
                _refuse_coins(chances[:, row] * can_be_reached, values, time, budgets)
                can_be_reached = _one_period_later(can_be_reached, accepts[:, row])
    return choices


def _first_where(holds: Bools, values: Floats) -> Floats:
    """In each state, the first of the values for which it holds; NaN if it holds for none."""
    return np.where(holds.any(axis=0), values[holds.argmax(axis=0)], np.nan)


def _one_period_later(can_be_reached: Bools, accepts: Bools) -> Bools:
    """The budgets that some sequence leads to. `accepts` has a row for each value."""
    later: Bools = can_be_reached & ~accepts.all(axis=0)
    later[:-1] |= (can_be_reached & accepts.any(axis=0))[1:]
    return later


def _refuse_coins(chances: Floats, values: Floats, time: int, budgets: Ints) -> None:
    is_a_coin = (chances > 0) & (chances < 1)
    if is_a_coin.any():
        level, column = np.argwhere(is_a_coin)[0]
        raise NotExactError(
            f"the worst case needs a policy that tosses no coin, but this one accepts with chance "
            f"{chances[level, column]:.6g} at time remaining {time}, budget {budgets[column]}, "
            f"ability {values[level]:g}"
        )


def _stride(horizon: int) -> int:
    return math.isqrt(horizon) + 1


def bytes_of_a_search(horizon: int, budgets: int) -> float:
    """The memory of the choices, of the tables that are kept, and of one stretch between those."""
    stride = _stride(horizon)
    return 8.0 * (2 * horizon * budgets + (2 * stride + 4) * budgets**2)


class _Move(NamedTuple):
    """A candidate, and what the policy and the offline sort each spend on it: 0 or 1."""

    ability: float
    policy_takes: int
    sort_takes: int


class Adversary:
    """Finds the sequence on which weight × offline − online is greatest.

    A table for every time would take n k² numbers. So the pass keeps every √n-th, and the way
    forward works out those in between again, for the few budgets that are then within reach.
    """

    def __init__(self, choices: Choices, weight: float) -> None:
        self._choices = choices
        self._weight = weight
        self._horizon = len(choices.best_rejected)
        self._stride = _stride(self._horizon)

    def best_sequence(self) -> tuple[Floats, Bools]:
        """Its abilities, and which of them the policy accepts."""
        kept = self._kept_tables()
        moves: list[_Move] = []
        own_budget = sorts_budget = self._choices.budget
        for stretch in reversed(range(len(kept))):
            check_stop()
            first_time = stretch * self._stride
            last_time = min(first_time + self._stride, self._horizon)
            made = self._moves(kept[stretch], first_time, last_time, own_budget, sorts_budget)
            own_budget -= sum(move.policy_takes for move in made)
            sorts_budget -= sum(move.sort_takes for move in made)
            moves += made
        abilities, accepted, _ = zip(*moves, strict=True)
        return np.array(abilities), np.array(accepted, dtype=bool)

    def _kept_tables(self) -> Floats:
        from ..kernels.adversary import sweep_back

        budgets = self._choices.budget + 1
        kept = np.zeros(((self._horizon - 1) // self._stride + 1, budgets, budgets))
        spare = np.empty((2, budgets, budgets))
        arguments = *self._choices, self._weight, self._stride, kept, spare
        steps = self._horizon * budgets**2
        run_kernel("the worst case", self._horizon, steps, sweep_back, *arguments)
        return kept

    def _moves(
        self, table: Floats, first_time: int, last_time: int, own_budget: int, sorts_budget: int
    ) -> list[_Move]:
        """From `last_time` and these budgets, down to `first_time`, whose `table` is known."""
        from ..kernels.adversary import step_back

        periods = last_time - first_time
        rows = slice(max(own_budget - periods, 0), own_budget + 1)
        columns = slice(max(sorts_budget - periods, 0), sorts_budget + 1)
        rejected = self._choices.best_rejected[first_time:last_time, rows]
        accepted = self._choices.worst_accepted[first_time:last_time, rows]

        tables = np.empty((periods, *table[rows, columns].shape))
        tables[0] = table[rows, columns]
        for period in range(periods - 1):
            later, now = tables[period], tables[period + 1]
            step_back(later, now, rejected[period], accepted[period], self._weight)

        moves = []
        row, column = own_budget - rows.start, sorts_budget - columns.start
        for period in reversed(range(periods)):
            to_send = rejected[period, row], accepted[period, row]
            move = self._best_move(tables[period], row, column, to_send)
            moves.append(move)
            row -= move.policy_takes
            column -= move.sort_takes
        return moves

    def _best_move(
        self, later: Floats, row: int, column: int, to_send: tuple[float, float]
    ) -> _Move:
        """`to_send` has the candidate that the policy would reject, and the one it would accept."""
        moves = [
            _Move(float(ability), policy_takes, sort_takes)
            for policy_takes, ability in enumerate(to_send)
            for sort_takes in (0, 1)
            if not math.isnan(ability) and sort_takes <= column
        ]

        def gain(move: _Move) -> float:
            now = move.ability * (self._weight * move.sort_takes - move.policy_takes)
            return float(now + later[row - move.policy_takes, column - move.sort_takes])

        return max(moves, key=gain)


_MOST_PASSES_EXPECTED = 10
_SMALLER = "Lower the horizon or the budget"
# A sequence must beat the ratio so far by this share, which is more than a pass can round.
_RATIO_ACCURACY = 1e-11


@dataclass(frozen=True)
class WorstCase:
    """What `worst_case` found.

    Attributes:
        regret: the most that the policy loses to the offline sort.
        ratio: the least share of the offline sort that it earns, where that is above 0.
        sequence: abilities on which it loses `regret`.
        ratio_sequence: abilities on which it earns only that share.
    """

    regret: float
    ratio: float
    sequence: Floats = field(repr=False, compare=False)
    ratio_sequence: Floats = field(repr=False, compare=False)


class _Outcome(NamedTuple):
    """One sequence, with what the policy and the offline sort earn on it, summed exactly."""

    sequence: Floats
    accepted: Bools
    online: Fraction
    offline: Fraction

    @property
    def ratio(self) -> Fraction:
        return self.online / self.offline if self.offline else Fraction(1)


def worst_case(policy: PolicyLike, problem: Problem) -> WorstCase:
    """The most that a policy can lose, and the least share that it can earn.

    Both are over every sequence of `horizon` values from the distribution's support, whatever
    their probabilities.

    Args:
        policy: any policy of (time remaining, budget, ability) that tosses no coin.
        problem: gives the horizon, the budget, and finitely many values.

    Returns:
        Both figures, each with a sequence that attains it.

    Raises:
        NotExactError: with the reason, for a policy that has memory or tosses coins.
        InputError: for a problem without such values, or one that is past the limits.

    >>> accept_all = lambda time, budget, ability: 1
    >>> worst = worst_case(accept_all, Problem(horizon=2, budget=1))
    >>> worst.regret, worst.ratio, worst.sequence.tolist()
    (1.8, 0.1, [0.2, 2.0])
    """
    check_worst_case(problem)
    adapted = adapt(policy, problem)
    _check_can_be_asked(adapted)
    choices = _choices_of(adapted)

    most_lost = _worst_outcome(choices, weight=1.0)
    least_share = _least_share(choices, start=most_lost)
    for outcome in (most_lost, least_share):
        _confirm(adapted, outcome)
    report(notes_on(adapted))

    regret = float(most_lost.offline - most_lost.online)
    return WorstCase(regret, float(least_share.ratio), most_lost.sequence, least_share.sequence)


def check_worst_case(problem: Problem) -> None:
    """Refuse at once a problem on which no policy's worst case can be found."""
    law = checked_problem(problem).distribution
    finite_part(law, "the worst case")
    if law.ending is not None:
        raise NotExactError(
            f"the worst case is over sequences of one known length, but {law} hides its horizon: "
            f"use its distribution with a fixed horizon"
        )
    require_the_true_time(law)
    horizon, budgets = problem.horizon, problem.usable_budget + 1
    check_work("the worst case", _MOST_PASSES_EXPECTED * horizon * (budgets**2 + 10_000), _SMALLER)
    check_memory("the worst case", bytes_of_a_search(horizon, budgets), _SMALLER)


def _check_can_be_asked(adapted: AdaptedPolicy) -> None:
    policy, problem = adapted.policy, adapted.problem
    if adapted.has_memory:
        raise NotExactError(
            f"policy {type(policy).__name__} has memory, or no accept_probability to show that it "
            "has none, and the worst case needs a policy of (time, budget, ability) alone"
        )
    states = problem.horizon * problem.usable_budget * len(problem.distribution.marginal)
    check_work("asking the policy about every state", 5 * states * policy.cost, FEWER_LEVELS)
    if isinstance(policy, RulePolicy):
        policy.check_limits(problem, deciding=True)


def _worst_outcome(choices: Choices, weight: float) -> _Outcome:
    """The sequence on which weight × offline − online is greatest."""
    sequence, accepted = Adversary(choices, weight).best_sequence()
    best = np.sort(sequence)[::-1][: choices.budget]
    return _Outcome(sequence, accepted, _exact_sum(sequence[accepted]), _exact_sum(best))


def _least_share(choices: Choices, start: _Outcome) -> _Outcome:
    """Dinkelbach's method: a sequence has a ratio below r just if r × offline − online > 0."""
    worst = start
    while 0 < worst.ratio < 1:
        found = _worst_outcome(choices, weight=float(worst.ratio) * (1 - _RATIO_ACCURACY))
        if found.ratio >= worst.ratio:
            break
        worst = found
    return worst


def _exact_sum(abilities: Floats) -> Fraction:
    values, counts = np.unique(abilities, return_counts=True)
    pairs = zip(values.tolist(), counts.tolist(), strict=True)
    return sum((Fraction(value) * count for value, count in pairs), Fraction(0))


def _confirm(adapted: AdaptedPolicy, outcome: _Outcome) -> None:
    """The policy was asked in batches. Played one candidate at a time, it must do the same."""
    accepted = play_sequence(adapted, adapted.problem, outcome.sequence)
    if not math.isclose(math.fsum(outcome.sequence[accepted]), outcome.online, rel_tol=1e-12):
        raise NotExactError(
            "policy decides otherwise on its worst sequence than when it is asked about the same "
            "states in a batch, so rounding settles a near-tie: run it in float64"
        )
