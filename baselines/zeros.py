"""An ability of 0 is a period with no arrival, so a baseline spends no budget on it.

Such a baseline has `accepts_zero` set to False. BR has not, and stays as the paper has it.
"""

from typing import Any

from msec_env import Finite


def refused_level(policy: Any, levels: Finite) -> int:
    """The level of 0, if the policy never accepts that; and otherwise −1, which is no level."""
    return len(levels) - 1 if levels.values[-1] == 0 and not policy.accepts_zero else -1
