"""Kinds from elsewhere get the right result, or a refusal that says what they lack."""

from contextlib import suppress

import gymnasium as gym
import numpy as np
import pytest

from msec_baselines import BayesOptimal, BudgetRatio
from msec_bench import compare, replay
from msec_bench.resolve.policies import BASELINES
from msec_env import (
    Dirichlet,
    Distribution,
    Finite,
    InputError,
    NotExactError,
    Problem,
    Schedule,
    check_distribution,
    exact_regret,
    offline_value,
    play_sequence,
    regret_by_budget,
    relaxation_value,
    simulate,
    worst_case,
)
from msec_env.distributions import DISTRIBUTIONS

VALUES = np.array([3.0, 2.0, 1.0])


class OnlyDeals(Distribution):
    mean, std, highest = 2.0, (2 / 3) ** 0.5, 3.0

    def deal(self, key, horizon):
        return VALUES, np.random.default_rng(key).integers(3, size=horizon)

    def to_json(self):
        return {"object": type(self).__name__, "fingerprint": ""}

    def describe(self):
        return type(self).__name__


class HalfTime(OnlyDeals):
    def shown_times(self, key, horizon):
        return (np.arange(horizon, -1, -1) + 1) // 2


class FiniteAtHalfTime(Finite):
    shown_times = HalfTime.shown_times


class Sorted(Finite):
    def deal(self, key, horizon):
        values, levels = super().deal(key, horizon)
        return values, np.sort(levels)


class WorstFirst(OnlyDeals):
    def deal(self, key, horizon):
        values, levels = super().deal(key, horizon)
        return values[::-1].tolist(), (2 - levels).tolist()


EARLY, LATE = [0.1, 0.3, 0.6], [0.5, 0.5, 0.0]
SAME_SEASON = Schedule(VALUES, [EARLY, LATE], [6, 4])


class Season(OnlyDeals):
    independent = finite = True
    steady = False
    length = 10
    marginal = SAME_SEASON.marginal
    mean, std = marginal.mean, marginal.std

    def period_masses(self, times):
        return np.where(times[:, None] > 4, EARLY, LATE)

    def deal(self, key, horizon):
        edges = self.period_masses(np.arange(horizon, 0, -1)).cumsum(axis=1)[:, :-1]
        return VALUES, (np.random.default_rng(key).random((horizon, 1)) >= edges).sum(axis=1)

    def taken_from_best(self, horizon, budget):
        return SAME_SEASON.taken_from_best(horizon, budget)


class Urn(OnlyDeals):
    finite = hidden = True
    marginal = Finite(VALUES, ["1/3"] * 3)

    def deal(self, key, horizon):
        random = np.random.default_rng(key)
        return VALUES, random.choice(3, horizon, p=random.dirichlet(np.ones(3)))

    def next_masses(self, counts):
        return (counts + 1) / (counts + 1).sum(axis=1, keepdims=True)

    def taken_from_best(self, horizon, budget):
        return Dirichlet(VALUES).taken_from_best(horizon, budget)


def changed(kind, **members):
    return type("Mine", (kind,), members)()


THIRDS = VALUES, ["1/3"] * 3
KINDS = [
    OnlyDeals(),
    HalfTime(),
    FiniteAtHalfTime(*THIRDS),
    Sorted(*THIRDS),
    WorstFirst(),
    Season(),
    Urn(),
]


def picky(time, budget, ability):
    return (ability > 2.5) | (time <= 3)


@pytest.mark.parametrize("law", KINDS, ids=lambda law: type(law).__name__)
def test_every_way_to_play_deals_the_same_episode(law):
    sizes = {"distribution": law, "horizon": 10, "budget": 4, "reward": "regret"}
    problem = Problem(distribution=law, horizon=10, budget=4)
    for seed in range(5):
        one, many = (
            gym.make("MultiSecretary-v0", **sizes),
            gym.make_vec("MultiSecretary-v0", **sizes),
        )
        (seen, info), actions = one.reset(seed=seed), []
        assert many.reset(seed=seed)[0].tolist() == [seen.tolist()]
        while not info:
            actions.append(bool(picky(*seen)))
            seen, reward, _, _, info = one.step(actions[-1])
            of_many, rewards, *_ = many.step([actions[-1]])
            assert (of_many.tolist(), rewards[0]) == ([seen.tolist()], reward)
        assert simulate(picky, problem, 1, seed).regret == info["regret"]

        watcher = gym.make("MultiSecretary-v0", **sizes)
        abilities = [watcher.reset(seed=seed)[0][2], *(watcher.step(0)[0][2] for _ in range(9))]
        assert info["offline_value"] == sum(sorted(abilities)[-4:])
        assert play_sequence(picky, problem, abilities, seed)[: len(actions)].tolist() == actions


@pytest.mark.parametrize("law", KINDS, ids=lambda law: type(law).__name__)
def test_every_baseline_is_right_or_refused(law):
    problem = Problem(distribution=law, horizon=10, budget=4)
    for maker in BASELINES.values():
        with suppress(InputError):
            sample = simulate(maker(problem), problem, 400)
            exact = exact_regret(maker(problem), problem)
            assert abs(exact.regret - sample.regret) <= 5 * sample.stderr + 0.02
    for analysis in (regret_by_budget, worst_case, lambda _, it: relaxation_value(it)):
        with suppress(InputError):
            analysis(picky, problem)
    assert compare([picky], problem, episodes=50).results[0].regret >= 0


