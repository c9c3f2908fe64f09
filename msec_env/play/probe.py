"""The probe: set the answers that a policy gives in a batch against its real play.

Real play is a few episodes in order, one state at a time, through the call that the user would
make. If both agree, the policy can be asked about any states at once. If they do not, asking
again tells why.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np

from ..adapt.audit import CHANCE_TOLERANCE, BatchDependenceError, UnsteadyError, describe, is_a_tie
from ..adapt.traits import AdaptedPolicy, Behaviour
from ..distributions.base import Distribution
from ..utils.arrays import Array, Bools, Floats, Ints
from ..utils.checks import InputError
from .episodes import Episodes, Game, Played
from .loops import play_game, play_side_by_side

# How many decisions real play makes. A call of a network takes as long as dozens of a function.
_OF_A_FUNCTION, _OF_A_NETWORK = 8000, 400
_MOST_EPISODES = 16
_OPENING, _ENDGAME = 4, 3  # decisions
_MOST_TIES = 3
_TOGETHER, _ALONE = 8, 4  # episodes of a policy with memory


def needs_a_probe(adapted: AdaptedPolicy) -> bool:
    """Not if it is our own code, or no more than its weights."""
    return not adapted.is_ours and adapted.perceptron is None


def episodes_to_probe(adapted: AdaptedPolicy, horizon: int) -> int:
    """How many episodes of real play the probe wants."""
    return min(math.ceil(_decisions_to_probe(adapted) / horizon), _MOST_EPISODES)


def _decisions_to_probe(adapted: AdaptedPolicy) -> int:
    return _OF_A_NETWORK if adapted.function is None else _OF_A_FUNCTION


class Probe:
    """Of a policy of the state, or of the state and the counts.

    Attributes:
        first_difference: the first state where batch and real play disagree, in words.
    """

    def __init__(self, adapted: AdaptedPolicy) -> None:
        self._adapted = adapted
        self._states: list[tuple[Any, ...]] = []
        self._answers: list[float] = []
        self._starts: list[int] = []
        self._compared = np.arange(0)
        self._in_a_batch: Floats = np.zeros(0)
        self.first_difference = ""

    def play(self, game: Game) -> Bools:
        """Play one episode for real, and keep its states and answers."""
        self._starts.append(len(self._states))
        return play_game(self._adapted, game, self._ask_and_keep)

    def _ask_and_keep(self, *state: Any) -> float:
        self._answers.append(self._adapted.chance(*state))
        self._states.append(state)
        return self._answers[-1]

    def play_its_own(self, decisions: int | None = None) -> None:
        """Real play that serves nothing else. Once the decisions run short, it plays openings."""
        decisions = decisions or _decisions_to_probe(self._adapted) // 3
        episodes = min(_MOST_EPISODES, decisions // (2 * _OPENING))
        games = Episodes(self._adapted.problem, 0, range(episodes)).games()
        for number, game in enumerate(games, 1):
            length = decisions - len(self._states) - (episodes - number) * _OPENING
            self.play(game._replace(abilities=game.abilities[:length], times=game.times[:length]))

    def takes_arrays(self) -> bool:
        """Whether it can be asked about a batch at all. One call finds out."""
        function = self._adapted.function
        if function is not None and self._states:
            function.try_arrays(*self._inputs(self._columns(np.array([0, -1]))))
        return function is None or not function.one_at_a_time

    def agrees(self, most_asked: int | None = None) -> bool:
        """Whether a batch of the states that were played gets the answers that they got then."""
        played = len(self._states)
        self._play_endgames(most_asked and most_asked // 4)
        if not self._states:
            return True
        random = np.random.default_rng(0)
        rows = random.permutation(len(self._states))
        if most_asked is not None:  # memory shows most at the start, and corner cases at the end
            openings = np.add.outer(self._starts[: most_asked // 12], np.arange(_OPENING))
            is_telling = np.isin(rows, openings) | (rows >= played)
            left = most_asked - (len(self._states) - played)
            rows = random.permutation(rows[np.argsort(~is_telling, stable=True)[:left]])
        self._compared = rows
        self._in_a_batch = self._adapted.chances(*self._columns(rows))

        differing = np.sort(rows[self._differ(self._in_a_batch, rows)])
        if len(differing):
            self.first_difference = describe(self._states[differing[0]])
        return not len(differing) or (most_asked is None and self._are_few_ties(differing))

    def diagnose(self) -> Behaviour:
        """Why it did not agree."""
        adapted, rows = self._adapted, self._compared
        if self._differ(np.array(list(self._replayed())), slice(None)).any():
            return Behaviour.TOSSES_COINS
        shuffled = np.array([adapted.chance(*self._states[row]) for row in rows])
        if self._differ(shuffled, rows).any():
            return Behaviour.REMEMBERS
        if not np.allclose(adapted.chances(*self._columns(rows)), self._in_a_batch):
            return Behaviour.TOSSES_COINS  # a rare one
        function = adapted.function
        if function is None or not function.takes_python_numbers:
            return Behaviour.READS_ITS_BATCH
        # It was written for one state, and arrays mislead it.
        function.give_up_arrays()
        for row in rows[self._differ(self._in_a_batch, rows)][:_MOST_TIES]:
            function.compare_numbers(*self._inputs(self._states[row]))
        return Behaviour.STEADY

    def _play_endgames(self, most_decisions: int | None) -> None:
        """A few whole episodes may never reach the last states, where rules have their corners."""
        problem, law = self._adapted.problem, self._adapted.problem.distribution
        if self._adapted.counted is not None or law.clock is not None:
            return
        abilities = _spread_of_abilities(law)
        stop = len(self._states) + (most_decisions or len(abilities) * _ENDGAME**3)
        sizes = range(1, _ENDGAME + 1)
        for time, budget, ability in product(sizes, sizes, abilities):
            spent = problem.budget - budget
            can_be_reached = 0 <= spent <= problem.horizon - time
            if can_be_reached and len(self._states) + time <= stop:
                game = Game(np.full(time, ability), np.arange(time, 0, -1), budget, key=0)
                with suppress(InputError, ArithmeticError):  # it need not be ready for these
                    self.play(game)

    def _replayed(self) -> Iterator[float]:
        starts = set(self._starts)
        for row, state in enumerate(self._states):
            if row in starts and self._adapted.reset is not None:
                self._adapted.reset()
            yield self._adapted.chance(*state)

    def _columns(self, rows: Ints) -> list[Array]:
        return list(map(np.array, zip(*(self._states[row] for row in rows), strict=True)))

    def _inputs(self, state: Any) -> Any:
        """What the user's function takes of a state: a threshold takes no ability."""
        return state[:2] if self._adapted.function is self._adapted.threshold else state

    def _differ(self, answers: Floats, rows: Ints | slice) -> Bools:
        return np.asarray(np.abs(answers - np.array(self._answers)[rows]) > CHANCE_TOLERANCE)

    def _are_few_ties(self, rows: Ints) -> bool:
        distinct = {self._states[row][:3]: row for row in rows}.values()
        if len(distinct) > _MOST_TIES + len(self._states) // 100:
            return False
        ask, spread = self._adapted.chances, self._adapted.problem.distribution.std
        return all(is_a_tie(ask, self._columns(np.array([row])), spread) for row in distinct)


