"""A network on any view is bounded by the range of its observations, with the same result."""

import numpy as np
import pytest

from msec_agents import load_portable
from msec_env import Problem, View, exact_regret, regret_by_budget
from msec_env.adapt.perceptron import Layer, Perceptron
from msec_env.regret.dispatch import chain_for
from msec_env.regret.mlp_bounds import PerceptronRates, settle_by_tiles


@pytest.mark.parametrize(
    ("name", "horizon", "budget"), [("uniform5", 400, 160), ("fares5", 420, 40), ("close3", 7, 5)]
)
def test_the_regret_is_that_of_asking_about_every_state(name, horizon, budget):
    problem = Problem(distribution=name, horizon=horizon, budget=budget)
    agent = load_portable(problem)
    assert type(chain_for(agent, problem).rates) is PerceptronRates
    asked = exact_regret(lambda *state: agent.accept_probability(*state), problem)
    assert exact_regret(agent, problem).regret == pytest.approx(asked.regret, abs=1e-9)
    assert regret_by_budget(agent, problem)[budget] == pytest.approx(asked.regret, abs=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_every_state_is_settled_rightly_or_left_in_doubt_once(seed):
    random = np.random.default_rng(seed)
    problem = Problem(distribution=["uniform5", "rising5"][seed % 2], horizon=600, budget=300)
    view, values = View.of(problem, "quantile"), problem.distribution.marginal.values
    hidden = Layer(random.normal(size=(view.width, 8)), random.normal(size=8), "tanh")
    network = Perceptron([hidden, Layer(random.normal(size=(8, 1)), np.zeros(1))])

    accepted, rejected, in_doubt = settle_by_tiles(network, view, values, (401, 503), (7, 260))
    for spans, side in (accepted, 1), (rejected, -1):
        level, time, budget = spans.states()
        observations = view.observe(np.column_stack([time, budget, values[level]]))
        assert (network.sides(observations) == side).all()
    states = np.hstack([spans.states() for spans in (accepted, rejected, in_doubt)])
    assert states.shape[1] == np.unique(states, axis=1).shape[1] == 5 * 103 * 254
    assert len(in_doubt.states()[0]) < states.shape[1] / 2
