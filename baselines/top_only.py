"""The paper's policy for small budgets."""

from msec_env import Ramps, RulePolicy
from msec_env.adapt.traits import with_traits
from msec_env.utils.arrays import Ints


@with_traits(serves_every_size=True)
class TopOnly(RulePolicy):
    """Accept the best value and no other. Its regret is bounded while k/n stays below f_1.

    Args:
        problem: the instance that the rule is made for.
        seed: has no effect, since the rule tosses no coin.

    Raises:
        InputError: for a continuous distribution.
    """

    accepts_zero = False

    def ramps(self, time_remaining: Ints, level: Ints) -> Ramps:
        return Ramps(0.0, 1.0, 1.0 * (level == 0))
