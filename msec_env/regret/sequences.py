"""Play given candidates, in their given order."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, Floats
from ..checks import InputError, whole_number
from ..distributions import finite_part
from ..distributions.base import checked_abilities, ranked
from ..draws import COINS, branch, stream_of, uniform
from ..envs.setup import Episode
from ..limits import MAX_BUDGET
from ..policy import MemoryPolicy, Policy, RulePolicy
from ..policy.coerce import PolicyLike, as_policy, as_rule
from ..problem import Problem
from ..progress import tracked
from ..threads import one_blas_thread
from .playing import batch_size, play, setup_for

_CELLS_AT_ONCE = 2**22


def play_sequence(
    policy: PolicyLike, problem: Problem, abilities: ArrayLike, seed: int = 0
) -> Array:
    """Which of these candidates, in this order, the policy accepts. Any abilities may come."""
    player, sequence = as_policy(policy, problem), checked_abilities("abilities", abilities)
    if len(sequence) != problem.horizon:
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
) -> list[Array]:
    """`play_sequence` for many at once, each with its own length and budget."""
    player, stream = as_policy(policy, problem), stream_of(whole_number("seed", seed))
    given = [checked_abilities("abilities", sequence) for sequence in sequences]
    budgets = [whole_number("each of budgets", budget, 0, MAX_BUDGET) for budget in budgets]
    if len(budgets) != len(given) or any(len(it) > problem.horizon for it in given):
        raise InputError("each sequence needs a budget, and none may be longer than the horizon")
    if (rule := as_rule(player, problem)) is not None and not rule.continuous:
        games = tracked(enumerate(zip(given, budgets, strict=True)), "Playing", len(given))
        return [_follow_ramps(rule, *game, branch(stream, at)) for at, game in games]
    # Like lengths share a batch, so that one long sequence does not hold up a thousand short ones.
    waiting = deque(sorted(range(len(given)), key=lambda at: -len(given[at])))
    accepted: dict[int, Array] = {}
    with one_blas_thread():
        while waiting:
            longest = len(given[waiting[0]])
            sized = Problem(
                distribution=problem.distribution, horizon=longest, budget=problem.budget
            )
            most = min(
                batch_size(player, sized, 1), max(_CELLS_AT_ONCE // longest, 1), len(waiting)
            )
            chosen = [waiting.popleft() for _ in range(most)]
            games_of = {at: (given[at], budgets[at]) for at in chosen}
            accepted |= _play_batch(player, sized, games_of, stream)
    return [accepted[at] for at in range(len(given))]


def _play_batch(
    player: Policy | MemoryPolicy,
    problem: Problem,
    games: dict[int, tuple[Floats, int]],
    stream: int,
) -> dict[int, Array]:
    from ..envs.batch import Batch

    batch, episodes = Batch(setup_for(player, problem), len(games)), []
    for sequence, budget in games.values():
        if batch.setup.view.counted:
            law = finite_part(problem.distribution, "a policy that counts values")
            episodes.append(Episode(budget, law.values, law.level_of(sequence)))
        else:
            episodes.append(Episode(budget, *ranked(sequence)))
    batch.streams[:], batch.episodes[:] = stream, list(games)
    batch.start_with(np.arange(batch.size), episodes)
    taken, before = np.zeros((problem.horizon, batch.size), dtype=bool), batch.budget.copy()
    for played in play(player, batch):
        taken[played - 1], before = batch.budget < before, batch.budget.copy()
    return {at: taken[: len(game[0]), row] for row, (at, game) in enumerate(games.items())}


def _follow_ramps(rule: RulePolicy, sequence: Floats, budget: int, key: int) -> Array:
    """Tossing every coin first turns each ramp into a budget to exceed, and the loop is trivial."""
    times = np.arange(len(sequence), 0, -1)
    start, end, height = rule.valid_ramps(times, rule.levels.level_of(sequence))
    coins = uniform(branch(key, COINS), np.arange(len(times), dtype=np.uint64))
    with np.errstate(divide="ignore", invalid="ignore"):
        bars = np.where(coins < height, start + coins * (end - start) / height, np.inf)
    accepted = []
    for bar in np.maximum(bars, 0).tolist():
        accepted.append(budget > bar)
        budget -= accepted[-1]
    return np.array(accepted)
