import math

import numpy as np
import pytest

from quaybeta.reliability.space import Space
from quaybeta.spec.job import parse_job
from tests.support.analysis import STANDARD, analyse

KINDS = ("lognormal", "gumbel", "weibull", "gamma", "normal")


def test_a_point_maps_to_the_same_bits_alone_as_in_a_crowd():
    variables = {kind: {"distribution": kind, "mean": 5, "std": 1} for kind in KINDS}
    pairs = [[a, b, 0.3] for a in KINDS for b in KINDS if a < b]
    space = Space(parse_job({"variables": variables, "correlations": pairs, "model": "m"}))
    u = np.random.default_rng(1).normal(size=(67, 5))
    together = space.physical(u)
    assert all(space.physical(u[i : i + 1])[k][0] == together[k][i] for i in range(67) for k in KINDS)


@pytest.mark.parametrize("rho", [-1, -0.5, 0, 0.9, 1])
def test_any_correlation_gives_the_closed_form(rho):
    job = {"variables": dict.fromkeys("abc", STANDARD), "correlations": [["a", "b", rho]], "method": "form"}
    state = analyse(job | {"limit_states": {"z": "6 - 2 * a - b - c"}}).state
    assert state.beta == pytest.approx(6 / math.sqrt(6 + 4 * rho))
    # At the design point each variable lies at minus beta times its correlation with Z.
    y = -np.array([2 + rho, 2 * rho + 1, 1])
    assert list(state.alpha.values()) == pytest.approx(y / np.linalg.norm(y))
    u = -np.array([2 + rho, math.sqrt(1 - rho**2), 1])
    assert list(state.alpha_u.values()) == pytest.approx(u / np.linalg.norm(u), abs=1e-9)


def test_a_correlated_variable_that_only_the_formula_reads_leaves_the_models_inputs_alone():
    job = {
        "variables": dict.fromkeys(["theta", "a", "unused"], STANDARD),
        "correlations": [["theta", "a", 0.5]],
        "model": {"name": "m", "inputs": {"a": "a"}},
        "limit_states": {"z": "out - theta"},
    }
    space = Space(parse_job(job))
    assert (space.dimension, space.model_dimension) == (2, 1)
    assert space.physical(np.array([[0.3, 0], [0.3, 2]]))["a"].tolist() == [0.3, 0.3]
