"""The soil models. One is a module with the functions of `SoilModel`, and a line in `MODELS`."""

import math
from typing import Protocol

import numpy as np

from quaybeta_workers.walls.fe.elements import Array, Indices
from quaybeta_workers.walls.fe.soils import mohr_coulomb
from quaybeta_workers.walls.fe.soils.soil import Soil

PARAMETERS, STATES = 18, 28
"""The most that any model needs."""


class SoilModel(Protocol):
    """The arrays have a row for each integration point, of which `points` are this model's."""

    def parameters(self, soil: Soil) -> tuple[float, ...]:
        """Those that follow the strength, which all models share."""

    def prepare(self, points: Indices, soils: Array, stress: Array, state: Array) -> None:
        """Before each load step: write the elastic moduli into the state, which at first is all zero."""

    def update(
        self, points: Indices, soils: Array, stress: Array, state: Array, strain: Array, new: Array, new_state: Array, /
    ) -> None:
        """The stress and state after this step's strain."""


MODELS: dict[str, SoilModel] = {"mohr_coulomb": mohr_coulomb}


def row(soil: Soil) -> Array:
    tan_phi = math.tan(math.radians(soil.phi))
    tension = min(soil.tensile_strength, soil.c / tan_phi if tan_phi else math.inf)
    values = (soil.c, tan_phi, math.sin(math.radians(soil.psi)), tension, *MODELS[soil.model].parameters(soil))
    return np.pad(values, (0, PARAMETERS - len(values)))
