"""An episode with the same past as another, and a future that is drawn afresh given that past."""

import numpy as np

from ..distributions.dealer import Dealer
from ..utils.checks import InputError
from .setup import Episode, Setup


def with_a_fresh_future(setup: Setup, episode: Episode, decided: int, key: int) -> Episode:
    """The past is the candidates that were `decided` on, and the current one."""
    law = episode.law or setup.problem.distribution
    dealer = Dealer(law)
    if dealer.has_its_own_timing or not (law.independent or law.hidden):
        raise InputError(
            f"there is no way to draw the rest of an episode of {law}, given its past: fork needs "
            "independent candidates, or a prior"
        )
    if setup.hides_probabilities and not law.hidden:
        raise InputError(
            "the probabilities are hidden and have no prior, so any future would give them away: "
            "make the env with a prior"
        )

    seen = episode.values[episode.levels[: decided + 1]]
    time = int(episode.shown_times()[decided])
    if law.hidden:
        counts = np.bincount(law.marginal.level_of(seen), minlength=len(law.marginal))
        values, levels = law.deal_after(key, time, counts)
    else:
        values, levels, _ = dealer.candidates(key, time)
    # That episode starts now, so its first candidate stands for the current one.
    abilities = np.append(seen, values[levels[1:]])
    times = None if episode.times is None else episode.times[0] - np.arange(len(abilities) + 1)
    return Episode(episode.budget, *setup.as_levels(abilities), times, episode.law, key)
