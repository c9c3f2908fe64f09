"""Try a whole stack: the wrappers of each env in it, and those around the vector env."""

from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium as gym

from ..envs.layers import layers_of
from .apart import NoAnswerError, run_apart
from .findings import Checks, Finding
from .one_env import FULL_TRIAL_STEPS, try_one_env
from .vector_layers import library_class_of, try_vector_layers

_FEWEST_STEPS = 20
_FINDING = "_msec_finding"


def try_stack(env: Any, checks: Checks) -> Finding:
    """What a copy of this env does. The env, its files and all generators stay as they are."""
    layers = layers_of(env)
    core = layers[-1]
    if not hasattr(core, "num_envs"):
        return _try_envs([layers], checks)
    if getattr(core, "closed", False) or library_class_of(core) is None:
        return Finding(untried=(f"its {type(core).__name__} is closed, or cannot be copied",))

    inside = _try_sub_envs(core, checks)
    if inside.fault or not inside.views or _are_all_ours(layers[:-1], core):
        return inside
    problem = core.problem if hasattr(core, "batch") else core.get_attr("problem")[0]
    around = _apart(partial(try_vector_layers, layers, problem, inside.views[0], checks))
    return Finding(
        around.fault,
        inside.untried + around.untried,
        inside.normalisers + around.normalisers,
        min(inside.clip, around.clip),
        inside.views,
    )


def _are_all_ours(wrappers: list[Any], core: Any) -> bool:
    """Whether there is nothing to try: no wrapper but our own, around an unchanged vector env."""
    foreign = [it for it in wrappers if not type(it).__module__.startswith("msec_agents.")]
    is_patched = bool(vars(core).keys() & {"reset", "step", "step_async", "step_wait"})
    return not foreign and type(core) is library_class_of(core) and not is_patched


def _apart(trial: Callable[[], Finding]) -> Finding:
    try:
        return run_apart(trial)
    except NoAnswerError as reason:
        return Finding(untried=(str(reason),))


def _try_sub_envs(core: Any, checks: Checks) -> Finding:
    if hasattr(core, "batch"):  # our own, whose envs cannot be wrapped
        return Finding(views=(core.view,))
    if hasattr(core, "envs"):
        return _try_envs([layers_of(env) for env in core.envs], checks)
    if not _has_our_envs(core):
        return Finding(untried=("its envs are none of ours",))
    found = Finding(views=tuple(core.get_attr("view")))
    if hasattr(core, "env_is_wrapped"):
        return _merged([found, *_try_in_workers(core, checks._replace(normalises_by=None))])
    return found._replace(untried=("its envs are in other processes",))


def _has_our_envs(core: Any) -> bool:
    """Asks with care, since a worker that is asked for a missing attribute dies."""
    ask = core.env_method if hasattr(core, "env_method") else core.call
    return all(ask("has_wrapper_attr", "reward_name"))


def _try_envs(stacks: list[list[Any]], checks: Checks) -> Finding:
    """Each kind of stack gets one full trial, and its repeats share another."""

    def try_each() -> Finding:
        kinds_tried = set()
        findings = []
        for layers in stacks:
            kinds = tuple(map(type, layers))
            steps = _shared_steps(len(stacks)) if kinds in kinds_tried else FULL_TRIAL_STEPS
            kinds_tried.add(kinds)
            findings.append(try_one_env(layers, checks, steps))
        return _merged(findings)

    return _apart(try_each)


def _shared_steps(envs: int) -> int:
    return max(FULL_TRIAL_STEPS // envs, _FEWEST_STEPS)


def _merged(findings: list[Finding]) -> Finding:
    """The findings of envs that stand side by side."""
    return Finding(
        fault=next((found.fault for found in findings if found.fault), None),
        untried=tuple(dict.fromkeys(part for found in findings for part in found.untried)),
        normalisers=max((found.normalisers for found in findings), key=len),
        clip=min(found.clip for found in findings),
        views=tuple(dict.fromkeys(view for found in findings for view in found.views)),
    )


class _Probe:
    """Runs a trial inside a worker of SB3's `SubprocVecEnv`, which takes no code from outside.

    Asked `env_is_wrapped(probe)`, the worker calls `isinstance(env, probe)` on its outermost
    wrapper, and that comes here. The finding is left on the wrapper, to be fetched.
    """

    def __init__(self, checks: Checks, steps: int) -> None:
        self._checks = checks
        self._steps = steps

    def __instancecheck__(self, env: gym.Env[Any, Any]) -> bool:
        trial = partial(try_one_env, layers_of(env), self._checks, self._steps)
        setattr(env, _FINDING, _apart(trial))
        return True


def _try_in_workers(core: Any, checks: Checks) -> list[Finding]:
    first, *others = range(core.num_envs)
    findings = []
    for workers, steps in (([first], FULL_TRIAL_STEPS), (others, _shared_steps(core.num_envs))):
        are_wrapped = core.env_is_wrapped(_Probe(checks, steps), workers)
        wrapped = [worker for worker, tried in zip(workers, are_wrapped, strict=True) if tried]
        findings += core.get_attr(_FINDING, wrapped)
        core.env_method("__delattr__", _FINDING, indices=wrapped)
    return findings
