"""Networks as people really write them are scored rightly, or refused, and left as they were."""

import copy
import warnings
from contextlib import suppress

import numpy as np
import pytest
import torch
from torch import nn

from msec_agents import ObservationPolicy, exact_value, gradient_cosine
from msec_env import (
    InputError,
    NotExactError,
    Problem,
    exact_regret,
    has_exact_regret,
    play_sequence,
    sample_paths,
    simulate,
)
from msec_env.regret.dispatch import chain_for
from msec_env.regret.mlp_bounds import PerceptronRates

P = Problem(horizon=60, budget=18)
GREEDY, SAMPLING = pytest.approx(0.5159, abs=5e-5), pytest.approx(0.6196, abs=5e-5)


def layer(weights, biases):
    made = nn.Linear(len(weights[0]), len(weights))
    made.load_state_dict({"weight": torch.tensor(weights), "bias": torch.tensor(biases)})
    return made


def two():
    return layer([[0.0, 0, 0], [34, 10, 0]], [0.0, -17])


def one():
    return layer([[34.0, 10, 0]], [-17.0])


def regret(function, **options):
    return exact_regret(ObservationPolicy(function, P, **options), P).regret


def numpy_sigmoid(seen):
    return 1 / (1 + np.exp(17 - 34 * seen[:, 0] - 10 * seen[:, 1]))


@pytest.mark.parametrize(
    ("function", "deterministic"),
    [
        (nn.Sequential(one(), nn.Sigmoid()), True),
        (nn.Sequential(one(), nn.Sigmoid()), False),
        (nn.Sequential(two(), nn.Softmax(-1)), False),
        (lambda seen: torch.sigmoid(one()(seen)).squeeze(-1), True),
        (numpy_sigmoid, True),
        (lambda seen: np.column_stack([1 - numpy_sigmoid(seen), numpy_sigmoid(seen)]), False),
    ],
)
def test_chances_are_never_read_as_logits_unasked(function, deterministic):
    for score in (exact_regret, simulate):
        with pytest.raises(InputError, match="output='probabilities'"):
            score(ObservationPolicy(function, P, deterministic=deterministic), P)
    told = regret(function, output="probabilities", deterministic=deterministic)
    assert told == (GREEDY if deterministic else SAMPLING)


def test_an_output_that_is_given_is_trusted():
    accept_all = exact_regret(lambda t, b, x: 1, P).regret
    assert regret(nn.Sequential(one(), nn.Sigmoid()), output="logits") == pytest.approx(accept_all)


def test_outputs_in_the_unit_interval_pass_where_they_are_shown_to_be_no_chances():
    assert regret(nn.Sequential(two(), nn.Softmax(-1))) == GREEDY  # both readings decide alike
    assert regret(lambda seen: numpy_sigmoid(seen) > 0.5) == GREEDY
    fresh = layer([[0.0, 0.01, 0]], [0.2])
    expected = regret(fresh, output="logits", deterministic=False)
    assert regret(fresh, deterministic=False) == expected
    assert regret(lambda seen: fresh(seen)[:, 0], deterministic=False) == expected
    # Its first answer alone lies in [0, 1].
    policy = ObservationPolicy(lambda seen: seen[:, 1] + 0.3, P)
    assert policy.accept_probability(60, 18, 1.1) == 1


def test_the_true_gradient_does_not_read_chances_as_logits_either():
    squashed = nn.Sequential(one(), nn.Sigmoid())
    for measure in (exact_value, gradient_cosine):
        with pytest.raises(InputError, match="output="):
            measure(squashed, P)
    value = exact_value(squashed, P, output="probabilities").item()
    assert value == pytest.approx(exact_value(two(), P).item(), abs=1e-5)


class Exploring(nn.Module):
    """Its own `train` turns on a bonus, which is kept in one of three ways."""

    def __init__(self, kept_in):
        super().__init__()
        self.scores, self.kept_in, self.attribute = two(), kept_in, 0.0
        self.register_buffer("buffer", torch.zeros(()))
        self.parameter = nn.Parameter(torch.zeros(()))
        self.train()

    def train(self, mode=True):
        if self.kept_in == "attribute":
            self.attribute = 5.0 * mode
        else:
            getattr(self, self.kept_in).data.fill_(5.0 * mode)
        return super().train(mode)

    def forward(self, seen):
        bonus = self.attribute + self.buffer + self.parameter
        return self.scores(seen) + bonus * torch.tensor([0.0, 1])


@pytest.mark.parametrize("kept_in", ["attribute", "buffer", "parameter"])
def test_a_modules_own_train_method_is_called_and_undone(kept_in):
    network = nn.Sequential(Exploring(kept_in), nn.Dropout().eval())
    seen = torch.zeros(1, 3)
    before = network(seen).tolist()
    assert regret(network) == GREEDY
    assert network(seen).tolist() == before == [[0, -12]]
    assert [part.training for part in network] == [True, False]


