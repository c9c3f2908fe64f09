"""What other packages may use of the envs and their views."""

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
from ..views.samples import sample_states
