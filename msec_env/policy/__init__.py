"""What a policy is: of the state alone (`Policy` and its kinds), or with memory."""

from .base import CountPolicy, MemoryPolicy, Policy, raw_columns, toss
from .ramps import Ramps
from .rule import RulePolicy
from .threshold import ThresholdPolicy

__all__ = [
    "CountPolicy",
    "MemoryPolicy",
    "Policy",
    "Ramps",
    "RulePolicy",
    "ThresholdPolicy",
    "raw_columns",
    "toss",
]