@pytest.mark.parametrize("horizon", [3, 10])
def test_an_outside_schedule_gets_the_figures_of_ours(horizon):
    outside, ours = (
        Problem(distribution=law, horizon=horizon, budget=2) for law in (Season(), SAME_SEASON)
    )
    for name in (
        "dp",
        "steady-dp",
        "br",
        "ai",
        "index",
        "nonadaptive",
        "ce",
        "hindsight",
        "emsr-b",
    ):
        maker = BASELINES[name]
        expected = exact_regret(maker(ours), ours).regret
        assert exact_regret(maker(outside), outside).regret == pytest.approx(expected), name
    assert relaxation_value(outside) == pytest.approx(relaxation_value(ours))


def test_an_outside_prior_gets_the_figures_of_ours():
    outside, ours = (Problem(distribution=law, horizon=8, budget=3) for law in (Urn(), "hidden3"))
    expected = exact_regret(BayesOptimal(ours), ours).regret
    assert exact_regret(BayesOptimal(outside), outside).regret == pytest.approx(expected)


@pytest.mark.parametrize(
    ("law", "named"),
    [
        (FiniteAtHalfTime(*THIRDS), "shown_times"),
        (Sorted(*THIRDS), "Sorted.(independent|period_masses)"),
        (changed(Season, steady=True), "steady"),
        (changed(Season, taken_from_best=Distribution.taken_from_best), "taken_from_best"),
        (changed(Urn, next_masses=Distribution.next_masses), "next_masses"),
    ],
)
def test_what_an_exact_result_lacks_is_named(law, named):
    with pytest.raises(NotExactError, match=named):
        exact_regret(picky, Problem(distribution=law, horizon=10, budget=4))


def test_an_inherited_offline_value_is_not_believed_of_other_candidates():
    class Lucky(Finite):
        def deal(self, key, horizon):
            return self.values, np.zeros(horizon, dtype=int)

    with pytest.raises(NotExactError, match="Lucky"):
        offline_value(Problem(distribution=Lucky(*THIRDS), horizon=5, budget=4))


@pytest.mark.parametrize("law", [*DISTRIBUTIONS, OnlyDeals(), HalfTime(), Season(), Urn()], ids=str)
def test_a_sound_distribution_passes_the_check(law):
    assert check_distribution(law) is None


def one_stage_late(self, times):
    return np.where(times[:, None] > 5, EARLY, LATE)


@pytest.mark.parametrize(
    ("law", "named"),
    [
        (
            changed(
                OnlyDeals,
                deal=lambda self, key, n: (VALUES, np.random.default_rng().integers(3, size=n)),
            ),
            "deal gave two",
        ),
        (WorstFirst(), "deal must list its values best first"),
        (changed(OnlyDeals, deal=lambda self, key, n: (VALUES, [0] * (n - 1))), "deal gave 59"),
        (changed(OnlyDeals, deal=lambda self, key, n: (VALUES, [3] * n)), "deal must give"),
        (changed(OnlyDeals, deal=lambda self, key, n: 1 / 0), "deal raised ZeroDivisionError"),
        (changed(OnlyDeals, highest=2.5), "highest"),
        (changed(OnlyDeals, mean=2.1), "mean"),
        (changed(OnlyDeals, std=1.5), "std"),
        (changed(OnlyDeals, finite=True), "marginal"),
        (changed(OnlyDeals, continuous=True), "continuous"),
        (changed(OnlyDeals, finite=True, marginal=Finite([3, 1], [0.5, 0.5])), "deal gave 2"),
        (changed(OnlyDeals, shown_times=lambda self, key, n: np.arange(n, 0, -1)), "shown_times"),
        (changed(OnlyDeals, own_horizon=lambda self, key, n: n + 1), "most_candidates"),
        (changed(OnlyDeals, to_json=lambda self: VALUES), "to_json"),
        (changed(OnlyDeals, offline=lambda self, n, k: (3.0 * k, 0.0)), "offline"),
        (changed(Urn, hidden=False, independent=True), "independent"),
        (changed(Urn, next_masses=lambda self, counts: 0 * counts + 1 / 3), "next_masses"),
        (changed(Season, steady=True), "steady"),
        (
            changed(
                Season,
                deal=lambda self, key, n: Season().deal(key, n),
                period_masses=one_stage_late,
            ),
            "period_masses",
        ),
        (changed(Season, taken_from_best=lambda self, n, k: np.full(3, k)), "taken_from_best"),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)
def test_the_check_names_the_fault(law, named):
    with pytest.raises(InputError, match=named):
        check_distribution(law)


def test_a_baseline_that_says_nothing_is_rebuilt_for_each_size(monkeypatch):
    made_for = []

    class Unlisted(BudgetRatio):
        __module__ = "msec_baselines.unlisted"

        def __init__(self, problem):
            made_for.append(problem.horizon)
            super().__init__(problem)

    monkeypatch.setitem(BASELINES, "unlisted", Unlisted)
    groups = [[1, 2], [2, 1, 3], [3, 1], [1, 2, 3, 1]]
    earned = replay(groups, 1, ["unlisted", "br"])
    assert (sorted(made_for), earned["unlisted"].value) == ([2, 4], earned["br"].value)
