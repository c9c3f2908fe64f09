"""The standard benchmark: its instances, scores, statistics and report."""

from .instances import SUITE, SUITE_VERSION, TRACKS
from .losses import LossMap, loss_map
from .results import BenchResults, load_results, published_results
from .scoring import bench

__all__ = [
    "SUITE",
    "SUITE_VERSION",
    "TRACKS",
    "BenchResults",
    "LossMap",
    "bench",
    "load_results",
    "loss_map",
    "published_results",
]
