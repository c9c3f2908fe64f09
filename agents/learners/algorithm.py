"""What an algorithm must say about itself. Training and saving ask it, never its name."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from msec_env import Distribution, View
from msec_env.adapt.traits import AnyPolicy
from msec_env.utils.arrays import Array

from .options import TrainingOptions


class Learner(ABC):
    """One run in progress.

    Attributes:
        view: what the agent sees. It is saved with the agent.
        steps: how far the run has come. It is over at `options.steps`.
    """

    def __init__(self, options: TrainingOptions, view: View) -> None:
        self.options = options
        self.view = view
        self.steps = 0

    @property
    def decisions(self) -> int | None:
        """How many accept-or-reject decisions it has simulated, if it knows."""
        return self.steps

    @abstractmethod
    def run(self, after_update: Callable[[], None]) -> None:
        """Train to the end, and call `after_update` whenever a checkpoint could be taken."""

    @abstractmethod
    def policy_arrays(self) -> dict[str, Array]:
        """All that `Algorithm.load` needs to rebuild the policy as it is now."""

    @abstractmethod
    def training_arrays(self) -> dict[str, Array]:
        """What `restore` needs beyond that, under other names."""

    @abstractmethod
    def restore(
        self, arrays: Mapping[str, Array], steps: int, decisions: int | None = None
    ) -> None:
        """Go on from a checkpoint, whose arrays are those of both methods above."""

    def diagnose(self) -> tuple[float | None, float | None]:
        """The critic's error and the gradient's cosine, where it has such parts."""
        return None, None


class Algorithm(ABC):
    """A recipe, its checks, a learner and a loader.

    Its file must import without torch, since loading a saved agent needs none.
    """

    tuned: ClassVar[Mapping[str, Any]] = {}
    """The settings in which its recipe differs from the defaults of `TrainingOptions`."""
    tuned_for_seasons: ClassVar[Mapping[str, Any]] = {}
    """Further changes on a schedule or a random horizon."""

    can_diagnose: ClassVar[bool] = False
    """Whether its learner overrides `diagnose`."""
    step_is_a_decision: ClassVar[bool] = True
    """Whether a saved run that has no count of its decisions made one in each step."""

    def recipe(self, law: Distribution) -> dict[str, Any]:
        """The settings as first released, adapted to this distribution."""
        return dict(self.tuned)

    def retunings(self, law: Distribution, asked: Mapping[str, Any]) -> list[Mapping[str, Any]]:
        """The changes to `recipe` since then, oldest first. Runs stored before each still count.

        `asked` holds the settings that the user has chosen.
        """
        is_a_season = law.length is not None and law.independent
        return [self.tuned_for_seasons] if is_a_season else []

    def check(self, options: TrainingOptions) -> None:  # noqa: B027
        """Refuse the settings that this algorithm cannot train with."""

    @abstractmethod
    def make_learner(self, options: TrainingOptions, seed: int) -> Learner:
        """A new run. `seed` is for its candidates, and `options.seed` for its first weights."""

    @abstractmethod
    def load(self, view: View, arrays: Mapping[str, Array], deterministic: bool) -> AnyPolicy:
        """The policy that a learner's `policy_arrays` describe."""
