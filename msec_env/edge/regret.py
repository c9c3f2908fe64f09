"""What other packages may use of the exact and the simulated regret."""

from ..regret.choosing import chain_for, state_policy
from ..regret.exact import check_exact, exact_regrets, regret_of_player, rounding_allowance
from ..regret.offline import offline_and_its_error
from ..regret.simulation import check_simulation, simulated
from ..regret.worst import check_worst_case
