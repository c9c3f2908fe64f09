"""Check, during an exact pass, that a user's code gives each state one answer in any batch."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..policy.rule import RulePolicy
from ..utils.arrays import Array, Bools, Floats, Ints
from ..utils.checks import InputError, NotExactError
from ..utils.random_state import generator_states

States = Sequence[Array]

_POOL_STATES, _POOL_REPEATS = 4096, 14
_LAST_STATES, _LAST_REPEATS, _LAST_REPEATS_IF_IT_DRAWS = 256, 100, 10_000
_ASKED_ALONE = 24
_TIE_SHARE, _TIE_WIDTH = 1e-5, 1e-3
_STATE = ("time remaining", "budget", "ability", "counts")
CHANCE_TOLERANCE = 1e-4
"""Chances of accepting that are this close are the same."""


class UnsteadyError(NotExactError):
    """The same question got two answers. `cause` is the message without its remedies."""

    def __init__(self, state: str) -> None:
        self.cause = (
            f"policy gave two answers at {state}, so it tosses coins or changes as it is asked "
            "(a memory, sampling, dropout, a normaliser that still updates)"
        )
        super().__init__(state)

    def __str__(self) -> str:
        return (
            f"{self.cause}. For an exact regret, freeze it and return the chance of accepting; or "
            "else use simulate or review. If it remembers the episode so far, they are quicker "
            "with a MemoryPolicy"
        )


class BatchDependenceError(NotExactError):
    """A state's answer depends on the other states that it is asked with."""

    def __init__(self, state: str | None = None) -> None:
        super().__init__(state)

    def __str__(self) -> str:
        where = f" at {self.args[0]}" if self.args[0] else ""
        return (
            f"policy answers differently in a batch than alone{where}, so it reads the other "
            "states in its batch. Answer for each state from that state alone; if it remembers "
            "the episode so far, write it as a MemoryPolicy with a memory for each row. Or play "
            "it in an env inside RecordDecisions, and use review"
        )


def describe(state: Sequence[Any], names: Sequence[str] = _STATE) -> str:
    """A state, for a message."""
    return ", ".join(f"{name} {number}" for name, number in zip(names, state, strict=False))


def is_a_tie(ask: Callable[..., Floats], state: States, spread: float) -> bool:
    """Whether a slightly other ability changes the answer in this one state.

    A float32 network can round such a near-tie either way, depending on the shape of its batch.
    `spread` is the abilities' standard deviation.
    """
    time, budget, ability, *counts = state
    nudge = _TIE_WIDTH * spread
    try:
        below = ask(time, budget, np.maximum(ability - nudge, 0.0), *counts)
        above = ask(time, budget, ability + nudge, *counts)
    except InputError:  # a table has no entry there
        return False
    return bool(below != above)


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
        tolerance: answers this close are the same.
        spread: the abilities' standard deviation, if the states have an ability.
        names: the columns' names, for the messages.
    """

    def __init__(
        self,
        ask: Callable[..., Floats],
        tolerance: float = CHANCE_TOLERANCE,
        spread: float = 0.0,
        names: Sequence[str] = _STATE,
    ) -> None:
        self._ask = ask
        self._tolerance = tolerance
        self._spread = spread
        self._names = names
        self._random = np.random.default_rng(0)
        self._pool: list[Asked] = []
        self._pool_size = 0
        self._kept_for_the_end: list[Asked] = []
        self._states_seen = 0
        self._ties = 0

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
        self._pool.append(batch.rows(sample))
        self._pool_size += len(self._pool[-1].answers)
        if self._pool_size >= _POOL_STATES:
            self._empty_pool()
        return batch.answers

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
                raise UnsteadyError(self._describe(batch.states, changed))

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
        if self._are_few_ties(suspects):
            return
        if source is not None:
            raise BatchDependenceError(self._describe(again.states, changed))
        # The old answers came long ago, in other batches. If no batch matters now, time did.
        self._confirm_alone(again, np.flatnonzero(changed))
        self._confirm_alone(again, np.arange(len(changed)))
        for _ in range(_ASKED_ALONE):
            self._confirm(again.rows(self._random.permutation(len(changed))), source=again)
        raise UnsteadyError(self._describe(again.states, changed))

    def _are_few_ties(self, suspects: States) -> bool:
        self._ties += len(suspects[0])
        if not self._spread or self._ties > 3 + _TIE_SHARE * self._states_seen:
            return False
        rows = range(len(suspects[0]))
        return all(is_a_tie(self._ask, _rows(suspects, [row]), self._spread) for row in rows)

    def _describe(self, states: States, changed: Bools) -> str:
        """The first state whose answer changed."""
        return describe([column[changed.argmax()] for column in states], self._names)


def _differ(one: Floats, other: Floats, tolerance: float) -> Bools:
    """For each state, whether any of its numbers differs. Equal infinities do not."""
    differ: Bools = one != other
    if differ.any():
        differ[differ] = np.abs(one[differ] - other[differ]) > tolerance
    return np.asarray(differ.any(axis=1)) if differ.ndim > 1 else differ


class RampTables:
    """A rule's ramps for whole periods. They are audited unless the rule is a baseline's own."""

    def __init__(self, rule: RulePolicy, is_ours: bool) -> None:
        self._rule = rule
        self._levels = np.arange(len(rule.levels))
        self.audit = None if is_ours else Audit(self._ask, 1e-7, names=("time remaining", "level"))

    def __call__(self, times: Ints) -> Floats:
        """The start, end and height, each of shape (times, levels)."""
        tables = np.empty((3, len(times), len(self._levels)))
        if self.audit is None:
            tables[0], tables[1], tables[2] = self._rule.valid_ramps(times[:, None], self._levels)
        else:
            flat = [np.repeat(times, len(self._levels)), np.tile(self._levels, len(times))]
            tables[:] = self.audit.answers(flat, 1).T.reshape(tables.shape)
        return tables

    def _ask(self, time: Array, level: Array) -> Floats:
        ramps = self._rule.valid_ramps(time, level)
        return np.stack(np.broadcast_arrays(*ramps, time, level)[:3], axis=-1, dtype=np.float64)
