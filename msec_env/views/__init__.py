"""The observation views: one file for each kind, behind `View`."""

from .kind import Scales, ViewKind
from .view import VIEWS, View

__all__ = ["VIEWS", "Scales", "View", "ViewKind"]
