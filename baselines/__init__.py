"""Baseline policies for the multi-secretary problem. Each is made from a `Problem`."""

from .adaptive_index import AdaptiveIndex
from .ball_queyranne import BallQueyranne
from .bayes_optimal import BayesOptimal
from .best_non_adaptive import BestNonAdaptive
from .budget_ratio import BudgetRatio
from .certainty_equivalent import CertaintyEquivalent
from .discounted_budget_ratio import DiscountedBudgetRatio
from .dynamic_program import DynamicProgram
from .emsr_b import EMSRb
from .explore_then_commit import ExploreThenCommit
from .first_come import FirstCome
from .hindsight_threshold import HindsightThreshold
from .lee_hersh import LeeHersh
from .non_adaptive import NonAdaptive
from .orbits import Orbit, action_index, orbit_times
from .plug_in_budget_ratio import PlugInBudgetRatio
from .running_rank import RunningRank
from .static_index import StaticIndex
from .steady_dynamic_program import SteadyDynamicProgram
from .top_only import TopOnly

__all__ = [
    "AdaptiveIndex",
    "BallQueyranne",
    "BayesOptimal",
    "BestNonAdaptive",
    "BudgetRatio",
    "CertaintyEquivalent",
    "DiscountedBudgetRatio",
    "DynamicProgram",
    "EMSRb",
    "ExploreThenCommit",
    "FirstCome",
    "HindsightThreshold",
    "LeeHersh",
    "NonAdaptive",
    "Orbit",
    "PlugInBudgetRatio",
    "RunningRank",
    "StaticIndex",
    "SteadyDynamicProgram",
    "TopOnly",
    "action_index",
    "orbit_times",
]
