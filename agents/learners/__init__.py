"""The training algorithms: one file each, and one line in this table."""

from msec_env.utils.checks import one_of

from .a2c import A2C
from .algorithm import Algorithm, Learner
from .boundary import Boundary
from .dqn import DQN
from .hindsight_net import HindsightNet
from .learned_dp import LearnedDP
from .ppo import PPO
from .rollout_net import RolloutNet

__all__ = ["BY_NAME", "Algorithm", "Learner", "algorithm_named"]

BY_NAME: dict[str, Algorithm] = {
    "ppo": PPO(),
    "dqn": DQN(),
    "a2c": A2C(),
    "hindsight-net": HindsightNet(),
    "rollout-net": RolloutNet(),
    "boundary": Boundary(),
    "learned-dp": LearnedDP(),
}


def algorithm_named(name: object) -> Algorithm:
    """The algorithm of this name. Any other name is refused."""
    return BY_NAME[one_of("algo", name, BY_NAME)]
