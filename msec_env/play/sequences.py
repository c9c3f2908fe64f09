"""Play given candidates, in their given order."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..adapt.as_policy import PolicyLike, adapt
from ..adapt.traits import for_real_requests
from ..distributions.base import checked_abilities
from ..distributions.dealer import Dealer
from ..draws import branch, stream_of
from ..problem import Problem
from ..utils.arrays import Array, Floats, Ints
from ..utils.checks import InputError, whole_number
from ..utils.limits import MAX_BUDGET
from .episodes import Game, GivenEpisodes
from .rollout import Rollout


def play_sequence(
    policy: PolicyLike, problem: Problem, abilities: ArrayLike, seed: int = 0
) -> Array:
    """Play one given sequence of candidates.

    Args:
        policy: any policy.
        problem: gives the budget, and the horizon, which must be the sequence's length. Under a
            random horizon the sequence may be shorter.
        abilities: the candidates in order. They need not be values of the distribution.
        seed: fixes the coins of a randomised policy.

    Returns:
        For each candidate, whether the policy accepts it.

    Raises:
        InputError: if an ability is negative, or the length does not fit the horizon.

    >>> above_one = lambda time, budget, ability: ability > 1
    >>> play_sequence(above_one, Problem(horizon=3, budget=1), [0.2, 1.1, 2]).tolist()
    [False, True, False]
    """
    adapted, sequence = adapt(policy, problem), checked_abilities("abilities", abilities)
    ends_early = problem.distribution.ending is not None and len(sequence) < problem.horizon
    if len(sequence) != problem.horizon and not ends_early:
        raise InputError(
            f"abilities has length {len(sequence)}, but the horizon is {problem.horizon}"
        )
    return play_sequences(adapted, problem, [sequence], [problem.budget], seed)[0]


def play_sequences(
    policy: PolicyLike,
    problem: Problem,
    sequences: Sequence[ArrayLike],
    budgets: Sequence[int],
    seed: int = 0,
    *,
    times: Sequence[ArrayLike] | None = None,
) -> list[Array]:
    """`play_sequence` for many at once, each with its own length and budget.

    Args:
        policy, problem, seed: as in `play_sequence`.
        sequences: the abilities of each episode.
        budgets: one for each sequence.
        times: for each sequence, the time remaining to show at each candidate, from 1 up to the
            horizon, as `Clock.time_shown` gives them. By default a policy is told how many
            candidates are left; or, under a random horizon, it sees the countdown.

    Returns:
        For each sequence, which candidates the policy accepts.

    Raises:
        InputError: if an ability is negative, or the budgets or times do not fit the sequences.
    """
    adapted = adapt(policy, problem)
    law = problem.distribution
    if not (law.finite and law.marginal.values[-1] == 0):  # so a 0 cannot stand for no arrival
        adapted = adapt(for_real_requests(adapted.policy), problem)
    if adapted.view is not None and adapted.view.follows_each_episode:
        raise InputError(
            f"the policy reads each episode's distribution, and given candidates have none under "
            f"{problem.distribution}: make a problem of the one that they came from"
        )
    stream = stream_of(whole_number("seed", seed))
    given = [checked_abilities("abilities", sequence) for sequence in sequences]
    budgets = [whole_number("each of budgets", budget, 0, MAX_BUDGET) for budget in budgets]
    if len(budgets) != len(given):
        raise InputError("each sequence needs a budget")
    if not given:
        return []
    shown = (
        _default_times(given, problem, stream) if times is None else _checked(times, given, problem)
    )
    games = []
    for number, abilities in enumerate(given):
        own_times = shown[number]
        if own_times is None:
            own_times = np.arange(len(abilities), 0, -1)
        games.append(Game(abilities, own_times, budgets[number], branch(stream, number)))
    show_the_truth = all(own_times is None for own_times in shown)
    episodes = GivenEpisodes(problem, stream, range(len(games)), games, show_the_truth)

    accepted = {}
    for played in Rollout(adapted, episodes, keeps_decisions=True):
        for number, row in zip(played.numbers, played.accepted, strict=True):
            accepted[number] = row[: len(given[number])]
    return [accepted[number] for number in range(len(games))]


def _default_times(sequences: list[Floats], problem: Problem, stream: int) -> Sequence[Ints | None]:
    """Those that an env with this seed would show, if it were given the sequences in turn."""
    dealer = Dealer(problem.distribution)
    shown = [
        dealer.times_of_given(branch(stream, number), problem.horizon, len(sequence))
        for number, sequence in enumerate(sequences)
    ]
    if max(map(len, sequences), default=0) > problem.horizon:
        raise InputError("each sequence needs a budget, and none may be longer than the horizon")
    return [None if times is None else times[:-1] for times in shown]


def _checked(times: Sequence[ArrayLike], sequences: list[Floats], problem: Problem) -> list[Ints]:
    shown = [checked_abilities("times", each) for each in times]
    if list(map(len, shown)) != list(map(len, sequences)):
        raise InputError("times must have one number for each ability of each sequence")
    for each in shown:
        strange = each[(each < 1) | (each > problem.horizon) | (each % 1 != 0)]
        if len(strange):
            raise InputError(
                f"times must be whole numbers from 1 to the horizon of {problem.horizon:,}, "
                f"got {strange[0]:g}"
            )
    return [each.astype(np.int64) for each in shown]
