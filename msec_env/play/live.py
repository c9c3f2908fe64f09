"""Put a policy to work on its clock, one request at a time."""

import math
import warnings
from bisect import bisect_left, bisect_right, insort
from typing import Any

import numpy as np

from ..adapt.as_policy import PolicyLike, adapt
from ..distributions.parts import clocked
from ..features import HISTORY_ENTRIES, RECENT, note_ranked_candidate
from ..policy.base import MemoryPolicy
from ..problem import Problem, checked_problem
from ..utils.arrays import Array
from ..utils.checks import InputError, real_number
from ..utils.limits import MAX_ABILITY


class LiveEpisode:
    """One group's requests, decided as they come: one night of a hotel, or one auction.

    The policy sees exactly what it would see in a replay on the clock.

    Args:
        policy: any policy. One may serve many episodes at once, unless it has a `reset()`.
        problem: has the clock and the capacity. For a saved agent, `read_record(folder).problem`.

    Attributes:
        budget: the capacity left.

    Raises:
        InputError: if the problem has no clock.

    >>> from msec_env import Recorded
    >>> past = Recorded([[100, 300], [100]], offsets=[[-9, -1], [-9]], unit="days")
    >>> when_late = lambda time, budget, ability: time < 2
    >>> night = LiveEpisode(when_late, Problem(distribution=past, budget=1))
    >>> night.offer(-20, 150), night.offer(0, 120), night.offer(0, 500)
    (False, True, False)
    """

    def __init__(self, policy: PolicyLike, problem: Problem) -> None:
        _, self._clock = clocked(checked_problem(problem).distribution, type(self).__name__)
        adapted = adapt(policy, problem)
        self._policy, self._reset = adapted.policy, adapted.reset
        self._view = self._policy.view if isinstance(self._policy, MemoryPolicy) else None
        if self._view is not None and self._view.counted:
            raise InputError("policy counts a fixed set of values, which live requests lack")

        self.budget = problem.budget
        self._latest_offset = -math.inf
        self._memory: Any = None
        self._abilities_rising: list[float] = []
        self._sums = [0.0] * (3 + RECENT)

    def offer(self, offset: float, ability: float) -> bool:
        """Decide on one request, for good.

        Args:
            offset: when it came, in the clock's unit. Seven days before a deadline is -7.
                One far outside the fitted offsets gives a warning.
            ability: what it would pay.

        Returns:
            Whether it is accepted.
        """
        ability = real_number("ability", ability, 0, MAX_ABILITY)
        offset = real_number("offset", offset, -math.inf)
        if offset < self._latest_offset:
            raise InputError(
                f"offset {offset:g} is before the last request's {self._latest_offset:g}: "
                "requests must come in order, and 7 days before a deadline is -7"
            )
        self._latest_offset = offset
        self._warn_if_far_out(offset)
        if self.budget == 0:
            return False

        starts = np.array([not self._abilities_rising])
        if self._reset is not None and starts[0]:
            self._reset()
        observation = self._observation(int(self._clock.time_shown(offset)), ability)
        actions, self._memory = self._policy.predict(observation, self._memory, starts, True)
        is_accepted = bool(np.ravel(actions)[0])
        if is_accepted:
            self.budget -= 1
        return is_accepted

    def _warn_if_far_out(self, offset: float) -> None:
        first, last = self._clock.offsets[[0, -1]]
        span = max(last - first, 1.0)
        is_far_out = offset < first - 3 * span or offset > last + span
        may_lack_its_sign = first <= -offset <= last and not first - 1 <= offset <= last + 1
        if is_far_out or may_lack_its_sign:
            warnings.warn(
                f"offset {offset:g} is far outside the fitted ones, which run from {first:g} to "
                f"{last:g}: check its unit and its sign, since 7 days before a deadline is -7",
                stacklevel=3,
            )

    def _observation(self, time: int, ability: float) -> Array:
        """Note the request, and give a batch of one in the policy's view."""
        seen = self._abilities_rising
        horizon = len(seen) + time
        insort(seen, ability)

        state = [time, self.budget, ability]
        if self._view is not None and self._view.kind.keeps_history:
            better = len(seen) - bisect_right(seen, ability)
            equal_or_better = len(seen) - bisect_left(seen, ability)
            summary = [0.0] * HISTORY_ENTRIES
            note_ranked_candidate(self._sums, better + equal_or_better, ability, horizon, summary)
            state += summary

        states = np.array([state], dtype=np.float64)
        return states if self._view is None else self._view.observe(states)
