"""`check_distribution`: tell the author of a new kind what is wrong with it."""

import json
import math

import numpy as np

from ..draws import candidate_bits
from ..utils.checks import brief
from .claims import Sample, check_claims, is_far_from
from .contract import is_as_tested
from .dealer import check_attributes
from .forms import DistributionLike, as_distribution
from .parts import checked_marginal
from .sampler import Sampler

_USUAL_HORIZON, _LONGEST_HORIZON = 60, 5000
_LOOKED_AT_CLOSELY = 50


def check_distribution(distribution: DistributionLike) -> None:
    """Check a distribution of your own, as Gymnasium's `check_env` checks an env.

    It deals up to 2,000 seeded episodes, in about a second. A key must always deal the same
    episode, with values best first and within `highest`. And all that the distribution claims
    must agree with what it deals: its mean and deviation, its flags, its masses in each period and
    its offline value. Those are statistical tests, which find slips but not small errors.

    Args:
        distribution: anything that `distribution=` takes.

    Returns:
        Nothing, if it finds no fault.

    Raises:
        InputError: naming the method or the attribute at fault.

    >>> check_distribution("rising5")
    """
    law = as_distribution(distribution)
    horizon = law.length or _USUAL_HORIZON
    if law.clock is None:
        horizon = min(horizon, _LONGEST_HORIZON)
    law.checked_horizon(horizon)
    check_attributes(law)
    sample = Sample(law, horizon)
    _check_its_forms(sample)
    _check_deals(sample)
    _check_shortcuts(sample)
    _check_continuity(sample)
    check_claims(sample)
    # A sampler's are estimates, and a schedule's are over its whole length.
    if not isinstance(law, Sampler) and horizon == (law.length or horizon):
        _check_moments(sample)


def _check_its_forms(sample: Sample) -> None:
    law = sample.law
    if not isinstance(sample.ask("describe", law.describe), str):
        raise sample.dealer.fault("describe", "must give a few words")
    sample.ask("to_json", lambda: json.dumps(law.to_json()))
    sample.ask("__hash__", hash, law)


def _check_deals(sample: Sample) -> None:
    law, fault = sample.law, sample.dealer.fault
    for number, key in enumerate(sample.keys[:_LOOKED_AT_CLOSELY]):
        count = law.own_horizon(key, sample.horizon)
        if count != law.own_horizon(key, sample.horizon):
            raise fault("own_horizon", "gave two numbers for one key")
        dealt = law.deal(key, count)
        abilities = sample.dealer.abilities_in(dealt)
        if len(abilities) != count:
            raise fault("deal", f"gave {len(abilities):,} candidates for horizon {count:,}")
        earlier = sample.abilities[number, : sample.lengths[number]]
        if len(earlier) != count or not np.allclose(abilities, earlier, rtol=1e-12, atol=0):
            raise fault("deal", "gave two episodes for one key: seed all its randomness by the key")
        if (np.diff(dealt[0]) > 0).any():
            raise fault("deal", f"must list its values best first, got {brief(list(dealt[0]))}")
        again = sample.dealer.candidates(key, sample.horizon).times
        if not np.array_equal(np.asarray(again), np.asarray(sample.times_shown[number])):
            raise fault("shown_times", "gave two answers for one key")
        if again is not None and not 1 <= again[:-1].min() <= again.max() <= sample.horizon:
            raise fault("shown_times", "must stay between 1 and the horizon, but for the last")
    if sample.abilities.max() > law.highest:
        raise fault("highest", f"is {law.highest:g}, but deal gave {sample.abilities.max():g}")
    if sample.lengths.max() > law.most_candidates(sample.horizon):
        raise fault("most_candidates", f"is below the {sample.lengths.max():,} of own_horizon")


def _check_shortcuts(sample: Sample) -> None:
    """`deal_many` and `stages` must give the very episodes that `deal` does."""
    law, fault = sample.law, sample.dealer.fault
    few = slice(5)
    lengths, expected = sample.lengths[few], sample.abilities[few][sample.came[few]]
    if sample.dealer.deals_in_bulk or not is_as_tested(law, ["deal_many"]):
        keys = np.array(sample.keys[few], dtype=np.uint64)
        values, widths, levels, *_ = sample.ask("deal_many", law.deal_many, keys, lengths)
        firsts = np.repeat(np.cumsum(widths) - widths, lengths)
        if len(levels) != len(firsts) or not np.allclose(values[firsts + levels], expected, 1e-12):
            raise fault("deal_many", "gives other candidates than deal")
    if law.stages is not None and (sample.dealer.stages or not is_as_tested(law, ["stages"])):
        stages, count = law.stages, lengths[0]
        rows = stages.by_time[sample.horizon : 0 : -1][:count] if len(stages.by_time) else 0
        levels = (candidate_bits(sample.keys[0], count)[:, None] >= stages.edges[rows]).sum(axis=1)
        if not np.array_equal(checked_marginal(law).values[levels], expected[:count]):
            raise fault("stages", "gives other candidates than deal")


def _check_continuity(sample: Sample) -> None:
    dealt = sample.abilities[sample.came]
    if sample.law.continuous and len(np.unique(dealt)) < len(dealt) / 2:
        raise sample.dealer.fault("continuous", "is True, but most values dealt are repeats")


def _check_moments(sample: Sample) -> None:
    law, dealt = sample.law, sample.abilities[sample.came]
    deviations = (sample.abilities - law.mean) * sample.came
    reach = sample.reach_of(sample.horizon)
    if is_far_from(deviations.sum(axis=1), 0.0, reach):
        what = f"is {law.mean:.6g}, but the candidates dealt average {dealt.mean():.6g}"
        raise sample.dealer.fault("mean", what)
    # The deviation only scales the views, so a rough one will do.
    excess_squares = (deviations**2).sum(axis=1) - sample.lengths * law.std**2
    is_rough = math.isclose(law.std, dealt.std(), rel_tol=0.05)
    if not is_rough and is_far_from(excess_squares, 0.0, reach * sample.reach_of(1)):
        what = f"is {law.std:.6g}, but that of the candidates dealt is {dealt.std():.6g}"
        raise sample.dealer.fault("std", what)
