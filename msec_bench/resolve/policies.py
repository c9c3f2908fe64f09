"""What a POLICY can be: a baseline's name, a saved agent, an SB3 file, or `module:name`."""

import inspect
import os
import pkgutil
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import msec_baselines as baselines
from msec_agents import load_agent, read_record
from msec_agents.saved.folder import GENERALIST, PRETRAINED, RECORD_FILE
from msec_agents.sb3.loading import load_sb3_zip, zipped_policy
from msec_env import InputError, MemoryPolicy, Policy, Problem
from msec_env.checks import unknown_name
from msec_env.policy.coerce import is_network

from .entries import Entry, Member
from .trained import Trained

BASELINES: dict[str, Callable[[Problem], Policy | MemoryPolicy]] = {
    "dp": baselines.DynamicProgram,
    "steady-dp": baselines.SteadyDynamicProgram,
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
    "bayes": baselines.BayesOptimal,
    "first": baselines.FirstCome,
    "rank": baselines.RunningRank,
}

IMPORTABLE = re.compile(r"\w[\w.]*:\w[\w.]*")

Policies = str | Iterable[Any] | Mapping[str, Any]


def entries_of(policies: Policies) -> list[Entry]:
    """Entries for a list of policies or their specifications, or for a mapping from names."""
    named: list[tuple[str, Any]] = []
    if isinstance(policies, Mapping):
        named = [(str(name), policy) for name, policy in policies.items()]
    else:
        several = isinstance(policies, Iterable) and not isinstance(policies, str)
        runs: dict[str, list[Trained]] = {}
        for policy in list(policies) if several and not is_network(policies) else [policies]:
            if not isinstance(policy, Trained):
                named.append((_name_of(policy), policy))
            elif policy.name in runs:
                runs[policy.name].append(policy)
            else:
                runs[policy.name] = [policy]
                named.append((policy.name, runs[policy.name]))
    taken: set[str] = set()
    entries = []
    for wanted, policy in named:
        name, copies = wanted, 1
        while name in taken:
            copies += 1
            name = f"{wanted} ({copies})"
        taken.add(name)
        if not (members := _members(policy)):
            raise InputError(f"{name} holds no policies")
        entries.append(Entry(name, members))
    return entries


def _name_of(policy: Any) -> str:
    if isinstance(policy, str | os.PathLike):
        return os.fspath(policy)
    if isinstance(policy, list | tuple | Mapping):
        return "agent"
    return str(getattr(policy, "__name__", type(policy).__name__))


def _filled(members: list[Member], **facts: Any) -> list[Member]:
    """The members, with these facts where they have none of their own."""
    return [
        replace(it, run=replace(it.run, **{k: v for k, v in facts.items() if _lacks(it.run, k)}))
        for it in members
    ]


def _lacks(run: Trained, fact: str) -> bool:
    return getattr(run, fact) in (None, [])


def _members(given: Any) -> list[Member]:
    """A list holds seeds, and a mapping has a distribution for each key. They may nest."""
    if isinstance(given, str | os.PathLike):
        return _resolve(os.fspath(given))
    if isinstance(given, Trained):
        facts = {name: it for name, it in vars(given).items() if name != "policy"}
        return _filled(_members(given.policy), **facts)
    if isinstance(given, Mapping):
        return [it for law, own in given.items() for it in _filled(_members(own), distribution=law)]
    if isinstance(given, list | tuple):
        return [it for seed, own in enumerate(given) for it in _filled(_members(own), seed=seed)]
    return [Member(Trained(given))]


def _saved(folder: Path) -> Member:
    record, agent = read_record(folder), load_agent(folder)
    settings = record.settings
    run = Trained(
        agent,
        seed=settings.get("seed"),
        decisions=record.decisions,
        curve=record.curve,
        curve_problem=Problem(horizon=settings["horizon"], budget=settings["budget"]),
        diagnosis=record.diagnosis,
        seconds=record.seconds,
    )
    return Member(run, record)


def _resolve(spec: str) -> list[Member]:
    if spec in BASELINES:
        return [Member(Trained(BASELINES[spec]))]
    if spec == "generalist":  # it is meant for any distribution
        return [
            Member(Trained(load_agent(GENERALIST), decisions=read_record(GENERALIST).decisions))
        ]
    path = PRETRAINED if spec == "pretrained" else Path(spec)
    if spec and path.is_dir():
        family = sorted(record.parent for record in path.glob(f"*/{RECORD_FILE}"))
        return list(map(_saved, [path] if (path / RECORD_FILE).exists() or not family else family))
    if path.suffix.lower() == ".zip" and path.is_file():
        model = load_sb3_zip(path)
        maker = partial(zipped_policy, path, model)
        return [Member(Trained(maker, decisions=model.num_timesteps))]
    if IMPORTABLE.fullmatch(spec):
        return _members(imported("policy", spec))
    if os.sep in spec or path.suffix or path.exists():
        raise InputError(f"policy {spec!r} is neither an agent folder nor an SB3 .zip that exists")
    raise unknown_name("policy", spec, [*BASELINES, "pretrained", "generalist"])


def imported(kind: str, spec: str) -> Any:
    """What the name holds; or, for a function of no arguments, what that returns."""
    # An installed command does not look in the working folder, as `python -m` would.
    if str(Path.cwd()) not in sys.path:
        sys.path.insert(0, str(Path.cwd()))
    try:
        found = pkgutil.resolve_name(spec)
        loads = inspect.isfunction(found) and not inspect.signature(found).parameters
        return found() if loads else found
    except Exception as error:  # the module is the user's, and can fail in any way
        raise InputError(f"cannot import {kind} {spec}: {type(error).__name__}: {error}") from None
