"""A layer at one sample, as finite elements see it."""

from typing import NamedTuple

from quaybeta.spec.wall.soil import Layer as Described
from quaybeta_workers.walls.sample import Layer, Reader


class Soil(NamedTuple):
    model: str
    c: float
    phi: float
    psi: float
    tensile_strength: float
    E: float
    nu: float
    permeability: float = 1.0

    @classmethod
    def of(cls, given: Described, layer: Layer, read: Reader) -> "Soil":
        assert given.E
        strength = layer.c, layer.phi, read(given.psi, 0, layer.phi), read(given.tensile_strength, 0)
        stiffness = read(given.E, 1.0), read(given.nu, 0, 0.49) if given.nu else 0.3
        return cls(given.soil_model, *strength, *stiffness, read(given.permeability, 1e-15))
