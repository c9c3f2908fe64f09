"""The optimal policy in the form that a revenue manager uses."""

from msec_baselines import DynamicProgram
from msec_env import Problem
from msec_env.distributions import finite_part
from msec_env.limits import FEWER_LEVELS, check_memory
from msec_env.progress import tracked


def booking_table(problem: Problem) -> str:
    """CSV: for each time remaining, the least budget at which each value is accepted."""
    values = finite_part(problem.distribution, "a table of least budgets").values
    check_memory("the table", 20 * problem.horizon * len(values), FEWER_LEVELS)
    least = DynamicProgram(problem).least_budgets()
    lines = [",".join(["time_remaining", *(repr(it).removesuffix(".0") for it in values.tolist())])]
    times = tracked(range(1, len(least)), "The table", len(least))
    lines += [f"{time},{','.join(map(str, least[time].tolist()))}" for time in times]
    return "\n".join(lines) + "\n"
