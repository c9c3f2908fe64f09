from collections import defaultdict

import gymnasium as gym
import numpy as np
import pytest
import torch
from torch import nn

from msec_agents import ObservationPolicy
from msec_agents.diagnostics.state_grid import grid_observations
from msec_baselines import BudgetRatio, DynamicProgram
from msec_env import (
    AssumptionWarning,
    InputError,
    Problem,
    exact_regret,
    has_exact_regret,
    regret_by_budget,
)
from msec_env.regret.dispatch import chain_for
from msec_env.regret.mlp_bounds import PerceptronRates

PROBLEM = Problem(horizon=40, budget=14)


def regret(policy, problem=PROBLEM):
    return exact_regret(policy, problem).regret


def lead(seen):
    """Accept when ability in deviations exceeds 1.5 − 3 × budget / time."""
    return seen[:, 1] + 3 * seen[:, 0] - 1.5


def linear():
    layer = nn.Linear(3, 1)
    layer.load_state_dict({"weight": torch.tensor([[3.0, 1, 0]]), "bias": torch.tensor([-1.5])})
    return layer


def rule(t, b, x):
    return (x - 1.1) / PROBLEM.distribution.std + 3 * np.minimum(b / t, 1) - 1.5


def sigmoid(x):
    return 1 / (1 + np.exp(-x))


@pytest.mark.parametrize("deterministic", [True, False])
@pytest.mark.parametrize(
    ("function", "output"),
    [
        (lead, "logits"),
        (lambda seen: np.column_stack([0 * lead(seen) + 7, lead(seen) + 7]), "logits"),
        (lambda seen: sigmoid(lead(seen))[:, None], "probabilities"),
        (lambda seen: sigmoid(np.outer(lead(seen), [-1, 1])), "probabilities"),
        (linear(), "logits"),
        (linear().double(), "logits"),
        (linear().forward, "logits"),
        (lambda seen, layer=linear(): layer(seen).squeeze(), "logits"),  # noqa: B008
        (nn.Sequential(linear(), nn.Dropout(), nn.Sigmoid()), "probabilities"),
    ],
)
def test_every_form_of_one_rule_has_its_regret(function, output, deterministic):
    expected = regret(lambda *state: rule(*state) > 0 if deterministic else sigmoid(rule(*state)))
    policy = ObservationPolicy(function, PROBLEM, "ratio", output, deterministic)
    found = exact_regret(policy, PROBLEM)
    assert (found.regret, found.view) == (pytest.approx(expected, abs=1e-5), "ratio")


def test_a_table_on_the_discrete_view():
    least = DynamicProgram(PROBLEM).least_budgets()
    table = np.arange(15)[None, :, None] >= least[:, None, :]
    for function in (table, dict(np.ndenumerate(table)), lambda seen: table[tuple(seen.T)]):
        policy = ObservationPolicy(function, PROBLEM, "discrete", "actions")
        assert regret(policy) == pytest.approx(regret(DynamicProgram(PROBLEM)))
    with pytest.raises(InputError, match="no entry"):
        regret(ObservationPolicy(table[:20], PROBLEM, "discrete", "actions"))


def test_a_module_is_left_in_the_mode_that_it_was_in():
    network = nn.Sequential(nn.BatchNorm1d(3), nn.Dropout().eval(), linear())
    assert has_exact_regret(ObservationPolicy(network, PROBLEM), PROBLEM)
    assert [part.training for part in network] == [True, False, True]
    assert network[0].num_batches_tracked == 0


def test_a_function_that_samples_is_not_exact():
    def sample(seen):
        return torch.distributions.Bernoulli(logits=linear()(seen)).sample()

    assert not has_exact_regret(ObservationPolicy(sample, PROBLEM, output="actions"), PROBLEM)


def test_statistics_are_frozen_and_applied_as_the_env_does():
    env = gym.wrappers.NormalizeObservation(gym.make("MultiSecretary-v0", **PROBLEM.to_json()))
    env.reset(seed=0)
    for _ in range(30):
        env.step(0)
    env.update_running_mean, shown = False, []
    policy = ObservationPolicy(
        lambda it: shown.append(it) or it[:, 2], PROBLEM, "raw", normalizer=env
    )
    seen = env.step(0)[0]
    env.obs_rms.mean += 5
    policy.predict(env.unwrapped.state)
    assert shown[0][0] == pytest.approx(seen, rel=1e-5)


def test_batches_come_in_few_shapes():
    shapes, problem = set(), Problem(horizon=300, budget=100)
    regret(ObservationPolicy(lambda it: shapes.add(it.shape) or lead(it), problem), problem)
    assert 1 < len(shapes) <= 5


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (lambda it: it, {}, "one or two numbers"),
        (lambda it: lead(it)[0], {}, "shape"),
        (lambda it: (lead(it), None), {}, "one array"),
        (lambda it: lead(it) * np.nan, {}, "NaN"),
        (lead, {"output": "probabilities"}, "output='logits'"),
        (lead, {"output": "actions"}, "0 or 1"),
        (lead, {"output": "logit"}, "Did you mean 'logits'"),
        (lead, {"normalizer": {"mean": [0], "var": [1]}}, "3 entries"),
        (nn.Linear(4, 2), {}, "function raised"),
        (7, {}, "function must be"),
    ],
)
def test_slips_are_named(function, options, message):
    with pytest.raises(InputError, match=message):
        regret(ObservationPolicy(function, PROBLEM, **options))


