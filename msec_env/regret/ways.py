"""The ways to play many episodes. `simulate` chooses one, and asks it for the totals."""

import math
from abc import ABC, abstractmethod
from collections import deque
from typing import NamedTuple

import numpy as np

from ..distributions.dealer import Dealer
from ..policy import MemoryPolicy, Policy, RulePolicy
from ..policy.audit import Audit, BatchDependenceError, UnsteadyError, chance_audit
from ..policy.capabilities import Capabilities
from ..policy.kinds import Player
from ..policy.shortcuts import PlaysWholeEpisodes
from ..problem import Problem
from ..utils.arrays import Floats
from ..utils.limits import MAX_EPISODES, check_work
from .alone import is_best_played_alone, play_alone
from .compiled_play import play_ramps, play_whole_episodes
from .playing import batch_size, dealt_batches, play
from .routes import RampRoute

SEPARATE_BATCHES = 50
_REHEARSED, _REHEARSED_ALONE = 8, 4
_WHOLE_EPISODE_COST = 20  # roughly the nanoseconds of one candidate
_REMEDY = "Lower episodes or the horizon"
AS_COINS = (
    "its answers vary, and were taken for coin tosses: if it also remembers the episode so far, "
    "write it as a MemoryPolicy, since many episodes were played at once"
)


class Totals(NamedTuple):
    """What came of some episodes."""

    offline_and_online: Floats
    """Two rows, with a column for each episode."""
    sharing_coins: int = 1
    """How many consecutive episodes may have been decided by the same coins."""
    note: str | None = None


class Way(ABC):
    """One way to play a policy on a problem."""

    def __init__(self, can: Capabilities) -> None:
        self.can = can
        self.problem = can.problem

    @abstractmethod
    def check_limits(self, episodes: int) -> None:
        """Refuse at once what would be too much work."""

    @abstractmethod
    def play(self, episodes: int, stream: int) -> Totals:
        """It raises `UnsteadyError` if the policy turns out to give one state two answers."""


def choose_way(can: Capabilities) -> Way:
    """The quickest that suits the policy and the distribution."""
    dealer = Dealer(can.problem.distribution)
    if can.ramps is not None and dealer.stages is not None:
        return ByRamps(can, can.ramps)
    if can.whole_episodes is not None and dealer.deals_levels_in_bulk:
        return ByWholeEpisodes(can, can.whole_episodes)
    return ByAsking(can)


class ByRamps(Way):
    """A kernel both deals the candidates and follows the rule's ramps."""

    def __init__(self, can: Capabilities, rule: RulePolicy) -> None:
        super().__init__(can)
        self._route = RampRoute(rule, self.problem)

    def check_limits(self, episodes: int) -> None:
        levels = len(self.problem.distribution.marginal)
        check_work("the simulation", episodes * (self.problem.horizon + levels), _REMEDY)
        self._route.policy.check_limits(self.problem, deciding=True)

    def play(self, episodes: int, stream: int) -> Totals:
        with self._route.session():
            return Totals(play_ramps(self._route, episodes, stream))


class ByWholeEpisodes(Way):
    """A baseline with memory plays in a kernel of its own."""

    def __init__(self, can: Capabilities, player: PlaysWholeEpisodes) -> None:
        super().__init__(can)
        self.player = player

    def check_limits(self, episodes: int) -> None:
        law, horizon = self.problem.distribution, self.problem.horizon
        playing = _WHOLE_EPISODE_COST * horizon + len(law.marginal)
        check_work("the simulation", episodes * (law.dealing_cost(horizon) + playing), _REMEDY)

    def play(self, episodes: int, stream: int) -> Totals:
        return Totals(play_whole_episodes(self.player, self.problem, episodes, stream))


class ByAsking(Way):
    """The policy is asked about many episodes at once, a period at a time."""

    def check_limits(self, episodes: int) -> None:
        batch_size(self.can.player, self.problem, episodes)

    def play(self, episodes: int, stream: int) -> Totals:
        player, problem, audit = self.can.player, self.problem, None
        with self.can.playing():
            is_a_foreign_memory = isinstance(player, MemoryPolicy) and not self.can.is_ours
            if is_a_foreign_memory and not rehearse(player, problem, episodes, stream):
                raise UnsteadyError
            if isinstance(player, Policy) and not self.can.is_ours:
                audit = chance_audit(player, problem.distribution.std)
            return Totals(_play_asking(player, problem, episodes, stream, audit=audit))


class Unsteadily(ByAsking):
    """For a policy that gives one state two answers, by tossing coins or by remembering."""

    def play(self, episodes: int, stream: int) -> Totals:
        player, problem = self.can.player, self.problem
        with self.can.playing():
            if isinstance(player, Policy) and is_best_played_alone(player, problem, stream):
                return Totals(play_alone(player, problem, episodes, stream))
            # It may toss one coin for a whole batch, so only separate batches are independent.
            size = batch_size(player, problem, episodes, math.ceil(episodes / SEPARATE_BATCHES))
            totals = _play_asking(player, problem, episodes, stream, size)
        return Totals(totals, size, AS_COINS if isinstance(player, Policy) else None)


def rehearse(player: Player, problem: Problem, episodes: int, stream: int) -> bool:
    """Whether a policy with memory plays a few episodes in the same way twice.

    It is refused if it plays them differently alone than together.
    """
    episodes = min(episodes, _REHEARSED)
    once = _play_asking(player, problem, episodes, stream)
    twice = _play_asking(player, problem, episodes, stream)
    if not np.array_equal(once, twice):
        return False
    if episodes <= 2:
        return True
    _, alone = _play_asking(player, problem, _REHEARSED_ALONE, stream, most=1)
    _, together = once
    # One difference may be a near-tie that rounds the other way.
    if np.count_nonzero(alone[:episodes] != together[:_REHEARSED_ALONE]) > 1:
        raise BatchDependenceError(
            "policy plays an episode differently in a batch than alone: its predict must "
            "return an action, and keep a memory, for each row of observations"
        )
    return True


def _play_asking(
    player: Player,
    problem: Problem,
    episodes: int,
    stream: int,
    most: int = MAX_EPISODES,
    audit: Audit | None = None,
) -> Floats:
    totals = []
    for batch in dealt_batches(player, problem, episodes, stream, most=most):
        deque(play(player, batch, audit), maxlen=0)
        totals.append([batch.offline, batch.online])
    if audit is not None:
        audit.finish()
    return np.concatenate(totals, axis=1)
