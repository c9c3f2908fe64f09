"""Each slip that a user can make in msec_agents gets a message that names its cause."""

import numpy as np
import pytest
import torch

from msec_agents import (
    ObservationPolicy,
    SB3Policy,
    exact_value,
    grid_observations,
    load_generalist,
    logit_gradients,
    recipe,
    train,
)
from msec_env import Demonstrator, InputError, MultiSecretaryEnv, Problem, Recorded, exact_regret

SMALL = Problem(horizon=3, budget=1)
PAST = Recorded([[1, 2], [3]], offsets=[[-2, 0], [-1]])


def always(observations):
    return np.full(len(observations), 5.0)


def broken_network():
    network = torch.nn.Linear(3, 1)
    torch.nn.init.constant_(network.bias, np.nan)
    return network


def demonstrate_in_the_raw_view():
    env = MultiSecretaryEnv()
    env.reset()
    Demonstrator(load_generalist(), env)()


SLIPS = {
    "table for observation='discrete'": lambda: exact_regret(
        ObservationPolicy(np.zeros((4, 2, 5, 2)), SMALL), SMALL
    ),
    "deterministic must be": lambda: ObservationPolicy(always, SMALL, deterministic="no"),
    "positive var": lambda: ObservationPolicy(
        always, SMALL, normalizer={"mean": [0, 0, 0], "var": [1, 1, 1], "clip": -1}
    ),
    "normalising env": lambda: ObservationPolicy(always, SMALL, normalizer=MultiSecretaryEnv()),
    "Stable-Baselines3 model": lambda: SB3Policy(always, SMALL),
    "must be a torch module": lambda: exact_value(always, SMALL),
    "one or two logits": lambda: exact_value(torch.nn.Linear(3, 3), SMALL),
    "returned NaN": lambda: exact_value(broken_network(), SMALL),
    "view of the state alone": lambda: grid_observations(SMALL, "history"),
    "array of numbers": lambda: logit_gradients("half", SMALL),
    "'regret' reward alone": lambda: recipe("hindsight-net", reward="ability"),
    "inputs of its own": lambda: recipe("learned-dp", distribution=PAST, observation="ratio"),
    "learns from the state alone": lambda: recipe("rollout-net", observation="history"),
    "is for tables": lambda: recipe(observation="discrete"),
    "diagnose needs": lambda: recipe("boundary", diagnose=True),
    "must be true or false": lambda: recipe(unknown="yes"),
    "hidden must be a list": lambda: recipe(hidden=64),
    "not both": lambda: train(recipe(), "unused", resume=True, overwrite=True),
    "with observation='history'": lambda: load_generalist().predict([3, 1, 2.0]),
    "keeps what its 'history' view remembers": demonstrate_in_the_raw_view,
}


@pytest.mark.parametrize("cause", SLIPS)
def test_a_slip_is_refused_with_its_cause(cause):
    with pytest.raises(InputError, match=cause):
        SLIPS[cause]()
