"""`review`: from a recorder, a log or a policy to a `Review`."""

import math
import os
from typing import Any

from msec_env import Problem
from msec_env.adapt.as_policy import adapt, policy_for
from msec_env.adapt.assumptions import notes_on, report
from msec_env.adapt.traits import AdaptedPolicy
from msec_env.envs.layers import is_an_env
from msec_env.play.episodes import Episodes, episodes_at_once
from msec_env.play.rollout import Rollout
from msec_env.problem import checked_problem
from msec_env.regret.simulate import heavy_tail_note
from msec_env.wrappers.record_decisions import recorder_in

from .identities import Identities
from .log_checks import clusters_in, notes_on_the_log
from .log_episodes import LoggedEpisodes
from .log_file import opened_log, recorded_log
from .prices import Optimum, check_passes
from .pricing import price
from .result import Review


def review(
    source: Any, problem: Problem | None = None, episodes: int = 1000, seed: int = 0
) -> Review:
    """Score any agent on what it really did, and find the decisions that cost it most.

    A decision costs max Q* − Q*[action], in the state where it was made. For an agent that does
    not see ahead, an episode's costs add up on average to its gap to the optimum. That sum has far
    less noise than the regret in hindsight, which `simulate` averages.

    Args:
        source: a `RecordDecisions`, or an env that has one; the path of a log; a list of
            those, for one review of all; or any policy that `simulate` takes, which is then played.
        problem: the instance. A recorder knows its own. An episode that drew or was given a
            horizon, a budget or a distribution of its own is priced on that.
        episodes, seed: for a policy: it plays the episodes that `simulate` would.

    Returns:
        The cost of each episode, the regret with its interval, and the costliest decisions.

    Raises:
        NotExactError: where the optimum is not known.
        InputError: for a log that cannot be true of this problem, or sizes past the limits.

    >>> result = review(lambda time, budget, ability: 1, Problem(horizon=2, budget=1))
    >>> result.interval[0] < 0.36 < result.interval[1], round(result.costliest[0].cost, 6)
    (True, 0.9)
    """
    sources = list(source) if isinstance(source, list | tuple) and source else [source]
    if all(map(_is_a_log, sources)):
        problem = None if problem is None else checked_problem(problem)
        logged = LoggedEpisodes.joined([_episodes_in(each, problem) for each in sources])
        paths = [os.fspath(each) for each in sources if isinstance(each, str | os.PathLike)]
        return _review_of(logged, ", ".join(paths) or "the agent")

    optimum = Optimum(checked_problem(problem))
    adapted = adapt(policy_for(source, optimum.problem), optimum.problem)
    name = getattr(source, "__name__", type(source).__name__)
    result = PlannedReview(adapted, optimum, episodes, seed).run(name)
    notes = notes_on(adapted)
    report(notes)
    result.notes.extend(f"the policy {note.text}" for note in notes)
    return result


def _is_a_log(source: Any) -> bool:
    is_a_recorder = is_an_env(source) and not hasattr(source, "predict")
    return is_a_recorder or isinstance(source, str | os.PathLike)


def _episodes_in(source: Any, problem: Problem | None) -> LoggedEpisodes:
    if isinstance(source, str | os.PathLike):
        with opened_log(source, problem) as log:
            return LoggedEpisodes.of(log)
    return LoggedEpisodes.of(recorded_log(recorder_in(source), problem))


def _review_of(logged: LoggedEpisodes, name: str) -> Review:
    """Price each episode on its own problem."""
    problems = logged.by_problem
    check_passes({problem: _batches(problem, len(own)) for problem, own in problems.items()})
    largest = max(problems, key=lambda problem: (problem.horizon, problem.budget))
    optima = ((Optimum(problem), logged.batches(problem)) for problem in problems)
    priced = price(optima, len(logged), largest.horizon)

    clusters = clusters_in(logged)
    notes = logged.notes + notes_on_the_log(logged, priced, clusters)
    identities = Identities(logged.labels, logged.problems, logged.candidates, clusters)
    return Review.of(name, list(problems), priced, identities, notes)


def _batches(problem: Problem, episodes: int) -> int:
    return math.ceil(episodes / episodes_at_once(problem))


class PlannedReview:
    """Of a policy that is still to play. Making one refuses what is past the limits."""

    def __init__(self, adapted: AdaptedPolicy, optimum: Optimum, episodes: int, seed: int) -> None:
        self._optimum = optimum
        self._episodes = Episodes.seeded(optimum.problem, episodes, seed)
        check_passes({optimum.problem: _batches(optimum.problem, len(self._episodes))})
        self._rollout = Rollout(adapted, self._episodes, keeps_decisions=True, is_costly=True)

    def run(self, name: str) -> Review:
        """Play and price."""
        problem, count = self._optimum.problem, len(self._episodes)
        priced = price([(self._optimum, self._rollout)], count, problem.horizon)
        notes = [f"the policy {note.text}" for note in self._rollout.notes]
        if heavy_tail := heavy_tail_note(problem, count):
            notes.append(heavy_tail)
        identities = Identities(range(count), [problem] * count, self._episodes.keys(), None)
        return Review.of(name, [problem], priced, identities, notes, self._rollout.sharing_coins)
