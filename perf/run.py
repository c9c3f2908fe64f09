"""Measure each piece beside its peer, and print the table of docs/performance.md."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any

import gymnasium as gym
import numpy as np
from files import reading, replaying, replaying_on_the_clock
from first_runs import first_runs
from networks import gradients, networks
from peers import numpy_worst_regret, quantecon_solver, textbook_value
from stable_baselines3.common.vec_env import DummyVecEnv
from timing import PRINT_PEAK_MEGABYTES, Row, best_times, duration, faster, in_fresh_process

from msec_agents import make_sb3_env
from msec_baselines import (
    AdaptiveIndex,
    BudgetRatio,
    DynamicProgram,
    ExploreThenCommit,
    PlugInBudgetRatio,
    RunningRank,
)
from msec_env import Problem, Schedule, as_distribution, exact_regret, simulate, worst_case

OURS, UNKNOWN, CARTPOLE = "MultiSecretary-v0", "MultiSecretaryUnknown-v0", "CartPole-v1"
RANDOM = np.random.default_rng(0)


def one_env() -> Iterator[Row]:
    actions = RANDOM.integers(2, size=50_000).tolist()

    def play(env: gym.Env) -> None:
        env.reset(seed=0)
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()

    times = best_times(*(partial(play, gym.make(name)) for name in (OURS, CARTPOLE)))
    yield faster("one env, a step", "`CartPole-v1`", *np.divide(times, len(actions)))


def step_times(envs: list[Any], steps: int, rounds: int) -> list[float]:
    """Seconds for each env-step. Episodes last about 600 steps, so resets are included."""
    actions = RANDOM.integers(2, size=(23, envs[0].num_envs))

    def play(env: Any) -> None:
        env.reset()
        for step in range(steps):
            env.step(actions[step % len(actions)])

    times = best_times(*(partial(play, env) for env in envs), rounds=rounds)
    return [seconds / steps / envs[0].num_envs for seconds in times]


def sb3_adapter() -> Iterator[Row]:
    dummy = DummyVecEnv([partial(gym.make, OURS)] * 512)
    adapted = step_times([make_sb3_env(512), dummy], 1200, 2)
    yield faster("SB3 adapter, 512 envs, a step of each", "`DummyVecEnv`", *adapted)


RECIPE = {"observation": "ratio", "reward": "regret", "horizon_range": (2, 300)}


def trained_on_envs() -> Iterator[Row]:
    kinds = [(OURS, name) for name in ("uniform5", "rising5", "uniform01", "exponential")]
    for (env_id, law), arguments in product([*kinds, (UNKNOWN, "uniform5")], ({}, RECIPE)):
        ours = gym.make_vec(env_id, 4096, distribution=law, **arguments)
        times = step_times([ours, gym.make_vec(CARTPOLE, 4096)], 600 if arguments else 2000, 3)
        what = f"`{law if env_id == OURS else env_id}`, {'the recipe' if arguments else 'default'}"
        yield faster(f"4,096 native envs, {what}", "native vector CartPole", *times)


def random_horizons() -> Iterator[Row]:
    for name, arguments in (("default", {}), ("the recipe", RECIPE)):
        laws = "uniform5", "vague5", "boom5", "fading3"
        envs = [gym.make_vec(OURS, 4096, distribution=law, **arguments) for law in laws]
        steady, *others = step_times(envs, 600 if arguments else 2000, 3)
        for law, seconds in zip(laws[1:], others, strict=True):
            yield faster(f"4,096 native envs, `{law}`, {name}", "`uniform5`", seconds, steady)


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
        yield Row(work, "itself on `uniform5`", f"{ours / steady:.1f}× the time ({duration(ours)})")
    (megabytes,) = in_fresh_process(f"""
import numpy as np; from msec_env import *; from msec_baselines import *
law = Schedule([5, 4, 3, 2, 1], np.random.default_rng(0).dirichlet([9] * 5, 100_000))
p = Problem(distribution=law, budget=40_000)
exact_regret(DynamicProgram(p), p), exact_regret(BudgetRatio(p), p){PRINT_PEAK_MEGABYTES}""")
    yield Row("both, with 100,000 stages", "", f"{megabytes:.0f} MB")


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
            f"{long / short:.1f}× the time ({duration(long)}), {megabytes:.0f} MB",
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
        measured = (
            f"{seconds[name] / seconds['br']:.1f}× the processor time ({duration(seconds[name])})"
        )
        yield Row(f"`simulate` of `{name}`, n = 3,000, k = 900", "that of `br`", measured)


def importing() -> Iterator[Row]:
    script = "import time; t = time.perf_counter(); import {}; print(time.perf_counter() - t)"
    runs = [
        [in_fresh_process(script.format(module))[0] for module in ("msec_env", "gymnasium")]
        for _ in range(15)
    ]
    ours, theirs = np.min(runs, axis=0)
    measured = f"{ours / theirs:.2f}× the time ({duration(ours)} against {duration(theirs)})"
    yield Row("`import msec_env`", "`import gymnasium`", measured)


MEASURES = (
    one_env,
    trained_on_envs,
    random_horizons,
    sb3_adapter,
    optimum,
    worst_cases,
    scaling,
    schedules,
    networks,
    gradients,
    reading,
    replaying,
    replaying_on_the_clock,
    simulation,
    memory_policies,
    importing,
    first_runs,
)

if __name__ == "__main__":
    wanted = sys.argv[1:]  # the names of some measures; all by default
    print("| work | beside | measured |\n|---|---|---|")
    for measure in MEASURES:
        for row in measure() if not wanted or measure.__name__ in wanted else ():
            print("|", " | ".join(row), "|", flush=True)
