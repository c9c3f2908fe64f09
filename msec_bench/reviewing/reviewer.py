"""`review`: from a recorder, a log or a policy to a `Review`."""

import math
import os
from typing import Any

from msec_env import InputError, Problem
from msec_env.coerce import as_policy, policy_for
from msec_env.draws import stream_of
from msec_env.envs.layers import is_an_env, layers_of
from msec_env.policy.capabilities import Capabilities
from msec_env.policy.kinds import Player
from msec_env.policy.notes import remarks_on
from msec_env.problem import checked_problem
from msec_env.regret.decisions import Playthrough, episodes_at_once
from msec_env.regret.simulation import heavy_tail_note
from msec_env.utils.checks import whole_number
from msec_env.utils.limits import MAX_EPISODES
from msec_env.wrappers.record_decisions import Recorder

from .log_episodes import LoggedEpisodes
from .log_file import Log, read_log
from .prices import Optimum
from .pricing import price
from .result import Review
from .suspicions import suspicions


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
        recorder = _recorder_in(source)
        optimum = Optimum(
            recorder.recorded_problem if problem is None else checked_problem(problem)
        )
        return review_log(Log.of(recorder.decisions()), optimum, "the agent")

    optimum = Optimum(checked_problem(problem))
    player = as_policy(policy_for(source, optimum.problem), optimum.problem)
    name = getattr(source, "__name__", type(source).__name__)
    result = PlannedReview(player, optimum, episodes, seed).run(name)
    remarks = remarks_on(player, optimum.problem)
    remarks.warn_if_alarming()
    result.notes.extend(f"the policy {fact}" for fact in remarks.facts)
    return result


def _recorder_in(env: Any) -> Recorder:
    for layer in layers_of(env):
        if isinstance(layer, Recorder):
            return layer
    raise InputError("this env records nothing: wrap it in RecordDecisions before the agent plays")


def review_log(log: Log, optimum: Optimum, name: str) -> Review:
    """Check the log, and price its episodes."""
    problem = optimum.problem
    logged = LoggedEpisodes(log, problem)
    optimum.check_limits(math.ceil(len(logged.firsts) / episodes_at_once(problem)))
    priced = price(logged.batches(), optimum)
    notes = logged.notes + suspicions(logged, priced, problem, optimum.value)
    return Review.of(name, optimum, priced, notes)


class PlannedReview:
    """Of a policy that is still to play. Making one refuses what is past the limits."""

    def __init__(self, player: Player, optimum: Optimum, episodes: int, seed: int) -> None:
        self._optimum, problem = optimum, optimum.problem
        self._episodes = whole_number("episodes", episodes, 1, MAX_EPISODES)
        optimum.check_limits(math.ceil(self._episodes / episodes_at_once(problem)))
        stream = stream_of(whole_number("seed", seed))
        self._playthrough = Playthrough(Capabilities(player, problem), self._episodes, stream)

    def run(self, name: str) -> Review:
        """Play and price."""
        priced = price(self._playthrough, self._optimum)
        notes = [*self._playthrough.notes, heavy_tail_note(self._optimum.problem, self._episodes)]
        sharing_coins = self._playthrough.sharing_coins
        return Review.of(name, self._optimum, priced, list(filter(None, notes)), sharing_coins)
