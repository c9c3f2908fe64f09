"""Train and score algorithms × distributions × seeds, on local processes or a Dask cluster."""

from .algorithm import bench_algorithm
from .runner import SweepOutcome, sweep
from .task import Task

__all__ = ["SweepOutcome", "Task", "bench_algorithm", "sweep"]
