"""What a run's process does: train, under its budget if it has one, and score."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from msec_agents import Settings, train
from msec_env import InputError, Problem
from msec_env.envs.meter import Meter, metered

from ..resolve.policies import entries_of
from ..resolve.trained import Trained
from ..suite import BenchResults, bench
from ..suite.instances import UNSEEN
from ..suite.leaderboard import listed
from ..suite.rows import Training
from .functions import Function, unpacked
from .task import Task


def train_and_score(job: dict[str, Any], folder: Path) -> BenchResults:
    """The results of one `Run.job`. An agent of ours is saved in `folder`."""
    if "decisions" not in job:
        return _score(job, *_train(job, folder))
    with metered(job["decisions"], job["salt"], folder.parent) as meter:
        agent, trained_on = _train(job, folder)
    _check_was_counted(agent, meter)
    return _with_the_count(_score(job, agent, trained_on), job, meter)


def _train(job: dict[str, Any], folder: Path) -> tuple[Any, Problem]:
    """The agent, and a problem of the distribution that it was trained on."""
    if "function" not in job:
        settings = Settings(**job["settings"])
        train(settings, folder)
        return folder, settings.problem
    task = Task(job["settings"]["distribution"], job["settings"]["seed"], job["decisions"])
    agent = unpacked(Function(**job["function"]))(task)
    if agent is None:
        raise InputError("its function returned None: return the trained agent")
    return agent, Problem(distribution=job["settings"]["distribution"])


def _score(job: dict[str, Any], agent: Any, trained_on: Problem) -> BenchResults:
    instances = [replace(trained_on, horizon=n, budget=k) for n, k in job["instances"]]
    return bench(
        {job["settings"]["algo"]: Trained(agent, seed=job["settings"]["seed"])},
        instances,
        track=None if instances else UNSEEN,
        quick=job.get("quick", False),
        episodes=job["episodes"],
    )


def _check_was_counted(agent: Any, meter: Meter) -> None:
    """Refuse an agent whose own record tells of more decisions than the envs saw."""
    (entry,) = entries_of({"its function's result": agent})
    for member in entry.members:
        policy = member.run.policy
        model = getattr(policy, "__dict__", {}).get("model", policy)  # as SB3Policy holds one
        own_count = member.run.decisions or getattr(model, "__dict__", {}).get("num_timesteps")
        if isinstance(own_count, int) and own_count > meter.decisions:
            raise InputError(
                f"its agent has trained on {own_count:,} decisions, of which the run's envs "
                f"counted {meter.decisions:,}: train it from scratch, in envs from the task"
            )


def _with_the_count(results: BenchResults, job: dict[str, Any], meter: Meter) -> BenchResults:
    name, seed = job["settings"]["algo"], job["settings"]["seed"]
    if len({score.instance for score in results.scores}) < len(results.scores):
        raise InputError("its function returned several agents: return one")
    scores = [replace(score, seed=seed, decisions=meter.allowed) for score in results.scores]
    view = listed(run.view for run in results.trainings) or listed(meter.views)
    training = Training(
        policy=name,
        seed=seed,
        distribution=scores[0].distribution,
        decisions=meter.decisions,
        view=view,
        unseen=not job["instances"],
        allowed=meter.allowed,
        reward=listed(meter.rewards),
    )
    notes = results.notes
    if not meter.decisions:
        notes = [*notes, f"{name} stepped no env, so whatever it learned from was not counted"]
    return replace(results, scores=scores, trainings=[training], notes=notes)
