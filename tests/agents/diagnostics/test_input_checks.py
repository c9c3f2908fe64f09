"""The true values and gradients name a slip, and keep within memory."""

import warnings

import numpy as np
import pytest
import torch
from torch import nn

from msec_agents import critic_error, exact_value, gradient_cosine, logit_gradients
from msec_agents.diagnostics import ground_truth
from msec_baselines import BudgetRatio, DynamicProgram
from msec_env import Finite, InputError, Problem, action_values, state_values

P = Problem(horizon=60, budget=18)
HALVES = np.full((60, 18, 5), 0.5)


def test_a_critic_of_the_other_reward_gets_a_warning():
    optimum = DynamicProgram(P)
    q_values = action_values(optimum, P)
    with pytest.warns(UserWarning, match="reward='ability'"):
        assert critic_error(q_values, optimum, P, "discrete") == pytest.approx(19.32, abs=5e-3)
    with warnings.catch_warnings(action="error"):
        assert critic_error(q_values, optimum, P, "discrete", reward="ability") == 0
        assert critic_error(q_values, optimum, P, "discrete", reward="regret") > 19
        assert critic_error(action_values(optimum, P, "regret"), optimum, P, "discrete") == 0


@pytest.mark.parametrize(
    ("chances", "options", "message"),
    [
        (4 * HALVES, {}, r"in \[0, 1\]"),
        (-HALVES, {}, r"in \[0, 1\]"),
        (np.nan * HALVES, {}, "NaN"),
        (HALVES[1:], {}, r"\(60, 18, 5\)"),
        (np.full((61, 19, 5), 0.5), {}, "shape"),
        (HALVES[..., :1], {}, "shape"),
        (HALVES, {"critic": np.zeros((61, 19, 5))}, "critic must have the shape"),
        (HALVES, {"gae_lambda": 2}, "gae_lambda"),
    ],
)
def test_logit_gradients_refuses_what_is_no_table_of_chances(chances, options, message):
    with pytest.raises(InputError, match=message):
        logit_gradients(chances, P, **options)


def test_without_budget_there_is_a_value_but_no_error_to_measure():
    empty, network = Problem(horizon=5, budget=0), nn.Linear(3, 2)
    assert exact_value(network, empty).item() == 0
    with pytest.raises(InputError, match="budget"):
        critic_error(network, BudgetRatio(empty), empty)
    with pytest.raises(InputError, match="budget"):
        gradient_cosine(network, empty)


def test_a_graph_too_large_to_keep_gives_the_same_gradient_in_pieces(monkeypatch):
    torch.manual_seed(0)
    network = nn.Sequential(nn.Linear(3, 16), nn.Tanh(), nn.Dropout(), nn.Linear(16, 2)).double()

    def gradient():
        return torch.autograd.grad(exact_value(network, P), network[0].weight)[0]

    whole, rows = gradient(), []
    monkeypatch.setattr(ground_truth, "_GRAPH_BYTES", 2**17)
    network.register_forward_pre_hook(lambda _, inputs: rows.append(len(inputs[0])))
    assert gradient().numpy() == pytest.approx(whole.numpy(), rel=1e-9)
    assert max(rows) < 60 * 18 * 5 / 10


def test_true_values_of_very_many_levels_are_refused_before_the_work():
    law = Finite.from_samples(np.arange(200_000))
    problem = Problem(distribution=law, horizon=2000, budget=2000)
    with pytest.raises(InputError, match="fewer levels"):
        state_values(BudgetRatio(problem), problem, "regret")
