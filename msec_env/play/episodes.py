"""The episodes that a rollout plays, dealt from a seed or given, and what came of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from .. import draws
from ..adapt.traits import AnyPolicy
from ..distributions.base import ranked
from ..dynamics import offline_total
from ..envs.setup import Episode, Setup
from ..policy.base import MemoryPolicy
from ..problem import Problem
from ..utils.arrays import Array, Bools, Floats, Ints
from ..utils.checks import InputError, brief, whole_number
from ..utils.limits import MAX_EPISODES

if TYPE_CHECKING:
    from ..envs.batch import Batch

_BYTES_AT_ONCE = 2**27
_GIVEN_AT_ONCE = 2**22  # candidates


class Played(NamedTuple):
    """Some episodes that were played, a row each.

    Column i of the last two is an episode's candidate i. They have no columns unless the decisions
    were asked for.
    """

    numbers: Sequence[int]
    offline: Floats
    online: Floats
    lengths: Ints
    """How many candidates of each are known. Those after its budget ran out need not be."""
    candidates: Array
    """Levels, on a finite distribution; and otherwise abilities."""
    accepted: Bools

    @classmethod
    def blank(cls, problem: Problem, numbers: Sequence[int], columns: int) -> "Played":
        """Room for these episodes."""
        count = len(numbers)
        return cls(
            numbers,
            offline=np.zeros(count),
            online=np.zeros(count),
            lengths=np.zeros(count, dtype=np.int64),
            candidates=np.zeros((count, columns), _candidate_type(problem)),
            accepted=np.zeros((count, columns), dtype=bool),
        )

    @property
    def keeps_decisions(self) -> bool:
        """Whether it has columns for them."""
        return self.accepted.size > 0

    def rows(self, which: slice) -> "Played":
        """Some of the episodes. Writing to them writes to these."""
        columns: list[Any] = [column[which] for column in self]
        return Played(*columns)


def _candidate_type(problem: Problem) -> np.dtype[np.generic]:
    law = problem.distribution
    return np.min_scalar_type(len(law.marginal)) if law.finite else np.dtype(np.float64)


def as_candidates(problem: Problem, abilities: Floats) -> Array:
    """Abilities in the form that `Played` keeps."""
    law = problem.distribution
    return np.asarray(law.marginal.level_of(abilities)) if law.finite else abilities


def episodes_at_once(problem: Problem) -> int:
    """How many episodes with their decisions one `Played` holds."""
    episode_bytes = (_candidate_type(problem).itemsize + 1) * problem.most_candidates
    return max(_BYTES_AT_ONCE // episode_bytes, 1)


def runs(count: int, size: int) -> list[slice]:
    """The first `count` places, in runs of at most this size."""
    return [slice(first, min(first + size, count)) for first in range(0, count, size)]


class Game(NamedTuple):
    """One episode, as it is played by itself."""

    abilities: Floats
    times: Ints
    """The time shown at each candidate."""
    budget: int
    key: int
    """It fixes the coins of a randomised policy."""
    offline: float = 0.0
    epsilon: float = 0.0


@dataclass(frozen=True)
class Episodes:
    """Those that an env of `problem` would deal from this stream, by their numbers."""

    problem: Problem
    stream: int
    numbers: Sequence[int]
    epsilon: float = field(default=0.0, kw_only=True)
    """The chance that a decision in them is a fair coin's, and not the policy's."""

    @classmethod
    def seeded(cls, problem: Problem, episodes: int, seed: int) -> "Episodes":
        """The first episodes of an env with this seed."""
        count = whole_number("episodes", episodes, 1, MAX_EPISODES)
        return Episodes(problem, draws.stream_of(whole_number("seed", seed)), range(count))

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def longest(self) -> int:
        """The most candidates that one of them can have."""
        return self.problem.most_candidates

    @property
    def candidates(self) -> int:
        """About how many they have in all."""
        return len(self) * self.problem.horizon

    @property
    def dealing_cost(self) -> float:
        """Roughly the nanoseconds that dealing them takes."""
        return len(self) * self.problem.distribution.dealing_cost(self.problem.horizon)

    def only(self, which: slice) -> Self:
        """Some of them."""
        return replace(self, numbers=self.numbers[which])

    def pieces(self, size: int, in_order: bool) -> Iterator[Self]:
        """All of them, at most `size` at a time."""
        return map(self.only, runs(len(self), size))

    def keys(self) -> Array:
        """That of each episode."""
        numbers = self.numbers[0] + np.arange(len(self), dtype=np.uint64)
        keys: Array = draws.branch(self.stream, numbers)
        return keys

    def games(self) -> Iterator[Game]:
        """One after the other."""
        setup = Setup(self.problem.distribution, self.problem.horizon, self.problem.budget)
        for number in self.numbers:
            key = draws.branch(self.stream, number)
            episode = setup.deal(key)
            counts = np.bincount(episode.levels).tolist()
            offline = offline_total(episode.values.tolist(), counts, episode.budget)
            abilities = episode.values[episode.levels]
            times = episode.shown_times()[:-1]
            yield Game(abilities, times, episode.budget, key, offline, self.epsilon)

    def setup(self, policy: AnyPolicy) -> Setup:
        """An env to play them in."""
        return _setup_for(policy, self.problem)

    def batch(self, policy: AnyPolicy) -> "Batch":
        """All side by side, each at its first candidate."""
        return self.batch_in(self.setup(policy))

    def batch_in(self, setup: Setup) -> "Batch":
        """The same, in this env."""
        from ..envs.batch import Batch

        batch = Batch(setup, len(self))
        batch.streams[:] = self.stream
        batch.episodes[:] = self.numbers
        self._start(batch)
        return batch

    def _start(self, batch: "Batch") -> None:
        batch.start(np.arange(batch.size))


@dataclass(frozen=True)
class GivenEpisodes(Episodes):
    """The user's own candidates. Their numbers index `given`."""

    given: Sequence[Game]
    show_the_truth: bool
    """Whether each time shown is the number of candidates left."""

    @cached_property
    def longest(self) -> int:
        return max((len(game.abilities) for game in self.games()), default=1)

    @cached_property
    def candidates(self) -> int:
        return sum(len(game.abilities) for game in self.games())

    @property
    def dealing_cost(self) -> float:
        return 0.0

    def pieces(self, size: int, in_order: bool) -> Iterator[Self]:
        """Like lengths go together, so that a long sequence holds up no thousand short ones."""
        lengths = {number: len(self.given[number].abilities) for number in self.numbers}
        waiting = list(lengths) if in_order else sorted(lengths, key=lambda it: -lengths[it])
        first = 0
        while first < len(waiting):
            longest = self.longest if in_order else lengths[waiting[first]]
            count = min(size, max(_GIVEN_AT_ONCE // longest, 1))
            yield replace(self, numbers=waiting[first : first + count])
            first += count

    def games(self) -> Iterator[Game]:
        return (self.given[number] for number in self.numbers)

    def setup(self, policy: AnyPolicy) -> Setup:
        # The env deals nothing, so it needs only the values, and none of the law's own horizons.
        law = self.problem.distribution.marginal or self.problem.distribution
        return _setup_for(policy, replace(self.problem, distribution=law, horizon=self.longest))

    def _start(self, batch: "Batch") -> None:
        episodes = []
        for game in self.games():
            if batch.setup.view.counted:
                law = batch.setup.problem.distribution.marginal
                values, levels = law.values, law.level_of(game.abilities)
            else:
                values, levels = ranked(game.abilities)
            times = None if self.show_the_truth else np.append(game.times, 0)
            episodes.append(Episode(game.budget, values, levels, times))
        batch.start_with(np.arange(batch.size), episodes)


def _setup_for(policy: AnyPolicy, problem: Problem) -> Setup:
    """An env that keeps what the policy's view remembers."""
    view = policy.view if isinstance(policy, MemoryPolicy) else None
    counted = view.counted if view else ()
    observation = (
        view.name if view and (view.kind.keeps_history or view.follows_each_episode) else "raw"
    )
    setup = Setup(
        problem.distribution, problem.horizon, problem.budget, observation, counts=bool(counted)
    )
    if counted != setup.view.counted:
        raise InputError(
            f"policy counts the values {brief(counted)}, not those of {problem.distribution}"
        )
    return setup
