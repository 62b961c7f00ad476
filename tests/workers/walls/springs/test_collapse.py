import numpy as np
import pytest
from scipy.optimize import linprog

from quaybeta_workers.walls.records import records
from quaybeta_workers.walls.springs.collapse import margin
from quaybeta_workers.walls.springs.spring import Spring


def stands(soil, points):
    return margin(soil, points) > 0


def limited(depth, low, high, rotational=False):
    return Spring(depth, 0, 0, low, high, rotational)


def action(depth, rotational):
    """The force and the moment about the top that a unit in such a spring gives."""
    if rotational:
        return (0, 1)
    return (1, depth)


def largest_load(springs, depth, rotational, direction):
    """The largest load that forces within the springs' limits can balance, by linear programming."""
    columns = [action(spring.depth, spring.rotational) for spring in springs]
    matrix = np.transpose([*columns, action(depth, rotational)])
    bounds = [(spring.low, spring.high) for spring in springs]
    objective = np.append(np.zeros(len(springs)), -direction)
    return linprog(objective, A_eq=matrix, b_eq=[0, 0], bounds=[*bounds, (None, None)]).x[-1]


SUPPORTS = {
    "none": [],
    "an anchor": [limited(1.3, -400, 0)],
    "a strong support and a weak one": [limited(7.2, -8, 5), limited(3.4, -900, 700)],
    "a weak clamp": [limited(4.0, -30, 45, rotational=True)],
    "a strong clamp": [limited(4.0, -5e3, 4e3, rotational=True), limited(2.1, -14, 9)],
}


@pytest.mark.parametrize("supports", SUPPORTS.values(), ids=SUPPORTS)
@pytest.mark.parametrize(("depth", "rotational"), [(0.4, False), (6.6, False), (2.0, True)])
@pytest.mark.parametrize("direction", [1, -1])
def test_the_collapse_load_is_that_of_the_static_theorem(supports, depth, rotational, direction):
    random = np.random.default_rng(3)
    depths = np.sort(random.uniform(2, 10, 6)).repeat(2)
    soil = [limited(x, -random.uniform(1, 20), random.uniform(1, 30)) for x in depths]
    load = largest_load(soil + supports, depth, rotational, direction)

    def carries(value):
        points = [*supports, limited(depth, value, value, rotational)]
        return stands(records(Spring, soil), records(Spring, points))

    assert carries(0.9999 * load)
    assert not carries(1.0001 * load)


def test_an_unlimited_support_does_not_drown_a_weak_soil():
    # About the support at the top, the soil resists 0.001 * 8 and the load gives its value times 4.
    soil = records(Spring, [limited(8, -0.001, 0.001)])
    support = limited(0, -1e15, 1e15)
    assert stands(soil, records(Spring, [support, limited(4, 0.0019, 0.0019)]))
    assert not stands(soil, records(Spring, [support, limited(4, 0.0021, 0.0021)]))
