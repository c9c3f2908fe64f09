"""`review`: from a recorder, a log or a policy to a `Review`."""

import math
import os
from typing import Any

from msec_env import InputError, Problem
from msec_env.adapt.as_policy import adapt, policy_for
from msec_env.adapt.assumptions import notes_on, report
from msec_env.adapt.traits import AdaptedPolicy
from msec_env.envs.layers import is_an_env
from msec_env.play.episodes import Episodes, episodes_at_once
from msec_env.play.rollout import Rollout
from msec_env.problem import checked_problem
from msec_env.regret.simulate import heavy_tail_note
from msec_env.wrappers.record_decisions import recorder_in

from .log_checks import notes_on_the_log
from .log_episodes import LoggedEpisodes
from .log_file import Log, read_log
from .prices import Optimum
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
        source: a `RecordDecisions`, or an env that has one; the path of a log; or any policy that
            `simulate` takes, which is then played.
        problem: the instance. A recorder knows its own.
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
    if isinstance(source, str | os.PathLike):
        optimum = Optimum(checked_problem(problem))
        try:
            return review_log(read_log(source), optimum, os.fspath(source))
        except InputError as error:
            raise type(error)(f"{source}: {error}") from None

    if is_an_env(source) and not hasattr(source, "predict"):
        recorder = recorder_in(source)
        optimum = Optimum(
            recorder.recorded_problem if problem is None else checked_problem(problem)
        )
        return review_log(Log.of(recorder.decisions()), optimum, "the agent")

    optimum = Optimum(checked_problem(problem))
    adapted = adapt(policy_for(source, optimum.problem), optimum.problem)
    name = getattr(source, "__name__", type(source).__name__)
    result = PlannedReview(adapted, optimum, episodes, seed).run(name)
    notes = notes_on(adapted)
    report(notes)
    result.notes.extend(f"the policy {note.text}" for note in notes)
    return result


def review_log(log: Log, optimum: Optimum, name: str) -> Review:
    """Check the log, and price its episodes."""
    problem = optimum.problem
    logged = LoggedEpisodes(log, problem)
    optimum.check_limits(math.ceil(len(logged.firsts) / episodes_at_once(problem)))
    priced = price(logged.batches(), optimum)
    notes = logged.notes + notes_on_the_log(logged, priced, problem, optimum.value)
    return Review.of(name, optimum, priced, notes)


class PlannedReview:
    """Of a policy that is still to play. Making one refuses what is past the limits."""

    def __init__(self, adapted: AdaptedPolicy, optimum: Optimum, episodes: int, seed: int) -> None:
        self._optimum = optimum
        self._episodes = Episodes.seeded(optimum.problem, episodes, seed)
        optimum.check_limits(math.ceil(len(self._episodes) / episodes_at_once(optimum.problem)))
        self._rollout = Rollout(adapted, self._episodes, keeps_decisions=True, is_costly=True)

    def run(self, name: str) -> Review:
        """Play and price."""
        priced = price(self._rollout, self._optimum)
        notes = [f"the policy {note.text}" for note in self._rollout.notes]
        if heavy_tail := heavy_tail_note(self._optimum.problem, len(self._episodes)):
            notes.append(heavy_tail)
        return Review.of(name, self._optimum, priced, notes, self._rollout.sharing_coins)
