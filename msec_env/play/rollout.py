"""The one rollout, behind `simulate`, `review`, `collect`, `sample_paths` and `play_sequences`."""

import math
from collections.abc import Iterator

from ..adapt.audit import BatchDependenceError, UnsteadyError
from ..adapt.traits import AdaptedPolicy, Behaviour
from ..policy.notes import Note
from ..policy.rule import RulePolicy
from ..utils.arrays import Bools
from ..utils.limits import MAX_WORK, check_work
from ..utils.progress import tracked
from .compiled import FEWER_EPISODES, compiled_form
from .episodes import Episodes, Game, GivenEpisodes, Played, episodes_at_once, runs
from .loops import follower_of_ramps, play_game, play_in_turn, play_side_by_side
from .probe import Probe, episodes_to_probe, needs_a_probe, probe_memory

_BATCH_BYTES, _BATCH_EPISODES, _TOTALS_AT_ONCE = 2**28, 2**14, 2**20
# Roughly Python's nanoseconds for one period of a batch, however small; and for one lone decision.
_PERIOD_COST, _CALL_COST = 30_000, 200
_SEPARATE_BATCHES = 50
_FEW_DECISIONS, _SPARE_CALLS = 50_000, 96
_AS_COINS = (
    "gives answers that vary, which were taken for coin tosses: if it also remembers the episode "
    "so far, write it as a MemoryPolicy, since many episodes were played at once"
)


