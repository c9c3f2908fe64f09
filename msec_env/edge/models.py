"""What other packages may use to look into an SB3 model, or to try a user's env."""

from ..sb3 import networks, statistics
from ..sb3.model import GreedyModel, Model, RememberingModel, model_policy
from ..sb3.networks import (
    acting_modules,
    actor_distribution,
    exploration_rate,
    has_actor,
    obeys_masks,
)
from ..sb3.provenance import Provenance, UnknownStatisticsError
from ..sb3.statistics import statistics_near
from ..sb3.zip_header import ZipHeader
from ..trial.normalising import tried_normalizer
