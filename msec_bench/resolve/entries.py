"""A named policy, or a named family of them, before it is tied to a problem."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from msec_agents import AgentRecord, load_pretrained
from msec_env import Distribution, InputError, MemoryPolicy, Policy, Problem
from msec_env.policy.base import vouched_for
from msec_env.policy.coerce import as_policy, view_shown
from msec_env.policy.makers import policy_for

from .trained import Trained


@dataclass(frozen=True, eq=False)
class Member:
    """One policy of an entry, not yet tied to a problem, and what is known of its training."""

    run: Trained
    record: AgentRecord | None = None
    """For an agent saved by `train`."""

    @property
    def is_baseline(self) -> bool:
        kind = self.run.policy
        return isinstance(kind, type) and kind.__module__.startswith("msec_baselines.")

    def serves(self, distribution: Distribution) -> bool:
        """Whether it was trained on this distribution, or is meant for any."""
        if self.record is not None and self.run.distribution is None:
            return self.record.trained_on(distribution)
        return self.run.distribution is None or self.run.distribution == distribution

    def policy(self, problem: Problem) -> Policy | MemoryPolicy:
        return as_policy(policy_for(self.run.policy, problem), problem)

    def caveats(self, policy: Policy | MemoryPolicy, problem: Problem) -> list[str]:
        """What a reader of its regret should know, each as the end of a sentence."""
        law, record, view = problem.distribution, self.record, view_shown(policy)
        made_for = getattr(policy, "problem", problem).distribution if view else law
        facts = {
            f"was not trained on {law}": not self.serves(law),
            f"was scored on the {view} view": view and not vouched_for(policy) and made_for == law,
            f"was scored on the {view} view of {made_for}": made_for != law,
        }
        if record is not None:
            facts[f"is an unfinished run, at {record.steps_done:,} steps"] = not record.finished
        return [fact for fact, applies in facts.items() if applies]


@dataclass(frozen=True, eq=False)
class Entry:
    """A name, and its policies: one, or one for each seed and distribution."""

    name: str
    members: list[Member]

    def members_for(self, distribution: Distribution) -> list[Member]:
        """Those trained on this distribution. One policy, or its seeds, play whatever is given."""
        found = [member for member in self.members if member.serves(distribution)]
        origins = [
            it.record.settings["distribution"] if it.record else it.run.distribution
            for it in self.members
        ]
        if not found and all(origin == origins[0] for origin in origins):
            found = self.members
        if not found:
            if self.name == "pretrained":
                load_pretrained(distribution)  # its refusal lists the shipped agents
            raise InputError(f"none of its agents was trained on {distribution}")
        seeds = [member.run.seed for member in found]
        if len(set(seeds)) < len(seeds):
            raise InputError(
                f"it has {len(found)} agents for {distribution}, and two share a seed: give each "
                "its own, or name one of them"
            )
        recipes = [it.record.settings | {"seed": 0} for it in found if it.record is not None]
        if any(_differ(recipe, recipes[0]) for recipe in recipes):
            raise InputError(
                f"its {len(found)} agents for {distribution} differ in more than their seed: "
                "name one of them"
            )
        return found

    def rows_for(self, distribution: Distribution) -> list[tuple[str, Member]]:
        """Each of those with a name of its own, for a table that does not pool seeds."""
        with blamed_on(self.name):
            found = self.members_for(distribution)
        if len(found) == 1:
            return [(self.name, found[0])]
        return [(f"{self.name}, seed {member.run.seed}", member) for member in found]


def _differ(one: dict[str, Any], other: dict[str, Any]) -> bool:
    return any(one[key] != other[key] for key in one.keys() & other.keys() - {"distribution"})


@contextmanager
def blamed_on(name: str) -> Iterator[None]:
    """Put a policy's name before any refusal."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from error.__cause__
