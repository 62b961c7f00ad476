import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from tests.support.walls import solve


def design_quay(c, deltas):
    """Laghmouchi (2021), case A, with design values."""
    clay = {"top": 0, "gamma": 18, "c": c, "phi": 15.51, "delta": deltas[0]}
    sand = {"top": -12.33, "gamma": 20, "phi": 22.41, "delta": deltas[1]}
    stage = {"front": {"ground": -8.51, "water": -1.83}, "behind": {"water": -1.17, "surcharge": 23.28}}
    layers = [layer | {"earth_pressure": "mueller_breslau"} for layer in (clay, sand)]
    supports = {"anchor": {"type": "rigid", "level": -1.5}}
    stages = [stage | {"install": ["anchor"]}]
    return solve(solver="blum", top=0, toe=-15.1, EI=5e5, layers=layers, supports=supports, stages=stages)[0]


@pytest.mark.parametrize(
    ("c", "deltas", "recomputed"),
    [
        (0, (0, 0), (17.10, 356.2, 324.1, 1164.6)),
        (1.89, (0, 0), (16.84, 323.4, 295.6, 1043.0)),
        (1.89, (5.58, 11.88), (15.00, 278.8, 252.9, 823.1)),
    ],
)
def test_free_earth_support_gives_the_recomputed_rows(c, deltas, recomputed):
    found = design_quay(c, deltas)
    names = ("required_length", "anchor.force", "max_shear", "max_moment")
    assert [found[name] for name in names] == pytest.approx(recomputed, rel=0.01)


SAND = {"solver": "blum", "top": 0, "toe": -12, "EI": 1e5, "layers": [{"top": 0, "gamma": 18, "phi": 30}]}


def test_a_cantilever_matches_its_closed_form():
    (found,) = solve(**SAND, stages=[{"front": {"ground": -4}}])
    # Ka L^3 = Kp (L - h)^3, and the shear is zero where Ka z^2 = Kp (z - h)^2.
    assert found["required_length"] == pytest.approx(4 / (1 - 9 ** (-1 / 3)), rel=1e-3)
    assert found["max_moment"] == pytest.approx(18 / 6 * (6**3 / 3 - 3 * 2**3), rel=1e-3)


def test_fixed_earth_support_matches_the_hand_solution():
    def soil_moment(z):
        return 18 / 6 * (z**3 / 3 - 3 * max(z - 6, 0) ** 3)

    def force(length):
        return soil_moment(length) / (length - 1)

    def movement_at_the_anchor(length):
        return quad(lambda z: (soil_moment(z) - force(length) * (z - 1)) * (z - 1), 1, length, points=[6])[0]

    length = brentq(movement_at_the_anchor, 7, 20)
    stages = [{"front": {"ground": -6}, "install": ["anchor"]}]
    (found,) = solve(**SAND, earth_support="fixed", supports={"anchor": {"type": "rigid", "level": -1}}, stages=stages)
    assert (found["required_length"], found["anchor.force"]) == pytest.approx((length, force(length)), rel=2e-3)
