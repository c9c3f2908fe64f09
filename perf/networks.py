"""The exact regret of a network, the main job."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any

import torch
from threadpoolctl import threadpool_limits
from timing import Row, best_times, busy_cores, faster, longer
from torch import nn

from msec_agents import (
    ObservationPolicy,
    SB3Policy,
    exact_value,
    grid_observations,
    load_portable,
    recipe,
)
from msec_env import Problem, exact_regret
from msec_env.adapt.as_policy import adapt
from msec_env.regret.chain import BudgetChain
from msec_env.regret.rates import AskedRates


def _trained_networks() -> dict[str, Callable[[Problem], Any]]:
    """One trained perceptron in three forms, and a ReLU network taught to imitate it."""
    settings = recipe("ppo", steps=1_000_000)
    learner = settings.algorithm.make_learner(settings, seed=0)
    learner.run(lambda: None)
    actor = learner.model.policy
    tanh = nn.Sequential(*actor.mlp_extractor.policy_net, actor.action_net)
    torch.manual_seed(0)
    relu = nn.Sequential(
        nn.Linear(3, 64), nn.ReLU(), nn.Linear(64, 64), nn.ReLU(), nn.Linear(64, 2)
    )
    optimizer = torch.optim.Adam(relu.parameters(), 3e-3)
    for _ in range(2000):
        seen = torch.rand(256, 3) * torch.tensor([1, 3, 0.3]) - torch.tensor([0, 1.5, 0])
        optimizer.zero_grad()
        nn.functional.cross_entropy(relu(seen), tanh(seen).softmax(dim=1).detach()).backward()
        optimizer.step()
    return {
        "a saved agent": lambda _: settings.algorithm.load(
            learner.view, learner.policy_arrays(), True
        ),
        "an SB3 `MlpPolicy`": partial(SB3Policy, learner.model),
        "a torch `Sequential` with Tanh": partial(ObservationPolicy, tanh),
        "a torch `Sequential` with ReLU": partial(ObservationPolicy, relu),
    }


def _state_by_state(policy: Any, problem: Problem) -> float:
    """The value by asking once about each state, with neither bounds nor an audit."""
    rates = AskedRates(adapt(policy, problem))
    rates.audit = None
    return BudgetChain(rates).value()[0]


def gradients() -> Iterator[Row]:
    problem = Problem(horizon=100, budget=30)
    module = nn.Sequential(
        nn.Linear(3, 64), nn.Tanh(), nn.Linear(64, 64), nn.Tanh(), nn.Linear(64, 2)
    )
    states = torch.tensor(grid_observations(problem)).flatten(0, 2)
    ours, own = best_times(
        lambda: exact_value(module, problem).backward(),
        lambda: module(states).sum().backward(),
        rounds=30,
    )
    measured = longer(ours, own)
    yield Row(
        "`exact_value` and its gradient, n = 100, k = 30", "the module's own two passes", measured
    )


def networks() -> Iterator[Row]:
    makers = _trained_networks()
    for (name, make), budget in product(makers.items(), (3000, 4000)):
        problem = Problem(horizon=10_000, budget=budget)
        policy = make(problem)
        began = time.perf_counter()
        value, theirs = _state_by_state(policy, problem), time.perf_counter() - began
        assert abs(exact_regret(policy, problem).value - value) < 1e-6
        (ours,) = best_times(partial(exact_regret, policy, problem), rounds=3)
        work = f"exact regret of {name}, n = 10,000, k = {budget:,}"
        yield faster(work, "itself, asked state by state", ours, theirs)

    problem = Problem(horizon=10_000, budget=4000)
    portable, on_ratio = load_portable(problem), makers["a saved agent"](problem)
    times = best_times(
        *(partial(exact_regret, it, problem) for it in (portable, on_ratio)), rounds=5
    )
    work = "exact regret of `portable`, on `quantile`, n = 10,000, k = 4,000"
    yield Row(work, "a saved agent on `ratio`", longer(*times))

    problem = Problem(horizon=2000, budget=700)
    for name in ("a saved agent", "a torch `Sequential` with Tanh"):
        opaque = partial(exact_regret, makers[name](problem).accept_probability, problem)
        with busy_cores():
            ours, limited = best_times(opaque, threadpool_limits.wrap(1)(opaque), rounds=3)
        measured = longer(ours, limited)
        work = f"{name} asked state by state, n = 2,000, all cores busy"
        yield Row(work, "itself with one BLAS thread", measured)
