"""Measure each piece beside its peer, and print the tables of docs/performance.md."""

import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any

import gymnasium as gym
import numpy as np
from data_sets import collecting, long_logs
from envs import one_env, sb3_adapter, vector_envs
from files import reading, replaying, replaying_on_the_clock
from first_runs import first_runs
from networks import gradients, networks
from peers import numpy_worst_regret, quantecon_solver, textbook_value
from timing import (
    PRINT_PEAK_MEGABYTES,
    Row,
    best_times,
    faster,
    in_fresh_process,
    longer,
    rounded,
)

from msec_baselines import (
    AdaptiveIndex,
    BudgetRatio,
    DynamicProgram,
    ExploreThenCommit,
    PlugInBudgetRatio,
    RunningRank,
)
from msec_bench import review
from msec_env import (
    Problem,
    RandomHorizon,
    Schedule,
    as_distribution,
    exact_regret,
    regret_by_budget,
    simulate,
    worst_case,
)

OURS = "MultiSecretary-v0"


def schedules() -> Iterator[Row]:
    def regret(kind: type, law: Any) -> None:
        problem = Problem(distribution=law, horizon=100_000, budget=40_000)
        exact_regret(kind(problem), problem)

    rising = as_distribution("rising5").to_json()
    waves = 1.2 + np.sin(np.arange(100_000)[:, None] / 5000 + np.arange(5))
    laws = {
        "3 stages": rising | {"periods": [33_333, 33_333, 33_334]},
        "100,000 stages": Schedule(rising["values"], waves / waves.sum(axis=1, keepdims=True)),
    }
    for (name, law), kind in product(laws.items(), (DynamicProgram, BudgetRatio)):
        ours, steady = best_times(
            partial(regret, kind, law), partial(regret, kind, "uniform5"), rounds=3
        )
        work = f"exact regret of `{kind.__name__}`, {name}, n = 100,000"
        yield Row(work, "itself on `uniform5`", longer(ours, steady))
    (megabytes,) = in_fresh_process(f"""
import numpy as np; from msec_env import *; from msec_baselines import *
law = Schedule([5, 4, 3, 2, 1], np.random.default_rng(0).dirichlet([9] * 5, 100_000))
p = Problem(distribution=law, budget=40_000)
exact_regret(DynamicProgram(p), p), exact_regret(BudgetRatio(p), p){PRINT_PEAK_MEGABYTES}""")
    yield Row("both, with 100,000 stages", "", f"{megabytes:.0f} MB")


def random_horizons() -> Iterator[Row]:
    def regrets(law: Any) -> None:
        problem = Problem(distribution=law, horizon=9000, budget=9000)
        regret_by_budget(BudgetRatio(problem), problem)

    uncertain = RandomHorizon("uniform5", range(3000, 9001))
    times = best_times(partial(regrets, uncertain), partial(regrets, "uniform5"))
    work = "`regret_by_budget` of BR, n = k = 9,000, a horizon from 3,000 to 9,000"
    yield Row(work, "a known horizon", longer(*times))


def optimum() -> Iterator[Row]:
    problem = Problem(horizon=10_000, budget=4000)
    law, sizes = problem.distribution, (problem.horizon, problem.budget)

    def ours() -> float:
        return exact_regret(DynamicProgram(problem), problem).value

    peers: list[tuple[str, Callable[[], float], int]] = [
        ("QuantEcon's `backward_induction`", quantecon_solver(problem), 2),
        (
            "a compiled textbook loop",
            partial(textbook_value, law.values, law.probabilities, *sizes),
            9,
        ),
    ]
    for name, peer, rounds in peers:
        assert math.isclose(ours(), peer(), rel_tol=1e-11), f"{name} solves another problem"
        times = best_times(ours, peer, rounds=rounds)
        yield faster("DP's regret, n = 10,000, k = 4,000", name, *times)


def worst_cases() -> Iterator[Row]:
    problem = Problem(horizon=1000, budget=300)
    policy = DynamicProgram(problem)
    ours, peer = partial(worst_case, policy, problem), partial(numpy_worst_regret, policy, problem)
    assert math.isclose(ours().regret, peer(), rel_tol=1e-11), "the peer solves another problem"
    work = "`worst_case` of DP, both figures and their sequences, n = 1,000, k = 300"
    yield faster(
        work, "a plain NumPy recursion, for the regret alone", *best_times(ours, peer, rounds=1)
    )


