"""Check the policy that is scored against what its agent really did in a user's own loop."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..adapt.audit import describe, is_a_tie
from ..adapt.traits import AdaptedPolicy
from ..envs.decision_log import Decisions
from ..play.episodes import runs
from ..policy.notes import Note
from ..problem import Problem
from ..utils.arrays import Array, Bools, Floats
from ..utils.checks import InputError, NotExactError
from ..wrappers.record_decisions import Recorder, recorder_in

LOG_ODDS = 14.0
"""Against any one comparison of `is_surprising` failing by chance."""
_FEWEST_DECISIONS = 100
_STATES_AT_ONCE = 2**16
_TIES_ALLOWED, _SHARE_OF_TIES = 3, 0.02
_IMPOSSIBLE = 1e-6  # the chance that so unlikely an action is anywhere in an honest recording
_CHANCE_BANDS = [0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99]
_USE_REVIEW = "Use msec_bench.review(recorder), which prices the decisions that were really made"


def check_against_play(adapted: AdaptedPolicy, played: Any) -> Note:
    """Refuse a policy that would not have played so. The note warns if that cannot be told."""
    recorder = recorder_in(played)
    decisions = _of_the_problem(recorder, adapted.problem)
    if recorder.episodes_cut_short > 1:
        raise NotExactError(
            f"{recorder.episodes_cut_short:,} of the recorded episodes were cut short, as by a "
            "time limit, but an exact regret is that of whole ones, and so is a review. Record "
            "whole episodes"
        )
    ties = _check_decisions(adapted, decisions) if len(decisions.time) else 0

    count, whole_episodes = len(decisions.time), int(decisions.done.sum())
    if count < _FEWEST_DECISIONS or not whole_episodes or recorder.episodes_cut_short:
        text = (
            f"was not checked against its play, since {count:,} decisions in {whole_episodes:,} "
            f"whole episodes are too few to tell: record at least {_FEWEST_DECISIONS}, and cut no "
            "episode short"
        )
        return Note(text, warns=True)
    but_for_ties = f", but for {ties:,} near-ties that float32 may round either way" if ties else ""
    return Note(f"agrees with its recorded play on {count:,} decisions{but_for_ties}")


def _of_the_problem(recorder: Recorder, problem: Problem) -> Decisions:
    """The decisions of the episodes that are this problem's, an episode after another."""
    decisions = recorder.decisions()
    decisions = decisions.only(decisions.episode.argsort(stable=True))
    usual = recorder.recorded_problem
    fits = np.array([(own or usual) == problem for own in recorder.log.own_problems()], dtype=bool)
    if not (fits.any() if len(fits) else usual.distribution == problem.distribution):
        raise InputError(
            f"played holds no episode of {problem}, but those of {recorder.recorded_problem}: "
            "record the agent on the problem that it is scored on"
        )
    return decisions.only(fits[decisions.episode] & (decisions.budget > 0))


def _check_decisions(adapted: AdaptedPolicy, decisions: Decisions) -> int:
    """Returns how many of them differ only as a near-tie may."""
    firsts = np.flatnonzero(np.diff(decisions.episode, prepend=-1))
    by_episode = map(adapted.columns_for, np.split(decisions.ability, firsts[1:]))
    states = [decisions.time, decisions.budget, *map(np.concatenate, zip(*by_episode, strict=True))]

    def states_at(rows: Any) -> list[Array]:
        return [column[rows] for column in states]

    with adapted.asking():
        pieces = runs(len(decisions.time), _STATES_AT_ONCE)
        chances = np.concatenate([adapted.chances(*states_at(rows)) for rows in pieces])
        chance_of_action = np.where(decisions.action == 1, chances, 1 - chances)
        differing = np.flatnonzero(chance_of_action * len(chances) < _IMPOSSIBLE)
        are_few = len(differing) <= _TIES_ALLOWED + _SHARE_OF_TIES * len(chances)
        for row in differing:
            if not are_few or not _is_a_near_tie(adapted, states_at([row]), decisions.action[row]):
                did = "accepted" if decisions.action[row] else "rejected"
                raise NotExactError(
                    f"at {describe(states_at(row))} the agent really {did}, where the policy that "
                    f"would be scored does not: they differ on {len(differing):,} of "
                    f"{len(chances):,} decisions. So a wrapper, a mask, a normaliser, a memory or "
                    f"sampling changes its play. {_USE_REVIEW}"
                )

    for group in _groups(decisions, chances):
        if is_surprising(decisions.action[group], chances[group]):
            first = int(group.argmax())
            raise NotExactError(
                f"in {group.sum():,} states like {describe(states_at(first))}, the agent really "
                f"accepted {decisions.action[group].mean():.1%} of the time, where the policy that "
                f"would be scored accepts {chances[group].mean():.1%}. {_USE_REVIEW}"
            )
    return len(differing)


def _is_a_near_tie(adapted: AdaptedPolicy, state: list[Array], action: int) -> bool:
    """Whether rounding can explain this action: alone, or at a slightly other ability."""
    if adapted.is_safe_in_threads:  # a baseline rounds nothing
        return False
    if adapted.chances(*state)[0] == action:
        return True
    return is_a_tie(adapted.chances, state, adapted.problem.distribution.std / 100)


def _groups(decisions: Decisions, chances: Floats) -> Iterator[Bools]:
    """The decisions that were left to a coin: all of them, and then the kinds that are alike."""
    is_a_coin = (chances > 0) & (chances < 1)
    if not is_a_coin.any():
        return
    yield is_a_coin
    deciles = np.linspace(0.1, 0.9, 9)
    ratio = decisions.budget / decisions.time
    for numbers, edges in (
        (chances, _CHANCE_BANDS),
        (decisions.ability, np.quantile(decisions.ability, deciles)),
        (decisions.time, np.quantile(decisions.time, deciles)),
        (ratio, np.sort(np.append(np.quantile(ratio, deciles), 1.0))),
    ):
        bands = np.digitize(numbers, edges)
        for band in np.unique(bands[is_a_coin]):
            yield is_a_coin & (bands == band)


def is_surprising(happened: Array, chances: Floats) -> bool:
    """By Freedman's inequality, which holds although the agent decides when an episode ends."""
    variance = float(np.sum(chances * (1 - chances)))
    allowed = math.sqrt(2 * LOG_ODDS * max(variance, 0)) + 2 * LOG_ODDS / 3
    return bool(abs(np.sum(happened - chances)) > allowed)
