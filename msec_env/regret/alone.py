"""Play one episode after another, for a function that keeps a memory of its own.

In a batch it would be shown the candidates of many episodes in turn, and mix them up.
"""

from numbers import Real
from typing import Any

import numpy as np

from .. import draws
from ..envs.setup import Setup
from ..policy import Policy
from ..policy.answers import called, checked_answer, for_any_states, numbers_in
from ..policy.functions import StateFunction
from ..policy.one_state import AnyStates
from ..problem import Problem
from ..utils.arrays import Bools, Floats, Ints
from ..utils.checks import InputError, brief
from ..utils.limits import check_work
from ..utils.progress import tracked

_CALL_COST = 1000  # roughly the nanoseconds of one call, at best
_REHEARSED_STEPS = 400


def _asker(policy: Policy) -> AnyStates:
    function = policy.function if isinstance(policy, StateFunction) else policy.accept_probability
    return for_any_states(function)


def takes_single_states(policy: Policy, problem: Problem) -> bool:
    """Whether it was written for one state, which a call with two first candidates shows."""
    asker, law = _asker(policy), problem.distribution
    ability = law.marginal.highest if law.finite else law.mean
    if problem.budget and not asker.one_at_a_time:
        called(asker, np.full(2, problem.horizon), np.full(2, problem.budget), np.full(2, ability))
    return asker.one_at_a_time


def decide_alone(policy: Policy, abilities: Floats, times: Ints, budget: int, key: int) -> Bools:
    """Which of an episode's candidates the policy accepts. The episode's `key` fixes its coins."""
    ask = _asker(policy).ask_one
    coins = draws.uniform(
        draws.branch(key, draws.COINS), np.arange(len(abilities), dtype=np.uint64)
    )
    accepted = np.zeros(len(abilities), dtype=bool)
    periods = zip(times.tolist(), abilities.tolist(), coins.tolist(), strict=False)
    for position, (time, ability, coin) in enumerate(periods):
        if budget == 0:
            break
        chance: Any = called(ask, time, budget, ability)
        if not isinstance(chance, int | float | np.bool_ | Real):
            chance = checked_answer(np.ravel(numbers_in(chance)), (1,))[0]
        if not 0 <= chance <= 1:
            raise InputError(f"policy returned {brief(chance)}, outside [0, 1]")
        if coin < chance:
            accepted[position] = True
            budget -= 1
    return accepted


def play_alone(policy: Policy, problem: Problem, episodes: int, stream: int) -> Floats:
    """Two rows, with the offline and the online total of every episode."""
    check_work(
        "playing one episode at a time",
        episodes * problem.horizon * _CALL_COST,
        "Lower episodes, or write the policy as a MemoryPolicy",
    )
    setup = Setup(problem.distribution, problem.horizon, problem.budget)
    totals = np.zeros((2, episodes))
    for number in tracked(range(episodes), "Episodes", episodes):
        key = draws.branch(stream, number)
        episode = setup.deal(key)
        abilities = episode.values[episode.levels]
        accepted = decide_alone(policy, abilities, episode.shown_times(), episode.budget, key)
        totals[:, number] = np.sort(abilities)[::-1][: episode.budget].sum(), abilities @ accepted
    return totals


def is_best_played_alone(policy: Policy, problem: Problem, stream: int) -> bool:
    """For a policy that gave one state two answers: whether that may be memory, and not coins.

    One that takes single states loses no time alone. Any other has a memory if it plays the same
    episodes in the same way twice.
    """
    if isinstance(policy, StateFunction) and policy.function.one_at_a_time:
        return True
    episodes = max(_REHEARSED_STEPS // problem.horizon, 3)
    once, twice = (play_alone(policy, problem, episodes, stream) for _ in range(2))
    return bool(np.array_equal(once, twice))
