import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

from quaybeta.reliability.auto.forecasting.response import Response, Scale


def points(count, dimension, seed):
    return 1.5 * np.random.default_rng(seed).standard_normal((count, dimension))


def response(u, outputs, formula, model_dimension):
    outputs = np.column_stack(outputs)
    return Response(u, outputs, formula(u, outputs), formula, model_dimension, np.empty((0, u.shape[1])), 3.0)


def itself(u, outputs):
    return outputs[:, 0]


def test_a_variable_that_only_the_formula_reads_is_exact_where_no_run_has_varied_it():
    def capacity(u):
        return 5 + np.floor(u[:, 2]) + np.sin(9 * u[:, 2])

    u = points(30, 3, seed=0)
    u[:, 2] = 0
    fitted = response(u, [u[:, 0] + 2 * u[:, 1]], lambda u, outputs: capacity(u) - outputs[:, 0], 2)
    new = points(100, 3, seed=1)
    assert fitted.mean(new) == approx(capacity(new) - new[:, 0] - 2 * new[:, 1], abs=0.01)


def test_a_kink_in_the_formula_is_exact():
    u = points(30, 2, seed=0)
    fitted = response(u, [u[:, 0], u[:, 1]], lambda u, outputs: 3 - outputs.max(axis=1), 2)
    across_the_kink = np.array([[3, 2.9], [3, 3], [3, 3.1], [2.5, 2.5], [-1, -1]])
    mean, std = fitted.predict(across_the_kink)
    assert mean == approx([0, 0, -0.1, 0.5, 4], abs=0.01)
    assert (std < 0.01).all()


def test_the_noises_of_two_outputs_add_up_through_the_formula():
    u = points(150, 2, seed=0)
    noise = np.random.default_rng(1).standard_normal((2, 150))
    outputs = [u[:, 0] + 0.1 * noise[0], u[:, 1] + 0.1 * noise[1]]
    fitted = response(u, outputs, lambda u, outputs: 9 - 3 * outputs[:, 0] + 4 * outputs[:, 1], 2)
    _, std = fitted.predict(points(50, 2, seed=2))
    assert np.median(std) == approx(0.5, rel=0.2)  # 0.1 sqrt(3^2 + 4^2)


def test_runs_that_differ_only_in_what_the_formula_reads_are_held_out_together():
    u = np.tile(points(20, 2, seed=0), (2, 1))
    u[20:, 1] += 1
    force = u[:, 0] + np.tile(0.2 * np.random.default_rng(1).standard_normal(20), 2)
    mean, _ = response(u, [force], lambda u, outputs: u[:, 1] - outputs[:, 0], 1).held_out()
    assert mean[20:] - mean[:20] == approx(1)
    # A twin that stayed in would give the noise away.
    assert np.std(mean - (u[:, 1] - force)) > 0.1


def test_an_output_that_grows_fast_is_followed_near_its_limit():
    def displacement(u):
        return np.exp(1.5 * u[:, 0] + u[:, 1])

    u = points(80, 2, seed=0)
    fitted = response(u, [displacement(u)], lambda u, outputs: 20 - outputs[:, 0], 2)
    new = points(400, 2, seed=1)
    assert np.mean((fitted.mean(new) < 0) == (displacement(new) > 20)) > 0.98


def test_a_curved_output_in_two_of_fifty_variables_is_learnt_from_few_runs():
    def z(u):
        return 3 - u[:, 0] - 0.7 * u[:, 1] - 0.1 * u[:, 0] * u[:, 1]

    u = points(120, 50, seed=0)
    new = points(200, 50, seed=1)
    assert np.std(response(u, [z(u)], itself, 50).mean(new) - z(new)) < 0.1


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_unit_of_an_output_does_not_matter(unit):
    u = points(30, 2, seed=0)
    new = points(20, 2, seed=1)
    fitted = response(u, [unit * (3 - u[:, 0])], itself, 2)
    assert fitted.mean(new) / unit == approx(3 - new[:, 0], abs=0.01)


@pytest.mark.parametrize("warped", [False, True])
def test_a_scale_has_an_inverse_and_its_cost_turns_a_density_of_y_into_one_of_the_value(warped):
    scale = Scale(middle=2, unit=3, warped=warped)
    value = np.array([11.0])
    y = scale.y(value)
    density = (norm.cdf(scale.y(value + 1e-4)) - norm.cdf(scale.y(value - 1e-4))) / 2e-4
    assert scale.value(y) == approx(value)
    assert norm.pdf(y) * np.exp(-scale.cost(y)) == approx(density, rel=1e-5)
