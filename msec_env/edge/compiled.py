"""The compiled parts that other packages use. Importing this loads numba."""

from ..envs.batch import Batch, OverBatch
from ..kernels.chain import fill_values, push_forward
from ..kernels.timetable import draw_lengths