@pytest.mark.parametrize("ask", [exact_regret, has_exact_regret])
def test_a_bare_network_is_shown_the_adapter(ask):
    with pytest.raises(InputError, match="ObservationPolicy"):
        ask(linear(), PROBLEM)


def test_tensors_that_need_grad_are_answers():
    weight = torch.ones((), requires_grad=True)
    found = regret(lambda t, b, x: weight * torch.tensor(x > 1.5))
    assert found == regret(lambda t, b, x: x > 1.5)


def random_network(seed, problem, view):
    """A rough boundary that runs through the states that the problem visits."""
    torch.manual_seed(seed)
    activation = (nn.Tanh, nn.ReLU)[seed % 2]
    network = nn.Sequential(
        nn.Linear(3, 16),
        activation(),
        nn.Linear(16, 9),
        activation(),
        nn.Linear(9, 2 - seed % 3 // 2),
    )
    env = gym.make("MultiSecretary-v0", observation=view, **problem.to_json())
    env.reset(seed=0)
    seen = torch.tensor(
        np.array([env.step(i % 4 == 0)[0] for i in range(problem.horizon - 1)])
    ).float()
    with torch.no_grad():
        network[0].weight *= 3 / seen.std(dim=0).clamp(min=0.05)
        network[0].bias -= network[0].weight @ seen.mean(dim=0)
        network[-1].bias -= network(seen).mean(dim=0)
    return network


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("view", ["ratio", "scaled", "raw"])
def test_bounding_a_perceptron_gives_what_asking_it_does(view, seed):
    # The horizon is longer than one block of periods.
    problem = Problem(distribution="skewed5", horizon=600, budget=(195, 650)[seed == 5])
    network = random_network(seed, problem, view)
    scaling = {"mean": [0.01] * 3, "std": [1.1] * 3, "clip": 300} if seed > 3 else None
    bounded = ObservationPolicy(network, problem, view, normalizer=scaling)
    asked = ObservationPolicy(network.forward, problem, view, normalizer=scaling)
    assert [type(chain_for(it, problem).rates) is PerceptronRates for it in (bounded, asked)] == [
        True,
        False,
    ]
    assert regret(bounded, problem) == pytest.approx(regret(asked, problem), abs=1e-9)
    if seed == 0:
        assert regret_by_budget(bounded, problem) == pytest.approx(regret_by_budget(asked, problem))


def test_a_perceptron_that_always_ties_or_has_a_huge_budget():
    network = nn.Sequential(nn.Linear(3, 2))
    nn.init.zeros_(network[0].weight)
    nn.init.zeros_(network[0].bias)
    assert exact_regret(ObservationPolicy(network, PROBLEM), PROBLEM).value == 0
    rich = Problem(horizon=600, budget=10**15)
    found = exact_regret(ObservationPolicy(linear(), rich), rich)
    assert found.value == pytest.approx(exact_regret(BudgetRatio(rich), rich).value)


def test_hooks_are_not_bounded_away():
    network = nn.Sequential(linear())
    network[0].register_forward_hook(lambda module, inputs, output: output * 0 - 1)
    assert exact_regret(ObservationPolicy(network, PROBLEM), PROBLEM).value == 0
    contrary = ObservationPolicy(lambda seen: -linear()(seen), PROBLEM)
    expected = exact_regret(contrary, PROBLEM).regret
    with nn.modules.module.register_module_forward_hook(lambda module, inputs, output: -output):
        hooked = exact_regret(ObservationPolicy(linear(), PROBLEM), PROBLEM)
    assert hooked.regret == pytest.approx(expected)


LINE = Problem(horizon=60, budget=18)


@pytest.mark.parametrize(
    ("function", "output"),
    [
        (lambda seen: 34 * seen[0] + 10 * seen[1] - 17, "logits"),
        (lambda seen: 1 if 34 * seen[0] + 10 * seen[1] > 17 else 0, "actions"),
        (lambda seen: np.array([[0, 0, 0], [34, 10, 0]]) @ seen - [0, 17], "logits"),
    ],
)
def test_a_function_of_one_observation_is_scored(function, output):
    policy = ObservationPolicy(function, LINE, "ratio", output)
    assert exact_regret(policy, LINE).regret == pytest.approx(0.5159, abs=1e-4)


def table_of(view, key):
    observations = grid_observations(LINE, view).reshape(-1, 3).tolist()
    return defaultdict(int, {key(row): 1 for row in observations[::5]})  # the best value's rows


def test_a_table_whose_keys_are_rounded_is_refused_and_does_not_grow():
    table = table_of("ratio", lambda row: tuple(round(entry, 2) for entry in row))
    before = dict(table)
    with pytest.raises(InputError, match=r"no entry.*rounded"):
        exact_regret(ObservationPolicy(table, LINE, "ratio", "actions"), LINE)
    assert table == before


def test_a_tables_default_is_used_with_a_warning_and_does_not_make_it_grow():
    table = table_of("discrete", tuple)
    before = dict(table)
    with pytest.warns(AssumptionWarning, match="default"):
        found = exact_regret(ObservationPolicy(table, LINE, "discrete", "actions"), LINE)
    assert found.regret == pytest.approx(exact_regret(lambda t, b, x: x == 2, LINE).regret)
    assert table == before
