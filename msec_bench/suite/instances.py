"""The tracks. A published version never changes; other instances would make another version."""

from collections import Counter
from collections.abc import Iterable

from msec_env import Distribution, Problem, as_distribution
from msec_env.distributions import DISTRIBUTIONS
from msec_env.utils.checks import one_of

SUITE_VERSION = 0
QUICK_HORIZON = 1000

_SIZES = {
    "steady": {
        "uniform5": [(100, 30), (100, 40), (1000, 300), (1000, 400), (10_000, 4000)],
        "skewed5": [(100, 39), (1000, 393), (1000, 500), (10_000, 3929)],
        "uniform10": [(100, 70), (1000, 150), (1000, 700), (10_000, 7000)],
        "kleinberg": [(100, 47), (1000, 470), (10_000, 4700)],
    },
    "shifting": {
        "rising5": [(1200, 480), (1200, 720), (900, 630)],
        "falling5": [(1200, 480), (1200, 240), (600, 150)],
        "late3": [(1200, 300), (1200, 380), (600, 230)],
        "fares5": [(2800, 100), (2800, 150), (2800, 200)],
    },
    "hidden": {
        "hidden3": [(30, 12), (100, 40)],
        "polar3": [(30, 15), (100, 50)],
        "hidden5": [(15, 6), (30, 12)],
    },
    "uncertain": {
        "vague5": [(1500, 300), (1500, 600)],
        "boom5": [(1200, 200), (1200, 300)],
        "fading3": [(1000, 100), (1000, 150)],
    },
    "unseen": {
        "mixed4": [(100, 40), (1000, 350)],
        "mixed8": [(100, 55), (1000, 250)],
        "close3": [(100, 50), (1000, 450)],
        "steep6": [(200, 15), (2000, 60)],
        "uniform20": [(100, 35), (1000, 620)],
        "kleinberg": [(1000, 470), (10_000, 4700)],
        "rising5": [(1200, 480)],
        "falling5": [(1200, 480)],
        "fares5": [(2800, 100), (2800, 200)],
    },
}
UNSEEN = "unseen"
"""The track on which one agent, trained on `assorted`, plays every distribution."""
_SIZES_OFF_THE_SUITE = [(100, 30), (1000, 300)]

TRACKS = {
    track: tuple(
        Problem(distribution=name, horizon=horizon, budget=budget)
        for name, sizes in laws.items()
        for horizon, budget in sizes
    )
    for track, laws in _SIZES.items()
}
"""The instances of each track, by its name: steady, shifting, hidden, uncertain and unseen."""

_OF_SPECIALISTS = [problem for track in TRACKS if track != UNSEEN for problem in TRACKS[track]]

SUITE = TRACKS["steady"]
"""The 16 instances of the steady track, which `bench` scores on by default."""

YARDSTICKS = {
    "steady": ("DP", "BR"),
    "shifting": ("DP", "BR"),
    "hidden": ("bayes", "plugin"),
    "uncertain": ("DP", "BR"),
    "unseen": ("DP", "BR"),
}
"""The policies that score 0 and 1."""


def track_of(distribution: Distribution) -> str:
    """The track whose kind of distribution this is."""
    if distribution.hidden:
        return "hidden"
    if distribution.ending is not None:
        return "uncertain"
    return "steady" if distribution.steady else "shifting"


def tracks_named(name: str) -> list[str]:
    """One track's name, or those of "all"."""
    return list(TRACKS) if one_of("track", name, [*TRACKS, "all"]) == "all" else [name]


def instances_of(distribution: Distribution | str) -> list[Problem]:
    """A track's instances of this distribution, or two stock sizes if it has none."""
    law, sizes = as_distribution(distribution), _SIZES_OFF_THE_SUITE
    if law.length is not None:
        sizes = [(law.length, max(round(share * law.length), 1)) for share in (0.3, 0.5)]
    # A prior that is spelled out keeps the stock sizes, by which its finished runs are known.
    listed = SUITE if law.hidden and law.name is None else _OF_SPECIALISTS
    own = [problem for problem in listed if problem.distribution == law]
    return own or [Problem(distribution=law, horizon=n, budget=k) for n, k in sizes]


def labels_of(distributions: Iterable[Distribution]) -> dict[Distribution, str]:
    """A label of its own for each law. Results go by labels, and two laws may read alike."""
    laws = list(dict.fromkeys(distributions))
    labels, numbers = {}, Counter[str]()
    readings = Counter(map(str, laws))
    for law in laws:
        text = str(law)
        is_named = text in DISTRIBUTIONS
        owns_its_text = as_distribution(text) == law if is_named else readings[text] == 1
        label = text
        while not owns_its_text and label in readings:
            numbers[text] += 1
            label = f"{text} (law {numbers[text]})"
        labels[law] = label
    return labels
