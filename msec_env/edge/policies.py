"""What other packages may use to write, adapt and tell apart policies."""

from ..coerce import as_policy, policy_for
from ..policy.answers import SLIPS, checked_probabilities, numbers_in
from ..policy.assumptions import Assumption, Doubt, MakesAssumptions
from ..policy.audit import BatchDependenceError, UnsteadyError
from ..policy.base import raw_columns, remembered_counts
from ..policy.capabilities import Capabilities
from ..policy.facts import facts_of, with_facts
from ..policy.guard import SavedBuffers, keep_buffers_of, running_user_code
from ..policy.kinds import Kind, Player, PolicyLike, kind_of
from ..policy.notes import remarks_on
from ..policy.perceptron import Layer, Perceptron
from ..policy.shortcuts import HasLeastBudgets, PlaysWholeEpisodes
from ..policy.torch_layers import stock_name, torch_layers
from ..policy.trust import is_ours
from ..policy.viewing import ViewPolicy
