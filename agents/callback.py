"""Log the exact regret while any SB3 algorithm trains."""

from stable_baselines3.common.callbacks import BaseCallback

from msec_env import Problem, exact_regret
from msec_env.checks import whole_number

from .sb3_policy import SB3Policy


class ExactRegretCallback(BaseCallback):
    """Record `exact/regret` and `exact/value` in SB3's logger, and so in TensorBoard.

    It measures at the start, every `every` steps, and at the end; or, as an `EvalCallback`'s
    child, whenever that calls it. `problem` defaults to that of the training env.
    `history` holds the (steps, regret) pairs.
    """

    def __init__(
        self, problem: Problem | None = None, every: int = 100_000, deterministic: bool = True
    ) -> None:
        super().__init__()
        self.problem, self.deterministic = problem, deterministic
        self.every = whole_number("every", every, 1)
        self.history: list[tuple[int, float]] = []

    def _on_training_start(self) -> None:
        if self.parent is None:
            self._measure()

    def _on_step(self) -> bool:
        # Under an EvalCallback, a step is the event itself, such as a new best model.
        triggered = self.parent is not None or not self.history
        if triggered or self.num_timesteps >= self.history[-1][0] + self.every:
            self._measure()
        return True

    def _on_training_end(self) -> None:
        self._measure()

    def _measure(self) -> None:
        problem = self.problem or self.training_env.get_attr("problem", 0)[0]
        policy = SB3Policy(self.model, problem, deterministic=self.deterministic)
        result, steps = exact_regret(policy, problem), self.model.num_timesteps
        self.history.append((steps, result.regret))
        self.logger.record("exact/regret", result.regret)
        self.logger.record("exact/value", result.value)
        self.logger.dump(steps)
