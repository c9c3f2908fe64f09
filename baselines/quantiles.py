"""What the rules that follow the relaxation share on a continuous distribution."""

import numpy as np

from msec_env import InputError, Problem, RulePolicy
from msec_env.utils.arrays import Floats, Ints

_MOST_MISSED = 1e-6


class QuantilePolicy(RulePolicy):
    """On a continuous distribution it accepts the best `share` of the candidates."""

    accepts_zero = False

    def share(self, time_remaining: Ints, budget: Ints) -> Floats:
        """Budget / time, unless a subclass says otherwise."""
        return budget / time_remaining

    def accepted_share(self, time_remaining: Ints, budget: Ints) -> Floats:
        return np.asarray(np.minimum(self.share(time_remaining, budget), 1.0))

    def check_limits(self, problem: Problem, deciding: bool) -> None:
        if self.continuous:
            self.threshold(np.array(problem.horizon), np.array(max(problem.budget, 1)))

    def threshold(self, time_remaining: Ints, budget: Ints) -> Floats:
        law, share = self.smooth_law, self.accepted_share(time_remaining, budget)
        least = np.where(share < 1, law.upper_quantile(share), 0.0)
        missed = np.abs(law.survival(least) - share) > _MOST_MISSED
        if missed.any():
            raise InputError(
                f"{type(self).__name__} needs the upper {np.extract(missed, share)[0]:.3g} "
                f"quantile of {law}, whose mass is so crowded there that no float is that quantile"
            )
        return least
