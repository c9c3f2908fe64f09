"""What is possible in a log, but too unlikely: each gets a note.

The tests are strict enough that an honest log gets one of these less than once in 10,000 times.
"""

import math
from collections.abc import Iterator

import numpy as np

from msec_env import Problem
from msec_env.regret.recorded_play import LOG_ODDS, is_surprising
from msec_env.utils.arrays import Floats

from .log_episodes import LoggedEpisodes
from .pricing import Priced

_MOST_CUTS = 10


def notes_on_the_log(
    log: LoggedEpisodes, priced: Priced, problem: Problem, optimal_value: float
) -> list[str]:
    """The notes that these episodes deserve."""
    misfit = _on_abilities(log, problem) or _on_lengths(log, problem) or _on_repeats(log, problem)
    found = misfit or _on_foresight(priced, problem, optimal_value)
    return [f"{found}. The figures do not hold for such a log"] if found else []


def _on_abilities(log: LoggedEpisodes, problem: Problem) -> str | None:
    law, ability = problem.distribution, log.decisions.ability
    if law.finite:
        levels = np.linspace(0, len(law.marginal) - 2, _MOST_CUTS).astype(int).clip(0)
        cuts = law.marginal.values[np.unique(levels)]
        ability = law.marginal.values[law.marginal.level_of(ability)]
    else:
        cuts = np.quantile(ability, np.linspace(0.05, 0.95, _MOST_CUTS))

    for cut, chances in zip(cuts, _chances_to_reach(cuts, log, problem), strict=True):
        if is_surprising(1.0 * (ability >= cut), chances):
            return (
                f"the candidates do not fit {law}: {np.mean(ability >= cut):.1%} have an ability "
                f"of {cut:.4g} or more, where {chances.mean():.1%} were to be expected"
            )
    return None


def _chances_to_reach(cuts: Floats, log: LoggedEpisodes, problem: Problem) -> Iterator[Floats]:
    """For each cut, the chance of each candidate to reach it, given those before it."""
    law = problem.distribution
    if not law.hidden:
        times = np.arange(1, problem.horizon + 1)
        shares, _ = law.period_tail(times, np.tile(cuts, (len(times), 1)))
        for share in shares.T:
            yield share[log.decisions.time - 1]
        return
    is_of_level = np.eye(len(law.marginal), dtype=np.int64)[
        law.marginal.level_of(log.decisions.ability)
    ]
    before = is_of_level.cumsum(axis=0) - is_of_level
    masses = law.next_masses(before - np.repeat(before[log.firsts], log.lengths, axis=0))
    for cut in cuts:
        yield masses @ (law.marginal.values >= cut)


def _on_lengths(log: LoggedEpisodes, problem: Problem) -> str | None:
    law, (_, time, budget, _, action, _) = problem.distribution, log.decisions
    if law.ending is None:
        return None
    is_last = np.zeros(len(time))
    is_last[log.firsts + log.lengths - 1] = 1
    could_go_on = (time > 1) & (budget > action)
    going_on = law.chance_to_go_on(np.arange(1, problem.horizon + 1))[time - 1]
    if is_surprising(is_last[could_go_on], 1 - going_on[could_go_on]):
        return f"the episodes end sooner or later than those of {law} do"
    return None


def _on_repeats(log: LoggedEpisodes, problem: Problem) -> str | None:
    law = problem.distribution
    if not (law.independent and law.steady):
        return None
    # Two episodes begin alike for this many candidates less than once in a million logs.
    agreeing = float(np.sum(law.marginal.probabilities**2)) if law.finite else 1e-3
    if agreeing > 0.999:
        return None
    needed = math.ceil((LOG_ODDS + 2 * math.log(len(log.firsts))) / -math.log(agreeing))
    long_enough = log.firsts[log.lengths >= needed]
    openings = log.decisions.ability[long_enough[:, None] + np.arange(needed)]
    repeats = len(openings) - len(np.unique(openings, axis=0))
    if repeats:
        return (
            f"{repeats:,} episodes repeat the candidates of another: seed the env once, not at "
            "every reset"
        )
    return None


def _on_foresight(priced: Priced, problem: Problem, optimal_value: float) -> str | None:
    """For an agent that does not see ahead, what it earns plus its costs averages the optimum."""
    from scipy.special import stdtrit

    totals, law = priced.earned + priced.costs, problem.distribution
    episodes = len(totals)
    if episodes < 3:
        return None
    # A poor episode may be too rare to have been seen, and can fall this far short.
    shortfall = (
        optimal_value if law.ending is not None else min(law.highest, law.mean + 3 * law.std)
    )
    allowed = -stdtrit(episodes - 1, 2e-5) * totals.std(ddof=1) / math.sqrt(episodes)
    if totals.mean() - optimal_value > allowed + 6 * shortfall / episodes:
        return (
            f"the agent saw ahead, or its episodes were picked: what it accepted plus its costs "
            f"averages {totals.mean():.6g}, where an honest agent's averages the optimal value, "
            f"{optimal_value:.6g}"
        )
    return None
