"""Check that a stranger's code gives a state one answer, however often and in whatever batch."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..utils.arrays import Array, Bools, Floats
from ..utils.checks import InputError, NotExactError
from ..utils.random_state import generator_states
from .answers import called, checked_probabilities
from .base import Policy
from .ramps import checked_ramps
from .rule import RulePolicy

States = Sequence[Array]

_POOL_STATES, _POOL_REPEATS = 4096, 14
_LAST_STATES, _LAST_REPEATS, _LAST_REPEATS_IF_IT_DRAWS = 256, 100, 10_000
_ASKED_ALONE, _LOOKED_AT_LAST = 24, 40
# A float32 network can round a near-tie either way, depending on the shape of its batch.
_KNIFE_EDGE_SHARE, _KNIFE_EDGE_WIDTH = 1e-5, 1e-3


class UnsteadyError(NotExactError):
    """The same question got two answers."""


class BatchDependenceError(NotExactError):
    """A state's answer depends on the other states that it is asked with."""


def _rows(states: States, which: Any) -> States:
    return [column[which] for column in states]


class Asked(NamedTuple):
    """Some states, as flat columns, and the answers that they got."""

    states: States
    answers: Floats

    def rows(self, which: Any) -> "Asked":
        """A copy of some of them."""
        return Asked([column[which].copy() for column in self.states], self.answers[which].copy())


