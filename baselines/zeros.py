"""An ability of 0 is a period with no arrival, so a baseline spends no budget on it.

Such a baseline has `accepts_zero` set to False. BR has not, and stays as the paper has it.
"""

import copy
from typing import Any, TypeVar

from msec_env import Finite

AnyKind = TypeVar("AnyKind")


def refused_level(policy: Any, levels: Finite) -> int:
    """The level of 0, if the policy never accepts that; and otherwise −1, which is no level."""
    return len(levels) - 1 if levels.values[-1] == 0 and not policy.accepts_zero else -1


def for_real_requests(policy: AnyKind) -> AnyKind:
    """The same policy for a backtest, where a free booking is a request like any other."""
    if getattr(type(policy), "accepts_zero", True):
        return policy
    twin = copy.copy(policy)
    vars(twin)["accepts_zero"] = True
    return twin
