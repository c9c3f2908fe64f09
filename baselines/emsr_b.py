"""The airlines' expected marginal seat revenue heuristic, version b."""

import numpy as np

from msec_env.adapt.traits import with_traits
from msec_env.utils.arrays import Array
from msec_env.utils.threads import run_kernel

from .tables import DemandTablePolicy


@with_traits(serves_every_size=True)
class EMSRb(DemandTablePolicy):
    """Protect seats for all the better fares together, recomputed each period.

    With D the number of better candidates still to come and ā their mean ability, a_j is accepted
    when a_j ≥ ā · P(D ≥ budget). D has its exact law here, not a normal approximation.

    Args:
        problem: the instance that the rule is made for.

    Raises:
        InputError: for a continuous distribution, or a random horizon.
    """

    def _fill_steps(self, horizon: int) -> float:
        return self._demand_steps(horizon) if self.schedule else super()._fill_steps(horizon)

    def _fill(self, table: Array) -> None:
        from .kernels.emsr_b import fill_table

        if self.schedule is not None:
            self._fill_from_demand(self.schedule, table, emsr=True)
            return
        law = self.levels
        mean_better = law.gain_of_best[1:-1] / law.above[1:]
        ratios, steps = np.append(1.0, law.values[1:] / mean_better), self._fill_steps(len(table))
        run_kernel("the protection levels", len(law), steps, fill_table, law.above, ratios, table)
