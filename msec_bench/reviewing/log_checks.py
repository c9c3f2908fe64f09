"""What is possible in a log, but too unlikely: each gets a note.

The tests are strict enough that an honest log gets one of these less than once in 10,000 times.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from msec_env import Distribution
from msec_env.distributions.parts import schedule_part
from msec_env.envs.decision_log import Decisions
from msec_env.regret.recorded_play import is_surprising
from msec_env.utils.arrays import Floats, Ints, standard_deviation

from .identities import clusters_of
from .log_episodes import LoggedEpisodes
from .pricing import Priced

_MOST_CUTS, _MOST_LAWS, _DECISIONS_TESTED = 10, 10, 2**19
_FALSE_ALARM = 2e-5
_CHANCE_OF_A_CONTINUOUS_TIE = 1e-3  # as when they were rounded


def clusters_in(log: LoggedEpisodes) -> Ints | None:
    """A number for each episode, which those with the same candidates share; None if none do.

    A log without keys shows only the candidates that were decided on. Short episodes also agree in
    those by chance, so they are taken for repeats only if they agree more often than that.
    """
    from scipy.special import pdtrc

    if log.candidates.all():
        return clusters_of(log.candidates)
    # Sorted, an episode stands just before those that begin as it does and go on.
    seen = [log.abilities_of(episode).astype(np.float32).tobytes() for episode in range(len(log))]
    order = sorted(range(len(log)), key=seen.__getitem__)
    are_repeats = np.array([seen[later].startswith(seen[one]) for one, later in pairwise(order)])
    if (
        not are_repeats.any()
        or pdtrc(are_repeats.sum() - 1, _repeats_by_chance(log)) > _FALSE_ALARM
    ):
        return None
    clusters = np.empty(len(log), dtype=np.int64)
    clusters[order] = np.append(0, np.cumsum(~are_repeats))
    return clusters


def _repeats_by_chance(log: LoggedEpisodes) -> float:
    """About how many episodes are the beginning of another, if all are independent."""
    chances = []
    for law, decisions in _samples(log, np.arange(len(log))):
        firsts = np.flatnonzero(np.diff(decisions.episode, prepend=-1))
        chances.append(np.multiply.reduceat(_own_chances(law, decisions), firsts))
    return len(log) * float(np.minimum(np.concatenate(chances) * (len(log) - 1), 1).mean())


def notes_on_the_log(log: LoggedEpisodes, priced: Priced, clusters: Ints | None) -> list[str]:
    """The notes that these episodes deserve."""
    notes, independent = [], np.arange(len(log))
    if clusters is not None:
        independent = np.sort(np.unique(clusters, return_index=True)[1])
        notes.append(
            f"{len(log) - len(independent):,} of {len(log):,} episodes repeat the candidates of "
            "another, so the interval takes those as one cluster. If that was not meant, seed the "
            "env once, not at every reset"
        )
    misfits = (
        _on_abilities(law, decisions) or _on_lengths(law, decisions)
        for law, decisions in _samples(log, independent)
    )
    found = next(filter(None, misfits), None) or _on_foresight(log, priced, independent)
    return [*notes, f"{found}. The figures do not hold for such a log"] if found else notes


def _samples(log: LoggedEpisodes, episodes: Ints) -> Iterator[tuple[Distribution, Decisions]]:
    """For each of the commonest distributions, the first of these episodes that have it."""
    by_law: dict[Distribution, list[Ints]] = {}
    for problem, own in log.by_problem.items():
        by_law.setdefault(problem.distribution, []).append(own)
    for law in sorted(by_law, key=lambda law: -sum(map(len, by_law[law])))[:_MOST_LAWS]:
        own = np.intersect1d(np.concatenate(by_law[law]), episodes)
        before = np.cumsum(log.lengths[own]) - log.lengths[own]
        if len(own):
            yield law, log.decisions_of(own[before < _DECISIONS_TESTED])


def _on_abilities(law: Distribution, decisions: Decisions) -> str | None:
    ability = decisions.ability
    if law.finite:
        levels = np.linspace(0, len(law.marginal) - 2, _MOST_CUTS).astype(int).clip(0)
        cuts = law.marginal.values[np.unique(levels)]
        ability = law.marginal.values[law.marginal.level_of(ability)]
    else:
        cuts = np.quantile(ability, np.linspace(0.05, 0.95, _MOST_CUTS))

    for cut, chances in zip(cuts, _chances_to_reach(cuts, law, decisions), strict=True):
        if is_surprising(1.0 * (ability >= cut), chances):
            return (
                f"the candidates do not fit {law}: {np.mean(ability >= cut):.1%} have an ability "
                f"of {cut:.4g} or more, where {chances.mean():.1%} were to be expected"
            )
    return None


def _chances_to_reach(cuts: Floats, law: Distribution, decisions: Decisions) -> Iterator[Floats]:
    """For each cut, the chance of each candidate to reach it, given those before it."""
    time = decisions.time
    if law.hidden:
        masses = _posteriors(law, decisions)
        return (masses @ (law.marginal.values >= cut) for cut in cuts)
    schedule = schedule_part(law, int(time.max()))
    if schedule is not None:
        return (schedule.at_least_at(time, level) for level in schedule.marginal.level_of(cuts))
    times = np.arange(1, 2 if law.steady else time.max() + 1)
    shares, _ = law.period_tail(times, np.tile(cuts, (len(times), 1)))
    return (share[np.minimum(time, len(times)) - 1] for share in shares.T)


def _own_chances(law: Distribution, decisions: Decisions) -> Floats:
    """The chance of each candidate's very ability, given those before it."""
    if not law.finite:
        return np.full(len(decisions.time), _CHANCE_OF_A_CONTINUOUS_TIE)
    levels = law.marginal.level_of(decisions.ability)
    if law.hidden:
        return np.asarray(_posteriors(law, decisions)[np.arange(len(levels)), levels])
    schedule = schedule_part(law, int(decisions.time.max()))
    if schedule is None:
        return np.asarray(law.marginal.probabilities[levels])
    return schedule.mass_at(decisions.time, schedule.marginal.level_of(decisions.ability))


