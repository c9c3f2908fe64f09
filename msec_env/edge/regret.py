"""What other packages may use of the exact and the simulated regret."""

from ..regret.choosing import chain_for, check_the_distribution, state_policy
from ..regret.decisions import Played, Playthrough, as_candidates, episodes_at_once
from ..regret.exact import check_exact, exact_regrets, regret_of_player, rounding_allowance
from ..regret.offline import offline_and_its_error
from ..regret.simulation import check_simulation, heavy_tail_note, simulated, standard_error
from ..regret.worst import check_worst_case