class Rollout:
    """Plays a policy on some episodes, in the quickest form that gives its real play.

    That is a kernel, if the policy has one. Otherwise the episodes go side by side in batches,
    unless the probe finds that it must meet them one after the other. Making a rollout refuses
    what would be too much work, and iterating over it plays.

    Args:
        keeps_decisions: fill in each `Played`'s candidates and decisions, beside its totals.
        is_costly: ask the policy once for each decision, and at most 100 times more.

    Attributes:
        sharing_coins: how many consecutive episodes may have been decided by the same coins.
        notes: anything doubtful in how the policy was played.
    """

    def __init__(
        self,
        adapted: AdaptedPolicy,
        episodes: Episodes,
        keeps_decisions: bool = False,
        is_costly: bool = False,
    ) -> None:
        self._adapted = adapted
        self._episodes = episodes
        self._keeps_decisions = keeps_decisions
        self._most_asked = _SPARE_CALLS if is_costly else None
        # So few decisions are quick enough in turn, which is right for any policy.
        self._prefers_turns = is_costly and episodes.candidates <= _FEW_DECISIONS
        self._compiled = compiled_form(adapted, episodes)
        # With given candidates, a rule's ramps are quickest to follow one episode at a time.
        self._is_in_turn = isinstance(episodes, GivenEpisodes) and adapted.ramps is not None
        self._batch_size = 1
        if self._compiled is None and not self._is_in_turn:
            self._batch_size = _checked_batch_size(adapted, episodes)
        self.sharing_coins = 1
        self.notes: list[Note] = []

    def __iter__(self) -> Iterator[Played]:
        waiting = self._episodes
        behaviour = self._known_behaviour()
        if behaviour is None:  # the first episodes are the probe's real play
            count = episodes_to_probe(self._adapted, waiting.longest)
            first, waiting = waiting.only(slice(count)), waiting.only(slice(count, None))
            probe, played = Probe(self._adapted), self._blank(first)
            with self._adapted.playing():
                play_in_turn(first, played, probe.play)
                behaviour = self._verdict_of(probe) if len(waiting) else Behaviour.STEADY
            yield played

        self._allow_for(behaviour)
        size = episodes_at_once(waiting.problem) if self._keeps_decisions else _TOTALS_AT_ONCE
        for piece in waiting.pieces(size, in_order=self._is_in_turn):
            with self._adapted.playing():
                played = self._play(piece)
            yield played

    def _play(self, episodes: Episodes) -> Played:
        played = self._blank(episodes)
        if self._compiled is not None:
            try:
                self._compiled(episodes, played)
            except UnsteadyError:  # a user's ramps vary, so they must be asked for each batch
                self._compiled = None
                self._batch_size = _checked_batch_size(self._adapted, self._episodes)
                self._allow_for(Behaviour.TOSSES_COINS)
                return self._play(episodes)
        elif self._is_in_turn and self._adapted.gives_chances:
            play_in_turn(episodes, played, self._play_game)
        else:
            batches = runs(len(episodes), self._batch_size)
            for rows in tracked(batches, "Episodes", len(batches)):
                play_side_by_side(self._adapted, episodes.only(rows), played.rows(rows))
        return played

    def _play_game(self, game: Game) -> Bools:
        rule = self._adapted.ramps
        ask = self._adapted.chance if rule is None else follower_of_ramps(rule, game)
        return play_game(self._adapted, game, ask)

    def _blank(self, episodes: Episodes) -> Played:
        columns = episodes.longest if self._keeps_decisions else 0
        return Played.blank(episodes.problem, episodes.numbers, columns)

    def _known_behaviour(self) -> Behaviour | None:
        """What to play the policy as; or None, if its first episodes must show that.

        To take it for one that remembers is always safe.
        """
        adapted, episodes = self._adapted, self._episodes
        if self._compiled is not None or self._is_in_turn or not needs_a_probe(adapted):
            return Behaviour.STEADY
        is_affordable = episodes.candidates * _PERIOD_COST <= MAX_WORK
        if adapted.reset is not None and (adapted.gives_chances or is_affordable):
            return Behaviour.REMEMBERS
        if not adapted.has_memory:
            return adapted.behaviour
        with adapted.playing():
            if adapted.gives_chances:  # its predict tosses coins of its own, which we leave alone
                probe = Probe(adapted)
                probe.play_its_own(self._most_asked and self._most_asked // 2)
                return self._verdict_of(probe)
            return Behaviour.REMEMBERS if self._prefers_turns else probe_memory(adapted, episodes)

    def _verdict_of(self, probe: Probe) -> Behaviour:
        if not probe.takes_arrays():
            return Behaviour.REMEMBERS
        if probe.agrees(self._most_asked):
            return Behaviour.STEADY
        return Behaviour.REMEMBERS if self._prefers_turns else probe.diagnose()

    def _allow_for(self, behaviour: Behaviour) -> None:
        """Choose between batches and turns."""
        adapted, episodes = self._adapted, self._episodes
        takes_one_state = adapted.function is not None and adapted.function.one_at_a_time
        if behaviour is Behaviour.READS_ITS_BATCH and not isinstance(episodes, GivenEpisodes):
            raise BatchDependenceError
        if behaviour is Behaviour.TOSSES_COINS and not takes_one_state:
            # It may toss one coin for a whole batch, so only separate batches are independent.
            separate = math.ceil(len(episodes) / _SEPARATE_BATCHES)
            self._batch_size = self.sharing_coins = min(self._batch_size, separate)
            if not adapted.has_memory:
                self.notes.append(Note(_AS_COINS))
        elif behaviour is not Behaviour.STEADY or takes_one_state:
            self._is_in_turn, self._batch_size = True, 1
            check_work(
                "playing one episode at a time",
                episodes.candidates * _CALL_COST,
                "Lower episodes, or write the policy for arrays, or as a MemoryPolicy",
            )


def _checked_batch_size(adapted: AdaptedPolicy, episodes: Episodes) -> int:
    """How many episodes fit side by side. It refuses if all of them would be too much work."""
    from ..envs.batch_arrays import bytes_per_env

    policy, problem = adapted.policy, episodes.problem
    episode_bytes = bytes_per_env(episodes.setup(policy))
    if adapted.has_memory:  # it may keep every ability
        episode_bytes += 8 * episodes.longest
    size = max(min(_BATCH_BYTES // episode_bytes, _BATCH_EPISODES), 1)

    steps = episodes.dealing_cost + policy.cost * episodes.candidates
    steps += math.ceil(len(episodes) / size) * episodes.longest * _PERIOD_COST
    check_work("the simulation", steps, FEWER_EPISODES)
    if isinstance(policy, RulePolicy):
        policy.check_limits(problem, deciding=True)
    return size
