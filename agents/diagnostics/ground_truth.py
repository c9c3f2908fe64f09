"""A learner's true value, true gradient and true error, where other benchmarks must sample them."""

import warnings
from functools import cache
from typing import Any

import numpy as np

from msec_env import InputError, Problem, action_values
from msec_env.adapt.as_policy import PolicyLike
from msec_env.adapt.guard import running_user_code
from msec_env.adapt.traits import AdaptedPolicy
from msec_env.regret.dispatch import chain_for
from msec_env.utils.arrays import Array, Floats, as_array
from msec_env.utils.checks import brief, one_of

from ..adapters.calling import Caller
from ..adapters.outputs import READERS, could_be_probabilities, unclear_output
from ..adapters.torch_modules import evaluating, module_behind, tensor_for
from .state_grid import grid_observations, logit_gradients, solve_chances

_GRAPH_BYTES = 2**29  # smaller pieces fragment the heap, and take more memory in all
_FAR_BETTER = 0.5  # of the error


def _logits(function: Any, observations: Array, output: str | None) -> Any:
    """The logit of accepting in each state, as a tensor with its graph."""
    if output is not None:
        one_of("output", output, ("logits", "probabilities"))
    rows = observations.reshape(-1, observations.shape[-1])
    outputs = _outputs(function, rows).double()
    numbers = as_array(outputs)
    if np.isnan(numbers).any():
        raise InputError("module returned NaN")
    if output == "probabilities":
        READERS[output](numbers, False)  # which refuses any others
        logits = outputs[:, -1].logit(eps=1e-15)
    else:
        may_be_probabilities = (
            output is None and len(rows) and could_be_probabilities(numbers).all()
        )
        if may_be_probabilities and not Caller(function).ends_in_a_linear_layer(rows):
            raise unclear_output()
        logits = outputs[:, 1] - outputs[:, 0] if outputs.shape[1] == 2 else outputs[:, 0]
    return logits.reshape(observations.shape[:-1])


