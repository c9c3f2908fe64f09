"""A replay says when its interval is too narrow, and when an agent has seen what it plays."""

import numpy as np
import pytest

from msec_agents import recipe, train
from msec_bench import replay
from msec_bench.intervals import interval_of_total, why_too_narrow
from msec_env import Finite, Recorded


@pytest.mark.parametrize("groups", [5, 20, 60, 400])
@pytest.mark.parametrize("spread", [0.1, 1.0, 1.5])
def test_an_interval_covers_or_says_that_it_may_not(groups, spread):
    samples = np.random.default_rng(0).lognormal(0, spread, (1000, groups))
    truth = groups * np.exp(spread**2 / 2)
    unnoted = [sample for sample in samples if why_too_narrow(sample) is None]
    misses = sum(not low <= truth <= high for low, high in map(interval_of_total, unnoted))
    assert misses <= 0.08 * len(samples)
    if groups == 400 and spread < 1:
        assert len(unnoted) > 900


def test_groups_that_are_alike_get_a_note():
    assert "neighbouring" in why_too_narrow(np.sin(np.arange(300) / 20))


PRICES = np.random.default_rng(0).lognormal(4, 0.5, 600).round(2)
COARSE = np.random.default_rng(1).choice([80.0, 120, 450], 600)
ELSEWHERE = np.random.default_rng(2).lognormal(4, 0.5, 100).round(2)


@pytest.mark.parametrize(
    ("rows", "law", "leaks"),
    [
        (PRICES, Finite.from_samples(PRICES), True),
        (PRICES, Finite.from_samples(PRICES[:-1]), True),
        (PRICES, Finite.from_samples(np.delete(PRICES, 77)), True),
        (PRICES, Finite.from_samples(PRICES[:301]), True),
        (PRICES, Finite.from_samples(PRICES[::7]), True),
        (PRICES, Finite.from_samples(np.append(PRICES[400:], ELSEWHERE)), True),
        (PRICES, Finite.from_samples(PRICES[:400], 8), True),
        (PRICES, Finite.from_samples(np.delete(PRICES, 77), 8), True),
        (PRICES, Recorded([PRICES[:200], PRICES[200:350]]), True),
        (COARSE, Finite.from_samples(COARSE[1:]), True),
        (PRICES, Finite.from_samples(PRICES[:300]), False),
        (PRICES, Finite.from_samples(PRICES[:300], 8), False),
        (PRICES, Finite.from_samples(PRICES[:200], 8), False),
        (PRICES, Finite.from_samples(ELSEWHERE), False),
        (COARSE, Finite.from_samples(COARSE[:250]), False),
        (COARSE, Finite([80, 120, 450], [0.3, 0.3, 0.4]), False),
    ],
    ids=range(16),
)
def test_a_note_whenever_the_training_rows_overlap_those_played(rows, law, leaks, tmp_path):
    small = {"steps": 2, "batch_size": 2, "horizon_range": (2, 4), "horizon": 4, "budget": 2}
    train(recipe("boundary", distribution=law, **small), tmp_path)
    notes = replay(rows, 50, [tmp_path]).notes
    assert any("that it is playing" in note for note in notes) == leaks
