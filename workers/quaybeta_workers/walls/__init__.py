"""The built-in wall solvers."""

from quaybeta_workers.walls.model import WallModel

__all__ = ["WallModel"]
