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
from msec_agents import fit_learned_dp, load_agent, read_record
from msec_agents.saved.folder import RECORD_FILE, agent_folders_in
from msec_agents.saved.shipped import GENERALIST, PORTABLE, PRETRAINED
from msec_agents.sb3.loading import load_sb3_zip, zipped_policy
from msec_env import InputError, Problem
from msec_env.adapt.as_policy import Kind, kind_of
from msec_env.adapt.sb3_networks import obeys_masks
from msec_env.adapt.traits import AnyPolicy
from msec_env.utils.checks import unknown_name

from .entries import Entry, Member
from .trained import Trained

BASELINES: dict[str, Callable[[Problem], AnyPolicy]] = {
    "dp": baselines.DynamicProgram,
    "steady-dp": baselines.SteadyDynamicProgram,
    "br": baselines.BudgetRatio,
    "discounted-br": baselines.DiscountedBudgetRatio,
    "ai": baselines.AdaptiveIndex,
    "index": baselines.StaticIndex,
    "top": baselines.TopOnly,
    "nonadaptive": baselines.BestNonAdaptive,
    "ce": baselines.CertaintyEquivalent,
    "hindsight": baselines.HindsightThreshold,
    "emsr-b": baselines.EMSRb,
    "ball-queyranne": baselines.BallQueyranne,
    "plugin": baselines.PlugInBudgetRatio,
    "explore": baselines.ExploreThenCommit,
    "bayes": baselines.BayesOptimal,
    "first": baselines.FirstCome,
    "rank": baselines.RunningRank,
}

FITTED_ON_THE_SPOT = {"learned-dp": fit_learned_dp}
FOR_ANY_DISTRIBUTION = {"generalist": GENERALIST, "portable": PORTABLE}
IMPORTABLE = re.compile(r"\w[\w.]*:\w[\w.]*")

Policies = str | Iterable[Any] | Mapping[str, Any]


def entries_of(policies: Policies) -> list[Entry]:
    """Entries for a list of policies or their specifications, or for a mapping from names."""
    entries: dict[str, Entry] = {}
    for wanted, policy in _with_names(policies):
        name, copies = wanted, 1
        while name in entries:
            copies += 1
            name = f"{wanted} ({copies})"
        members = _members(policy)
        if not members:
            raise InputError(f"{name} holds no policies")
        entries[name] = Entry(name, members)
    return list(entries.values())


def _with_names(policies: Policies) -> list[tuple[str, Any]]:
    """Each policy with the name that it asks for. `Trained` runs of one name become one list."""
    if isinstance(policies, Mapping):
        return [(str(name), policy) for name, policy in policies.items()]
    # A string can be iterated, and so can a torch Sequential, but each is one policy.
    is_one = isinstance(policies, str) or kind_of(policies) is Kind.NETWORK
    listed = list(policies) if isinstance(policies, Iterable) and not is_one else [policies]
    named: list[tuple[str, Any]] = []
    runs: dict[str, list[Trained]] = {}
    for policy in listed:
        if not isinstance(policy, Trained):
            named.append((_name_of(policy), policy))
        elif policy.name in runs:
            runs[policy.name].append(policy)
        else:
            runs[policy.name] = [policy]
            named.append((policy.name, runs[policy.name]))
    return named


def _name_of(policy: Any) -> str:
    if isinstance(policy, str | os.PathLike):
        return os.fspath(policy)
    if isinstance(policy, list | tuple | Mapping):
        return "agent"
    return str(getattr(policy, "__name__", type(policy).__name__))


def _with_facts(members: list[Member], **facts: Any) -> list[Member]:
    """The members, with these facts of their runs where they have none of their own."""
    filled = []
    for member in members:
        lacking = {
            name: fact for name, fact in facts.items() if getattr(member.run, name) in (None, [])
        }
        filled.append(replace(member, run=replace(member.run, **lacking)))
    return filled


def _members(given: Any) -> list[Member]:
    """A list holds seeds, and a mapping has a distribution for each key. They may nest."""
    if isinstance(given, str | os.PathLike):
        return _resolve(os.fspath(given))
    if isinstance(given, Trained):
        facts = {name: fact for name, fact in vars(given).items() if name != "policy"}
        return _with_facts(_members(given.policy), **facts)
    members = []
    if isinstance(given, Mapping):
        for distribution, policies in given.items():
            members += _with_facts(_members(policies), distribution=distribution)
    elif isinstance(given, list | tuple):
        for seed, policies in enumerate(given):
            members += _with_facts(_members(policies), seed=seed)
    else:
        members.append(Member(Trained(given)))
    return members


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
    remarks = () if record.finished else (f"is an unfinished run, at {record.steps_done:,} steps",)
    return Member(run, record, remarks)


def _zipped(path: Path) -> Member:
    model = load_sb3_zip(path)
    run = Trained(partial(zipped_policy, path, model), decisions=model.num_timesteps)
    no_masks = "was scored with our own action masks, since a zip does not keep its env's"
    return Member(run, remarks=(no_masks,) if obeys_masks(model) else ())


def _resolve(spec: str) -> list[Member]:
    if spec in BASELINES:
        return [Member(Trained(BASELINES[spec]))]
    if spec in FITTED_ON_THE_SPOT:
        return [Member(Trained(FITTED_ON_THE_SPOT[spec]))]
    if spec in FOR_ANY_DISTRIBUTION:
        folder = FOR_ANY_DISTRIBUTION[spec]
        return [Member(Trained(load_agent(folder), decisions=read_record(folder).decisions))]
    path = PRETRAINED if spec == "pretrained" else Path(spec)
    if spec and path.is_dir():
        family = [] if (path / RECORD_FILE).exists() else agent_folders_in(path)
        return [_saved(folder) for folder in family or [path]]
    if path.suffix.lower() == ".zip" and path.is_file():
        return [_zipped(path)]
    if IMPORTABLE.fullmatch(spec):
        return _members(imported("policy", spec))
    if os.sep in spec or path.suffix or path.exists():
        raise InputError(f"policy {spec!r} is neither an agent folder nor an SB3 .zip that exists")
    raise unknown_name(
        "policy", spec, [*BASELINES, *FITTED_ON_THE_SPOT, "pretrained", *FOR_ANY_DISTRIBUTION]
    )


def imported(kind: str, spec: str) -> Any:
    """What the name holds; or, for a function of no arguments, what that returns."""
    # An installed command does not look in the working folder, as `python -m` would.
    if str(Path.cwd()) not in sys.path:
        sys.path.insert(0, str(Path.cwd()))
    try:
        found = pkgutil.resolve_name(spec)
        is_loader = inspect.isfunction(found) and not inspect.signature(found).parameters
        return found() if is_loader else found
    except Exception as error:  # the module is the user's, and can fail in any way
        raise InputError(f"cannot import {kind} {spec}: {type(error).__name__}: {error}") from None
