"""Play policies on the later groups, where they know the clock and their capacity, and no more."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from msec_env import Clock, InputError, Problem, play_sequences
from msec_env.adapt.as_policy import PolicyLike, adapt
from msec_env.adapt.traits import traits_of
from msec_env.bid_prices import binning_for
from msec_env.distributions.parts import clocked
from msec_env.regret.simulate import check_simulation
from msec_env.utils.arrays import Bools, Floats
from msec_env.utils.checks import argument

from ..resolve.entries import Member
from .games import Play


def check_clock_moves(clock: Clock) -> None:
    """Refuse offsets that are all the same: they say nothing of what is still to come."""
    if len(clock.offsets) == 1:
        raise InputError(
            f"every fitting request has the offset {clock.offsets[0]:g}, so the clock would never "
            f"move. The order column must say when each request came within its group; to group "
            f"timestamps by their day, week or month, set {argument('per')}"
        )


def notes_on_binning(clock: Clock, budget: int) -> list[str]:
    """What a user should know if the history is too long for DP to take request by request."""
    binning, notes = binning_for(clock, budget), []
    if binning.requests_a_period > 1:
        notes.append(
            "the history is long, so DP's periods are binned in time: each stands for "
            f"{binning.requests_a_period:,} of the fitting requests"
        )
    if binning.times_a_row > 1:
        notes.append(
            "the groups are large, so DP's prices are binned in time: each holds for "
            f"{binning.times_a_row:,} steps of the time shown"
        )
    return notes


@dataclass(frozen=True)
class ClockGames:
    """The groups to play on the clock. Both problems come from the fitting groups alone.

    Attributes:
        history: the fitting groups on their clock, for the policies that are fitted to that.
        problem: their pooled values, for all other policies. Its horizon is the clock's longest.
        sequences, offsets: the values of each group to play, and when they came.
    """

    history: Problem
    problem: Problem
    sequences: list[Floats]
    offsets: list[Floats]
    seed: int

    @property
    def clock(self) -> Clock:
        """That of the fitting groups."""
        return clocked(self.history.distribution, "a replay on the clock")[1]

    @property
    def budgets(self) -> list[int]:
        """Every group has the same capacity."""
        return [self.problem.budget] * len(self.sequences)

    def prepare(self, member: Member) -> Play:
        """Make the policy, or make sure that it can be fitted, and refuse now what is too large."""
        maker = member.maker_for(self.history)
        traits = traits_of(maker)
        if traits.check_fitting is not None:
            traits.check_fitting(self.history, self.seed)
            return lambda: self._play(maker(self.history, self.seed), self.clock)

        made = member.policy_for_a_backtest(
            self.history if traits.knows_the_clock else self.problem
        )
        policy = adapt(made, self.problem)
        check_simulation(policy, 1)
        return partial(self._play, policy, self._clock_of(member))

    def caveats(self, member: Member) -> list[str]:
        """Where a saved agent's own clock or capacity is not the replay's."""
        if member.record is None or member.record.clock is None:
            return []
        facts = []
        if member.record.clock != self.clock:
            facts.append("plays on the clock that it was trained on, which is not that of the fit")
        if member.record.settings["budget"] != self.problem.budget:
            facts.append(f"was trained for a capacity of {member.record.settings['budget']:,}")
        return facts

    def _clock_of(self, member: Member) -> Clock:
        own = None if member.record is None else member.record.clock
        if own is not None and own.unit and self.clock.unit != own.unit:
            raise InputError(
                f"its clock counts {own.unit}, but these offsets are in "
                f"{self.clock.unit or 'numbers of no known unit'}"
            )
        return own or self.clock

    def _play(self, policy: PolicyLike, clock: Clock) -> list[Bools]:
        ends = np.cumsum(list(map(len, self.offsets)))
        times = np.split(clock.time_shown(np.concatenate(self.offsets)), ends[:-1])
        problem = replace(self.problem, horizon=clock.longest)
        return play_sequences(policy, problem, self.sequences, self.budgets, self.seed, times=times)