def _spread_of_abilities(law: Distribution) -> Floats:
    if not law.finite:
        around_the_mean = law.mean + law.std * np.array([-1, 0, 1])
        return np.asarray(around_the_mean.clip(0, law.highest))
    levels = np.linspace(0, len(law.marginal) - 1, 5).round().astype(int)
    return np.asarray(law.marginal.values[np.unique(levels)])


def require_steady(adapted: AdaptedPolicy) -> None:
    """Refuse an exact result unless the policy plays as it answers in a batch."""
    if not needs_a_probe(adapted) or adapted.behaviour is Behaviour.STEADY:
        return
    probe = Probe(adapted)
    with adapted.asking():
        probe.play_its_own()
        adapted.behaviour = Behaviour.STEADY if probe.agrees() else probe.diagnose()
    if adapted.behaviour is Behaviour.READS_ITS_BATCH:
        raise BatchDependenceError(probe.first_difference)
    if adapted.behaviour is not Behaviour.STEADY:
        raise UnsteadyError(probe.first_difference)


def probe_memory(adapted: AdaptedPolicy, episodes: Episodes) -> Behaviour:
    """The same for a policy with memory, which can only be asked whole episodes again."""

    def earnings(some: Episodes) -> Floats:
        played = Played.blank(some.problem, some.numbers, columns=0)
        play_side_by_side(adapted, some, played)
        return played.online

    first = episodes.only(slice(_TOGETHER))
    together = earnings(first)
    if not np.array_equal(together, earnings(first)):
        return Behaviour.TOSSES_COINS
    alone = np.concatenate([earnings(one) for one in first.only(slice(_ALONE)).pieces(1, True)])
    # One difference may be a near-tie that rounds the other way.
    differing = np.count_nonzero(alone != together[:_ALONE])
    return Behaviour.READS_ITS_BATCH if differing > 1 else Behaviour.STEADY