@pytest.mark.parametrize(
    "use",
    [
        exact_regret,
        has_exact_regret,
        lambda policy, problem: simulate(policy, problem, 50),
        lambda policy, problem: sample_paths(policy, problem, 3),
        lambda policy, problem: play_sequence(policy, problem, [1.1] * 60),
    ],
)
def test_scoring_or_refusing_moves_none_of_the_users_statistics(use):
    network = nn.Sequential(nn.BatchNorm1d(3), two())
    before = copy.deepcopy(network.state_dict())

    def of_the_state(time, budget, ability):
        seen = torch.tensor(np.column_stack([budget / time, ability, time])).float()
        return network(seen).argmax(dim=1)

    for policy in (ObservationPolicy(lambda seen: network(seen), P), of_the_state):
        with suppress(InputError):
            use(policy, P)
        assert all(map(torch.equal, network.state_dict().values(), before.values()))
    assert regret(network) == GREEDY
    assert not torch.nn.modules.module._global_forward_pre_hooks


def test_refusing_a_policy_that_samples_leaves_the_generator_alone():
    network = nn.Sequential(nn.Dropout(), two())
    before = torch.get_rng_state()
    assert not has_exact_regret(ObservationPolicy(lambda seen: network(seen), P), P)
    assert torch.equal(torch.get_rng_state(), before)


def outcome(function):
    try:
        return pytest.approx(exact_regret(ObservationPolicy(function, P), P).value, abs=1e-9)
    except NotExactError:
        return "refused"


@pytest.mark.parametrize("seed", range(8))
def test_both_routes_agree_on_outputs_that_tie_but_for_rounding(seed):
    """Each hidden unit comes twice, and the two outputs add them up in different orders."""
    torch.manual_seed(seed)
    half = 8 + 8 * seed
    network = nn.Sequential(nn.Linear(3, 2 * half), nn.Tanh(), nn.Linear(2 * half, 2, bias=False))
    with torch.no_grad():
        for tensor in network[0].parameters():
            tensor[half:] = tensor[:half].flip(0)
        network[2].weight[1] = network[2].weight[0].flip(0)
    assert type(chain_for(ObservationPolicy(network, P), P).rates) is PerceptronRates
    assert outcome(network) == outcome(network.forward)
    assert has_exact_regret(ObservationPolicy(network, P), P) == (outcome(network) != "refused")


@pytest.mark.slow
def test_frozen_quantised_and_exported_modules_are_scored():
    network = nn.Sequential(two()).eval()
    with warnings.catch_warnings(action="ignore"):  # torch is phasing some of these out
        frozen = torch.jit.freeze(torch.jit.script(network))
        exported = torch.export.export(network, (torch.zeros(1, 3),)).module()
        for_four = torch.export.export(network, (torch.zeros(4, 3),)).module()
        quantised = torch.ao.quantization.quantize_dynamic(network)
        assert regret(frozen) == regret(exported) == GREEDY
        with pytest.raises(InputError, match="free batch size"):
            regret(for_four)

        def as_in_an_env(seen):
            return torch.cat([quantised(torch.tensor(row[None])) for row in seen])

        small = Problem(horizon=12, budget=4)
        found, expected = (
            exact_regret(ObservationPolicy(function, small), small).regret
            for function in (quantised, as_in_an_env)
        )
    assert found == expected


def test_a_function_for_one_row_is_asked_row_by_row():
    class InvalidArgumentError(Exception):
        pass

    def session(seen):
        if len(seen) != 1:
            raise InvalidArgumentError("Got invalid dimensions for input")
        return 34 * seen[:, 0] + 10 * seen[:, 1] - 17

    assert regret(session) == GREEDY


def test_a_lambda_around_a_module_of_another_type_is_told_so():
    half = two().half()
    with pytest.raises(InputError, match=r"Half.*float16") as refusal:
        regret(lambda seen: half(seen))
    assert "ndarray" not in str(refusal.value)


def test_a_network_on_the_discrete_view_gets_the_type_that_it_takes():
    problem = Problem(horizon=2, budget=1)

    class ByLevel(torch.nn.Module):
        def __init__(self):
            super().__init__()
            self.logit = torch.nn.Embedding.from_pretrained(torch.tensor([[9.0]] + [[-9.0]] * 4))

        def forward(self, observations):
            return self.logit(observations[:, 2])

    linear = torch.nn.Linear(3, 1)
    linear.load_state_dict({"weight": torch.tensor([[0, 0, -18.0]]), "bias": torch.tensor([9.0])})
    for takes_the_best in (ByLevel(), linear):
        policy = ObservationPolicy(takes_the_best, problem, "discrete")
        assert exact_regret(policy, problem).value == pytest.approx(2 * (1 - 0.8**2))