class Audit:
    """Asks a policy's code, and raises if it gives one state two answers.

    There are three rounds. `answers` asks each batch again at once, reversed and in pieces. A
    sample of every batch waits in a pool, and a full pool is shuffled and asked many times. At
    the end, `finish` does the same with a sample of all pools, and asks some states alone.

    Args:
        ask: a function of flat columns of states.
        names: the columns' names, parted by commas, for the messages.
        tolerance: answers this close are the same.
        spread: the abilities' standard deviation, if the last column is an ability.
    """

    def __init__(
        self, ask: Callable[..., Floats], names: str, tolerance: float, spread: float = 0.0
    ) -> None:
        self._ask = ask
        self._names = names.split(", ")
        self._tolerance = tolerance
        self._nudge = _KNIFE_EDGE_WIDTH * spread
        self._random = np.random.default_rng(0)
        self._pool: list[Asked] = []
        self._pool_size = 0
        self._kept_for_the_end: list[Asked] = []
        self._states_seen = 0
        self._knife_edges = 0

    def answers(self, states: States, run: int) -> Floats:
        """The answers for all states. Each `run` of consecutive states is sampled for later."""
        batch = Asked(states, self._ask(*states))
        count = len(states[0])
        self._states_seen += count
        if not count:
            return batch.answers
        cut = int(self._random.integers(count))
        lone = int(self._random.integers(count))
        for piece in (slice(None, cut, -1), slice(cut, None, -1), slice(lone, lone + 1)):
            self._confirm(Asked(_rows(states, piece), batch.answers[piece]), source=batch)
        stride = max(run // 3, 1)
        sample = slice(int(self._random.integers(min(stride, count))), None, stride)
        self.keep(_rows(states, sample), batch.answers[sample])
        return batch.answers

    def keep(self, states: States, answers: Floats) -> None:
        """Put answers that were acted on in the pool, to be asked for again."""
        self._pool.append(Asked(states, answers).rows(slice(None)))
        self._pool_size += len(answers)
        if self._pool_size >= _POOL_STATES:
            self._empty_pool()

    def finish(self) -> None:
        """Ask once more about states from the whole horizon, now that all the rest was asked."""
        self._empty_pool()
        if not self._kept_for_the_end:
            return
        sample = self._shuffled(self._kept_for_the_end).rows(slice(_LAST_STATES))
        self._kept_for_the_end = []
        generators_before = generator_states()
        sample = self._confirm(sample)
        it_draws = generator_states() != generators_before
        self._repeat(sample, _LAST_REPEATS_IF_IT_DRAWS if it_draws else _LAST_REPEATS)
        self._confirm_alone(sample, np.arange(len(sample.answers)))

    def _empty_pool(self) -> None:
        if self._pool_size:
            pooled = self._shuffled(self._pool)
            self._repeat(self._confirm(pooled), _POOL_REPEATS)
            self._kept_for_the_end.append(pooled.rows(slice(_LAST_STATES // 2)))
        self._pool = []
        self._pool_size = 0

    def _shuffled(self, batches: list[Asked]) -> Asked:
        columns = zip(*(batch.states for batch in batches), strict=True)
        answers = np.concatenate([batch.answers for batch in batches])
        joined = Asked([np.concatenate(parts) for parts in columns], answers)
        return joined.rows(self._random.permutation(len(answers)))

    def _repeat(self, batch: Asked, times: int) -> None:
        """The very same batch must get the same answers, to a far finer tolerance."""
        for _ in range(times):
            changed = _differ(self._ask(*batch.states), batch.answers, self._tolerance / 20)
            if changed.any():
                raise self._unsteady(batch.states, changed)

    def _confirm_alone(self, batch: Asked, rows: Array) -> None:
        for row in rows[:_ASKED_ALONE]:
            self._confirm(batch.rows([row]), source=batch)

    def _confirm(self, expected: Asked, source: Asked | None = None) -> Asked:
        """Ask again, and return the new answers. `source` is the batch that gave the old ones."""
        if not len(expected.answers):
            return expected
        again = Asked(expected.states, self._ask(*expected.states))
        changed = _differ(again.answers, expected.answers, self._tolerance)
        if changed.any():
            self._find_the_cause(again, changed, source)
        return again

    def _find_the_cause(self, again: Asked, changed: Bools, source: Asked | None) -> None:
        """Raise the error that fits some changed answers, unless rounding explains them."""
        # A coin shows when nothing at all changes between two calls.
        self._repeat(again, 4)
        self._repeat(source or again, 4)
        suspects = _rows(again.states, changed)
        self._repeat(Asked(suspects, self._ask(*suspects)), 2 * _POOL_REPEATS)
        if self._are_on_a_knife_edge(suspects):
            return
        if source is not None:
            raise BatchDependenceError(
                f"policy's answer at {self._describe(again.states, changed)} depends on the other "
                "states in its batch. Return one number for each state, from that state alone; "
                "if it remembers the episode so far, write it as a MemoryPolicy. Or play it in "
                "an env inside RecordDecisions, and use review"
            )
        # The old answers came long ago, in other batches. If no batch matters now, time did.
        self._confirm_alone(again, np.flatnonzero(changed))
        self._confirm_alone(again, np.arange(len(changed)))
        for _ in range(_ASKED_ALONE):
            self._confirm(again.rows(self._random.permutation(len(changed))), source=again)
        raise self._unsteady(again.states, changed)

    def _are_on_a_knife_edge(self, suspects: States) -> bool:
        """Whether these are few, and a slightly other ability turns the decision in each."""
        self._knife_edges += len(suspects[0])
        if not self._nudge or self._knife_edges > 3 + _KNIFE_EDGE_SHARE * self._states_seen:
            return False
        for row in range(len(suspects[0])):
            *others, ability = _rows(suspects, [row])
            try:
                below = self._ask(*others, np.maximum(ability - self._nudge, 0.0))
                above = self._ask(*others, ability + self._nudge)
            except InputError:
                return False
            if below == above:
                return False
        return True

    def _describe(self, states: States, changed: Bools) -> str:
        """The first state whose answer changed."""
        pairs = zip(self._names, states, strict=True)
        return ", ".join(f"{name} {column[changed.argmax()]}" for name, column in pairs)

    def _unsteady(self, states: States, changed: Bools) -> UnsteadyError:
        return UnsteadyError(
            f"policy gave two answers at {self._describe(states, changed)}, so it tosses coins or "
            "changes as it is asked (sampling, dropout, a normaliser that still updates). For an "
            "exact regret, freeze it and return the chance of accepting; or else use simulate or "
            "review. If it remembers the episode so far, write it as a MemoryPolicy"
        )


def _differ(one: Floats, other: Floats, tolerance: float) -> Bools:
    """For each state, whether any of its numbers differs. Equal infinities do not."""
    differ: Bools = one != other
    if differ.any():
        differ[differ] = np.abs(one[differ] - other[differ]) > tolerance
    return np.asarray(differ.any(axis=1)) if differ.ndim > 1 else differ


class LastLook:
    """A check of one call, for a policy whose every answer may be costly.

    It keeps a few of the answers that were acted on, and asks for them again at the end.
    """

    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self._kept: list[Asked] = []

    def keep(self, states: States, answers: Floats) -> None:
        """As in `Audit`."""
        self._kept.append(Asked(states, answers).rows(slice(-2, None)))

    def agrees(self) -> bool:
        """Whether they are the same in another order."""
        if not self._kept:
            return True
        states = [
            np.concatenate(parts) for parts in zip(*(it.states for it in self._kept), strict=True)
        ]
        answers = np.concatenate([it.answers for it in self._kept])
        rows = np.random.default_rng(0).permutation(len(answers))[:_LOOKED_AT_LAST]
        again = checked_probabilities(self._policy.accept_probability, *_rows(states, rows))
        return not _differ(again, answers[rows], 1e-4).any()


def chance_audit(policy: Policy, spread: float) -> Audit:
    """For a policy's chances of accepting, where abilities have this standard deviation."""
    ask = partial(checked_probabilities, policy.accept_probability)
    return Audit(ask, "time remaining, budget, ability", 1e-4, spread)


def ramp_audit(rule: RulePolicy) -> Audit:
    """For a rule's ramps, as rows of (start, end, height)."""

    def ask(time: Array, level: Array) -> Floats:
        ramps = called(rule.ramps, time.copy(), level.copy())
        return np.stack(checked_ramps(ramps, time, level), axis=-1)

    return Audit(ask, "time remaining, level", 1e-7)
