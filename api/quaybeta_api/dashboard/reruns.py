"""Solves a wall again for its drawings, so that no run has to store its profiles and fields."""

import json
import threading
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from quaybeta.spec.job import Job

_one_at_a_time = threading.Lock()


def stages_at(job: Job, point: Mapping[str, float]) -> list[dict[str, Any]]:
    """Those that stand, as `WallModel.describe` gives them."""
    values = job.values(point)
    key = json.dumps([job.wall_description, {name: float(values[name]) for name in job.model_inputs}])
    if job.wall_description and job.wall_description["wall"].get("solver") == "fe":
        # These take seconds. A second viewer waits, and then finds the first one's result.
        with _one_at_a_time:
            return _solve(key)
    return _solve(key)


@lru_cache(maxsize=32)
def _solve(key: str) -> list[dict[str, Any]]:
    from quaybeta_workers.walls import WallModel

    description, inputs = json.loads(key)
    try:
        return list(WallModel.described(description).describe(inputs)["stages"])
    except (ArithmeticError, ValueError):
        return []