def scaling() -> Iterator[Row]:
    def regret(kind: type, horizon: int) -> None:
        problem = Problem(distribution="uniform10", horizon=horizon, budget=horizon * 7 // 10)
        exact_regret(kind(problem), problem)

    for name, kind in (("DP", DynamicProgram), ("BR", BudgetRatio), ("AI", AdaptiveIndex)):
        short, long = best_times(partial(regret, kind, 20_000), partial(regret, kind, 200_000))
        (megabytes,) = in_fresh_process(f"""
import msec_baselines, msec_env
problem = msec_env.Problem(distribution="uniform10", horizon=200_000, budget=140_000)
msec_env.exact_regret(msec_baselines.{kind.__name__}(problem), problem)
{PRINT_PEAK_MEGABYTES}""")
        yield Row(
            f"exact regret of {name}, n = 200,000",
            "itself at n = 20,000",
            f"{longer(long, short)}, {megabytes:.0f} MB",
        )


def simulation() -> Iterator[Row]:
    problem, env = Problem(), gym.make(OURS)
    policy = BudgetRatio(problem)
    cutoffs = dict(zip(problem.distribution.values, map(float, policy.thresholds), strict=True))

    def loop(act: Callable[[np.ndarray], Any]) -> None:
        for seed in range(10):
            observation, info = env.reset(seed=seed)
            while not info:
                observation, _, _, _, info = env.step(act(observation))

    ours, predicting, inline = best_times(
        partial(simulate, policy, problem, 10_000),
        partial(loop, lambda seen: policy.predict(seen)[0]),
        partial(loop, lambda seen: int(seen[1] / seen[0] >= cutoffs[seen[2]])),
    )
    work = "`simulate` of BR, an episode"
    yield faster(work, "a loop over our env with `predict`", ours / 10_000, predicting / 10)
    yield faster(work, "the same with the rule written inline", ours / 10_000, inline / 10)


def memory_policies() -> Iterator[Row]:
    problem = Problem(horizon=3000, budget=900)
    kinds = {
        "br": BudgetRatio,
        "plugin": PlugInBudgetRatio,
        "explore": ExploreThenCommit,
        "rank": RunningRank,
    }
    works = [partial(simulate, kind(problem), problem) for kind in kinds.values()]
    seconds = dict(zip(kinds, best_times(*works, clock=time.process_time), strict=True))
    for name in ("plugin", "explore", "rank"):
        measured = longer(seconds[name], seconds["br"])
        yield Row(f"`simulate` of `{name}`, n = 3,000, k = 900", "that of `br`", measured)


def reviews() -> Iterator[Row]:
    problem = Problem(distribution="skewed5", horizon=1000, budget=393)
    simulated = simulate(BudgetRatio(problem), problem, 20_000)
    reviewed = review(BudgetRatio(problem), problem, 20_000)
    fewer = f"{rounded((simulated.stderr / reviewed.stderr) ** 2)} times fewer episodes"
    yield Row("`review` of BR on `skewed5`, (1,000, 393)", "`simulate`, to the same error", fewer)

    for episodes in (1000, 10_000):
        default = Problem()
        works = [
            partial(way, BudgetRatio(default), default, episodes) for way in (review, simulate)
        ]
        work = f"`review` of BR at (1,000, 300), {episodes:,} episodes"
        yield Row(work, "`simulate`", longer(*best_times(*works, rounds=15)))

    works = [
        partial(way, PlugInBudgetRatio(problem), problem, 20_000) for way in (review, simulate)
    ]
    yield Row("`review` of `plugin`, 20,000 episodes", "`simulate`", longer(*best_times(*works)))

    small, large = (
        in_fresh_process(f"""
from msec_baselines import BudgetRatio; from msec_bench import review; from msec_env import Problem
problem = Problem(horizon={horizon}, budget={horizon * 3 // 10})
review(BudgetRatio(problem), problem, 10){PRINT_PEAK_MEGABYTES}""")[0]
        for horizon in (5000, 50_000)
    )
    yield Row("`review` at n = 50,000", "n = 5,000", f"{large:.0f} MB against {small:.0f} MB")


def importing() -> Iterator[Row]:
    script = "import time; t = time.perf_counter(); import {}; print(time.perf_counter() - t)"
    scripts = [script.format(module) for module in ("msec_env", "gymnasium")]
    as_installed = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    runs = [[in_fresh_process(own, as_installed)[0] for own in scripts] for _ in range(15)]
    ours, theirs = np.min(runs, axis=0)
    measured = longer(ours, theirs)
    yield Row("`import msec_env`", "`import gymnasium`", measured)


SECTIONS = {
    "Environments": (one_env, vector_envs, sb3_adapter),
    "Exact regret": (optimum, scaling, schedules, random_horizons, worst_cases),
    "Networks": (networks, gradients),
    "Simulating and reviewing": (simulation, memory_policies, reviews, collecting, long_logs),
    "Files of bookings": (reading, replaying, replaying_on_the_clock),
    "Starting up": (importing, first_runs),
}

if __name__ == "__main__":
    wanted = sys.argv[1:]  # the names of some measures; all by default
    for title, measures in SECTIONS.items():
        chosen = [measure for measure in measures if not wanted or measure.__name__ in wanted]
        if chosen:
            print(f"\n## {title}\n\n| work | beside | measured |\n|---|---|---|")
        for measure in chosen:
            for row in measure():
                print("|", " | ".join(row), "|", flush=True)