def _posteriors(law: Distribution, decisions: Decisions) -> Floats:
    """Under a prior, the law of each candidate, given those before it."""
    is_of_level = law.marginal.level_of(decisions.ability)[:, None] == np.arange(len(law.marginal))
    before = is_of_level.cumsum(axis=0) - is_of_level
    firsts = np.flatnonzero(np.diff(decisions.episode, prepend=-1))
    return law.next_masses(before - before[firsts][decisions.episode])


def _on_lengths(law: Distribution, decisions: Decisions) -> str | None:
    _, time, budget, _, action, done = decisions
    if law.ending is None:
        return None
    could_go_on = (time > 1) & (budget > action)
    if is_surprising(done[could_go_on], 1 - law.chance_to_go_on(time[could_go_on])):
        return f"the episodes end sooner or later than those of {law} do"
    return None


def _on_foresight(log: LoggedEpisodes, priced: Priced, episodes: Ints) -> str | None:
    """For an agent that does not see ahead, what it earns plus its costs averages the optimum."""
    from scipy.special import stdtrit

    count = len(episodes)
    if count < 3:
        return None
    optimal_values = priced.optimal_values[episodes]
    totals = (priced.earned + priced.costs)[episodes]
    error = standard_deviation(totals - optimal_values) / math.sqrt(count - 1)
    # A poor episode may be too rare to have been seen, and can fall this far short.
    shortfall = np.mean(
        [
            _shortfall(log.problems[each].distribution, priced.optimal_values[each])
            for each in episodes
        ]
    )
    allowed = -stdtrit(count - 1, _FALSE_ALARM) * error + 8 * shortfall / count
    if totals.mean() - optimal_values.mean() > allowed:
        return (
            f"the agent saw ahead, or its episodes were picked: what it accepted plus its costs "
            f"averages {totals.mean():.6g}, where an honest agent's averages the optimal value, "
            f"{optimal_values.mean():.6g}"
        )
    return None


def _shortfall(law: Distribution, optimal_value: float) -> float:
    """What one rare event can take away: a candidate, or under a prior or an early end, all."""
    if law.hidden or law.ending is not None:
        return optimal_value
    return min(optimal_value, law.highest if law.finite else law.mean + 3 * law.std)
