"""Play policies on the later part of the data, where each sequence's length is known to them."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from msec_env import Problem, play_sequences
from msec_env.adapt.as_policy import Kind, kind_of
from msec_env.adapt.traits import AdaptedPolicy, traits_of
from msec_env.regret.simulate import check_simulation
from msec_env.utils.arrays import Bools, Floats

from ..resolve.entries import Member

Play = Callable[[], list[Bools]]
"""Plays one policy, and returns which rows of each sequence it accepted."""


class _Assignment(NamedTuple):
    """A policy, the problem that it was made for, and the numbers of the sequences it plays."""

    policy: AdaptedPolicy
    problem: Problem
    numbers: list[int]


@dataclass(frozen=True)
class Games:
    """The sequences to play, each with its budget. `problem` has the fit and the largest sizes."""

    problem: Problem
    sequences: list[Floats]
    budgets: list[int]
    seed: int

    def prepare(self, member: Member) -> Play:
        """Make the policy, for each size if need be, and refuse now what is too large."""
        numbers_by_size = defaultdict(list)
        if _is_made_for_one_size(member):
            for number, sequence in enumerate(self.sequences):
                numbers_by_size[len(sequence), self.budgets[number]].append(number)
        else:
            largest = self.problem.horizon, self.problem.budget
            numbers_by_size[largest] = list(range(len(self.sequences)))
        assignments = []
        for (horizon, budget), numbers in numbers_by_size.items():
            problem = replace(self.problem, horizon=horizon, budget=budget)
            policy = member.policy_for_a_backtest(problem)
            check_simulation(policy, 1)
            assignments.append(_Assignment(policy, problem, numbers))
        return partial(self._play, assignments)

    def caveats(self, member: Member) -> list[str]:
        """Of a saved agent that was trained for another game than this."""
        if member.record is None or member.record.clock is None:
            return []
        return ["was trained on the real clock, but here it is told how many rows are left"]

    def _play(self, assignments: list[_Assignment]) -> list[Bools]:
        accepted: dict[int, Bools] = {}
        for policy, problem, numbers in assignments:
            sequences = [self.sequences[number] for number in numbers]
            budgets = [self.budgets[number] for number in numbers]
            choices = play_sequences(policy, problem, sequences, budgets, self.seed + numbers[0])
            accepted.update(zip(numbers, choices, strict=True))
        return [accepted[number] for number in range(len(self.sequences))]


def _is_made_for_one_size(member: Member) -> bool:
    is_a_maker = kind_of(member.run.policy) in (Kind.CLASS, Kind.FACTORY)
    return is_a_maker and not traits_of(member.run.policy).serves_every_size
