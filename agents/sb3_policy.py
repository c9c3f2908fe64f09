"""A released import path. Both names are defined in `msec_agents.sb3`."""

from .sb3.loading import load_sb3_zip
from .sb3.policy import SB3Policy

__all__ = ["SB3Policy", "load_sb3_zip"]
