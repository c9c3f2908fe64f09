"""Read a sweep's TOML file into its runs, refusing any mistake before work starts."""

import tomllib
from collections.abc import Callable, Sequence
from itertools import product
from pathlib import Path, PureWindowsPath
from typing import Any

from msec_agents.learners import BY_NAME
from msec_agents.learners.options import SETTING_NAMES
from msec_env import (
    Distribution,
    Finite,
    InputError,
    Problem,
    as_distribution,
)
from msec_env.utils.checks import brief, one_of, whole_number
from msec_env.utils.limits import MAX_EPISODES

from ..reading import read_column
from ..reading.sources import read_text
from ..resolve.distributions import distribution_named
from ..suite.instances import TRACKS, UNSEEN, instances_of, tracks_named
from ..suite.scoring import DEFAULT_EPISODES
from .functions import Function, algorithm_from
from .runs import Run, Terms, check_count, checked_budgets, function_run, recipe_run

_AXES = ("algorithms", "distributions", "seeds")
_KEYS = (*_AXES, "decisions", "tracks", "instances", "episodes", "settings", "variants")
_TUNABLE = [name for name in SETTING_NAMES if name not in ("algo", "distribution", "seed")]
_TEXT_OPTIONS = ("column", "decimal", "separator", "encoding", "sheet", "totals")
_DATA_KEYS = ("data", "levels", *_TEXT_OPTIONS, "skip_negative", "where")


def read_plan(path: Path, notify: Callable[[str], None]) -> list[Run]:
    """Every run that the file asks for. `notify` hears what reading its data files skipped."""
    try:
        return _runs(tomllib.loads(read_text(path)), path, notify)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (InputError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"{path}: {error}") from None


def _runs(document: dict[str, Any], path: Path, notify: Callable[[str], None]) -> list[Run]:
    for key in document:
        one_of("key", key, (*_KEYS, *BY_NAME))
    if "tracks" in document:
        document = document | {"distributions": _distributions_of_tracks(document)}
    names, forms, seeds = (_listed(document, axis) for axis in _AXES)
    algorithms = {str(name): algorithm_from(name, path.parent) for name in names}
    budgets = _budgets(document)
    for_all = _changes("settings", document.get("settings", {}))
    by_algorithm = {algo: _changes(algo, document.get(algo, {})) for algo in BY_NAME}
    variants = _variants(document)
    check_count(algorithms, variants, forms, budgets, seeds)
    seeds = [whole_number("each of seeds", seed) for seed in seeds]
    laws = [_distribution(form, path.parent, notify) for form in forms]
    if len(set(map(str, laws))) < len(laws):
        raise InputError("distributions has two entries that read alike: give each a name")
    episodes = whole_number("episodes", document.get("episodes", DEFAULT_EPISODES), 2, MAX_EPISODES)

    runs = []
    # Seeds vary slowest, so that an unfinished sweep already covers every row.
    for seed, (name, algorithm) in product(seeds, algorithms.items()):
        terms = [
            Terms(law, seed, decisions, _sizes(document, law), episodes)
            for law, decisions in product(laws, budgets)
        ]
        if isinstance(algorithm, Function):
            runs += [function_run(name, algorithm, each) for each in terms]
            continue
        for variant, own_changes in variants.items():
            policy = f"{name}, {variant}" if variant else name
            changes = for_all | by_algorithm[name] | own_changes
            runs += [recipe_run(policy, name, changes, each) for each in terms]
    return runs


def _budgets(document: dict[str, Any]) -> Sequence[int | None]:
    """The numbers of decisions to train for. None leaves that to each recipe."""
    return checked_budgets(document["decisions"]) if "decisions" in document else [None]


def _distributions_of_tracks(document: dict[str, Any]) -> list[str]:
    if document.keys() & {"distributions", "instances"}:
        raise InputError("tracks gives the distributions and instances: leave those keys out")
    names = []
    for listed in _listed(document, "tracks"):
        # Not every algorithm can train on assorted, so "all" leaves its track out.
        tracks = [track for track in tracks_named(listed) if track != UNSEEN]
        names += [str(problem.distribution) for track in tracks for problem in TRACKS[track]]
        if listed == UNSEEN:
            names.append("assorted")
    return list(dict.fromkeys(names))


def _variants(document: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Each variant's changes. A file without variants has one, with no name and no changes."""
    tables = _table("variants", document.get("variants", {}))
    variants = {name: _changes(f"variants.{name}", table) for name, table in tables.items()}
    return variants or {"": {}}


def _listed(document: dict[str, Any], key: str) -> list[Any]:
    if key not in document:
        raise InputError(f"the key {key!r} is missing")
    items = document[key]
    if not isinstance(items, list) or not items:
        raise InputError(f"{key} must be a list with at least one entry, got {brief(items)}")
    if len(set(map(repr, items))) < len(items):
        raise InputError(f"{key} lists an entry twice")
    return items


def _table(name: str, table: Any) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise InputError(f"{name} must be a table, as in [{name}], got {brief(table)}")
    return table


def _changes(name: str, table: Any) -> dict[str, Any]:
    return {
        one_of(f"key in [{name}]", key, _TUNABLE): value
        for key, value in _table(name, table).items()
    }


def _sizes(document: dict[str, Any], law: Distribution) -> list[list[int]]:
    """The instances to score on. None at all stands for the unseen track."""
    problems = [] if law == as_distribution("assorted") else instances_of(law)
    if "instances" in document:
        pairs = _listed(document, "instances")
        if not all(isinstance(pair, list) and len(pair) == 2 for pair in pairs):
            raise InputError(f"instances must be [horizon, budget] pairs, got {brief(pairs)}")
        problems = [Problem(distribution=law, horizon=n, budget=k) for n, k in pairs]
    return [[problem.horizon, problem.budget] for problem in problems]


def _distribution(form: Any, folder: Path, notify: Callable[[str], None]) -> Distribution:
    if isinstance(form, str):
        return distribution_named(form, folder)
    if not isinstance(form, dict):
        return as_distribution(form)
    options = dict(form)
    name = options.pop("name", None)
    law = _from_data(options, folder, notify) if "data" in options else as_distribution(options)
    if name is not None:
        law.name = str(name)
    return law


def _from_data(options: dict[str, Any], folder: Path, notify: Callable[[str], None]) -> Finite:
    for key in options:
        one_of("key of a data distribution", key, _DATA_KEYS)
    skip_negative = options.get("skip_negative", False)
    if not isinstance(skip_negative, bool):
        raise InputError(f"skip_negative must be true or false, got {brief(skip_negative)}")
    file = str(options["data"])
    texts: dict[str, Any] = {key: str(options[key]) for key in _TEXT_OPTIONS if key in options}
    column = read_column(
        folder / file, skip_negative=skip_negative, where=options.get("where"), **texts
    )
    for note in column.notes:
        notify(note)
    law = Finite.from_samples(column.values, options.get("levels"))
    law.name = PureWindowsPath(file).name  # which parts a path at both kinds of slash
    return law
