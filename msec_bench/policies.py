"""What a POLICY can be: a baseline's name, a saved agent, an SB3 file, or `module:name`."""

import os
import pkgutil
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msec_baselines as baselines
from msec_agents import load_agent, load_pretrained, read_record
from msec_agents.sb3_policy import load_sb3_zip
from msec_agents.storage import PRETRAINED, RECORD_FILE, agent_folder_for
from msec_env import Distribution, InputError, MemoryPolicy, Policy, Problem
from msec_env.checks import unknown_name
from msec_env.policy.adapters import as_policy
from msec_env.regret.exact import policy_for

BASELINES: dict[str, Callable[[Problem], Policy | MemoryPolicy]] = {
    "dp": baselines.DynamicProgram,
    "br": baselines.BudgetRatio,
    "ai": baselines.AdaptiveIndex,
    "index": baselines.StaticIndex,
    "top": baselines.TopOnly,
    "nonadaptive": baselines.BestNonAdaptive,
    "ce": baselines.CertaintyEquivalent,
    "hindsight": baselines.HindsightThreshold,
    "emsr-b": baselines.EMSRb,
    "plugin": baselines.PlugInBudgetRatio,
    "explore": baselines.ExploreThenCommit,
}

Policies = str | Iterable[Any] | Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Entry:
    """A named policy that is not yet tied to a problem."""

    name: str
    source: Any
    """A policy, or a function of the problem that makes one."""
    folder: Path | None = None
    """For saved agents: one agent's folder, or a folder with one for each distribution."""

    def agent_folder(self, distribution: Distribution) -> Path | None:
        """The saved agent that was trained on this distribution, if there is one."""
        if self.folder is None:
            return None
        if (self.folder / RECORD_FILE).exists():
            return self.folder if read_record(self.folder).trained_on(distribution) else None
        return agent_folder_for(self.folder, distribution)

    def caveats(self, distribution: Distribution) -> list[str]:
        """What a reader of this policy's regret should know, if it is one saved agent."""
        if self.folder is None or not (self.folder / RECORD_FILE).exists():
            return []
        record = read_record(self.folder)
        facts = {
            f"was not trained on {distribution}": not record.trained_on(distribution),
            f"is an unfinished run, at {record.steps_done:,} steps": not record.finished,
        }
        return [f"{self.name} {fact}" for fact, applies in facts.items() if applies]

    def policy(self, problem: Problem) -> Policy | MemoryPolicy:
        try:
            return as_policy(policy_for(self.source, problem), problem)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None


def entries_of(policies: Policies) -> list[Entry]:
    """Entries for a list of policies or their specifications, or for a mapping from names."""
    if isinstance(policies, Mapping):
        named = [(str(name), policy) for name, policy in policies.items()]
    else:
        several = isinstance(policies, Iterable) and not isinstance(policies, str)
        listed = list(policies) if several else [policies]
        named = [(_name_of(policy), policy) for policy in listed]
    taken: set[str] = set()
    entries = []
    for wanted, policy in named:
        name, copies = wanted, 1
        while name in taken:
            copies += 1
            name = f"{wanted} ({copies})"
        taken.add(name)
        specified = isinstance(policy, str | os.PathLike)
        entries.append(_resolve(name, os.fspath(policy)) if specified else Entry(name, policy))
    return entries


def _name_of(policy: Any) -> str:
    if isinstance(policy, str | os.PathLike):
        return os.fspath(policy)
    return str(getattr(policy, "__name__", type(policy).__name__))


def _resolve(name: str, spec: str) -> Entry:
    if spec in BASELINES:
        return Entry(name, BASELINES[spec])
    if spec == "pretrained":
        return Entry(name, lambda problem: load_pretrained(problem.distribution), PRETRAINED)
    path = Path(spec)
    if spec and path.is_dir():
        if (path / RECORD_FILE).exists() or not any(path.glob(f"*/{RECORD_FILE}")):
            return Entry(name, load_agent(path), path)
        return Entry(name, lambda problem: _family_member(path, problem.distribution), path)
    if path.suffix.lower() == ".zip" and path.is_file():
        return Entry(name, load_sb3_zip(path))
    if re.fullmatch(r"\w[\w.]*:\w[\w.]*", spec):
        return Entry(name, _import(spec))
    if os.sep in spec or path.suffix or path.exists():
        raise InputError(f"policy {spec!r} is neither an agent folder nor an SB3 .zip that exists")
    raise unknown_name("policy", spec, [*BASELINES, "pretrained"])


def _family_member(family: Path, distribution: Distribution) -> Policy | MemoryPolicy:
    if (folder := agent_folder_for(family, distribution)) is None:
        raise InputError(f"none of its agents was trained on {distribution}")
    return load_agent(folder)


def _import(spec: str) -> Any:
    # An installed command does not look in the working folder, as `python -m` would.
    if str(Path.cwd()) not in sys.path:
        sys.path.insert(0, str(Path.cwd()))
    try:
        return pkgutil.resolve_name(spec)
    except Exception as error:  # the module is the user's, and can fail in any way
        raise InputError(f"cannot import policy {spec}: {type(error).__name__}: {error}") from None
