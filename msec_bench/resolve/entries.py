"""A named policy, or a named family of them, before it is tied to a problem."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from msec_agents import AgentRecord, load_pretrained
from msec_env import Distribution, InputError, Problem
from msec_env.adapt.as_policy import Kind, adapt, kind_of, policy_for
from msec_env.adapt.traits import AdaptedPolicy, for_real_requests, is_unchanged, traits_of

from .trained import Trained


@dataclass(frozen=True, eq=False)
class Member:
    """One policy of an entry, not yet tied to a problem, and what is known of its training.

    Attributes:
        run: the policy, or what makes it, with the facts of its run.
        record: for an agent saved by `train`, its `agent.json`.
        remarks: what holds of it on any problem, each as the end of a sentence.
    """

    run: Trained
    record: AgentRecord | None = None
    remarks: tuple[str, ...] = ()

    @property
    def is_baseline(self) -> bool:
        """Whether it is one of our classes, unchanged."""
        return kind_of(self.run.policy) is Kind.CLASS and is_unchanged(self.run.policy)

    @property
    def origin(self) -> Any:
        """The distribution that it was trained on, in whatever form is at hand; or None."""
        return self.record.settings["distribution"] if self.record else self.run.distribution

    def serves(self, distribution: Distribution) -> bool:
        """Whether it was trained on this distribution, or is meant for any."""
        if self.record is not None and self.run.distribution is None:
            return self.record.trained_on(distribution)
        return self.run.distribution is None or self.run.distribution == distribution

    @property
    def is_for_all_distributions(self) -> bool:
        """Whether it was trained on an assortment, so that no one distribution is its own."""
        origin = self.origin
        if isinstance(origin, Distribution):
            return origin.varies
        return origin == "assorted" or (isinstance(origin, dict) and "distributions" in origin)

    def maker_for(self, problem: Problem) -> Any:
        """Its policy, or what makes that. On a clock, `dp` is the program that knows the clock."""
        stand_in = traits_of(self.run.policy).on_a_clock
        is_on_a_clock = problem.distribution.clock is not None
        return stand_in if stand_in is not None and is_on_a_clock else self.run.policy

    def policy(self, problem: Problem) -> AdaptedPolicy:
        """Its policy for this problem."""
        return adapt(policy_for(self.maker_for(problem), problem), problem)

    def policy_for_a_backtest(self, problem: Problem) -> AdaptedPolicy:
        """The same, where a value of 0 is a real request."""
        return adapt(for_real_requests(self.policy(problem).policy), problem)

    def caveats(self, adapted: AdaptedPolicy) -> list[str]:
        """What a reader of its regret should know, each as the end of a sentence."""
        law, view = adapted.problem.distribution, adapted.view_shown
        is_at_home = self.serves(law) or self.is_for_all_distributions
        facts = [] if is_at_home else [f"was not trained on {law}"]
        if view is not None:
            made_for = getattr(adapted.policy, "problem", adapted.problem).distribution
            if made_for != law and not (adapted.view and adapted.view.law):
                facts.append(f"was scored on the {view} view of {made_for}")
            elif not adapted.is_ours:
                facts.append(f"was scored on the {view} view")
        return [*facts, *self.remarks]


@dataclass(frozen=True, eq=False)
class Entry:
    """A name, and its policies: one, or one for each seed and distribution."""

    name: str
    members: list[Member]

    def members_for(self, distribution: Distribution) -> list[Member]:
        """Those trained on this distribution. One policy, or its seeds, play whatever is given."""
        found = [member for member in self.members if member.serves(distribution)]
        if not found and all(member.origin == self.members[0].origin for member in self.members):
            found = self.members
        if not found:
            if self.name == "pretrained":
                load_pretrained(distribution)  # its refusal lists the shipped agents
            raise InputError(f"none of its agents was trained on {distribution}")
        _check_are_seeds_of_one_recipe(found, distribution)
        return found

    def rows_for(self, distribution: Distribution) -> list[tuple[str, Member]]:
        """Each of those with a name of its own, for a table that does not pool seeds."""
        with blamed_on(self.name):
            found = self.members_for(distribution)
        if len(found) == 1:
            return [(self.name, found[0])]
        return [(f"{self.name}, seed {member.run.seed}", member) for member in found]


def _check_are_seeds_of_one_recipe(members: list[Member], distribution: Distribution) -> None:
    if len({member.run.seed for member in members}) < len(members):
        raise InputError(
            f"it has {len(members)} agents for {distribution}, and two share a seed: give each "
            "its own, or name one of them"
        )
    recipes = [member.record.settings for member in members if member.record is not None]
    for recipe in recipes[1:]:
        # Agents from different releases need not have the same settings on record.
        compared = (recipe.keys() & recipes[0].keys()) - {"distribution", "seed"}
        if any(recipe[name] != recipes[0][name] for name in compared):
            raise InputError(
                f"its {len(members)} agents for {distribution} differ in more than their seed: "
                "name one of them"
            )


@contextmanager
def blamed_on(name: str) -> Iterator[None]:
    """Put a policy's name before any refusal."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from error.__cause__
