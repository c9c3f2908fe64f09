"""Ties, values of no mass, and analyses that need a known horizon."""

import numpy as np
import pytest

from msec_baselines import AdaptiveIndex, BudgetRatio, RunningRank, action_index, orbit_times
from msec_env import (
    InputError,
    Problem,
    Ramps,
    RandomHorizon,
    RulePolicy,
    Schedule,
    play_sequence,
    sample_paths,
    simulate,
    worst_case,
)


def test_the_papers_orbits_are_refused_under_a_random_horizon():
    problem = Problem(distribution=RandomHorizon("uniform5", [10, 40]), budget=12)
    with pytest.raises(InputError, match="known horizon"):
        action_index(problem)
    with pytest.raises(InputError, match="known horizon"):
        orbit_times(sample_paths(BudgetRatio(problem), problem, 2), problem)


def test_a_value_of_no_mass_in_its_stage_has_one_answer():
    law = Schedule([3, 2, 1], [[0, 1, 0], [1, 0, 0]], periods=[1, 3])
    problem = Problem(distribution=law, budget=3)
    policy = AdaptiveIndex(problem)
    assert policy.accept_probability(3, 3, 2) == 1
    for seed in range(20):
        assert play_sequence(policy, problem, [1, 2, 2, 2], seed).tolist() == [0, 1, 1, 1]
    with pytest.raises(InputError, match=r"tosses no coin.*budget 2"):  # that one is a real coin
        worst_case(policy, problem)


def test_the_end_of_a_very_narrow_ramp_accepts_in_a_simulation():
    class Narrow(RulePolicy):
        def ramps(self, time_remaining, level):
            return Ramps(np.nextafter(3, 0), 3.0, np.where(level < 4, 1.0, 0.5))

    problem = Problem(horizon=6, budget=3)
    asked = simulate(Narrow(problem).accept_probability, problem, 200)
    assert simulate(Narrow(problem), problem, 200).regrets == pytest.approx(asked.regrets)


def test_rank_accepts_a_tie_under_a_random_horizon():
    # 28 / 3 candidates are expected at the fourteenth, and it is beaten by 27 halves of 28.
    problem = Problem(distribution=RandomHorizon("uniform5", [18, 24, 25]), budget=9)
    policy = RunningRank(problem)
    state = None
    for seen, ability in enumerate([2.0] * 13 + [0.2]):
        action, state = policy.predict([25 - seen, 9, ability], state)
    assert action == 1
