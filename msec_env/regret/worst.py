"""The exact worst case of a policy, over every sequence of values."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..coerce import as_policy
from ..distributions import finite_part
from ..distributions.claims import require_the_true_time
from ..policy import MemoryPolicy, Policy, RulePolicy
from ..policy.kinds import PolicyLike
from ..policy.notes import remarks_on
from ..problem import Problem, checked_problem
from ..utils.arrays import Bools, Floats
from ..utils.checks import NotExactError
from ..utils.limits import FEWER_LEVELS, check_memory, check_work
from .adversary import Adversary, Choices, bytes_of_a_search, choices_of
from .sequences import play_sequence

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
    player = _policy_of_the_state(policy, problem)
    choices = choices_of(player, problem)

    most_lost = _worst_outcome(choices, weight=1.0)
    least_share = _least_share(choices, start=most_lost)
    for outcome in (most_lost, least_share):
        _confirm(player, problem, outcome)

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


def _policy_of_the_state(policy: PolicyLike, problem: Problem) -> Policy:
    player = as_policy(policy, problem)
    if isinstance(player, MemoryPolicy):
        raise NotExactError(
            f"policy {type(player).__name__} has memory, or no accept_probability to show that it "
            "has none, and the worst case needs a policy of (time, budget, ability) alone"
        )
    states = problem.horizon * problem.usable_budget * len(problem.distribution.marginal)
    check_work("asking the policy about every state", 5 * states * player.cost, FEWER_LEVELS)
    if isinstance(player, RulePolicy):
        player.check_limits(problem, deciding=True)
    remarks_on(player, problem).warn_if_alarming()
    return player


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


def _confirm(player: Policy, problem: Problem, outcome: _Outcome) -> None:
    """The policy was asked in batches. Played one candidate at a time, it must do the same."""
    accepted = play_sequence(player, problem, outcome.sequence)
    if not math.isclose(math.fsum(outcome.sequence[accepted]), outcome.online, rel_tol=1e-12):
        raise NotExactError(
            "policy decides otherwise on its worst sequence than when it is asked about the same "
            "states in a batch, so rounding settles a near-tie: run it in float64"
        )
