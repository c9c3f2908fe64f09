"""The agents that come with the package."""

from pathlib import Path

from msec_env import InputError, Problem, as_distribution
from msec_env.adapt.as_policy import as_policy
from msec_env.adapt.traits import AnyPolicy
from msec_env.distributions import DistributionLike

from .folder import agent_folders_in, load_agent, read_record

PRETRAINED = Path(__file__).parents[1] / "pretrained"
GENERALIST = PRETRAINED / "generalist"
PORTABLE = PRETRAINED / "portable"


def load_pretrained(distribution: DistributionLike = "uniform5") -> AnyPolicy:
    """The reference agent for one of the benchmark's distributions, at any horizon and budget.

    Args:
        distribution: a distribution of any track but `unseen`, whose agent is `load_portable`.

    Returns:
        The policy. It needs no torch.

    Raises:
        InputError: for any other distribution, with a list of those that have an agent.

    >>> from msec_env import Problem, exact_regret
    >>> problem = Problem(distribution="uniform5", horizon=100, budget=30)
    >>> round(exact_regret(load_pretrained("uniform5"), problem).regret, 3)
    0.535
    """
    law = as_distribution(distribution)
    folders = agent_folders_in(PRETRAINED)
    for folder in folders:
        if read_record(folder).trained_on(law):
            return load_agent(folder)
    shipped = ", ".join(folder.name for folder in folders if folder not in (GENERALIST, PORTABLE))
    raise InputError(
        f"there is no pretrained agent for {law}, only for {shipped}. The agent portable plays any "
        "finite distribution or schedule"
    )


def load_portable(problem: Problem | None = None) -> AnyPolicy:
    """The shipped agent for any finite distribution or schedule. It was trained on `assorted`.

    Args:
        problem: is needed only to give its `predict` raw observations. Scoring tells it the
            problem, and an env of the "quantile" view shows it all that it needs.

    Returns:
        The policy. It needs no torch.

    Raises:
        InputError: if the problem's distribution is not finite, or is not known.

    >>> from msec_env import exact_regret
    >>> problem = Problem(distribution="close3", horizon=100, budget=50)
    >>> round(exact_regret(load_portable(), problem).regret, 2)
    0.68
    """
    agent = load_agent(PORTABLE)
    return agent if problem is None else as_policy(agent, problem)


def load_generalist() -> AnyPolicy:
    """The shipped agent for any data. It needs no fit, and plays the "history" view.

    Returns:
        A policy with memory, for `simulate` and `replay`.
    """
    return load_agent(GENERALIST)
