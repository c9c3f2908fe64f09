"""Check that a stranger's code gives a state one answer, however often and in whatever batch."""

import random
import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Array, Bools, Floats
from ..checks import InputError, NotExactError
from .answers import called, checked_probabilities
from .base import Policy
from .ramps import checked_ramps
from .rule import RulePolicy

States = Sequence[Array]

_POOL_STATES, _POOL_REPEATS = 4096, 14
_LAST_STATES, _LAST_REPEATS, _LAST_REPEATS_IF_IT_DRAWS = 256, 100, 10_000
_ASKED_ALONE = 24
# A float32 network can round a near-tie either way, depending on the shape of its batch.
_KNIFE_EDGE_SHARE, _KNIFE_EDGE_WIDTH = 1e-5, 1e-3


class UnsteadyError(NotExactError):
    """The same question got two answers."""


class BatchDependenceError(NotExactError):
    """A state's answer depends on the other states that it is asked with."""


def _rows(states: States, which: Any) -> States:
    return [column[which] for column in states]


def _global_generators() -> tuple[Any, ...]:
    _, words, position, *_ = np.random.get_state()  # noqa: NPY002
    torch = sys.modules.get("torch")
    of_torch = torch.get_rng_state().numpy().tobytes() if torch else None
    return random.getstate(), np.asarray(words).tobytes(), position, of_torch


class Audit:
    """Calls `ask`, a function of flat columns of states, and raises if its answers disagree.

    Every state is asked twice, in different company. A sample from every period is asked again
    later, many times over. `names` are the columns', and answers within `tolerance` are the same.
    With an ability as the last column, `spread` is the abilities' standard deviation.
    """

    def __init__(
        self, ask: Callable[..., Floats], names: str, tolerance: float, spread: float = 0.0
    ) -> None:
        self._ask, self._names, self._tolerance = ask, names.split(", "), tolerance
        self._nudge = _KNIFE_EDGE_WIDTH * spread
        self._random = np.random.default_rng(0)
        self._pool: list[tuple[Array, ...]] = []
        self._lasting: list[tuple[Array, ...]] = []
        self._pooled = self._seen = self._knife_edges = 0

    def answers(self, states: States, run: int) -> Floats:
        """The answers for all states. Each `run` of consecutive states is sampled for later."""
        first, count = self._ask(*states), len(states[0])
        self._seen += count
        if count:
            cut = int(self._random.integers(count))
            one = int(self._random.integers(count))
            for piece in (slice(None, cut, -1), slice(cut, None, -1), slice(one, one + 1)):
                self._confirm(_rows(states, piece), first[piece], (states, first))
            stride = max(run // 3, 1)
            sample = slice(int(self._random.integers(min(stride, count))), None, stride)
            self.keep(_rows(states, sample), first[sample])
        return first

    def keep(self, states: States, answers: Floats) -> None:
        """Answers that were acted on, to be asked for again."""
        self._pool.append((*(column.copy() for column in states), answers.copy()))
        self._pooled += len(answers)
        if self._pooled >= _POOL_STATES:
            self._empty_pool()

    def finish(self) -> None:
        """Ask once more about states from the whole horizon, now that all the rest was asked."""
        self._empty_pool()
        if self._lasting:
            *states, answers = self._sample(self._lasting, _LAST_STATES)
            self._lasting, before = [], _global_generators()
            now = self._confirm(states, answers)
            draws = _global_generators() != before
            self._repeat(states, now, _LAST_REPEATS_IF_IT_DRAWS if draws else _LAST_REPEATS)
            self._confirm_alone(states, now)

    def _sample(self, records: list[tuple[Array, ...]], size: int) -> States:
        columns = [np.concatenate(it) for it in zip(*records, strict=True)]
        return _rows(columns, self._random.permutation(len(columns[0]))[:size])

    def _empty_pool(self) -> None:
        if self._pooled:
            *states, answers = pooled = self._sample(self._pool, self._pooled)
            self._repeat(states, self._confirm(states, answers), _POOL_REPEATS)
            self._lasting.append(tuple(it[: _LAST_STATES // 2].copy() for it in pooled))
        self._pool, self._pooled = [], 0

    def _differ(self, one: Floats, other: Floats, tolerance: float) -> Bools:
        differ: Bools = one != other
        if differ.any():
            differ[differ] = np.abs(one[differ] - other[differ]) > tolerance
        return np.asarray(differ.any(axis=1)) if differ.ndim > 1 else differ

    def _repeat(self, states: States, answers: Floats, times: int) -> None:
        for _ in range(times):
            if (changed := self._differ(self._ask(*states), answers, self._tolerance / 20)).any():
                raise self._unsteady(states, changed)

    def _confirm_alone(self, states: States, answers: Floats, rows: Any = None) -> None:
        for row in (range(len(answers)) if rows is None else rows)[:_ASKED_ALONE]:
            self._confirm(_rows(states, [row]), answers[[row]], (states, answers))

    def _confirm(
        self, states: States, expected: Floats, source: tuple[States, Floats] | None = None
    ) -> Floats:
        """Ask again. `source` is the batch that gave the expected answers, if it is at hand."""
        if not len(expected):
            return expected
        answers = self._ask(*states)
        if not (changed := self._differ(answers, expected, self._tolerance)).any():
            return answers
        self._repeat(states, answers, 4)
        self._repeat(*(source or (states, answers)), 4)
        suspects = _rows(states, changed)
        self._repeat(suspects, self._ask(*suspects), 2 * _POOL_REPEATS)
        if self._on_knife_edge(suspects):
            return answers
        if source is None:  # either the company or the passing of time made the difference
            self._confirm_alone(states, answers, np.flatnonzero(changed))
            self._confirm_alone(states, answers)
            for _ in range(_ASKED_ALONE):
                order = self._random.permutation(len(answers))
                self._confirm(_rows(states, order), answers[order], (states, answers))
            raise self._unsteady(states, changed)
        raise BatchDependenceError(
            f"policy's answer at {self._first(states, changed)} depends on the other states in "
            "its batch. Return one number for each state, from that state alone; for code that "
            "takes one state, use np.vectorize(f, otypes=[float])"
        )

    def _on_knife_edge(self, suspects: States) -> bool:
        """Whether these few states are where a slightly other ability turns the decision."""
        self._knife_edges += len(suspects[0])
        if not self._nudge or self._knife_edges > 3 + _KNIFE_EDGE_SHARE * self._seen:
            return False
        for row in range(len(suspects[0])):
            *rest, ability = _rows(suspects, [row])
            try:
                below = self._ask(*rest, np.maximum(ability - self._nudge, 0.0))
                if below == self._ask(*rest, ability + self._nudge):
                    return False
            except InputError:
                return False
        return True

    def _first(self, states: States, changed: Bools) -> str:
        pairs = zip(self._names, states, strict=True)
        return ", ".join(f"{name} {column[changed.argmax()]}" for name, column in pairs)

    def _unsteady(self, states: States, changed: Bools) -> UnsteadyError:
        return UnsteadyError(
            f"policy gave two answers at {self._first(states, changed)}, so it tosses coins or "
            "changes as it is asked (sampling, dropout, a normaliser that still updates). For an "
            "exact regret, freeze it and return the chance of accepting; or else use simulate"
        )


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
