"""Open a Stable-Baselines3 `.zip` as a policy."""

import pickle
import warnings
from pathlib import Path
from typing import Any

from msec_env import InputError, Problem, View
from msec_env.adapt.sb3_files import ZipHeader, statistics_near
from msec_env.adapt.sb3_model import Model, model_policy
from msec_env.adapt.sb3_observations import SavedObservations, UnknownStatisticsError
from msec_env.adapt.traits import AnyPolicy
from msec_env.policy.notes import Note
from msec_env.utils.extras import require_extra
from msec_env.utils.random_state import own_random_state


def load_sb3_zip(path: Path) -> Any:
    """The model in the SB3 `.zip` at `path`. Loading unpickles, and so runs, whatever it holds."""
    header = ZipHeader(path)
    require_extra("train", "Opening an SB3 .zip")
    import sb3_contrib
    import stable_baselines3

    stand_ins = header.stand_ins()
    try:
        name = header.algorithm_name(pickle.loads(header.pickled_policy_class))
        algorithm = getattr(stable_baselines3, name, None) or getattr(sb3_contrib, name)
        with own_random_state(), warnings.catch_warnings(action="ignore"):
            return algorithm.load(path, device="cpu", custom_objects=stand_ins)
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"{path} needs a class of its author's that cannot be imported here: {error}"
        ) from None
    except Exception as error:  # unpickling can fail in any way
        raise InputError(f"{path} cannot be loaded: {type(error).__name__}: {error}") from None


def zipped_policy(path: Path, model: Any, problem: Problem) -> AnyPolicy:
    """The greedy policy of the model from `path`, behind its normaliser if it had one."""
    try:
        return model_policy(Model(model, problem))
    except UnknownStatisticsError:
        view = View.matching(model.observation_space, problem)
        observations = SavedObservations(model, view, problem)
        others = {}
        for file, saved in statistics_near(path, view.width):
            # A checkpoint saves the statistics one step after the model's last observations.
            candidates = filter(None, (saved.normalizer, saved.one_update_earlier()))
            if any(observations.went_through(each, saved.latest) for each in candidates):
                return model_policy(Model(model, problem, normalizer=saved.normalizer._asdict()))
            others[file] = saved
        # A learner with no buffer, such as ARS, keeps no last observations to check a file by.
        has_a_buffer = hasattr(model, "rollout_buffer") or hasattr(model, "replay_buffer")
        own = [file for file in others if file.parent.name == path.stem] or list(others)
        if has_a_buffer or len(own) != 1:
            raise
    trained = Model(model, problem, normalizer=others[own[0]].normalizer._asdict())
    text = f"was shown the statistics in {own[0]}, since it keeps nothing to check them by"
    trained.notes.append(Note(text))
    return model_policy(trained)
