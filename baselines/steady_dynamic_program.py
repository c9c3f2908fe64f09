"""What ignoring time costs."""

from dataclasses import replace

from msec_env import Problem, RulePolicy
from msec_env.adapt.traits import with_traits

from .dynamic_program import DynamicProgram


@with_traits(serves_every_size=True)
class SteadyDynamicProgram(DynamicProgram):
    """The optimum for a schedule's distribution averaged over the horizon. Elsewhere it is DP.

    Args:
        problem: the instance that the rule is made for.

    Raises:
        InputError: where `DynamicProgram` does.
    """

    def __init__(self, problem: Problem) -> None:
        RulePolicy.__init__(self, problem)
        if self.schedule is not None:
            problem = replace(problem, distribution=self.schedule.averaged(problem.horizon))
        super().__init__(problem)
