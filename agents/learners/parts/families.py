"""What the algorithms of one family share: their checks, and how their recipes adapt."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from msec_env import Distribution, InputError, View
from msec_env.adapt.traits import AnyPolicy
from msec_env.utils.arrays import Array
from msec_env.utils.checks import whole_number
from msec_env.utils.limits import check_memory

from ...policies.network import network_agent
from ..algorithm import Algorithm
from ..options import MAX_STEPS, TrainingOptions

_LONGEST_ROLLOUT = 1_000_000
SHORT_RUN, LONG_RUN = 50_000, 500_000


class PlaysEpisodes(Algorithm):
    """A network that learns from whole episodes in many envs at once."""

    tuned_for_seasons: ClassVar[Mapping[str, Any]] = {"observation": "season"}

    samples_its_actions: ClassVar[bool] = False
    """Whether its outputs are logits to sample from, as opposed to scores to be greedy on."""

    def recipe(self, law: Distribution) -> dict[str, Any]:
        tuned = super().recipe(law)
        if law.varies:
            tuned["observation"] = "quantile"
        elif not (law.independent or law.finite):
            tuned["observation"] = "history"  # each episode has prices of its own to find out
        return tuned

    def check(self, options: TrainingOptions) -> None:
        transitions = options.num_envs * options.rollout_steps
        whole_number("num_envs × rollout_steps", transitions, 2)
        check_memory("a rollout", 100 * transitions, "Lower num_envs or rollout_steps")

    def load(self, view: View, arrays: Mapping[str, Array], deterministic: bool) -> AnyPolicy:
        return network_agent(arrays, view, deterministic or not self.samples_its_actions)


class TunedByLength(PlaysEpisodes):
    """A short run wants small, frequent updates, and short episodes. A long one wants neither."""

    usual_steps: ClassVar[int] = TrainingOptions.steps

    def retunings(self, law: Distribution, asked: Mapping[str, Any]) -> list[Mapping[str, Any]]:
        retunings = super().retunings(law, asked)
        steps = whole_number("steps", asked.get("steps", self.usual_steps), 1, MAX_STEPS)
        # Only the regret reward bears a discount, and the true values of a diagnosis have none.
        bears_a_discount = asked.get("reward", "regret") == "regret" and not asked.get("diagnose")
        for tuned in self.tunings(law, steps, asked):
            if law.length is not None:  # a season's horizons reach its whole length
                del tuned["horizon_range"]
            if not bears_a_discount:
                tuned.pop("gamma", None)
            retunings.append({"steps": steps, **tuned})
        return retunings

    @abstractmethod
    def tunings(
        self, law: Distribution, steps: int, asked: Mapping[str, Any]
    ) -> list[dict[str, Any]]:
        """The settings for a run of this length, its `horizon_range` among them.

        A later entry overrides an earlier one. Where no such run was tuned, there is none.
        """


class PairsRollouts(Algorithm):
    """It learns from `MarginalValues`, which restarts from any state, and so can keep no memory."""

    step_is_a_decision = False

    def check(self, options: TrainingOptions) -> None:
        if options.problem.distribution.clock is not None:
            raise InputError(
                f"algo {options.algo!r} restarts from any time, which a clock does not allow: "
                "use learned-dp, hindsight-net or ppo"
            )
        if options.problem.distribution.varies:
            raise InputError(
                f"algo {options.algo!r} learns the rule of one distribution, but each episode of "
                f"{options.problem.distribution} has its own: use rollout-net, hindsight-net or ppo"
            )
        if options.env_setup().view.remembers:
            raise InputError(
                f"algo {options.algo!r} learns from the state alone; with unknown or the history "
                "view, use ppo or hindsight-net"
            )
        whole_number("the end of horizon_range", options.horizon_range[1], 2, _LONGEST_ROLLOUT)
