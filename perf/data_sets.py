"""Data sets and logs of many millions of decisions."""

from collections.abc import Iterator

import gymnasium as gym
from timing import PRINT_PEAK_MEGABYTES, Row, best_times, in_fresh_process, longer

from msec_baselines import BudgetRatio
from msec_bench import collect
from msec_env import Problem

_EPISODES = 10_000


def collecting() -> Iterator[Row]:
    problem = Problem()
    policy = BudgetRatio(problem)
    envs = gym.make_vec("MultiSecretary-v0", 1000, **problem.to_json())

    def loop() -> None:
        observations, _ = envs.reset(seed=0)
        for _ in range(_EPISODES):
            observations = envs.step(policy.predict(observations)[0])[0]

    times = best_times(lambda: collect(policy, problem, _EPISODES), loop)
    work = "`collect` of BR, ten million transitions"
    yield Row(work, "a loop over 1,000 envs, which keeps nothing", longer(*times))

    size, peak = in_fresh_process(f"""
from msec_baselines import BudgetRatio; from msec_bench import collect; from msec_env import Problem
data = collect(BudgetRatio, Problem(), {_EPISODES})
print(sum(array.nbytes for array in data.values()) / 1e6){PRINT_PEAK_MEGABYTES}""")
    yield Row("its memory", "its result", f"{peak:,.0f} MB against {size:,.0f} MB")


def long_logs() -> Iterator[Row]:
    seconds, peak = in_fresh_process(f"""
import tempfile, time, gymnasium as gym
from msec_bench import review; from msec_env import Problem, RecordDecisions
envs = RecordDecisions(gym.make_vec("MultiSecretary-v0", 1000))
states, _ = envs.reset(seed=0)
for _ in range(15_015):
    states = envs.step(states[:, 2] >= 2 - 2 * states[:, 1] / (states[:, 0] + 1e-9))[0]
with tempfile.TemporaryDirectory() as folder:
    began = time.perf_counter()
    envs.save(folder + "/log.csv")
    review(folder + "/log.csv", Problem())
    print(time.perf_counter() - began){PRINT_PEAK_MEGABYTES}""")
    work = "recording 15 million decisions, saving them and reviewing the file"
    yield Row(work, "", f"{peak:,.0f} MB; the last two take {seconds:.0f} s")
