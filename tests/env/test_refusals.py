"""Each slip that a user can make in msec_env gets a message that names its cause."""

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from msec_baselines import BudgetRatio, DynamicProgram, FirstCome, NonAdaptive, orbit_times
from msec_env import (
    Clock,
    Demonstrator,
    Dirichlet,
    InputError,
    LiveEpisode,
    MultiSecretaryEnv,
    MultiSecretaryUnknownEnv,
    Problem,
    Recorded,
    RulePolicy,
    Sampler,
    ThresholdPolicy,
    as_distribution,
    exact_regret,
    kleinberg,
    play_sequence,
    play_sequences,
    regret_by_horizon,
    relaxation_value,
    sample_paths,
    simulate,
)

SMALL = Problem(horizon=3, budget=1)
PAST = Recorded([[1, 2], [3]], offsets=[[-2, 0], [-1]])
ON_A_CLOCK = Problem(distribution=PAST, budget=1)
FIRST = FirstCome()


def offer_out_of_order():
    night = LiveEpisode(FIRST, ON_A_CLOCK)
    night.offer(-1, 5)
    night.offer(-2, 5)


def vector_env():
    return gym.make_vec("MultiSecretary-v0", 2)


def scipy_form(**parameters):
    return {"scipy": "gamma", "parameters": parameters}


SLIPS = {
    "at least one request": lambda: Clock([]),
    "unit must be a word": lambda: Clock([[0]], unit=7),
    "offsets must be a list of lists, got": lambda: Clock(3),
    "but it holds": lambda: Clock([1, 2]),
    "requests must come in order": offer_out_of_order,
    "played whole": lambda: Problem(distribution=PAST, horizon=1),
    "leave the horizon and its range out": lambda: MultiSecretaryEnv(PAST, horizon_range=(1, 3)),
    "both abilities and offsets": lambda: MultiSecretaryEnv(PAST).reset(options={"abilities": [1]}),
    "3 entries for 2 values": lambda: Dirichlet([2, 1], [1, 1, 1]),
    "must be distinct": lambda: Dirichlet([1, 1]),
    "between 0 and 1/8": lambda: kleinberg(0.2),
    "function of \\(rng, horizon\\)": lambda: Sampler(3, highest=1),
    "parameters are arrays": lambda: as_distribution(stats.gamma([1, 2])),
    "with valid parameters": lambda: as_distribution(stats.binom(5, 2)),
    "above the limit": lambda: as_distribution(stats.uniform(0, 1e40)),
    "unusable parameters": lambda: as_distribution(scipy_form(shape=2)),
    "edges must rise": lambda: as_distribution({"edges": [1, 0], "masses": [1]}),
    "the relaxation": lambda: relaxation_value(Problem(distribution="drifting")),
    "must be a pair": lambda: MultiSecretaryEnv(horizon_range=5),
    "full_info must be true or false": lambda: MultiSecretaryEnv(full_info="yes"),
    "values of the distribution": lambda: MultiSecretaryUnknownEnv(horizon=1).reset(
        options={"abilities": [1.0]}
    ),
    "seed has 3 entries": lambda: vector_env().reset(seed=[1, 2, 3]),
    "reset_mask must be 2": lambda: vector_env().reset(options={"reset_mask": np.ones(3, bool)}),
    "multi-secretary env": lambda: Demonstrator(FIRST, gym.make("CartPole-v1")),
    "problem must be a Problem": lambda: exact_regret(FIRST, "uniform5"),
    "budget_ratio must be a number": lambda: regret_by_horizon(FIRST, "uniform5", [5], "half"),
    "threshold must be a function": lambda: ThresholdPolicy(0.5),
    "no rule for a finite": lambda: exact_regret(RulePolicy(SMALL), SMALL),
    "array of numbers": lambda: FIRST.predict(["time", "budget", "ability"]),
    "must have shape": lambda: FIRST.predict([1, 2]),
    "must be a whole number": lambda: BudgetRatio(SMALL).accept_probability(1.5, 1, 2),
    "not be negative or NaN": lambda: BudgetRatio(SMALL).accept_probability(1, 1, np.nan),
    "change over time": lambda: BudgetRatio(Problem(distribution="late3")).thresholds,
    "longest horizon is 1,200": lambda: BudgetRatio(
        Problem(distribution="boom5")
    ).accept_probability(1201, 1, 2),
    "finitely many values": lambda: DynamicProgram(
        Problem(distribution="uniform01")
    ).least_budgets(),
    "made for horizon 3": lambda: NonAdaptive(SMALL, [1] * 5).accept_probability(4, 1, 2),
    "paths have horizon 3": lambda: orbit_times(sample_paths(FIRST, SMALL), Problem()),
    "abilities has length 2": lambda: play_sequence(FIRST, SMALL, [1, 2]),
    "list of numbers": lambda: play_sequence(FIRST, SMALL, ["a", "b", "c"]),
    "each sequence needs a budget": lambda: play_sequences(FIRST, SMALL, [[1]], []),
    "longer than the horizon": lambda: play_sequences(FIRST, SMALL, [[1] * 4], [1]),
    "do not say when they came": lambda: play_sequences(FIRST, ON_A_CLOCK, [[1]], [1]),
    "one number for each ability": lambda: play_sequences(FIRST, SMALL, [[1]], [1], times=[[2, 1]]),
    "from 1 to the horizon": lambda: play_sequences(FIRST, SMALL, [[1]], [1], times=[[0]]),
}


@pytest.mark.parametrize("cause", SLIPS)
def test_a_slip_is_refused_with_its_cause(cause):
    with pytest.raises(InputError, match=cause):
        SLIPS[cause]()


def test_a_bad_number_of_threads_is_refused(monkeypatch):
    monkeypatch.setenv("MSEC_THREADS", "all")
    with pytest.raises(InputError, match="MSEC_THREADS"):
        simulate(BudgetRatio(SMALL), SMALL, 1000)


@pytest.mark.parametrize(
    "use",
    [
        lambda: MultiSecretaryEnv().state,
        lambda: MultiSecretaryEnv(render_mode="ansi").render(),
        lambda: gym.make_vec("MultiSecretary-v0", 2, render_mode="ansi").render(),
        lambda: vector_env().reset(options={"reset_mask": np.array([True, False])}),
    ],
)
def test_an_env_asks_for_a_reset_first(use):
    with pytest.raises(gym.error.ResetNeeded):
        use()


def test_a_predict_that_mixes_its_rows_is_refused():
    class BestOfTheBatch:
        def predict(self, observation, state=None, episode_start=None, deterministic=False):
            ability = np.atleast_2d(observation)[:, 2]
            return (ability >= ability.max()).astype(int), None

    with pytest.raises(InputError, match="differently in a batch"):
        simulate(BestOfTheBatch(), Problem(horizon=30, budget=10), 200)
