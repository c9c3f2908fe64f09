"""What other packages may use of problems, distributions and clocks."""

from ..bid_prices import BidPrices, binning_for, fit_bid_prices, priced_capacity
from ..clock import checked_offsets
from ..distributions.base import checked_abilities, ranked
from ..distributions.ending import Ending
from ..distributions.parts import clocked, excess_by_period
from ..distributions.rationals import round_up
from ..distributions.recorded import checked_sequences
from ..lattice import Lattice, lattice_fits
from ..layouts import Stages
from ..problem import checked_problem