def _outputs(function: Any, rows: Array) -> Any:
    """A module's one or two columns. A graph too large to keep is made again, in pieces."""
    import torch

    module = module_behind(function)
    if module is None:
        raise InputError(
            f"module must be a torch module, or a method of one, got {brief(function)}"
        )

    def forward(inputs: Any) -> Any:
        with evaluating(module):
            outputs = function(inputs)
        count = len(inputs)
        if getattr(outputs, "shape", None) not in ((count,), (count, 1), (count, 2)):
            raise InputError(f"module must return one or two logits a row, got {brief(outputs)}")
        return outputs[:, None] if outputs.ndim == 1 else outputs

    # Each unit keeps a few numbers for every row until the backward pass.
    units = sum(len(weight) for weight in module.parameters() if weight.ndim)
    most_rows = max(_GRAPH_BYTES // (8 * max(units, 1)), 1)
    inputs = tensor_for(module, rows)
    if len(rows) <= most_rows:
        return forward(inputs)
    from torch.utils.checkpoint import checkpoint

    pieces = inputs.split(most_rows)
    return torch.cat([checkpoint(forward, piece, use_reentrant=False) for piece in pieces])


@cache
def _value_function() -> Any:
    import torch

    class Value(torch.autograd.Function):
        @staticmethod
        def forward(context: Any, chances: Any, problem: Problem) -> Any:
            solved = solve_chances(chances.detach().cpu().numpy(), problem)
            context.gradient = torch.from_numpy(solved.gradient).to(chances.device)
            return chances.new_tensor(solved.value)

        @staticmethod
        def backward(context: Any, outer: Any) -> Any:
            if torch.is_grad_enabled():  # a graph of this gradient would lack the chain's terms
                raise InputError("exact_value has a first derivative only: leave create_graph off")
            return outer * context.gradient, None

    return Value


def exact_value(
    module: Any, problem: Problem, observation: str = "ratio", *, output: str | None = None
) -> Any:
    """The value of a torch module's sampling policy, as a scalar whose gradient is the true one.

    Args:
        module: maps observations to two numbers (reject, accept), or to one for accepting.
        problem: the instance, on a finite distribution or a schedule.
        observation: the view that the module sees.
        output: "logits" or "probabilities", as in `ObservationPolicy`.

    Returns:
        A torch scalar. Its `backward()` leaves the true policy gradient in the module.

    Raises:
        NotExactError: for a view that remembers, or candidates that depend on each other.
        InputError: for a continuous distribution, or sizes past the limits.
    """
    logits = _logits(module, grid_observations(problem, observation), output)
    return _value_function().apply(logits.sigmoid(), problem)


def gradient_cosine(
    module: Any,
    problem: Problem,
    observation: str = "ratio",
    *,
    critic: Any = None,
    output: str | None = None,
    **sampling: Any,
) -> float:
    """How well one sampled policy gradient of a torch module points along the true one.

    Args:
        module, problem, observation, output: as in `exact_value`.
        critic: a function of observations, for advantages by GAE. Without one, the sample is
            REINFORCE less the mean return at each time.
        **sampling: `episodes`, `seed`, `reward` and `gae_lambda`, as in `logit_gradients`.

    Returns:
        The cosine between the two, from −1 to 1.

    Raises:
        NotExactError: for a view that remembers, or candidates that depend on each other.
        InputError: for a continuous distribution, or sizes past the limits.
    """
    import torch

    observations = grid_observations(problem, observation)
    _check_has_decisions("gradient_cosine", problem)
    values = None if critic is None else _on_grid(critic, observations)[..., 0]
    with torch.enable_grad():
        logits = _logits(module, observations, output)
    chances = as_array(logits.sigmoid())
    parameters = [weight for weight in module_behind(module).parameters() if weight.requires_grad]

    def by_parameters(by_logits: Floats) -> Any:
        parts = torch.autograd.grad(
            logits, parameters, logits.new_tensor(by_logits), retain_graph=True, allow_unused=True
        )
        return torch.cat([part.flatten() for part in parts if part is not None]).double()

    true, sampled = map(by_parameters, logit_gradients(chances, problem, critic=values, **sampling))
    lengths = (true.norm() * sampled.norm()).clamp(min=1e-300)
    return float((true @ sampled / lengths).clamp(-1, 1))


def critic_error(
    critic: Any,
    policy: PolicyLike,
    problem: Problem,
    observation: str = "ratio",
    *,
    reward: str | None = None,
) -> float:
    """A critic's root-mean-square error from the policy's true values, weighted by its visits.

    Args:
        critic: any function of observations that `ObservationPolicy` takes. It returns the state's
            value, or two action values, which are weighted by the policy's chances.
        policy: the policy whose values it estimates.
        problem: the instance, on a finite distribution or a schedule.
        observation: the view that the critic sees.
        reward: the one that it was trained on. Left out, it means "regret", as in the recipes,
            with a warning if the env's default, "ability", fits far better.

    Returns:
        The error, in the reward's units.

    Raises:
        NotExactError: for a view that remembers, or candidates that depend on each other.
        InputError: for a continuous distribution, or sizes past the limits.
    """
    observations = grid_observations(problem, observation)
    _check_has_decisions("critic_error", problem)
    adapted = chain_for(policy, problem).rates.adapted
    accepting = _chances_on_grid(adapted)
    choices = np.stack([1 - accepting, accepting], axis=-1)
    visits = solve_chances(accepting, problem).visits
    estimates = _on_grid(critic, observations)

    def error_under(reward: str) -> float:
        true = action_values(adapted, problem, reward)[1:, 1:]
        if estimates.shape[-1] == 1:
            true = (choices * true).sum(axis=-1, keepdims=True)
        squares = (choices * (estimates - true) ** 2).sum(axis=-1)
        return float(np.sqrt(np.average(squares, weights=visits)))

    if reward is not None:
        return error_under(reward)
    error, other_error = error_under("regret"), error_under("ability")
    if other_error < _FAR_BETTER * error:
        warnings.warn(
            f"critic_error assumed reward='regret', but the critic fits reward='ability' far "
            f"better, with an error of {other_error:.3g} against {error:.3g}: pass the reward that "
            "it was trained on",
            stacklevel=2,
        )
    return error


def _check_has_decisions(measure: str, problem: Problem) -> None:
    if not problem.budget:
        raise InputError(f"{measure} needs a budget of at least 1: with 0 nothing is decided")


def _chances_on_grid(adapted: AdaptedPolicy) -> Floats:
    states = grid_observations(adapted.problem, "raw")
    time, budget, ability = states.reshape(-1, 3).T
    with adapted.asking():
        chances = adapted.chances(time.astype(np.int64), budget.astype(np.int64), ability)
    return chances.reshape(states.shape[:-1])


def _on_grid(function: Any, observations: Array) -> Floats:
    with running_user_code():
        outputs = Caller(function)(observations.reshape(-1, observations.shape[-1]))
    return outputs.astype(np.float64).reshape(*observations.shape[:-1], -1)
