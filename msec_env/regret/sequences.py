"""Play given candidates, in their given order."""

from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..coerce import as_policy
from ..distributions import finite_part
from ..distributions.base import checked_abilities, ranked
from ..distributions.dealer import Dealer
from ..draws import COINS, branch, stream_of, uniform
from ..envs.setup import Episode
from ..policy import MemoryPolicy, Policy, RulePolicy
from ..policy.audit import Audit, BatchDependenceError, UnsteadyError, chance_audit
from ..policy.capabilities import Capabilities
from ..policy.guard import running_user_code
from ..policy.kinds import Player, PolicyLike
from ..problem import Problem, checked_problem
from ..utils.arrays import Array, Floats, Ints
from ..utils.checks import InputError, whole_number
from ..utils.limits import MAX_BUDGET
from ..utils.progress import tracked
from .alone import decide_alone
from .playing import batch_size, play, setup_for

_CELLS_AT_ONCE = 2**22


class _Game(NamedTuple):
    """One sequence to play. Its number fixes the coins of a randomised policy."""

    number: int
    abilities: Floats
    budget: int
    times: Ints | None
    """The time shown at each candidate; None where that is the truth."""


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
    player, sequence = as_policy(policy, problem), checked_abilities("abilities", abilities)
    ends_early = problem.distribution.ending is not None and len(sequence) < problem.horizon
    if len(sequence) != problem.horizon and not ends_early:
        raise InputError(
            f"abilities has length {len(sequence)}, but the horizon is {problem.horizon}"
        )
    return play_sequences(player, problem, [sequence], [problem.budget], seed)[0]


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
    player = as_policy(policy, checked_problem(problem))
    view = Capabilities(player, problem).view
    if view is not None and view.follows_each_episode:
        raise InputError(
            f"the policy reads each episode's distribution, and given candidates have none under "
            f"{problem.distribution}: make a problem of the one that they came from"
        )
    stream = stream_of(whole_number("seed", seed))
    given = [checked_abilities("abilities", sequence) for sequence in sequences]
    budgets = [whole_number("each of budgets", budget, 0, MAX_BUDGET) for budget in budgets]
    if len(budgets) != len(given):
        raise InputError("each sequence needs a budget")
    shown = (
        _default_times(given, problem, stream) if times is None else _checked(times, given, problem)
    )
    columns = zip(given, budgets, shown, strict=True)
    games = [_Game(number, *game) for number, game in enumerate(columns)]

    with running_user_code():
        can = Capabilities(player, problem)
        rule = can.ramps
        if rule is not None:
            listed = tracked(games, "Playing", len(games))
            return [_follow_ramps(rule, game, stream) for game in listed]
        if isinstance(player, MemoryPolicy) or can.is_ours:
            return _play_in_batches(player, problem, games, stream)
        # A function may keep a memory of its own, which a batch would mix up.
        with suppress(UnsteadyError, BatchDependenceError):
            if len(games) > 1:
                audit = chance_audit(player, problem.distribution.std)
                accepted = _play_in_batches(player, problem, games, stream, audit)
                audit.finish()
                return accepted
        return [_play_alone(player, game, stream) for game in tracked(games, "Playing", len(games))]


def _play_alone(policy: Policy, game: _Game, stream: int) -> Array:
    times = np.arange(len(game.abilities), 0, -1) if game.times is None else game.times
    return decide_alone(policy, game.abilities, times, game.budget, branch(stream, game.number))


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


def _play_in_batches(
    player: Player, problem: Problem, games: list[_Game], stream: int, audit: Audit | None = None
) -> list[Array]:
    # Like lengths share a batch, so that one long sequence does not hold up a thousand short ones.
    waiting = deque(sorted(games, key=lambda game: -len(game.abilities)))
    accepted: dict[int, Array] = {}
    # The batch deals nothing, so it needs only the values, and none of the law's own horizons.
    law = problem.distribution.marginal or problem.distribution
    while waiting:
        sized = replace(problem, distribution=law, horizon=len(waiting[0].abilities))
        size = min(
            batch_size(player, sized, 1), max(_CELLS_AT_ONCE // sized.horizon, 1), len(waiting)
        )
        together = [waiting.popleft() for _ in range(size)]
        accepted |= _play_batch(player, sized, together, stream, audit)
    return [accepted[game.number] for game in games]


def _play_batch(
    player: Player, problem: Problem, games: list[_Game], stream: int, audit: Audit | None = None
) -> dict[int, Array]:
    from ..envs.batch import Batch

    batch = Batch(setup_for(player, problem), len(games))
    episodes = []
    for game in games:
        times = None if game.times is None else np.append(game.times, 0)
        if batch.setup.view.counted:
            law = finite_part(problem.distribution, "a policy that counts values")
            episodes.append(Episode(game.budget, law.values, law.level_of(game.abilities), times))
        else:
            episodes.append(Episode(game.budget, *ranked(game.abilities), times))
    batch.streams[:] = stream
    batch.episodes[:] = [game.number for game in games]
    batch.start_with(np.arange(batch.size), episodes)

    accepted = np.zeros((problem.horizon, batch.size), dtype=bool)
    budget_before = batch.budget.copy()
    for played in play(player, batch, audit):
        accepted[played - 1] = batch.budget < budget_before
        budget_before = batch.budget.copy()
    return {game.number: accepted[: len(game.abilities), row] for row, game in enumerate(games)}


def _follow_ramps(rule: RulePolicy, game: _Game, stream: int) -> Array:
    """Tossing every coin first turns each ramp into a budget to exceed, and the loop is trivial."""
    times = np.arange(len(game.abilities), 0, -1) if game.times is None else game.times
    start, end, height = rule.valid_ramps(times, rule.levels.level_of(game.abilities))
    coin_key = branch(branch(stream, game.number), COINS)
    coins = uniform(coin_key, np.arange(len(times), dtype=np.uint64))
    with np.errstate(divide="ignore", invalid="ignore"):
        on_the_ramp = start + coins * (end - start) / height
    # On a very narrow ramp that may round up to the end, where the chance is the whole height.
    on_the_ramp = np.fmin(on_the_ramp, np.nextafter(end, -np.inf))
    to_exceed = np.where(coins < height, on_the_ramp, np.inf)
    budget, accepted = game.budget, []
    for needed in np.maximum(to_exceed, 0).tolist():
        accepted.append(budget > needed)
        budget -= accepted[-1]
    return np.array(accepted)
