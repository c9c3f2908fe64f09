"""What other packages may use of the envs and their views."""

from ..envs.journal import FORMAT_VERSION, Decisions
from ..envs.layers import is_an_env, layers_of
from ..envs.setup import (
    ARGUMENTS,
    METADATA,
    Setup,
    final_info,
    hidden_distribution,
    running_info,
    vector_setup,
)
from ..features import count_better, count_level
from ..recording import Recorder
from ..text.briefing import number
from ..views.outlook import Outlook, SteadyOutlooks
from ..views.quantile import quantile_entries
from ..views.samples import sample_states
