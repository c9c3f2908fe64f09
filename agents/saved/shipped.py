"""The agents that come with the package."""

from pathlib import Path

from msec_env import InputError, as_distribution
from msec_env.distributions import DistributionLike
from msec_env.policy.kinds import Player

from .folder import agent_folders_in, load_agent, read_record

PRETRAINED = Path(__file__).parents[1] / "pretrained"
GENERALIST = PRETRAINED / "generalist"


def load_pretrained(distribution: DistributionLike = "uniform5") -> Player:
    """The reference agent for one of the benchmark's distributions, at any horizon and budget."""
    law = as_distribution(distribution)
    folders = agent_folders_in(PRETRAINED)
    for folder in folders:
        if read_record(folder).trained_on(law):
            return load_agent(folder)
    shipped = ", ".join(folder.name for folder in folders)
    raise InputError(f"there is no pretrained agent for {law}, only for {shipped}")


def load_generalist() -> Player:
    """The shipped agent for any data. It needs no fit, and plays the "history" view."""
    return load_agent(GENERALIST)
