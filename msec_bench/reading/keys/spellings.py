"""When two spellings are one key, and when they are two."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import islice

from ...text import counted
from ..cells import Cells, normalised

_LETTER, _DIGIT = re.compile(r"[^\W\d_]"), re.compile(r"\d")
_CAPITAL_WITHIN = re.compile(r"[a-z][A-Z]")
_TWO_PART_VERSION = re.compile(r"\d+\.[1-9]\d*")
_SEARCHED_FOR_VERSIONS = 10_000


def name_keys(names: Sequence[str], notes: list[str]) -> list[str]:
    """A key for each name, on which case, kinds of space and Unicode forms have no effect.

    In a code, though, case counts. `notes` is told what was joined, and what was kept apart.
    """
    spellings = list(map(normalised, names))
    alike = _sets_of([spelling.casefold() for spelling in spellings], spellings)
    codes = {key: found for key, found in alike.items() if any(map(_is_code, found))}
    keys = [text if text.casefold() in codes else text.casefold() for text in spellings]
    note_joined(keys, names, notes)
    if codes:
        one, other, *_ = next(iter(codes.values()))
        notes.append(
            f"kept apart codes that differ only in letter case, such as {one!r} and {other!r}"
        )
    return keys


def note_joined(keys: Iterable[object], names: Iterable[str], notes: list[str]) -> None:
    """Say which names that are spelled differently have one key."""
    joined = list(_sets_of(keys, names).values())
    if joined:
        examples = "; ".join(" and ".join(map(repr, spellings[:3])) for spellings in joined[:3])
        notes.append(f"joined the spellings of {counted(len(joined), 'group')}: {examples}")


def clashing_versions(texts: Iterable[str]) -> list[str]:
    """Two texts such as 1.1 and 1.10, which are one number but two versions; or none."""
    versions = list(filter(_TWO_PART_VERSION.fullmatch, texts))
    clashes = _sets_of([version.rstrip("0") for version in versions], versions)
    return next(iter(clashes.values()), [])[:2]


def note_versions(cells: Cells) -> None:
    """For a column that is sorted as numbers, if its first cells hold two such texts."""
    clash = clashing_versions(islice(cells.texts(), _SEARCHED_FOR_VERSIONS))
    if clash:
        cells.notes.append(f"sorted {clash[0]!r} and {clash[1]!r} as one number, not as versions")


def _is_code(spelling: str) -> bool:
    """One word that mixes letters and digits, as aB3x does, or has two capitals within it."""
    if " " in spelling:
        return False
    mixes_kinds = _LETTER.search(spelling) and _DIGIT.search(spelling)
    return bool(mixes_kinds) or len(_CAPITAL_WITHIN.findall(spelling)) > 1


def _sets_of(keys: Iterable[object], spellings: Iterable[str]) -> dict[object, list[str]]:
    """The distinct spellings of each key that has more than one."""
    by_key: dict[object, dict[str, None]] = defaultdict(dict)
    for key, spelling in zip(keys, spellings, strict=True):
        by_key[key][spelling] = None
    return {key: list(found) for key, found in by_key.items() if len(found) > 1}
